"""What the stages of a waveform inversion read back from data.nc."""

from functools import cached_property
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.sphere import unit_vectors
from lowermost.files.netcdf import read_netcdf, text_variable
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.radial import Radial
from lowermost.model.bases.voxels import Voxels
from lowermost.routes.waveform.data.windows import Windows

WINDOW_ATTRIBUTES = ("onset", "interval", "band", "prefilter", "longest_shift", "quantity")  # of data.nc


def ends_of(data: xr.Dataset) -> tuple[FloatArray, FloatArray]:
    """Epicentre and station of each record, as unit vectors."""
    source, station = (unit_vectors(data[f"{end}_latitude"], data[f"{end}_longitude"]) for end in ("event", "station"))
    return source, station


class WaveformData:
    """The contents of data.nc: `every` record, and the selected `records`. `warning` says why, if there are none."""

    def __init__(self, every: xr.Dataset) -> None:
        if "component" not in every:  # version 0.1.0 had T alone
            count = every.sizes["record"]
            every = every.assign(
                component=text_variable("record", ["T"] * count, "T, R or Z"),
                pair=text_variable("record", ["ScS-S"] * count, "the phases whose differential delay is corrected"),
            )
        self.every, self.records = every, every.isel(record=every["reason"].values == "")
        given = every.attrs
        self.edges, self.statics, self.warning = every["edges"].values, bool(given.get("statics")), given.get("warning")
        self.voxels = Voxels.from_attributes(given)
        self.basis = Basis(self.voxels, Radial(self.edges))

    @cached_property
    def windows(self) -> Windows:
        """The windows of the selected records."""
        observed, synthetic, inside = (self.records[name].values for name in ("observed", "synthetic", "inside"))
        sampling = {name: self.every.attrs[name] for name in WINDOW_ATTRIBUTES}
        sampling["crosstalk"] = self.records["crosstalk"].values if "crosstalk" in self.records else None
        return Windows(observed, synthetic, inside.astype(bool), self.records["origin"].values, **sampling)

    def refined(self, lateral: int, radial: int) -> "WaveformData":
        """The same records, with each voxel cut into `lateral` × `lateral` × `radial` parts."""
        if lateral == radial == 1:
            return self
        old, edges = self.voxels, np.linspace(self.edges[0], self.edges[-1], radial * (len(self.edges) - 1) + 1)
        voxels = Voxels(
            old.centre, old.azimuth, old.spacing / lateral, (old.shape[0] * lateral, old.shape[1] * lateral)
        )
        every = self.every.drop_vars("edges").assign(edges=("edge", edges, self.every["edges"].attrs))
        return WaveformData(every.assign_attrs(voxels.attributes))

    @classmethod
    def read(cls, path: str | Path) -> "WaveformData":
        """From data.nc."""
        return cls(read_netcdf(path))
