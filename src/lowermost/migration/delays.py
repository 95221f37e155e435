"""First-order delays of legs in a 3-D mantle: δT = −∫ δlnVs dT along the radial model's ray."""

import math
from collections.abc import Callable

import numpy as np
from numba import njit

from lowermost.arrays import Array
from lowermost.earth import sphere
from lowermost.rays.legs import LegTables
from lowermost.rays.shells import eta_at

Anomaly = Callable[[Array, float], Array]  # δlnVs as a fraction, at unit vectors and one radius in km
_CELLS = 64  # along the edge of each face of the cube on which the model is resampled: under 1.8°
_UPPER_LAYER = 100.0  # km; thickness of the layers above the last knot


def _cube() -> Array:
    """Unit vectors (face, row, column, 3) in the order in which `_sample` looks them up."""
    u, v = np.meshgrid(*2 * [np.linspace(-1, 1, _CELLS + 1)], indexing="ij")
    faces = [np.roll(np.stack([0 * u + sign, u, v], -1), axis, -1) for axis in range(3) for sign in (1, -1)]
    return sphere.normalised(np.array(faces))


@njit(cache=True, inline="always", fastmath=True)
def _sample(values: Array, layer: int, x: float, y: float, z: float) -> float:
    """Bilinear interpolation on the cube, which needs no trigonometry."""
    if abs(x) >= abs(y) and abs(x) >= abs(z):
        face, main, u, v = 0, x, y, z
    elif abs(y) >= abs(z):
        face, main, u, v = 2, y, z, x
    else:
        face, main, u, v = 4, z, x, y
    face += main < 0
    scale = (_CELLS / 2 - 1e-6) / abs(main)
    row, column = u * scale + _CELLS / 2, v * scale + _CELLS / 2
    i, j = int(row), int(column)
    near = values[layer, face, i, j] * (j + 1 - column) + values[layer, face, i, j + 1] * (column - j)
    far = values[layer, face, i + 1, j] * (j + 1 - column) + values[layer, face, i + 1, j + 1] * (column - j)
    return float(near + (row - i) * (far - near))


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _descents(values: Array, edges: Array, eta: Array, start: Array, heading: Array, spans: Array, p: Array) -> Array:
    """Delays (end, knot) of rays that leave `start` along `heading` and sink from radius spans[0] to spans[1]."""
    delays = np.zeros(p.shape)
    for end in range(p.shape[0]):
        for k in range(p.shape[1]):
            angle = 0.0
            for layer in range(len(eta)):
                upper, lower = min(edges[layer], spans[0, end, k]), max(edges[layer + 1], spans[1, end, k])
                if upper <= lower or p[end, k] >= eta[layer]:
                    continue
                step = 2 * (upper - lower) / (upper + lower) / math.sqrt(eta[layer] ** 2 - p[end, k] ** 2)
                x = (angle + p[end, k] * step / 2) ** 2
                # Series for the cosine and sine, good to 0.1° at 90°.
                c = 1 - x / 2 * (1 - x / 12 * (1 - x / 30))
                s = (angle + p[end, k] * step / 2) * (1 - x / 6 * (1 - x / 20 * (1 - x / 42)))
                delays[end, k] -= (
                    eta[layer] ** 2
                    * step
                    * _sample(
                        values,
                        layer,
                        c * start[end, 0] + s * heading[end, 0],
                        c * start[end, 1] + s * heading[end, 1],
                        c * start[end, 2] + s * heading[end, 2],
                    )
                )
                angle += p[end, k] * step
    return delays


class LegDelays:
    """A 3-D model, resampled in layers for the legs of `tables`."""

    def __init__(self, tables: LegTables, anomaly: Anomaly) -> None:
        self.tables = tables
        surface, last = tables.model.radius, tables.radii[-1]
        upper = np.linspace(last, surface, int(np.ceil((surface - last) / _UPPER_LAYER)) + 1)
        self._edges = np.union1d(tables.radii, upper)[::-1].copy()
        middles = (self._edges[:-1] + self._edges[1:]) / 2
        self._eta = eta_at(tables.mantle, middles)
        cube = _cube()
        layers = [anomaly(cube.reshape(-1, 3), radius).reshape(cube.shape[:-1]) for radius in middles]
        self._values = np.array(layers, np.float32)

    def __call__(self, ends: Array, depths: Array, points: Array, ray_parameter: Array) -> Array:
        """Delays in s, (end, knot), from each end to its point. The core adds none."""
        tables = self.tables
        points = np.broadcast_to(points, ends.shape).copy()
        p = np.ascontiguousarray(ray_parameter[:, tables.cmb_index :])
        radii, cmb = tables.radii[tables.cmb_index :], tables.model.cmb
        start = tables.model.radius - depths[:, None]
        stretches = (
            [(ends, points, start, cmb), (points, ends, radii, cmb)]
            if tables.underside
            else [(ends, points, start, radii)]
        )
        delays = np.zeros(p.shape)
        for origin, target, top, bottom in stretches:
            spans = np.array([np.broadcast_to(top, p.shape), np.broadcast_to(bottom, p.shape)])
            delays += _descents(self._values, self._edges, self._eta, origin, towards(origin, target), spans, p)
        return np.pad(delays, ((0, 0), (tables.cmb_index, 0)), "edge")


def towards(origin: Array, target: Array) -> Array:
    """Horizontal unit vectors at `origin` that point to `target`; 0 where the two coincide."""
    tangent = target - np.sum(origin * target, axis=-1, keepdims=True) * origin
    return np.asarray(tangent / np.maximum(np.linalg.norm(tangent, axis=-1, keepdims=True), 1e-12))
