"""The complete strain inside the mantle, of earthquakes and of forces at stations, tabulated against distance.

The six components are ε_rr, ε_θθ + ε_φφ, 2ε_rθ, 2ε_rφ, ε_θθ − ε_φφ and 2ε_θφ, with θ pointing away from the earthquake
or station. A table is float32 (distance, azimuthal order m, component, slot), with frequencies in the slots of `lanes`.

At the azimuth ζ, let z = μ (−exp iζ)ᵐ. The strain is the sum over m of the table times Im z for 2ε_rφ and 2ε_θφ, and
times Re z for the rest. For an earthquake, μ is Mrt + i Mrp for m = 1 and (Mtt − Mpp)/2 + i Mtp for m = 2. For a force
it is the upward part for m = 0, and south + i east for m = 1.

Toroidal and spheroidal motion share these patterns, so a table holds their sum. With the `angular.Patterns` of Y, and
the `green.strain_amplitudes` (e, h, X, V) of the spheroidal and (Z, W) of the toroidal field, the components are

    Σ_l  e value,  h value,  (X slope + Z turn) / k,  (X turn + Z slope) / k,
                             (V stretch + W twist) / k,  (V twist + W stretch) / k.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.scattering.strain import DistanceGrid, hull, table_origins, to_slots
from lowermost.dsm.solver.angular import inverse_wavenumbers, patterns
from lowermost.dsm.solver.blocks import PARTS, FrequencyBlock
from lowermost.dsm.solver.green import green_factors, strain_amplitudes


class TabulatedSource(NamedTuple):
    """A source by its depth in km, and by the Mrr and (Mtt + Mpp)/2 that its table holds for m = 0."""

    depth: float
    vertical: float
    level: float


class _Emitter(NamedTuple):
    """The two factors of the field of an earthquake or force, each as a list of the toroidal and the spheroidal part.

    Attributes:
        amplitudes: of strain at the scatterers, (radius, amplitude, case, order, frequency).
        excitation: (azimuthal order, case, order, frequency).
    """

    amplitudes: list[ComplexArray]
    excitation: list[ComplexArray]

    def coefficients(self, index: int) -> FloatArray:
        """Return what `_angular` multiplies at one radius, as (azimuthal order, component, order, slot)."""
        toroidal = self.amplitudes[0][index, :, 0] * self.excitation[0]
        cases, excitation = self.amplitudes[1][index], self.excitation[1]
        spheroidal = cases[:, 0] * excitation[:, :1] + cases[:, 1] * excitation[:, 1:]
        out = np.empty((len(excitation), 6, *cases.shape[2:]), np.complex64)
        out[:, :2] = spheroidal[:, :2]
        np.add(spheroidal[:, 2:], toroidal, out=out[:, 2::2])
        np.subtract(spheroidal[:, 2:], toroidal, out=out[:, 3::2])
        return to_slots(out)


def _angular(orders: int, angles: FloatArray) -> FloatArray:
    """Return the patterns (azimuthal order, component, order, angle).

    The two components of each shear are summed as half their sum and half their difference, which halves the work.
    """
    out, half = np.empty((3, 6, orders, len(angles)), np.float32), inverse_wavenumbers(orders)[:, None] / 2
    for m, table in enumerate(out):
        y = patterns(m, orders, angles)
        table[:2], table[2], table[3] = y.value, (y.slope + y.turn) * half, (y.slope - y.turn) * half
        table[4], table[5] = (y.stretch + y.twist) * half, (y.stretch - y.twist) * half
    return out


def _emitters(
    block: FrequencyBlock, radii: FloatArray, origins: FloatArray, sources: Sequence[TabulatedSource | None]
) -> list[_Emitter]:
    """Return the fields at `radii` of `sources` at the radii `origins`, all on one side. None is a surface force."""
    factors = [green_factors(block, part, radii, origins) for part in PARTS]
    amplitudes = [strain_amplitudes(block, radii, near) for near, _ in factors]
    toroidal, spheroidal = (strain_amplitudes(block, origins, far) for _, far in factors)
    orders = toroidal.shape[-2]
    taper, over_k = block.discretisation.taper(block.omega, orders).T, inverse_wavenumbers(orders)[:, None]
    weights = np.array([taper, taper * over_k, taper * over_k])[:, None]
    emitters = []
    for index, source in enumerate(sources):
        if source is None:
            horizontal, in_plane = (far[:, index, 0].transpose(1, 2, 3, 0) for _, far in factors)
        else:
            rr, spreading, *shears = spheroidal[index]
            horizontal = toroidal[index]
            in_plane = np.array([source.vertical * rr + source.level * spreading, *shears], np.complex64)
        parts = np.concatenate([0 * horizontal[:1], horizontal]), in_plane
        emitters.append(_Emitter(amplitudes, [np.ascontiguousarray(part * weights[: len(part)]) for part in parts]))
    return emitters


def _fill(angular: FloatArray, coefficients: FloatArray, table: FloatArray) -> None:
    """Sum over the angular orders into `table`."""
    count, _, orders, _ = coefficients.shape
    np.matmul(np.swapaxes(angular[:count, :, :orders], 2, 3), coefficients, out=table.transpose(1, 2, 0, 3))
    half_difference = table[:, :, 3::2].copy()
    np.subtract(table[:, :, 2::2], half_difference, out=table[:, :, 3::2])
    table[:, :, 2::2] += half_difference


def strain_tables(
    block: FrequencyBlock,
    grid: DistanceGrid,
    radii: FloatArray,
    sources: Sequence[TabulatedSource],
    spans: Sequence[slice],
) -> Iterator[tuple[int, tuple[FloatArray, FloatArray]]]:
    """Yield the index of each of `radii` (km), with the tables there at the frequencies of a `block`.

    The first table holds the `sources` one after another, with m = 0, 1 and 2. The second is of a unit force at the
    surface, with m = 0 and 1. Both are overwritten by the next radius.

    Args:
        spans: the entries of `grid` that are needed for each source, and last for the force.
    """
    model, clear = block.discretisation.model, block.discretisation.clear
    radii = clear(radii)
    if radii.min() <= model.cmb or radii.max() >= model.radius:
        raise ValueError("Scatterers must lie in the mantle or crust.")
    origins = np.append(clear(model.radius - np.array([source.depth for source in sources])), model.radius)
    everything, rows = [*sources, None], table_origins(spans)
    first, last = hull(spans).start, hull(spans).stop
    slots = to_slots(block.omega).size
    emitted = np.empty((rows[-2] + spans[-2].stop, 3, 6, slots), np.float32)
    received = np.empty((rows[-1] + spans[-1].stop, 2, 6, slots), np.float32)
    slabs = np.searchsorted(np.sort(origins), radii)  # no source lies between the scatterers of a slab
    for slab in np.unique(slabs):
        inside, emitters = np.flatnonzero(slabs == slab), dict[int, _Emitter]()
        above = origins >= radii[inside].max()
        for side in filter(len, (np.flatnonzero(above), np.flatnonzero(~above))):
            found = _emitters(block, radii[inside], origins[side], [everything[index] for index in side])
            emitters.update(zip(side, found, strict=True))
        orders = max(emitter.amplitudes[0].shape[-2] for emitter in emitters.values())
        angular = _angular(orders, grid.angles(np.arange(first, last)))
        for place, index in enumerate(inside):
            for number, (span, row) in enumerate(zip(spans, rows, strict=True)):
                table = (emitted if number < len(sources) else received)[row + span.start : row + span.stop]
                _fill(angular[..., span.start - first : span.stop - first], emitters[number].coefficients(place), table)
            yield int(index), (emitted, received)
