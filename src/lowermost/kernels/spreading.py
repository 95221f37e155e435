"""Quadrature of a kernel that is spread around its ray, into columns on a regular grid in the path's frame.

Each piece of the ray carries its delay over the unit disk (x, y), with a density that depends on x² + y² alone. x moves
a point within the ray's plane and y out of it. Since the reach in y depends only on the distance along the path, the
sum over the ray is made for each x first, and y is added once per column.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from lowermost.arrays import Array
from lowermost.bases.radial import Radial
from lowermost.kernels.columns import Columns

_FEWEST, _MOST = 14, 160  # samples along a radius of the disk
_WIDEST = 60.0  # degrees; near the antipode the paraxial width has no bound


class Pieces(NamedTuple):
    """Pieces of rays, sorted by path. Angles are in degrees and radii in km.

    Attributes:
        delay: s per percent.
        angle_reach, radius_reach: the shift at x = 1.
        side_reach: the shift at y = 1.
        pivot: what lies beyond the floor is mirrored in it, or turned about this angle on it if that is not NaN.
    """

    path: Array
    delay: Array
    angle: Array
    radius: Array
    angle_reach: Array
    radius_reach: Array
    side_reach: Array
    pivot: Array


@numba.njit(cache=True, nogil=True)
def _in_plane(pieces: Array, floor: float, knots: Array, linear: bool, step: float, start: float, sums: Array) -> Array:
    """Fill `sums` (column, radial function, x) for one path, and return each column's reach in y."""
    samples = sums.shape[2]
    reach = np.zeros((2, len(sums)))
    for number in range(len(pieces)):
        piece, layer = pieces[number], 0
        offset = 0.618034 * number % 1  # staggered, so that the samples along a level ray do not all miss a layer
        for i in range(samples):
            x = 2 * (i + offset) / samples - 1
            angle, radius = piece[1] + x * piece[3], piece[2] + x * piece[4]
            if radius < floor:
                radius = 2 * floor - radius
                if not np.isnan(piece[6]):
                    angle = 2 * piece[6] - angle
            if radius >= knots[-1]:
                continue
            while radius >= knots[layer + 1]:
                layer += 1
            while layer and radius < knots[layer]:
                layer -= 1
            up = (radius - knots[layer]) / (knots[layer + 1] - knots[layer]) if linear else 0.0
            position = min(max((angle - start) / step, 0.0), len(sums) - 1.001)
            for column in range(int(position), int(position) + 2):
                delay = piece[0] * (1 - abs(position - column))
                sums[column, layer, i] += delay * (1 - up)
                if linear:
                    sums[column, layer + 1, i] += delay * up
                reach[0, column] += abs(delay) * piece[5]
                reach[1, column] += abs(delay)
    for column in range(len(sums)):
        reach[0, column] /= max(reach[1, column], 1e-300)
    return reach[0]


@numba.njit(cache=True, nogil=True, fastmath=True)
def _out_of_plane(sums: Array, reach: Array, disk: Array, step: float, out: Array) -> None:
    """Fill `out` (column, distance to one side, radial function) from the weights `disk` (x, y ≥ 0)."""
    samples = disk.shape[1]
    line = np.empty(samples)
    for column in range(len(sums)):
        for level in range(sums.shape[1]):
            used = False
            for j in range(samples):
                line[j] = 0.0
            for i in range(sums.shape[2]):
                value = sums[column, level, i]
                if value != 0:
                    used = True
                    for j in range(samples):
                        line[j] += value * disk[i, j]
            for j in range(samples if used else 0):
                position = (j + 0.5) / samples * reach[column] / step
                side = int(position)
                out[column, side, level] += line[j] * (side + 1 - position)
                out[column, side + 1, level] += line[j] * (position - side)


def _disk(profile: Array, across_x: int, across_y: int) -> Array:
    """Weights of the samples with y > 0. They sum to half the profile's integral."""
    x, y = (np.arange(2 * across_x) + 0.5) / across_x - 1, (np.arange(across_y) + 0.5) / across_y
    lags = (np.arange(len(profile)) + 0.5) / len(profile)
    weights = np.interp(x[:, None] ** 2 + y**2, lags, profile, right=0) / (np.pi * across_x * across_y)
    magnitude = np.abs(weights)  # the little that the sampling misses goes where the kernel is
    return np.asarray(weights + magnitude * (profile.mean() / 2 - weights.sum()) / max(magnitude.sum(), 1e-300))


def column_step(spacing: float) -> float:
    """Degrees between the columns that serve a basis of this spacing."""
    return float(np.clip(spacing / 5, 0.6 * min(spacing, 0.75), 1.5))


def spread(pieces: Pieces, profiles: Array, floor: float, radial: Radial, step: float) -> Columns:
    """Columns `step` degrees apart. `profiles` (path, lag) is the density over x² + y² from 0 to 1."""
    table = np.stack(pieces[1:], axis=1)
    table[:, 5] = np.minimum(table[:, 5], _WIDEST)
    bounds = np.searchsorted(pieces.path, np.arange(len(profiles) + 1))
    radial_step = min(np.diff(radial.knots).min() / 2, 30.0)
    found: list[tuple[Array, ...]] = [(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros((0, radial.size)))]
    for path in np.flatnonzero(np.diff(bounds)):
        own = table[bounds[path] : bounds[path + 1]]
        angle_reach, radius_reach, side_reach = np.abs(own[:, 3:6]).max(axis=0)
        needed = np.array([max(radius_reach / radial_step, angle_reach / step), 1.5 * side_reach / step])
        across_x, across_y = np.clip(np.ceil(needed), _FEWEST, _MOST).astype(int)
        start = np.floor((own[:, 1].min() - angle_reach) / step) * step
        sums = np.zeros((int((own[:, 1].max() + angle_reach - start) / step) + 3, radial.size, 2 * across_x))
        reach = _in_plane(own, floor, radial.knots, radial.linear, step, start, sums)
        half = np.zeros((len(sums), int(side_reach / step) + 2, radial.size))
        _out_of_plane(sums, reach, _disk(profiles[path], across_x, across_y), step, half)
        whole = np.concatenate([half[:, :0:-1], 2 * half[:, :1], half[:, 1:]], axis=1)
        column, side = np.nonzero(whole.any(axis=2))
        along, across = start + step * column, step * (side - half.shape[1] + 1)
        found.append((np.full(len(column), path), along, across, whole[column, side]))
    path_of, along, across, weights = (np.concatenate(part) for part in zip(*found, strict=True))
    used = weights != 0
    starts = np.concatenate([[0], np.cumsum(used.sum(axis=1))]).astype(np.int32)
    levels = np.broadcast_to(np.arange(radial.size, dtype=np.int32), weights.shape)
    return Columns(path_of, along, across, sparse.csr_array((weights[used], levels[used], starts), weights.shape))
