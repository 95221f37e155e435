"""Born-scattered seismograms of any smooth 3-D anomaly (equation 3 of Konishi et al. 2014)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, IndexArray
from lowermost.dsm.scattering.born import LEAD, Quadrature, RecordGeometry, scattered_spectra, scattering_frequencies
from lowermost.dsm.scattering.complete_born import complete_scattered_spectra
from lowermost.dsm.scattering.timing import complete_frequencies, onsets
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.rays.tables import Rays
from lowermost.signal.windows import cosine_ramp

_FADE = 40.0  # s over which a scattered trace is brought to 0 at its end
_NEGLIGIBLE = 1e-3  # of the largest anomaly
_RECORDS_AT_ONCE = 1500  # of each component
# An anomaly in percent, as a function of unit vectors (point, 3) and one radius in km.
Anomaly: TypeAlias = Callable[[FloatArray, float], FloatArray]


def gauss_points(edges: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray, IndexArray]:
    """Return Gauss-Legendre points that lie about `spacing` apart in each interval between `edges`.

    Returns:
        Each (point,): the position and the weight, both in the unit of `edges`, and the index of the interval.
    """
    positions, weights, intervals = [], [], []
    for interval, (low, width) in enumerate(zip(edges, np.diff(edges), strict=False)):
        x, w = np.polynomial.legendre.leggauss(int(np.ceil(width / spacing - 1e-9)) + 1)
        positions.append(low + width * (x + 1) / 2)
        weights.append(width * w / 2)
        intervals.append(np.full(len(x), interval))
    return np.concatenate(positions), np.concatenate(weights), np.concatenate(intervals)


def point_spacings(
    model: RadialModel, shortest_period: float, radius: float, deflection: float | None = None
) -> tuple[float, float]:
    """Distances between scatterers that resolve the integrand near `radius`: vertical in km, and lateral in degrees.

    Toroidal waves that arrive early are scattered forward, and vary far more slowly sideways than up and down. In
    complete scattering, P waves bring any angle into a window, so give the `widest_deflection` θ in degrees. Sideways
    the integrand then has up to max(1, 2 sin(θ/2)) times the wavenumber of S.
    """
    wavelength = shortest_period * float(model.evaluate("vs", radius))
    share = 0.75 if deflection is None else 0.68 / max(1.0, 2 * np.sin(np.radians(deflection) / 2))
    return wavelength / 3.5, float(np.degrees(share * wavelength / radius))


def widest_deflection(geometry: RecordGeometry, points: FloatArray) -> float:
    """Return the largest angle in degrees, seen from above, by which any record's path turns at any of `points`."""
    pairs, least = geometry.pairs()[0], 180.0
    for point in points:
        back, onward = sphere.azimuth(point, pairs.epicentres), sphere.azimuth(point, pairs.stations)
        between = np.abs((onward[pairs.station_index] - back[pairs.source_index] + 180) % 360 - 180)
        least = between.min(initial=least)
    return float(180 - least)


def _sampled(
    anomalies: Sequence[Anomaly], edges: FloatArray, spacings: tuple[float, float]
) -> tuple[Quadrature, FloatArray]:
    """Return scatterers of +1% in one cell between the radii `edges`, and the `anomalies` (anomaly, radius, point).

    Points where all anomalies are negligible are left out.
    """
    radii, thickness, _ = gauss_points(edges, spacings[0])
    points = sphere.fibonacci_lattice(spacings[1])
    values = np.array([[np.broadcast_to(one(points, radius), len(points)) for radius in radii] for one in anomalies])
    values = np.where(np.abs(values) < _NEGLIGIBLE * np.abs(values).max(axis=(1, 2), keepdims=True), 0.0, values)
    kept = np.flatnonzero(values.any(axis=(0, 1)))
    weights = np.outer(0.01 * thickness * radii**2, np.full(len(kept), 4 * np.pi / len(points)))
    cell = np.zeros(len(radii), int), np.zeros(len(kept), int)
    return Quadrature(radii, points[kept], weights, *cell), values[:, :, kept]


def _trace(frequencies: Frequencies, spectrum: ComplexArray, time: FloatArray, start: float, end: float) -> FloatArray:
    """Return the series of one `spectrum` at `time`. It is 0 before `start`, and fades to 0 at `end`, all in s."""
    trace, inside = np.zeros(len(time), np.float32), (time >= start) & (time <= end)
    series = frequencies.to_time(spectrum, frequencies.waves(time[inside] - start), start)
    trace[inside] = series * cosine_ramp((end - time[inside]) / _FADE)
    return trace


def scattered_seismograms(
    model: RadialModel,
    geometry: RecordGeometry,
    dlnvs: Anomaly,
    edges: FloatArray,
    time: FloatArray,
    shortest_period: float = 10.0,
    duration: float = 400.0,
    threads: int = 1,
) -> FloatArray:
    """What a change of Vs adds to the toroidal displacement of each record of T: (record, time), in m.

    Args:
        dlnvs: in percent, of unit vectors (point, 3) and one radius in km. The cost grows with the area where it is
            not zero.
        edges: ascending radii in km: the bottom and top of the anomaly, and any steps in it.
        time: in s after the centroid time.
        shortest_period: in s, as in `seismograms.seismograms`.
        duration: in s after S. Waves scattered later than that are left out.
    """
    traces = np.zeros((len(geometry), len(time)), np.float32)
    quadrature, values = _sampled([dlnvs], np.asarray(edges, float), point_spacings(model, shortest_period, edges[0]))
    quadrature = replace(quadrature, weights=quadrature.weights * values[0])
    start = Rays(model).arrivals("S", geometry.depths, sphere.distance(*geometry.ends)).time - LEAD
    reached = np.flatnonzero(start < time[-1])
    if len(quadrature.points) == 0 or len(reached) == 0:
        return traces
    span = duration + LEAD
    frequencies = scattering_frequencies(model, 1.25 / shortest_period, span, start[reached].max() + span, edges[-1])
    for batch in geometry.take(reached).batches(_RECORDS_AT_ONCE):
        records = reached[batch]
        spectra = scattered_spectra(Discretisation(model), frequencies, geometry.take(records), quadrature, threads)
        for record, spectrum in zip(records, spectra[:, 0, 0], strict=True):
            traces[record] = _trace(frequencies, spectrum, time, start[record], start[record] + span)
    return traces


def complete_scattered_seismograms(
    model: RadialModel,
    geometry: RecordGeometry,
    anomalies: Mapping[str, Anomaly],
    edges: FloatArray,
    time: FloatArray,
    shortest_period: float = 10.0,
    duration: float = 400.0,
    threads: int = 1,
) -> FloatArray:
    """What `anomalies` add to each record's component of displacement, from P on: (record, time), in m.

    The keys of `anomalies` are parameters of `RadialModel.changed`. The rest is as in `scattered_seismograms`.
    """
    traces = np.zeros((len(geometry), len(time)), np.float32)
    spacings = point_spacings(model, shortest_period, edges[0], deflection=180.0)
    quadrature, values = _sampled(list(anomalies.values()), np.asarray(edges, float), spacings)
    start = onsets(model, geometry)
    # Close to a deep source no S leaves downward, and the first wave from below is ScS.
    shear = (
        Rays(model).arrivals(phase, geometry.depths, sphere.distance(*geometry.ends)).time for phase in ("S", "ScS")
    )
    end = np.fmin(*shear) + duration
    reached = np.flatnonzero(start < time[-1])
    if len(quadrature.points) == 0 or len(reached) == 0:
        return traces
    last = np.minimum(end[reached], time[-1])
    frequencies = complete_frequencies(model, 1.25 / shortest_period, start[reached], last, edges[-1])
    for batch in geometry.take(reached).batches(3 * _RECORDS_AT_ONCE):
        records = reached[batch]
        given = Discretisation(model), frequencies, geometry.take(records), quadrature
        spectra = complete_scattered_spectra(*given, list(anomalies), values, threads)
        for record, spectrum in zip(records, spectra[:, 0, 0, 0], strict=True):
            traces[record] = _trace(frequencies, spectrum, time, start[record], end[record])
    return traces
