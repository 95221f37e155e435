"""How well the times of a tomography set-up are explained by any gridded model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.mantle_files import from_result
from lowermost.model.bases.basis import Basis
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.tomography.data import TimeFiles, Times, explained, load_times
from lowermost.routes.tomography.settings import TomographySetup


def _predicted(times: Times, other: xr.Dataset) -> FloatArray:
    """Return the delays (time, 1) in s of another model. The basis of a second step takes what the first cannot."""
    model, surface = from_result(other), times.rays.model.radius
    fitted: list[tuple[Basis, FloatArray]] = []

    def remainder(points: FloatArray, radius: float) -> FloatArray:
        held = (basis.synthesise(own, points)[..., 0] @ basis.radial.matrix([radius]).T for basis, own in fitted)
        return np.asarray(model.dlnvs(points, surface - radius)[:, None] - sum(held))

    for basis in times.bases:
        fitted.append((basis, basis.analyse(remainder)))
    whitened = sum(data.alone(VELOCITY).predict(own) for data, (_, own) in zip(times.data_sets, fitted, strict=True))
    return np.asarray(times.sigma[:, None] * whitened)


def variance_reductions(
    files: TimeFiles, setup: TomographySetup, own: xr.Dataset, others: Sequence[xr.Dataset]
) -> list[float]:
    """The variance reduction of a set-up's times when each of `others` takes the place of `own`, its model.nc.

    A model is expanded in the set-up's basis, as 0 where it has no value, and seen through the set-up's kernels and
    corrections. So only what that basis holds of it counts. NaN if the set-up has no times.
    """
    times = load_times(files, setup)
    if len(times.used) == 0:
        return [np.nan] * len(others)
    nuisance = (own.predicted - own["target"]).values[times.used, None] if "target" in own else 0.0
    delays = [nuisance + _predicted(times, other) for other in others]
    return explained(times.observed, times.outside, np.hstack(delays)).tolist()
