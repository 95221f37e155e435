"""One solve for all earthquakes: the field of surface forces at a few depths, from which any source depth follows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.blocks import PARTS, FrequencyBlock, Part, blocks, in_threads
from lowermost.dsm.solver.excitation import Gather, Radiation, Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies

DEPTHS = np.array([750.0, 575.0, 400.0, 250.0, 100.0, 0.0])  # km: the levels that are kept
Key = tuple[int, Part, int]  # block, part and level


def _levels(discretisation: Discretisation) -> FloatArray:
    return np.append(discretisation.clear(discretisation.model.radius - DEPTHS[:-1]), discretisation.model.radius)


def solve_levels(
    discretisation: Discretisation, frequencies: Frequencies, band: int = 0, bands: int = 1, threads: int = 1
) -> Iterator[dict[Key, ComplexArray]]:
    """FrequencyBlock by block, the displacements (frequency, unknown, case, order) at the levels, for one of `bands`.

    A band takes every `bands`-th block, so that all bands cost about the same.
    """

    def solve(item: tuple[int, FrequencyBlock]) -> dict[Key, ComplexArray]:
        index, block = item
        pieces = {}
        for part in PARTS:
            field, reach = block.solve(part, _levels(discretisation))
            for level, orders in enumerate(reach):
                pieces[index, part, level] = field[:, level, 0, :, : field.shape[3], :orders].copy()
        return pieces

    return in_threads(solve, list(enumerate(blocks(discretisation, frequencies)))[band::bands], threads)


@dataclass(frozen=True, eq=False)
class Wavefield:
    """A finished solve. `fetch` gives the piece that `solve_levels` made for a key."""

    discretisation: Discretisation
    frequencies: Frequencies
    fetch: Callable[[Key], ComplexArray]

    def impulse_spectra(
        self, source: Source, distance: FloatArray, azimuth: FloatArray, parts: Iterable[Part] = PARTS
    ) -> ComplexArray:
        """As `seismograms.impulse_spectra`, for one source between the surface and the deepest level."""
        levels = _levels(self.discretisation)
        radius = float(self.discretisation.clear(np.array(self.discretisation.model.radius - source.depth)))
        above = int(np.searchsorted(levels, radius))
        if not 0 < above < len(levels):
            raise ValueError(f"The source depth {source.depth:g} km lies outside the stored levels.")
        total = np.zeros((self.frequencies.count, 3, len(distance)), np.complex64)
        for part in parts:
            orders = self.fetch((0, part, above)).shape[-1]
            radiation = Radiation(self.discretisation, Gather(source, distance, azimuth), orders, part)
            for index, block in enumerate(blocks(self.discretisation, self.frequencies)):
                upper = self.fetch((index, part, above))[..., :orders]
                lower = self.fetch((index, part, above - 1))[..., :orders]
                field = block.between(part, levels, lower, upper, radius)[:, 0]
                total[block.span] += radiation.spectra(
                    block.omega, field, self.discretisation.taper(block.omega, field.shape[-1])
                )
        return total.T
