"""Complete seismograms of a radial model: the calls for a notebook, and the sums that the workflow shares."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.blocks import PARTS, FrequencyBlock, Part, blocks, in_threads
from lowermost.dsm.solver.excitation import Gather, Radiation, Source
from lowermost.dsm.solver.mesh import NEAREST, Discretisation
from lowermost.dsm.solver.spectrum import Frequencies, moment_spectrum
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError

WRAPAROUND = 1e-4
SHORTEST_PERIOD = 1.0  # s
# Bounds on the memory of one pass: the fields grow with the sources, the Legendre tables with the receivers.
_SOURCES_AT_ONCE, _RECEIVERS_AT_ONCE = 40, 3000


def _one_pass(
    all_blocks: list[FrequencyBlock], gathers: Sequence[Gather], part: Part, threads: int
) -> list[ComplexArray]:
    """Return the toroidal or the spheroidal part of `impulse_spectra`, from one solve that all `gathers` share."""
    discretisation = all_blocks[0].discretisation
    depths = np.array([source.depth for source, _, _ in gathers])
    radii, slots = np.unique(discretisation.clear(discretisation.model.radius - depths), return_inverse=True)
    orders = all_blocks[0].reach(part, radii)[slots]
    sums = list(
        in_threads(lambda i: Radiation(discretisation, gathers[i], orders[i], part), range(len(gathers)), threads)
    )

    def solve(block: FrequencyBlock) -> list[ComplexArray]:
        field, reach = block.solve(part, radii)
        taper = discretisation.taper(block.omega, reach.max())
        return [
            radiation.spectra(block.omega, field[:, slot, ..., : min(reach[slot], most)], taper)
            for radiation, slot, most in zip(sums, slots, orders, strict=True)
        ]

    return [np.concatenate(pieces[::-1]).T for pieces in zip(*in_threads(solve, all_blocks, threads), strict=True)]


def impulse_spectra(
    discretisation: Discretisation,
    frequencies: Frequencies,
    gathers: Sequence[Gather],
    parts: Sequence[Part] = PARTS,
    threads: int = 1,
) -> list[ComplexArray]:
    """Return for each gather the displacement spectra (receiver, R T Z, frequency), in m, of an impulsive moment.

    The impulse is at time 0. The `parts` of the motion, toroidal and spheroidal, are solved one by one and added.
    """
    most = max((len(distance) for _, distance, _ in gathers), default=1)
    step = int(np.clip(_RECEIVERS_AT_ONCE // max(most, 1), 1, _SOURCES_AT_ONCE))
    results: list[ComplexArray] = []
    for start in range(0, len(gathers), step):
        passes = [
            _one_pass(blocks(discretisation, frequencies), gathers[start : start + step], part, threads)
            for part in parts
        ]
        results += [np.sum(pieces, axis=0) for pieces in zip(*passes, strict=True)]
    return results


def displacement(frequencies: Frequencies, source: Source, spectra: ComplexArray, time: FloatArray) -> FloatArray:
    """Return the displacement (..., time) in m at `time` in s, from a source's `impulse_spectra` (..., frequency).

    The spectra are multiplied by that of the source's moment function.
    """
    growth = moment_spectrum(frequencies.omega, source.half_duration, source.moment_rate)
    return frequencies.to_time(spectra * growth, frequencies.waves(time))


def seismograms(
    model: RadialModel,
    source: Source,
    distance: ArrayLike,
    azimuth: ArrayLike,
    shortest_period: float = 8.0,
    length: float = 2000.0,
    interval: float = 1.0,
    *,
    parts: Sequence[Part] = PARTS,
    wraparound: float = WRAPAROUND,
    refinement: float = 1.0,
    threads: int = 1,
) -> tuple[FloatArray, FloatArray]:
    """Complete synthetic seismograms of one earthquake.

    Args:
        distance, azimuth: of the receivers, in degrees; the azimuth at the source, clockwise from north.
        shortest_period: in s. The response is down to a half at 0.8 of it, and ends smoothly beyond.
        length, interval: of the time series, in s after the centroid time.
        wraparound: factor by which waves that arrive after length / 0.8 are weakened before they wrap around.

    Returns:
        Time in s, and displacement in m as (receiver, component, time), with the components R, T and Z.
    """
    distances, azimuths = np.broadcast_arrays(np.atleast_1d(distance).astype(float), np.atleast_1d(azimuth))
    if not 0 < source.depth < model.checked().radius - model.cmb:
        raise InputError(f"The source depth is {source.depth:g}. Give a depth in the crust or mantle, in km.")
    if not (distances.size and ((distances >= 1) & (distances <= 180)).all()):
        raise InputError("Give one or more distances from 1 to 180 degrees.")
    if not np.isfinite(azimuths).all():
        raise InputError("Give each azimuth as a number of degrees.")
    if np.shape(source.moment) != (6,) or not np.isfinite(source.moment).all():
        raise InputError("Give the moment tensor as six numbers: Mrr, Mtt, Mpp, Mrt, Mrp and Mtp, in N m.")
    if not 0 < interval <= shortest_period / 3:
        raise InputError(f"Sampling every {interval:g} s aliases {shortest_period:g} s. Use a third of that or less.")
    if shortest_period < SHORTEST_PERIOD:
        raise InputError(
            f"A period of {shortest_period:g} s would need about {0.5 / shortest_period**2:,.1f} GB, and hours. "
            f"The limit is {SHORTEST_PERIOD:g} s."
        )
    discretisation = Discretisation(model, refinement, min(NEAREST, distances.min()))
    frequencies = Frequencies.covering(1.25 / shortest_period, length, wraparound)
    spectra = impulse_spectra(discretisation, frequencies, [Gather(source, distances, azimuths)], parts, threads)[0]
    time = np.arange(0, length + interval / 2, interval)
    return time, displacement(frequencies, source, spectra, time)
