"""What the later stages read back from equations/*.nc."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray
from lowermost.files.netcdf import read_netcdf
from lowermost.inverse.systems import NormalSystem
from lowermost.routes.waveform.konishi.normal_equations import NormalEquations

# Variables of equations/*.nc that hold the same in every part, and are not summed.
_SHARED = ("grouping", "start_dlnvs", "start_change", "example_record", "shallow_position")


@dataclass(frozen=True, eq=False)
class Equations:
    """The contents of equations/*.nc, summed over the parts."""

    dataset: xr.Dataset

    @classmethod
    def read(cls, parts: Sequence[str | Path]) -> "Equations":
        """From all the files of one starting model."""
        total = read_netcdf(parts[0])
        for part in map(read_netcdf, parts[1:]):
            for name in set(total.data_vars) - set(_SHARED):
                total[name].values += part[name].values
        return cls(total)

    @cached_property
    def sums(self) -> NormalEquations:
        """The normal equations of all groups."""
        return NormalEquations(*(self.dataset[field.name].values for field in fields(NormalEquations)))

    def groups(self, grouping: str) -> IndexArray:
        """Return the indices of the groups in one way to divide the records.

        `grouping` is event, lot (the random subsets), no statics, or one of the splits into thirds.
        """
        return np.flatnonzero(self.dataset["grouping"].values == grouping)

    def system(self, redundancy: float, groups: IndexArray | None = None) -> NormalSystem:
        """The equations of some `groups`, or of all records by event. `redundancy` is in s per independent datum."""
        chosen = self.groups("event") if groups is None else groups
        return self.sums.system(chosen, redundancy / self.dataset.attrs["interval"])

    def against_reference(self, models: FloatArray) -> FloatArray:
        """Changes (coefficient, column) of the starting model, as dlnVs in percent of the reference model."""
        start = np.resize(self.dataset["start_dlnvs"].values, len(models))[:, None]
        return np.asarray(start + models * (1 + start / 100))

    def variance_reduction(self, dlnvs: FloatArray) -> float:
        """The share of the residual power of the reference model that one column of `dlnvs` against it removes."""
        start = self.against_reference(0 * dlnvs)
        before, after = self.system(1.0).misfits((dlnvs * [0, 1] - start) / (1 + start / 100)).sum(axis=0)
        return float(1 - after / before) if before > 0 else 0.0
