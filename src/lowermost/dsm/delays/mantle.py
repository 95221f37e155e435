"""The correlation delay that each scatterer gives a transverse pulse, from the full toroidal wavefields.

A synthetic u in a window w, correlated with u + δu, is late by −∫ q δu dt / ∫ q u̇ dt, where q = d(wu)/dt. With the
Born waveform for δu this is one sum over frequencies, so no time series is formed for any scatterer.

Every path here starts at latitude and longitude 0 and runs east along the equator.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.scattering.born import frames_of, moment_patterns, scattering_frequencies
from lowermost.dsm.scattering.contraction import contract
from lowermost.dsm.scattering.strain import StrainTables, hull, to_slots
from lowermost.dsm.solver.excitation import Gather, Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import impulse_spectra
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.signal.windows import cosine_ramp

HIGHEST = 2.6  # frequency solved, over that of the dominant period
_WINDOW = (0.15, 0.6, 1.0)  # in dominant periods: its middle after the ray time, and its flat and whole half width
_SHARPENINGS = np.linspace(0.4, 1.2, 33)
_SAMPLES = 61  # in a window
_MOMENT = 1e18  # N m


@dataclass(frozen=True, eq=False)
class PulsePath:
    """One pulse, and the scatterers that it may sense.

    Attributes:
        source: index of the source's depth.
        distance, time: of the pulse, in degrees and s.
        dip: in degrees from down. The source sends no S along this direction, reflected upward.
        points: unit vectors.
    """

    source: int
    distance: float
    time: float
    dip: float
    points: FloatArray

    @property
    def frames(self) -> FloatArray:
        """The `frames_of` the epicentre and the station."""
        return frames_of(sphere.spherical_vectors(0.0, np.array([0.0, self.distance])))


def sh_moment(path: PulsePath) -> FloatArray:
    """Return a tensor in N m, of Mrt and Mtp, that radiates SH to the east but no sS."""
    return _MOMENT * np.array([0, 0, 0, -np.sin(np.radians(path.dip)), 0, np.cos(np.radians(path.dip))])


def _pulse(omega: ComplexArray, period: FloatArray) -> ComplexArray:
    """The spectrum (period, frequency) of a Gaussian moment.

    Far-field displacement is its derivative, for which |s|² ∝ f² exp(−f²T²).
    """
    return np.asarray(np.exp(-0.5 * (np.multiply.outer(period, omega) / (2 * np.pi)) ** 2))


def delay_measurement(
    direct: ComplexArray, whole: Frequencies, short: Frequencies, time: float, period: float
) -> ComplexArray:
    """c such that a scattered spectrum δU at the `short` frequencies delays the `direct` pulse by Re Σ c δU.

    The source is made as much sharper than `period` as the path has broadened the pulse.
    """
    middle, flat, half = _WINDOW
    lag = np.linspace(-half, half, _SAMPLES)
    window = cosine_ramp((half - np.abs(lag)) / (half - flat))
    clock = time + period * (middle + lag)
    spectra = direct * short.gate(whole.omega) * _pulse(whole.omega, period * _SHARPENINGS)
    synthesis = whole.synthesis(clock)
    motion, rate, change = (spectra * (1j * whole.omega) ** n @ synthesis for n in range(3))
    power, higher = (np.sum((window * series.real) ** 2, axis=1) for series in (rate, change))
    best = np.argmin(np.abs(np.log(higher / power * (period / (2 * np.pi)) ** 2 / 2.5)))  # ⟨f²⟩ T² is 2.5 for the model
    probe = window * rate[best].real + np.gradient(window, clock) * motion[best].real
    weights = -probe / (probe @ rate[best].real)
    synthesis = synthesis if short == whole else short.synthesis(clock)
    return np.asarray(synthesis @ weights * _pulse(short.omega, period * _SHARPENINGS[best]))


def measurements(
    discretisation: Discretisation,
    short: Frequencies,
    depths: Sequence[float],
    paths: Sequence[PulsePath],
    periods: FloatArray,
    moments: FloatArray,
    component: Literal["R", "T"],
) -> list[ComplexArray]:
    """Return for each path the coefficients of `delay_measurement` for all `periods` in s, as (period, frequency).

    `moments` (path, 6) are the sources' tensors in N m. A pulse on T is toroidal. One on R is made of the waves that
    have been through the core: the P multiples that cross it depend on the source, and are no part of its kernel.
    """
    span = max(path.time for path in paths) + 10 * periods.max()
    whole = Frequencies.covering(short.count / short.period, span, 1e-4)
    distances = np.unique([path.distance for path in paths])
    elements = np.flatnonzero(moments.any(axis=0))
    units = _MOMENT * np.eye(6)[elements]
    gathers = [Gather(Source(depth, unit), distances, 0 * distances + 90) for depth in depths for unit in units]
    if component == "T":
        spectra = np.array(impulse_spectra(discretisation, whole, gathers, ["toroidal"]))[:, :, 1]
    else:
        every, outside = (
            np.array(impulse_spectra(replace(discretisation, open_core=lost), whole, gathers, ["spheroidal"]))
            for lost in (False, True)
        )
        spectra = (every - outside)[:, :, 0]
    spectra = spectra.reshape(len(depths), len(units), len(distances), -1)
    found = []
    for path, moment in zip(paths, moments, strict=True):
        direct = moment[elements] / _MOMENT @ spectra[path.source, :, np.searchsorted(distances, path.distance)]
        found.append(np.array([delay_measurement(direct, whole, short, path.time, period) for period in periods]))
    return found


def delay_densities(
    model: RadialModel, depths: Sequence[float], paths: Sequence[PulsePath], radii: FloatArray, periods: FloatArray
) -> Iterator[list[FloatArray]]:
    """Yield, radius by radius, the finite-frequency kernel of each path as (point, dominant period).

    A value is the delay in s that +1% of Vs in 1 km³ gives the pulse, by the equation at the top of this module. The
    `depths` of the sources and the `radii` of the scatterers are in km, and the dominant `periods` in s.
    """
    discretisation, latest = Discretisation(model), max(path.time for path in paths) + 2 * periods.max()
    frequencies = scattering_frequencies(model, HIGHEST / periods.min(), 400.0, latest, radii.max())
    tensors = np.array([sh_moment(path) for path in paths])
    found = measurements(discretisation, frequencies, depths, paths, periods, tensors, "T")
    probes = [to_slots(np.conj(coefficients)).T for coefficients in found]
    tables, frames = StrainTables(discretisation, frequencies, radii, depths), [path.frames for path in paths]
    span = hull([tables.grid.span(frame[:, 0], path.points) for path, frame in zip(paths, frames, strict=True)])
    tables.prepare([span])
    rows, slots, origins = span.stop - span.start, len(probes[0]), np.full(2, -span.start)
    emitted, received = (
        np.empty((len(depths), rows, 2, 4, slots), np.float32),
        np.empty((rows, 1, 4, slots), np.float32),
    )
    record = np.zeros(1, np.int64), np.ones(1, np.int64), np.full(1, -1 + 0j)
    grid = tables.grid.step, tables.grid.entries
    for index in range(len(radii)):
        tables.receiver(index, span, received)
        for source, table in enumerate(emitted):
            tables.source(index, source, span, table)
        densities: list[FloatArray] = []
        for path, frame, tensor, probe in zip(paths, frames, tensors, probes, strict=True):
            count, moments = len(path.points), moment_patterns(tensor[None])
            out, scatterers = np.zeros((count, 1, slots), np.float32), (np.full(count, -0.02), np.arange(count))
            contract(
                (emitted[path.source], received), origins, grid, frame, moments, record, path.points, *scatterers, out
            )
            densities.append(out[:, 0] @ probe)
        yield densities
