"""The Fresnel kernel, but with the depth profile of exact synthetics for an S that grazes the core or is diffracted.

No ray says how such a wave is spread over height, and a layered model that is given the wrong profile swaps its layers.
Sideways, the wave keeps the shape of its Fresnel volume.
"""

from dataclasses import replace
from functools import lru_cache
from threading import Lock

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray
from lowermost.dsm.delays.mantle import PulsePath
from lowermost.dsm.delays.shells import shell_delays
from lowermost.model.bases.radial import Radial
from lowermost.rays.paths import Paths
from lowermost.rays.phases import TRIPLICATION, parse_phase
from lowermost.rays.tables import Rays
from lowermost.routes.tomography.kernels.columns import Columns, joined
from lowermost.routes.tomography.kernels.finite_frequency import finite_frequency_kernel
from lowermost.routes.tomography.kernels.fresnel import fresnel_kernel
from lowermost.routes.tomography.kernels.pulses import pulses_of
from lowermost.routes.tomography.kernels.wavefield import SOURCE_DEPTHS, tabulated_source

_DISTANCES = np.concatenate([np.arange(80.0, 104), np.arange(104.0, 151, 2)])  # degrees
_PERIODS = 20 * 2 ** (np.array([[-4, -3, -2], [-2, -1, 0], [0, 3, 7]]) / 4)  # s: each row shares one solve
_SHELL = 40.0  # km, at most
_LOCK = Lock()


@lru_cache(maxsize=16)
def _profiles(rays: Rays, knots: tuple[float, ...], linear: bool, band: int) -> FloatArray:
    """The delay of S (source depth, distance, period, radial function) in s per percent, for one row of periods."""
    radial = Radial(np.array(knots), linear)
    parts = int(np.ceil(np.diff(knots).max() / _SHELL)) if linear else 1
    edges = np.interp(np.arange(parts * (len(knots) - 1) + 1) / parts, np.arange(len(knots)), knots)
    paths = []
    for source, depth in enumerate(SOURCE_DEPTHS):
        times, dips = rays.arrivals("S", depth, _DISTANCES).time, 180 - rays.arrivals("sS", depth, _DISTANCES).takeoff
        paths += [PulsePath(source, *values, np.empty((0, 3))) for values in zip(_DISTANCES, times, dips, strict=True)]
    delays = shell_delays(rays.model, SOURCE_DEPTHS, paths, edges, _PERIODS[band])
    functions = radial.matrix((edges[:-1] + edges[1:]) / 2).toarray()
    return np.asarray(delays @ functions).reshape(len(SOURCE_DEPTHS), len(_DISTANCES), -1, radial.size)


def _exact_profiles(rays: Rays, paths: Paths, tabulated: tuple[IndexArray, FloatArray], radial: Radial) -> FloatArray:
    """The delays (path, radial function), interpolated in distance and period, and held beyond the table."""
    period = np.clip(pulses_of(paths).period, _PERIODS.min(), _PERIODS.max())
    bands = np.searchsorted(_PERIODS[1:, 0], period + 1e-6)
    delays = np.empty((len(paths), radial.size))
    for path, (source, distance, band) in enumerate(zip(*tabulated, bands, strict=True)):
        with _LOCK:
            table = _profiles(rays, tuple(radial.knots), radial.linear, int(band))[source]
        for axis, value in ((_DISTANCES, distance), (np.log(_PERIODS[band]), np.log(period[path]))):
            place = np.interp(value, axis, np.arange(len(axis)))
            below = min(int(place), len(axis) - 2)
            table = table[below] + (place - below) * (table[below + 1] - table[below])
        delays[path] = table
    return delays


def _with_profiles(columns: Columns, profiles: FloatArray) -> Columns:
    """A kernel whose sums are `profiles` (path, radial function). What it lacked is spread like its own magnitude."""
    size = abs(columns.weights).sum(axis=1)
    owner = sparse.csr_array((np.ones(len(size)), (np.arange(len(size)), columns.path)), (len(size), len(profiles)))
    lacking = (profiles - (owner.T @ columns.weights).toarray()) / np.maximum(owner.T @ size, 1e-300)[:, None]
    return replace(columns, weights=sparse.csr_array(columns.weights + size[:, None] * lacking[columns.path]))


def profiled_kernel(rays: Rays, phase: str, paths: Paths, radial: Radial, spacing: float) -> Columns:
    """The kernel of the top of this module. The arguments are those of every `Kernel`.

    The exact pulse holds ScS where that follows closely. So it is not used for a pair that times ScS on its own.
    """
    if phase == TRIPLICATION or parse_phase(phase).base != "S" or not len(paths) or "ScS" in paths.pair[0]:
        return fresnel_kernel(rays, phase, paths, radial, spacing)
    source, distance = tabulated_source(rays, phase, paths)
    near, far = np.flatnonzero(~(distance >= _DISTANCES[0])), np.flatnonzero(distance >= _DISTANCES[0])
    parts = []
    if len(near):
        plain = fresnel_kernel(rays, phase, paths[near], radial, spacing)
        parts.append(replace(plain, path=near[plain.path]))
    if len(far):
        profiles = _exact_profiles(rays, paths[far], (source[far], distance[far]), radial)
        exact = _with_profiles(finite_frequency_kernel(rays, phase, paths[far], radial, spacing), profiles)
        parts.append(replace(exact, path=far[exact.path]))
    return joined(parts)
