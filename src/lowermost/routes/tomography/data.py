"""The differential times that a set-up inverts: corrected, selected, weighted, and joined to their kernels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray, Mask, TextArray
from lowermost.earth.mantle import MantleModel
from lowermost.earth.mantle_files import read_mantle_model
from lowermost.files.netcdf import read_netcdf, text_variable, variable
from lowermost.inverse.data_sets import DataSet
from lowermost.model.bases.basis import Basis
from lowermost.model.unknowns import VELOCITY
from lowermost.rays.tables import Rays
from lowermost.routes.common.bases import build_basis
from lowermost.routes.tomography.kernel_files import read_kernels
from lowermost.routes.tomography.kernels.sampling import redundant
from lowermost.routes.tomography.paths import accepted_rows, load_rays, paths_of
from lowermost.routes.tomography.settings import DataSelection, TomographySetup

# The error budget of Kuo et al. (2000, section 2), in s: by grade; epicentre, depth and mantle; anisotropy.
_KUO_GRADES, _KUO_COMMON, _KUO_ANISOTROPY = {"A": 1.0, "B": 2.0, "C": 3.0}, (0.5, 0.2, 1.25), 0.5
LEAST_SENSITIVITY = 1e-3  # s per percent


@dataclass(frozen=True)
class TimeFiles:
    """The inputs of a set-up. `mantle` holds one file or none; `kernels` holds the batches of each step in turn."""

    picks: str
    model: str
    corrections: str
    mantle: Sequence[str]
    kernels: Sequence[str]
    prior_mean: Sequence[str] = ()
    prior_variable: str | None = None


@dataclass(frozen=True, eq=False)
class Times:
    """A set-up's data.

    Attributes:
        reason: per pick, why it is left out; empty if it is used.
        observed: per used pick, the residual less ellipticity and splitting, s.
        outside: the part of it that the slab and the mantle outside the target volume explain, s.
        sigma: its standard error, s.
        bases, data_sets: one per step of the inversion.
    """

    picks: xr.Dataset
    rays: Rays
    reason: TextArray
    observed: FloatArray
    outside: FloatArray
    sigma: FloatArray
    bases: list[Basis]
    data_sets: list[DataSet]
    prior_mean: MantleModel | None = None

    @property
    def used(self) -> IndexArray:
        """Indices of the picks that are inverted."""
        return np.flatnonzero(self.reason == "")

    @property
    def reasons(self) -> str:
        """How many picks are left out, and why."""
        counts = pd.Series(
            np.where(self.reason == "rejected pick", self.picks.reason.values, self.reason)
        ).value_counts()
        return "; ".join(f"{count} {text}" for text, count in counts.items() if text) or "there are no picks"


def explained(observed: FloatArray, outside: FloatArray, predicted: FloatArray) -> FloatArray:
    """Return the variance reduction of each column of `predicted` (time, column): 1 − |d − p − A m|² / |d|².

    d is `observed`, p is `outside` and A m is `predicted`, all in s (Castle et al. 2000, equations 5 and 6).
    """
    left = (observed - outside)[:, None] - predicted
    return np.asarray(1 - np.sum(left**2, axis=0) / max(np.sum(observed**2), 1e-300))


def errors(picks: xr.Dataset, settings: DataSelection) -> FloatArray:
    """The standard error of each pick in s. A pick that states none counts as 1 s."""
    if settings.weights == "uniform":
        return np.ones(picks.sizes["pick"])
    if settings.weights == "sigma":
        return np.hypot(np.nan_to_num(picks.sigma.values, nan=1.0), settings.error_floor)
    measured = np.array([_KUO_GRADES.get(grade, _KUO_GRADES["C"]) for grade in picks.grade.values])
    anisotropy = _KUO_ANISOTROPY * (picks.pair.values == "S-SKS")
    return np.sqrt(measured**2 + anisotropy**2 + np.sum(np.square(_KUO_COMMON)))


def _reasons(
    picks: xr.Dataset, corrected: FloatArray, sensitive: Mask, rays: Rays, setup: TomographySetup
) -> TextArray:
    """Return for each pick why it is left out, or an empty text. `corrected` holds the residuals in s."""
    data, grade, distance = setup.data, picks.grade.values.astype(str), picks.distance.values
    nearest, farthest = (
        np.array([data.distance_by_pair.get(pair, data.distance) for pair in picks.pair.values]).reshape(-1, 2).T
    )
    faults = {
        "rejected pick": ~picks.accepted.values.astype(bool),
        "pair not chosen": ~np.isin(picks.pair.values.astype(str), data.pairs) & bool(data.pairs),
        "no ray in the reference model": ~np.isfinite(corrected),
        "grade too low": grade > data.worst_grade,
        "distance not chosen": (distance < nearest) | (distance > farthest),
        "residual too large": np.abs(corrected) > (data.largest_residual or np.inf),
        "misses the target volume": ~sensitive,
    }
    reason = np.select(list(faults.values()), list(faults), "")
    if data.thinning and len(rows := np.flatnonzero(reason == "")):
        paths, top = paths_of(picks.isel(pick=rows)), rays.model.cmb + setup.thickness
        surplus = redundant(rays, paths, grade[rows], data.thinning.cell, top, data.thinning.keep)
        reason[rows[surplus]] = "redundant path"
    return reason


def load_times(files: TimeFiles, setup: TomographySetup) -> Times:
    """Read a set-up's inputs and choose its data."""
    picks, corrections, rays = read_netcdf(files.picks), read_netcdf(files.corrections), load_rays(files.model)
    observed = picks.residual.values - corrections.ellipticity.values - corrections.splitting.values
    observed[~corrections.has_rays.values.astype(bool)] = np.nan
    outside = corrections.slab.values + sum(read_netcdf(path).mantle.values for path in files.mantle)
    batches = setup.kernel.batches
    firsts = range(0, len(setup.bases) * batches, batches)
    matrices = [read_kernels(files.kernels[first : first + batches]) for first in firsts]
    accepted, sensitive = accepted_rows(picks), np.zeros(len(observed), bool)
    sensitive[accepted] = abs(matrices[0]).sum(axis=1) > LEAST_SENSITIVITY
    reason = _reasons(picks, observed - outside, sensitive, rays, setup)
    used = np.flatnonzero(reason == "")
    sigma, events, rows = errors(picks, setup.data)[used], picks.event.values[used], np.searchsorted(accepted, used)
    corrected = (observed - outside)[used]
    data_sets = [DataSet("times", corrected, sigma, events, {VELOCITY: matrix[rows]}) for matrix in matrices]
    bases = [build_basis(basis, rays.model.cmb, setup.thickness) for basis in setup.bases]
    means = [read_mantle_model(path, rays.model, files.prior_variable) for path in files.prior_mean]
    return Times(picks, rays, reason, observed[used], outside[used], sigma, bases, data_sets, *means)


def per_pick(times: Times, values: FloatArray, long_name: str) -> xr.Variable:
    """Seconds for each time that is used, as a variable for all picks."""
    every = np.full(len(times.reason), np.nan)
    every[times.used] = values
    return variable("pick", every, "s", long_name)


def fit_dataset(times: Times, predicted: FloatArray, held_out: FloatArray) -> xr.Dataset:
    """The variables per pick, and the variance reductions."""

    corrected = times.observed - times.outside
    variables = {
        "reason": text_variable("pick", times.reason, "why the pick is left out; empty if it is used"),
        "pair": text_variable("pick", times.picks.pair.values, "pair of phases"),
        "observed": per_pick(times, times.observed, "residual less ellipticity and splitting"),
        "outside": per_pick(times, times.outside, "delay from the slab and the mantle outside the target volume"),
        "predicted": per_pick(times, predicted, "delay from all that was solved for"),
        "held_out": per_pick(times, held_out, "delay from a model made without the pick's event"),
        "sigma": per_pick(times, times.sigma, "standard error used as the weight"),
    }
    whole, left_out, alone = explained(
        times.observed, times.outside, np.stack([predicted, held_out, 0 * predicted], axis=1)
    )
    attributes = {
        "variance_reduction": whole,
        "variance_reduction_held_out": left_out,
        "variance_reduction_corrections": alone,
        "variance_reduction_corrected": 1 - np.sum((corrected - predicted) ** 2) / max(np.sum(corrected**2), 1e-300),
        "events": len(times.data_sets[0].events),
    }
    return xr.Dataset(variables, attrs=attributes)
