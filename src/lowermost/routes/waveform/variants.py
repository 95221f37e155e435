"""Variants of a waveform inversion that both methods have: recoveries of voxels, and subsets of the data."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.choice import Inversion
from lowermost.inverse.solvers import ConjugateGradients
from lowermost.model.bases.grid import grid_for
from lowermost.model.bases.voxels import Voxels
from lowermost.model.statistics import agreement, lateral_correlation
from lowermost.routes.common.model_file import volume_variable

HALVES = 10
_NOISE = 0.7  # variance of the white noise, over that of the checkerboard's signal


@dataclass(frozen=True)
class Variant:
    """A model against the reference model, what it should resemble, and the variance of its data before and after."""

    check: str
    name: str
    model: FloatArray
    target: FloatArray
    variances: tuple[float, float] = (np.nan, np.nan)


def voxel_indices(voxels: Voxels, layers: int) -> IndexArray:
    """(along, across, layer) of each coefficient."""
    return np.indices((*voxels.shape, layers)).reshape(3, -1)


def voxel_checkerboard(voxels: Voxels, layers: int) -> FloatArray:
    """±1% that changes sign from each voxel to the next in a layer, and after every second layer."""
    along, across, layer = voxel_indices(voxels, layers)
    return np.asarray(1.0 - 2 * ((along + across + layer // 2) % 2))[:, None]


def central_block(voxels: Voxels, layers: int) -> FloatArray:
    """+1% at all depths in the middle half of the grid's length and width."""
    counts = np.array(voxels.shape)[:, None]
    offsets = np.abs(voxel_indices(voxels, layers)[:2] - (counts - 1) / 2)
    return np.asarray((offsets <= np.maximum(counts / 4, 0.5)).all(axis=0), float)[:, None]


def random_halves(subsets: IndexArray, count: int, rng: np.random.Generator) -> list[IndexArray]:
    """Up to `count` different choices of half the `subsets`. A lone one has no halves."""
    wanted, found = min(count, math.comb(len(subsets), len(subsets) // 2)) * (len(subsets) > 1), dict[tuple, None]()
    while len(found) < wanted:
        found[tuple(np.sort(rng.permutation(subsets)[: len(subsets) // 2]))] = None
    return [np.array(half) for half in found]


def thirds(points: FloatArray) -> IndexArray:
    """0, 1 or 2 for each unit vector: three groups of about equal size along the direction in which they spread most.

    Equal points stay together.
    """
    centred = points - points.mean(axis=0)
    place = np.round(centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1], 9)
    _, inverse, counts = np.unique(place, return_inverse=True, return_counts=True)
    return np.asarray((3 * (np.cumsum(counts) - counts / 2) / len(points)).astype(int)[inverse])


def recoveries(
    check: str, inversion: Inversion, voxels: Voxels, samples: float, rng: np.random.Generator
) -> Iterator[Variant]:
    """The check noise or block, beginning with its input. The equations are made of so many `samples`."""
    name, solver = "checkerboard" if check == "noise" else "block", inversion.solver
    given = (voxel_checkerboard if check == "noise" else central_block)(voxels, inversion.basis.radial.size)
    yield Variant(check, f"{name}, input", given, given)
    yield Variant(check, f"{name}, recovered", inversion.recover(given, 0.0, rng), given)
    if check == "noise":
        power = np.sum(given * solver.system.apply(given)) / samples
        yield Variant(check, f"{name}, with noise", inversion.recover(given, np.sqrt(_NOISE * power), rng), given)
    if isinstance(solver, ConjugateGradients):
        more = min(3 * round(inversion.parameter) + 10, solver.system.size)
        yield Variant(
            check, f"{name}, {more} vectors", solver.solve(more, solver.system.synthetic(given, 0.0, rng)), given
        )


def variant_variables(variants: Sequence[Variant], inversion: Inversion) -> dict[str, xr.Variable]:
    """The variants as appraisal.nc holds them, each with its correlation and slope against its target."""
    weights = np.sqrt(inversion.solver.system.diagonal())
    correlation, slope = np.array([agreement(item.target[:, 0], item.model[:, 0], weights) for item in variants]).T
    by_layer = np.stack([[item.target[:, 0], item.model[:, 0], weights] for item in variants])
    lateral = [
        lateral_correlation(*np.swapaxes(own.reshape(3, -1, inversion.basis.radial.size), 1, 2)) for own in by_layer
    ]
    before, after = np.array([item.variances for item in variants]).T
    models = np.hstack([item.model for item in variants])
    maps = grid_for(inversion.basis).maps(models)
    voxels = models.T.reshape(len(variants), inversion.basis.lateral.size, -1)[..., ::-1]
    against = "with the input or the main model, weighted by coverage"
    return {
        "variant": text_variable("variant", [item.name for item in variants], "variant of the inversion"),
        "variant_check": text_variable("variant", [item.check for item in variants], "the check that it belongs to"),
        "variant_dlnvs": volume_variable(maps, "percent", "its shear velocity anomaly", "variant"),
        "variant_coefficients": variable(("variant", "function", "depth"), voxels, "percent", "the same by voxel"),
        "variant_correlation": variable("variant", correlation, "1", f"correlation {against}"),
        "variant_lateral_correlation": variable("variant", lateral, "1", "the same without layer means or 1-D start"),
        "variant_amplitude": variable("variant", slope, "1", f"regression slope {against}"),
        "variant_variance_before": variable("variant", before, "1", "variance of its data for its starting model"),
        "variant_variance_after": variable("variant", after, "1", "variance of its data for its 3-D model"),
    }
