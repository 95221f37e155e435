"""How well the times of a tomography set-up are explained by any gridded model."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from lowermost.arrays import Array
from lowermost.bases.radial import Radial
from lowermost.earth.mantle_files import from_result
from lowermost.kernels.assembly import kernel_delays
from lowermost.rays.tables import Rays
from lowermost.settings.tomography import TomographySetup
from lowermost.stages.kernels import KERNELS
from lowermost.stages.paths import build_lateral, paths_of
from lowermost.stages.times import explained

_SPACING = 4.0  # degrees: the kernels are sampled as for a basis this fine


def variance_reductions(
    picks: xr.Dataset, rays: Rays, setup: TomographySetup, own: xr.Dataset, others: Sequence[xr.Dataset]
) -> list[float]:
    """The variance reduction of the times in `own`, the set-up's model.nc, when each of `others` takes its place.

    The set-up's kernels and corrections are used, so only the part of a model inside the set-up's target volume counts.
    Where a model has no value, it is 0. NaN if the set-up has no times.
    """
    used = np.flatnonzero(own.reason.values == "")
    if len(used) == 0:
        return [np.nan] * len(others)
    surface, cmb, models = rays.model.radius, rays.model.cmb, [from_result(other) for other in others]
    heights = np.concatenate([[0, setup.thickness], *(surface - cmb - model.depth for model in models)])
    radial = Radial(cmb + _layer_edges(heights, setup.thickness))
    region = build_lateral(setup.basis)

    def anomalies(points: Array, radius: Array) -> Array:
        values = np.stack([model.dlnvs(points, surface - radius) for model in models], axis=1)
        return np.asarray(values * region.contains(points)[:, None] if setup.basis.radius else values)

    paths = paths_of(picks.isel(pick=used), setup.kernel)
    predicted = kernel_delays(KERNELS[setup.kernel.kind], rays, paths, radial, _SPACING, anomalies)
    return explained(own.observed.values[used], own.outside.values[used], predicted).tolist()


def _layer_edges(heights: Array, thickness: float) -> Array:
    """Edges of layers at the models' own levels, but at least 20 km apart."""
    edges = [0.0]
    for height in np.unique(heights):
        if edges[-1] + 20 <= height <= thickness - 20:
            edges.append(height)
    return np.array([*edges, thickness])
