"""The radial Earths that stand for relief, an end or a patch of basal layer, each for the records that turn in it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from lowermost.arrays import FloatArray, IndexArray
from lowermost.dsm.scattering.anomalies import Anomaly, point_spacings
from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.earth import sphere
from lowermost.rays.tables import Rays
from lowermost.signal.windows import cosine_ramp
from lowermost.simulation.earth import KnownEarth
from lowermost.simulation.surface import Surface

_HEIGHT_STEP, _SHARE_STEP = 40.0, 0.5  # between the radial Earths: km, and share of the full step
_REACH, _TAPER = 13.0, 7.0  # degrees from the deep part of a path: where scatterers end, and over which they fade
_ABOVE = 100.0  # km above the discontinuity at which the deep part of a path starts


@dataclass(frozen=True, eq=False)
class Region:
    """Some `records` of an `earth`, and the flat discontinuity that is nearest to the one at their midpoints.

    Attributes:
        flat: the Earth with that discontinuity everywhere. Its radial model is solved exactly.
        period: the shortest one in s of the scattered waves.
    """

    earth: KnownEarth
    flat: KnownEarth
    records: RecordGeometry
    period: float

    @cached_property
    def _slab(self) -> float:
        """The thickness in km of the slabs that hold the relief. Each gets two levels of scatterers."""
        spacing = point_spacings(self.flat.radial, self.period, self.earth.reference.cmb)[0]
        return float(_HEIGHT_STEP / np.ceil(_HEIGHT_STEP / spacing))

    @cached_property
    def edges(self) -> FloatArray:
        """The radii in km between which the scatterers lie."""
        bottom, mean = self.earth.layer
        reach = max(self.earth.surface.greatest_relief, abs(self.flat.height - self.earth.height))
        count = int(np.ceil(reach / self._slab - 1e-9))
        slabs = mean + self._slab * np.arange(-count, count + 1)
        return np.append(bottom, slabs[slabs > bottom])

    @cached_property
    def _deep_points(self) -> KDTree:
        """Unit vectors along the deep parts of S and ScS."""
        rays, (sources, stations) = Rays(self.earth.reference, 200.0), self.records.ends
        given = self.records.depths, sphere.distance(sources, stations), 0.0, self.edges[-1] + _ABOVE, 200.0
        paths = [rays.segments(phase, *given) for phase in ("S", "ScS")]
        points = [sphere.along(sources[path.ray], stations[path.ray], path.angle) for path in paths]
        return KDTree(np.unique(np.concatenate([sphere.midpoint(sources, stations), *points]).round(2), axis=0))

    def departure(self, points: FloatArray, radius: FloatArray | float) -> FloatArray:
        """Return the dlnVs in percent of the bodies and the true discontinuity, against the flat one.

        Each level of scatterers takes the mean over its own half of a slab, so the relief makes no staircase.
        """
        thickness, mean = self._slab / 2, self.earth.layer[1]
        floor = mean + thickness * np.floor((radius - mean) / thickness)
        true, flat = (earth.step_excess(points, radius, (floor, thickness)) for earth in (self.earth, self.flat))
        return np.asarray(100 * (true - flat) / (1 + flat) + self.earth.bodies(points, radius))

    @property
    def anomalies(self) -> dict[str, Anomaly]:
        """What scatters. The `departure` reaches around the globe, so it is faded out away from the paths."""
        if self.earth.surface.uniform:
            return self.earth.anomalies

        def near_paths(points: FloatArray, radius: float) -> FloatArray:
            apart = np.degrees(self._deep_points.query(points, distance_upper_bound=np.radians(_REACH))[0])
            near, values = np.flatnonzero(apart < _REACH), np.zeros(len(points))
            values[near] = self.departure(points[near], radius) * cosine_ramp((_REACH - apart[near]) / _TAPER)
            return values

        return self.earth.anomalies | {"vs": near_paths}


def regions(earth: KnownEarth, records: RecordGeometry, period: float) -> Iterator[tuple[IndexArray, Region]]:
    """Yield the indices of some of the `records` and their region, until all have one."""
    middle = sphere.midpoint(*records.ends)
    share = _SHARE_STEP * np.round(earth.surface.share(middle) / _SHARE_STEP)
    relief = _HEIGHT_STEP * np.round(earth.surface.relief(middle) / _HEIGHT_STEP) * (share > 0)
    kinds, member = np.unique(
        np.column_stack([relief, share, earth.has_ulvz(middle)]) + 0.0, axis=0, return_inverse=True
    )
    for number, (rise, part, basal) in enumerate(kinds):
        flat = replace(
            earth,
            height=earth.height + rise,
            jump=earth.jump * part,
            surface=Surface(),
            ulvz=earth.ulvz if basal else None,
        )
        chosen = np.flatnonzero(member.ravel() == number)
        yield chosen, Region(earth, replace(flat, layer_height=earth.height), records.take(chosen), period)
