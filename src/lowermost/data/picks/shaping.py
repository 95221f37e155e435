"""Zero-phase filters that fit a measurement to the records at hand.

Real pulses seldom have the spectrum of the catalogue's triangle, and some archives are already filtered. A bias found
on a synthetic holds only at the record's own periods, so the synthetics and the predictions are filtered to have the
spectrum of the event's records.
"""

from dataclasses import replace

import numpy as np
from scipy import fft

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.data.picks.measurement import Traces
from lowermost.data.picks.prediction import Prediction, component_of
from lowermost.rays.phases import split_pair
from lowermost.signal.filters import apply_gain, padded_frequencies
from lowermost.signal.windows import WindowAxis, flat_top

_REACH = 20.0  # s to either side of the ray time that holds the pulse
_QUIET = 20.0  # signal to noise beyond which the band is left whole
_WORTHWHILE = 1.3  # gain in signal to noise for which a record's band is narrowed by a step
_NARROWEST = 3.0  # ratio of the longest to the shortest period
_FLOOR = 0.02  # of a spectrum's peak, below which it says nothing of the spectrum's shape
_LEAST_GAIN = 1e-3
_STRONG, _APART = 0.5, 1.5  # relative height, and distance in periods, of a neighbour that is cut out of a window


def _high_pass(frequency: FloatArray, longest: FloatArray) -> FloatArray:
    """Return the gain (record, frequency) that cuts periods beyond `longest` (record,) in s, which may be infinite."""
    return np.asarray(1 / (1 + (np.maximum(frequency, 1e-9) * longest[:, None]) ** -4.0))


def _filtered(traces: Traces, gain: FloatArray) -> Traces:
    return replace(traces, samples=apply_gain(traces.samples, gain[:, None]))


def _windows(traces: Traces, prediction: Prediction, phase: str, axis: WindowAxis) -> ComplexArray:
    """Return the spectra (record, frequency) of windows around a phase's ray time, on the phase's component."""
    return axis.spectra(np.nan_to_num(traces.samples[:, component_of(phase)]), np.nan_to_num(prediction.time(phase)))


def _own_spectra(spectra: ComplexArray, prediction: Prediction, phase: str, axis: WindowAxis) -> FloatArray:
    """Return the amplitude spectra (record, frequency) of windows around a phase, cut short of strong neighbours.

    Two pulses in one window notch its spectrum, deeply in a synthetic and little in a record, and the ratio of such
    spectra says nothing of the source. The sS of an event at 100 km comes 45 s after S, and may be twice as high.
    """
    _, gaps, heights = prediction.neighbours(phase, ())
    period = prediction.period(phase)
    room = np.where((heights > _STRONG) & (np.abs(gaps) > _APART * period), np.abs(gaps) - period / 2, np.inf)
    early, late = (np.where(side, room, np.inf).min(axis=0)[:, None] for side in (gaps < 0, gaps > 0))
    cut = axis.samples(spectra) * flat_top(axis.time / np.where(axis.time < 0, early, late))
    return np.asarray(np.abs(fft.rfft(cut)[:, : len(axis.frequency)]))


def _signal_to_noise(traces: Traces, prediction: Prediction, pair: str, axis: WindowAxis) -> FloatArray:
    """Return the signal-to-noise ratio (record,) of the pair's weaker phase, or 0 where it is not recorded."""
    ratios = []
    for phase in split_pair(pair):
        height = axis.envelopes(_windows(traces, prediction, phase, axis))[:, np.abs(axis.time) < _REACH].max(axis=1)
        noise = np.maximum(traces.noise(component_of(phase), prediction.first_shear), 1e-300)
        ratios.append(np.where(np.isfinite(prediction.time(phase)), np.nan_to_num(height / noise), 0))
    return np.asarray(np.min(ratios, axis=0))


def _longest_periods(
    traces: Traces, prediction: Prediction, pair: str, axis: WindowAxis
) -> tuple[FloatArray, FloatArray]:
    """Per record: the period beyond which noise is worth cutting, and the signal to noise that this gives."""
    frequency = padded_frequencies(traces.samples.shape[-1], traces.interval)
    snr = _signal_to_noise(traces, prediction, pair, axis)
    longest, trial = np.full(len(snr), np.inf), prediction.band[1] / 1.5
    while trial >= _NARROWEST * prediction.band[0] and ((snr > 0) & (snr < _QUIET)).any():
        found = _signal_to_noise(_filtered(traces, _high_pass(frequency, np.array([trial]))), prediction, pair, axis)
        better = (snr < _QUIET) & (found > _WORTHWHILE * snr)
        longest[better], snr[better] = trial, found[better]
        trial /= 1.5
    return longest, snr


def _spectral_tilt(
    frequency: FloatArray, observed: FloatArray, modelled: FloatArray, band: tuple[float, float]
) -> FloatArray:
    """Return the coefficients of a parabola in ln f that fits the logarithm of observed over modelled amplitude.

    Both spectra are (record, frequency), and the fit is to their medians over the records, within the periods `band`.
    """
    inside = (frequency >= 1 / band[1]) & (frequency <= 1 / band[0])
    if len(observed) == 0 or inside.sum() < 4:
        return np.zeros(3)
    first, second = (
        np.maximum(np.median(part[:, inside] / part.max(axis=1, keepdims=True), axis=0), _FLOOR)
        for part in (observed, modelled)
    )
    return np.asarray(np.polyfit(np.log(frequency[inside]), np.log(first / second), 2, w=np.sqrt(first + second)))


def shaped(
    records: Traces, synthetics: Traces | None, prediction: Prediction, pair: str, min_snr: float
) -> tuple[Traces, Traces | None, Prediction]:
    """Records without their long-period noise, and synthetics and predictions with the spectrum of those records."""
    band, anchor = prediction.band, split_pair(pair)[1]
    axis = WindowAxis.fitting(records.interval, band, max(_REACH, band[1] / 2))
    longest, snr = _longest_periods(records, prediction, pair, axis)
    frequency = padded_frequencies(records.samples.shape[-1], records.interval)
    if np.isfinite(longest).any():
        records = _filtered(records, _high_pass(frequency, longest))
    if synthetics is None:
        pulse = prediction.shape(anchor, component_of(anchor), axis.frequency) + 0j
    else:
        pulse = _windows(synthetics, prediction, anchor, axis)
    observed, modelled = (
        _own_spectra(spectra, prediction, anchor, axis)
        for spectra in (_windows(records, prediction, anchor, axis), pulse * _high_pass(axis.frequency, longest))
    )
    clear = (snr > max(min_snr, 1)) & modelled.any(axis=1)
    parabola = _spectral_tilt(axis.frequency, observed[clear], modelled[clear], band)
    level = np.polyval(parabola, -np.log(np.geomspace(band[0], band[1], 20)))

    def gain(at: FloatArray) -> FloatArray:
        tilt = np.polyval(parabola, np.log(np.clip(at, 1 / band[1], 1 / band[0]))) - level.max()
        return np.asarray(np.maximum(np.exp(tilt), _LEAST_GAIN) * _high_pass(at, longest))

    return records, synthetics and _filtered(synthetics, gain(frequency)), prediction.filtered(gain)
