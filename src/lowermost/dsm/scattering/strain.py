"""The toroidal strain inside the mantle, of earthquakes and of forces at stations, tabulated against distance.

The four components are 2ε_rθ, 2ε_rφ, ε_θθ − ε_φφ and 2ε_θφ, with θ pointing away from the earthquake or station.
A table is float32 (distance, azimuthal order, component, slot), with the frequencies in the slots of `lanes`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.solver.angular import Patterns, inverse_wavenumbers, patterns
from lowermost.dsm.solver.blocks import blocks
from lowermost.dsm.solver.excitation import complex_moduli
from lowermost.dsm.solver.lanes import WIDTH, load, store
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth.radial import RadialModel
from lowermost.signal.windows import cosine_ramp

_PHASE_STEP = 0.9  # rad between table entries for the slowest wave at the highest frequency
_NEAR = (3.0, 12.0)  # degrees over which the correction of `_instant_part` sets in


def to_slots(spectra: ComplexArray) -> FloatArray:
    """Return complex spectra (..., frequency) as float32 (..., slot) for `lanes`, padded with zeros to whole slots."""
    count = spectra.shape[-1]
    padded = np.zeros((*spectra.shape[:-1], count + -count % WIDTH), np.complex64)
    padded[..., :count] = spectra
    pairs = padded.view(np.float32).reshape(*spectra.shape[:-1], -1, WIDTH, 2)
    return np.swapaxes(pairs, -1, -2).reshape(*spectra.shape[:-1], -1)


def from_slots(slots: FloatArray, count: int) -> ComplexArray:
    """Return the first `count` frequencies of float32 (..., slot) as complex spectra. This undoes `to_slots`."""
    pairs = np.swapaxes(slots.reshape(*slots.shape[:-1], -1, 2, WIDTH), -1, -2).reshape(slots.shape)
    return pairs.view(np.complex64)[..., :count]


@njit(cache=True, nogil=True)
def _multiply(first: FloatArray, second: FloatArray, out: FloatArray) -> None:
    """Fill `out` (order, slot) with the complex product of the first rows of two such arrays, all contiguous."""
    for slot in range(out.size // (2 * WIDTH)):
        store(out, slot, load(first, slot) * load(second, slot))


def _instant_part(m: int, angles: FloatArray) -> Patterns:
    """The sum of the patterns over l ≥ 1, each divided by k², in closed form: its value is cotᵐ(θ/2) / 4π.

    Times the radial field of l = 0, this is a false wave that reaches all distances at the vertical travel time. In the
    complete field the spheroidal part cancels it. Here it must be taken out, since strong damping would magnify it.
    """
    theta = np.radians(np.clip(angles, _NEAR[0], 179.99))
    onset = cosine_ramp((angles - _NEAR[0]) / (_NEAR[1] - _NEAR[0]))
    value, sine = onset / np.tan(theta / 2) ** m / (4 * np.pi), np.sin(theta)
    stretch = 2 * m * value * (np.cos(theta) + m) / sine**2
    return Patterns(value, -m * value / sine, m * value / sine, stretch, -stretch)


@dataclass(frozen=True)
class DistanceGrid:
    """The distances at which strain is tabulated: `entries` of them to 180°, with entry i at (i + ½) `step`."""

    entries: int

    @classmethod
    def resolving(cls, model: RadialModel, frequencies: Frequencies, radii: FloatArray) -> "DistanceGrid":
        """Return a grid that is fine enough for cubic interpolation of shear waves at `radii` in km."""
        slowest = np.abs(frequencies.omega[-1]) * (radii / model.evaluate("vs", radii)).max()
        return cls(int(np.pi * slowest / _PHASE_STEP) + 4)

    @property
    def step(self) -> float:
        """Degrees between entries."""
        return 180 / self.entries

    def angles(self, entries: IndexArray) -> FloatArray:
        """Return the distances of `entries` in degrees."""
        return (entries + 0.5) * self.step

    def spans(self, origins: FloatArray, points: FloatArray) -> list[slice]:
        """For each of `origins`, the entries from its nearest to its farthest point. Both are unit vectors."""
        cosines = np.array([(distances.max(), distances.min()) for distances in (points @ at for at in origins)])
        near, far = np.degrees(np.arccos(np.clip(cosines.T, -1, 1))) / self.step
        ends = np.clip(near - 3, 0, self.entries - 4), np.clip(far + 4, 4, self.entries)
        return [slice(int(start), int(stop)) for start, stop in zip(*ends, strict=True)]

    def span(self, origins: FloatArray, points: FloatArray) -> slice:
        """The entries that hold all `spans`."""
        return hull(self.spans(origins, points))


def hull(spans: Sequence[slice]) -> slice:
    """Return the least span that holds all `spans`."""
    return slice(min(span.start for span in spans), max(span.stop for span in spans))


def table_origins(spans: Sequence[slice]) -> IndexArray:
    """Return the rows at which entry 0 would be. The `spans` are of sources in one table, then of a force alone."""
    rows = np.cumsum([0] + [span.stop - span.start for span in spans[:-1]])
    return np.asarray(np.append(rows[:-1], 0) - [span.start for span in spans], np.int64)


class StrainTables:
    """Tables at the distinct `radii` (km) for sources at `depths` (km) and for a horizontal force at the surface.

    One solve gives both: below a source its field is that of the surface force, above it the solution that is free at
    the surface, and each is scaled by the other's value at the source.

    Attributes:
        grid: the distances of the entries.
    """

    def __init__(
        self, discretisation: Discretisation, frequencies: Frequencies, radii: FloatArray, depths: Sequence[float]
    ) -> None:
        model, all_blocks = discretisation.model, blocks(discretisation, frequencies)
        wanted = discretisation.clear(np.concatenate([radii, model.radius - np.asarray(depths)]))
        self._radii, slots = np.unique(np.append(wanted, model.radius), return_inverse=True)
        self._scatterers, self._sources = slots[: len(radii)], slots[len(radii) : -1]
        self._reach = all_blocks[0].reach("toroidal", self._radii)
        orders = int(self._reach[self._scatterers].max())
        # (case, radius, W / r or W' − W / r, order, frequency)
        self._field = np.zeros((2, len(self._radii), 2, orders, frequencies.count), np.complex64)
        for block in all_blocks:
            field = block.solve("toroidal", self._radii, orders)[0][:, :, :, 0]
            self._field[:, :, :, : field.shape[-1], block.span] = field.transpose(3, 1, 2, 4, 0)
        top = self._field[1, -1, 0]
        self._field[1] *= np.divide(1, top, out=np.zeros_like(top), where=np.abs(top) > 1e-30)
        self._field[0] *= discretisation.taper(frequencies.omega, orders).T
        self._l, self._n = complex_moduli(model, self._radii, frequencies.omega)[3:].transpose(0, 2, 1)
        self._field[:, :, 0] /= self._radii[:, None, None]
        self._field[:, :, 1] /= (self._l * self._radii[:, None] ** 2)[:, None]
        self._slots = to_slots(self._field)
        self.grid = DistanceGrid.resolving(model, frequencies, radii)
        self._angular = np.zeros((2, 4, self.grid.entries, orders), np.float32)

    def prepare(self, spans: Sequence[slice]) -> None:
        """Compute the patterns, with the 1/k² of the two toroidal harmonics, for all entries that will be filled."""
        needed, orders = np.unique(np.r_[tuple(spans)]), self._angular.shape[-1]
        angles = self.grid.angles(needed)
        for m, table in enumerate(self._angular, 1):
            y = np.array(patterns(m, orders, angles)) * inverse_wavenumbers(orders)[:, None] ** 2
            y[:, 0] = np.negative(_instant_part(m, angles))
            _, slope, turn, stretch, twist = y
            table[:, needed] = turn.T, -slope.T, twist.T, -stretch.T

    def _sum(self, radial: FloatArray, span: slice, out: FloatArray) -> None:
        """Fill a table from `radial` (azimuthal order, W / r or W' − W / r, order, slot)."""
        for m, kinds in enumerate(radial):
            for component, angular in enumerate(self._angular[m]):
                coefficients = kinds[1 if component < 2 else 0]
                np.matmul(angular[span, : len(coefficients)], coefficients, out=out[:, m, component])

    def receiver(self, index: int, span: slice, out: FloatArray) -> None:
        """Fill the entries `span` with the strain of a unit force at radii[index], times L or N there: its stress."""
        slot = self._scatterers[index]
        stiffness = np.array([self._n[slot], self._l[slot]], np.complex64)[:, None]
        self._sum(to_slots(self._field[0, slot, :, : self._reach[slot]] * stiffness)[None], span, out)

    def source(self, index: int, source: int, span: slice, out: FloatArray) -> None:
        """Fill the entries `span` with the strain at radii[index] of depths[source], for unit moments, m = 1 and 2."""
        slot, origin = self._scatterers[index], self._sources[source]
        case, orders = int(slot > origin), self._reach[min(slot, origin)]
        radial = np.empty((2, 2, orders, self._slots.shape[-1]), np.float32)
        for m, kind in np.ndindex(2, 2):
            _multiply(self._slots[case, slot, kind], self._slots[1 - case, origin, 1 - m], radial[m, kind])
        self._sum(radial, span, out)
