"""By how much a differential time that is correlated at long period exceeds its ray time, which holds at 1 Hz.

Attenuation and diffraction delay the long periods of each phase by their own amounts. Ray theory gives that part for
each path. The rest, such as SPdKS merging with SKS, is measured on DSM synthetics of one deep source, whose depth
phases are mostly out of the way. A path takes it from the distance at which that source sends the same ray.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import median_filter

from lowermost.arrays import FloatArray, TextArray
from lowermost.data.picks.prediction import component_of
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.seismograms import seismograms
from lowermost.rays.phases import TRIPLICATION, split_pair
from lowermost.rays.synthetics import log_propagation, pulses
from lowermost.rays.tables import Rays
from lowermost.signal.peaks import highest_peak
from lowermost.signal.periods import standard_power
from lowermost.signal.windows import WindowAxis, flat_top

_DEPTH = 600.0  # km
_MOMENT = 1e18 * np.array([0.0, 0, 0, 1, 1, 0])  # sends SV and SH downward, and has no node near any of our phases
_DISTANCES = np.arange(30.0, 160.0, 0.5)
_DEPTH_PHASES = ("pSKS", "sSKS")  # they cross SKKS and Sdiff at distances that hold for this source alone
_TREND = 21  # of those distances
_SHORTEST_SOLVED = 16.0  # s of dominant period; below it, what the synthetics add shrinks in proportion to the period
_HALF_WINDOW = 0.8  # dominant periods
_LEAST_CORRELATION = 0.8  # below it nobody would have measured a time, and the neighbouring distances stand in
_CYCLES = np.linspace(-0.5, 0.5, 101)  # trial lags, in dominant periods
_HARMONICS = np.linspace(0.05, 4, 80)  # frequencies over the dominant one


def ray_excess(rays: Rays, pair: str, depth: FloatArray, distance: FloatArray, period: FloatArray) -> FloatArray:
    """The lag in s that attenuation and diffraction give the pair's first pulse behind its second, per path."""
    excess = np.zeros(len(period))
    nodes = _period_nodes(period)
    arrivals = [(rays.arrivals(phase, depth, distance), component_of(phase)) for phase in split_pair(pair)]
    for node, share in zip(nodes, _shares(nodes, period), strict=True):
        first, second = (log_propagation(found, _HARMONICS / node, component) for found, component in arrivals)
        cross = standard_power(_HARMONICS, 1.0) * np.exp(np.nan_to_num(first - second))
        correlation = (cross @ np.exp(2j * np.pi * np.outer(_HARMONICS, _CYCLES))).real
        excess += share * node * np.interp(highest_peak(correlation)[0], np.arange(len(_CYCLES)), _CYCLES)
    return excess


def _period_nodes(period: FloatArray) -> FloatArray:
    """Periods that span those given, at most a quarter of an octave apart."""
    return np.geomspace(period.min(), period.max(), int(np.ceil(4 * np.log2(period.max() / period.min()))) + 1)


def _shares(nodes: FloatArray, period: FloatArray) -> FloatArray:
    """The weights (node, path) that interpolate linearly from the `nodes` to each period."""
    return np.array([np.interp(period, nodes, row) for row in np.eye(len(nodes))])


def _synthetic_excess(rays: Rays, traces: FloatArray, pair: str, period: float) -> FloatArray:
    """What the deep source's `traces` (distance, component, second) add to `ray_excess`, at each of `_DISTANCES`."""
    axis, phases = WindowAxis.fitting(1.0, (period / 2, period), 3 * period), split_pair(pair)
    found = [pulses(rays, phase, _DEPTH, _DISTANCES, 0 * _DISTANCES, _MOMENT) for phase in phases]
    # The filter that turns the pair's second phase into the standard pulse.
    loss = np.exp(-np.pi * np.nan_to_num(found[1].arrivals.tstar)[:, None] * np.minimum(axis.frequency, 3 / period))
    gain = np.sqrt(standard_power(axis.frequency, period)) / loss
    windows = []
    for phase, own in zip(phases, found, strict=True):
        component = component_of(phase)
        upright = np.exp(-1j * np.angle(own.amplitude[:, component, None]))
        samples = axis.samples(gain * upright * axis.spectra(traces[:, component], np.nan_to_num(own.arrivals.time)))
        top = axis.time[np.argmax(samples * (np.abs(axis.time - period / 5) < period / 2.5), axis=1)]
        window = samples * flat_top((axis.time - top[:, None]) / (_HALF_WINDOW * period))
        windows.append(window / np.maximum(np.linalg.norm(window, axis=1, keepdims=True), 1e-300))
    cross_spectrum = fft.rfft(windows[0]) * np.conj(fft.rfft(windows[1]))
    index, correlation = highest_peak(fft.fftshift(fft.irfft(cross_spectrum), axes=1))
    excess = np.interp(index, np.arange(len(axis.time)), axis.time)
    excess -= ray_excess(rays, pair, np.full(len(excess), _DEPTH), _DISTANCES, np.full(len(excess), period))
    clear = (correlation > _LEAST_CORRELATION) & (np.abs(excess) < period / 4)
    clear &= np.abs(found[0].arrivals.time - found[1].arrivals.time) > period
    for name in _DEPTH_PHASES if "K" in pair else ():
        crossing = rays.arrivals(name, _DEPTH, _DISTANCES).time
        clear &= ~np.any([np.abs(crossing - own.arrivals.time) < period for own in found], axis=0)
    if not clear.any():
        return np.zeros(len(excess))
    # Where other phases cross the mantle phases depends on the source's depth, so only the trend is kept for these.
    kept = excess[clear] if "K" in pair else median_filter(excess[clear], _TREND, mode="mirror")
    return np.interp(_DISTANCES, _DISTANCES[clear], kept)


def _same_ray(rays: Rays, phase: str, depth: FloatArray, distance: FloatArray) -> FloatArray:
    """The distance at which the deep source sends `phase` along the same ray as each path does."""
    own, deep = rays.arrivals(phase, depth, distance), rays.arrivals(phase, _DEPTH, _DISTANCES)
    exists = np.isfinite(deep.ray_parameter)
    return np.interp(-own.ray_parameter, -np.minimum.accumulate(deep.ray_parameter[exists]), _DISTANCES[exists])


def long_period_excess(
    rays: Rays, pairs: TextArray, depth: FloatArray, distance: FloatArray, period: FloatArray
) -> FloatArray:
    """Per path, the correlated time in the radial model less its ray time, in s.

    Args:
        pairs: names such as "S-SKS". Those of the triplication, whose rays run together, have no excess.
        depth, distance, period: of the source in km, in degrees, and the dominant period in s.
    """
    excess, wanted = np.zeros(len(pairs)), [pair for pair in np.unique(pairs) if TRIPLICATION not in pair]
    if not wanted:
        return excess
    solved = np.maximum(period, _SHORTEST_SOLVED)
    source = Source(_DEPTH, _MOMENT, 0.0)
    traces = seismograms(rays.model, source, _DISTANCES, 0.0, solved.min() / 2, 2100.0)[1].astype(float)
    for pair in wanted:
        rows = pairs == pair
        place, nodes = _same_ray(rays, split_pair(pair)[1], depth[rows], distance[rows]), _period_nodes(solved[rows])
        curves = [np.interp(place, _DISTANCES, _synthetic_excess(rays, traces, pair, node)) for node in nodes]
        beyond_rays = np.sum(_shares(nodes, solved[rows]) * curves, axis=0) * period[rows] / solved[rows]
        excess[rows] = ray_excess(rays, pair, depth[rows], distance[rows], period[rows]) + beyond_rays
    return excess
