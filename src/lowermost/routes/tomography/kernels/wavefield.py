"""Correlation-time kernels of S, Sdiff, ScS, SKS and SKKS from the DSM wavefields. They hold in the core's shadow too.

Kernels are computed once for a bank of distances, periods and source depths. A path takes them from the tabulated
source that lies on its own ray, so that turning depth, reflection angle and diffracted length are its own.
"""

import warnings
from dataclasses import dataclass, replace
from functools import lru_cache
from threading import Lock

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray
from lowermost.dsm.delays.core import core_delay_densities
from lowermost.dsm.delays.mantle import PulsePath, delay_densities
from lowermost.dsm.scattering.anomalies import gauss_points, point_spacings
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.model.bases.radial import Radial
from lowermost.rays.paths import Paths
from lowermost.rays.phases import TRIPLICATION, parse_phase
from lowermost.rays.tables import Rays
from lowermost.routes.tomography.kernels.columns import Columns, joined
from lowermost.routes.tomography.kernels.finite_frequency import finite_frequency_kernel
from lowermost.routes.tomography.kernels.pulses import pulses_of
from lowermost.routes.tomography.kernels.spreading import column_step

SOURCE_DEPTHS = (175.0, 525.0)  # km
_CORE_DEPTHS = SOURCE_DEPTHS[1:]  # from the shallower source, the depth phases of SKS would run into SKKS
# Degrees. Short of the first, SS crosses the window of ScS.
_DISTANCES = (np.arange(52.0, 79), np.arange(78.0, 105), np.arange(104.0, 151, 2))
# The phases that are served, and between which distances. Nearer, SKS and SKKS have not parted from S and each other.
# Farther, SKS is weak, and its kernel depends on the source.
_SERVED = {"S": (52.0, 150.0), "ScS": (52.0, 150.0), "SKS": (88.0, 130.0), "SKKS": (104.0, 150.0)}
_PERIODS = 20 * 2 ** (np.arange(-7, 11).reshape(-1, 3) / 6)  # s: each row shares one solve
_DETOUR = 1.6  # dominant periods: the longest that a window can sense
_STEP = 0.25  # degrees between scatterers, at a dominant period of 1 s; it grows with the root of the period
_NEGLIGIBLE = 3e-4  # of a kernel's largest column
_CORE_MARGIN = 1.25  # times the paraxial Fresnel zone of a core phase, whose rays fan out too widely for that
_WIDEST = 0.6  # rad to either side of the point where SKKS is reflected
_LOCK = Lock()


@dataclass(frozen=True, eq=False)
class _Bank:
    """Kernels (depth, distance, period, along, across, radial function), for the left half of each path.

    Columns are `step` degrees apart. The middle one along is the middle of the path, and the first across is on it.
    """

    kernels: FloatArray
    step: float

    def columns(self, source: int, place: float, period: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Degrees along from the middle and across, and weights, at the fractional index `place` of distance."""
        below = min(int(place), self.kernels.shape[1] - 2)
        half = np.tensordot([below + 1 - place, place - below], self.kernels[source, below : below + 2, period], 1)
        whole = np.concatenate([half[:, :0:-1], half], axis=1)
        size = np.abs(whole).max(axis=2)
        along, across = np.nonzero(size > _NEGLIGIBLE * size.max())
        return (along - len(whole) // 2) * self.step, (across - whole.shape[1] // 2) * self.step, whole[along, across]


def _extent(rays: Rays, phase: str, depth: float, distance: float, period: float, top: float) -> FloatArray | None:
    """The first and last degree along, from the middle, and the last across, at which a kernel lies below `top`."""
    slowness = float(rays.arrivals(phase, depth, distance).ray_parameter)
    if not np.isfinite(slowness) or not _SERVED[phase][0] <= distance <= _SERVED[phase][1]:
        return None
    width = np.sqrt(_DETOUR * period * np.tan(np.radians(distance) / 2) / slowness)  # rad
    angle = rays.segments(phase, depth, distance, rays.model.cmb, top + 0.8 * min(width, 0.3) * top, 100.0).angle
    if len(angle) == 0:
        return None
    margin = 0.5 * np.degrees(width)
    if parse_phase(phase).core_legs:
        # The legs are steep, so each has a round Fresnel zone about the point where it crosses the CMB.
        crossing = np.radians(distance - rays.segments(phase, depth, distance, rays.model.cmb, top, 100.0).angle[-1])
        margin = _CORE_MARGIN * np.degrees(np.sqrt(2 * _DETOUR * period * np.tan(crossing) / slowness))
        width = max(np.radians(margin), min(width, _WIDEST) if phase == "SKKS" else 0.0)
    return np.array([angle.min() - margin - distance / 2, angle.max() + margin - distance / 2, np.degrees(width)])


@lru_cache(maxsize=32)
def _bank(rays: Rays, phase: str, knots: tuple[float, ...], linear: bool, step: float, reach: int, band: int) -> _Bank:
    """For the row `reach` of the distances and the row `band` of the periods."""
    radial, distances, periods = Radial(np.array(knots), linear), _DISTANCES[reach], _PERIODS[band]
    parts = int(np.ceil(step / (_STEP * np.sqrt(periods[0]))))
    offsets = ((np.arange(parts) + 0.5) / parts - 0.5) * step
    paths, boxes, core = [], [], parse_phase(phase).core_legs > 0
    depths = _CORE_DEPTHS if core else SOURCE_DEPTHS
    for source, node in np.ndindex(len(depths), len(distances)):
        depth, distance = depths[source], float(distances[node])
        if (extent := _extent(rays, phase, depth, distance, periods[-1], knots[-1])) is not None:
            first, last, side = np.round(extent / step).astype(int)
            along = distance / 2 + np.arange(first, last + 1)[:, None, None, None] * step + offsets[:, None]
            points = sphere.spherical_vectors(np.arange(side + 1)[:, None, None] * step + offsets, along)
            echo = (
                rays.arrivals("sSKS", depth, min(distance, _SERVED["SKS"][1]))
                if core
                else rays.arrivals("sS", depth, distance)
            )
            time, dip = rays.arrivals(phase, depth, distance).time, 180 - echo.takeoff
            paths.append(PulsePath(source, distance, float(time), float(dip), points.reshape(-1, 3)))
            boxes.append((source, node, first, last, side))
    middle, widest = (np.abs([box[part] for box in boxes]).max(initial=0).astype(int) for part in (slice(2, 4), 4))
    shape = len(depths), len(distances), len(periods), 2 * middle + 1, widest + 1, radial.size
    bank = _Bank(np.zeros(shape, np.float32), step)
    if not paths:
        return bank
    radii, thickness, _ = gauss_points(radial.knots, point_spacings(rays.model, periods[0] / 1.5, knots[0])[0])
    volumes = radial.matrix(radii).toarray() * (thickness * (radii * np.radians(step / parts)) ** 2)[:, None]
    sheets = (core_delay_densities if core else delay_densities)(rays.model, depths, paths, radii, periods)
    for volume, densities in zip(volumes, sheets, strict=True):
        functions = slice(np.flatnonzero(volume)[0], np.flatnonzero(volume)[-1] + 1)
        for path, (source, node, first, last, side), density in zip(paths, boxes, densities, strict=True):
            spread = density.T * np.sqrt(1 - path.points[:, 2] ** 2)
            sheet = spread.reshape(len(periods), -1, side + 1, parts**2, 1).sum(axis=3) * volume[functions]
            bank.kernels[source, node, :, middle + first : middle + last + 1, : side + 1, functions] += sheet
    return bank


def _descent(model: RadialModel, depth: FloatArray, slowness: FloatArray) -> FloatArray:
    """Degrees that rays of `slowness` s/rad travel from the surface down to `depth` km."""
    radii = model.radius - depth[:, None] * (np.arange(40) + 0.5) / 40
    sine = slowness[:, None] * model.evaluate("vsh", radii) / radii
    return np.asarray(np.degrees(depth * np.mean(sine / np.sqrt(np.maximum(1 - sine**2, 1e-6)) / radii, axis=1)))


def tabulated_source(rays: Rays, phase: str, paths: Paths) -> tuple[IndexArray, FloatArray]:
    """The nearest tabulated source of each path, and its distance from the station; NaN where no bank serves."""
    parsed = None if phase == TRIPLICATION else parse_phase(phase)
    if parsed is None or parsed.base not in _SERVED or parsed.up == "p":
        return np.zeros(len(paths), int), np.full(len(paths), np.nan)
    depths = np.array(_CORE_DEPTHS if parsed.core_legs else SOURCE_DEPTHS)
    source = np.abs(paths.depth[:, None] - depths).argmin(axis=1)
    slowness = rays.arrivals(phase, paths.depth, paths.distance).ray_parameter
    own, other = (_descent(rays.model, depth, slowness) for depth in (paths.depth, depths[source]))
    distance = paths.distance + (-own if parsed.up else own) - other
    # The phase must exist at the tabulated distances on either side.
    exists = np.isfinite(rays.arrivals(parsed.base, depths[source], np.nan_to_num(distance) + 2).time)
    nearest, farthest = _SERVED[parsed.base]
    return source, np.where(exists & (distance >= nearest) & (distance <= farthest), distance, np.nan)


def wavefield_kernel(rays: Rays, phase: str, paths: Paths, radial: Radial, spacing: float) -> Columns:
    """The kernel of S, Sdiff and ScS on T, of SKS and SKKS on R, and of their depth phases such as sScS.

    It serves dominant periods from 8.5 to 67 s, and distances from 52° to 150°; for SKS from 88° to 130°, and for SKKS
    from 104°. Other phases, periods and distances are given `finite_frequency_kernel`.
    """
    source, distance = tabulated_source(rays, phase, paths)
    period = np.round(6 * np.log2(pulses_of(paths).period / _PERIODS[0, 0])).astype(int)
    served = np.isfinite(distance) & (period >= 0) & (period < _PERIODS.size)
    if (np.isfinite(distance) & ~served).any():
        warnings.warn(
            "Pulses with periods outside 8.5 to 67 s get banana-doughnut, not wavefield, kernels.", stacklevel=1
        )
    others, parts = np.flatnonzero(~served), []
    if len(others) or len(paths) == 0:
        paraxial = finite_frequency_kernel(rays, phase, paths[others], radial, spacing)
        parts.append(replace(paraxial, path=others[paraxial.path]))
    layout = tuple(radial.knots), radial.linear, column_step(spacing)
    for path in np.flatnonzero(served):
        reach = next(index for index, nodes in enumerate(_DISTANCES) if distance[path] <= nodes[-1])
        band, within = divmod(int(period[path]), _PERIODS.shape[1])
        with _LOCK:
            bank = _bank(rays, parse_phase(phase).base, *layout, reach, band)
        place = float(np.interp(distance[path], _DISTANCES[reach], np.arange(len(_DISTANCES[reach]))))
        along, across, weights = bank.columns(source[path], place, within)
        middle = paths[path : path + 1].distance - distance[path] / 2
        parts.append(Columns(np.full(len(along), path), middle + along, across, sparse.csr_array(weights)))
    return joined(parts)
