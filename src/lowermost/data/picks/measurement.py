"""Differential times of one event: each phase against the other in the same record (Castle et al. 2000)."""

from dataclasses import dataclass, field

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, Mask, TextArray
from lowermost.data.picks.prediction import Prediction, component_of
from lowermost.errors import RecordError
from lowermost.rays.phases import split_pair
from lowermost.rays.synthetics import log_propagation
from lowermost.signal import lags
from lowermost.signal.windows import WindowAxis, flat_top

_ABSOLUTE_SEARCH = 20.0  # s from its ray time within which a pair's second phase is sought
_NOISE_WINDOW = (-150.0, -30.0)  # s from the first shear wave
# A neighbour this high, relative to a phase, can be mistaken for it. Without a moment tensor the heights are guesses.
_STRONG, _STRONG_IF_GUESSED = 0.5, 0.1
_SPECTRUM_POINTS = 48


@dataclass(frozen=True)
class Traces:
    """Band-passed (record, component, time) from time 0, valid from `start` to `end` s."""

    samples: FloatArray
    interval: float
    start: FloatArray
    end: FloatArray

    def noise(self, component: int, first_shear: FloatArray) -> FloatArray:
        """Rms before the shear waves; NaN where less than 30 s of that time is recorded."""
        time = self.interval * np.arange(self.samples.shape[-1])
        begin = np.maximum(first_shear + _NOISE_WINDOW[0], self.start)
        inside = (time >= begin[:, None]) & (time <= (first_shear + _NOISE_WINDOW[1])[:, None])
        count = np.where(inside.sum(axis=1) * self.interval >= 30, inside.sum(axis=1), np.nan)
        return np.asarray(np.sqrt((self.samples[:, component] ** 2 * inside).sum(axis=1) / count))


@dataclass
class Measured:
    """One pair in each record of an event; NaN where it could not be measured.

    Attributes:
        residual: s, against the ray times.
        shift: s by which the pair's second phase is itself late.
        snr: (record, 2): each pulse's height over the rms noise.
        amplitude: height of the first phase relative to the second, over what ray theory expects. It is negative if
            the pulse is inverted, which it can be only without a moment tensor.
        rival: (record, 2): the signed relative height and the lag in s of the highest other pulse near the first phase.
        period, spectrum: 1 / the rms frequency in s, and power at `spectrum_frequencies`, of the second phase.
        contested: whether the opposite polarity matches better half a cycle away.
        reason: why the pick is rejected, or "".
    """

    residual: FloatArray
    shift: FloatArray
    correlation: FloatArray
    snr: FloatArray
    amplitude: FloatArray
    rival: FloatArray
    period: FloatArray
    spectrum: FloatArray
    contested: Mask
    reason: TextArray = field(repr=False)

    @classmethod
    def blank(cls, count: int) -> "Measured":
        """Nothing measured yet, and nothing rejected."""
        shapes = dict.fromkeys(("residual", "shift", "correlation", "amplitude", "period"), (count,))
        pairs = {"snr": (count, 2), "rival": (count, 2), "spectrum": (count, _SPECTRUM_POINTS)}
        numbers = {name: np.full(shape, np.nan) for name, shape in (shapes | pairs).items()}
        return cls(**numbers, contested=np.zeros(count, bool), reason=np.full(count, "", object))

    def reject(self, where: Mask, reason: str | TextArray) -> None:
        """Reject picks that are not rejected already."""
        self.reason[:] = np.where(where & (self.reason == ""), reason, self.reason)

    def describe(self, index: int, time: FloatArray, pulse: FloatArray, band: tuple[float, float]) -> None:
        """Note the spectrum and mean period of a tapered pulse."""
        frequency, used = spectrum_frequencies(band), np.flatnonzero(pulse)[::4]
        power = np.abs(np.exp(-2j * np.pi * frequency[:, None] * time[used]) @ pulse[used]) ** 2
        self.spectrum[index], self.period[index] = power / power.max(), np.sqrt(power.sum() / (power @ frequency**2))


def spectrum_frequencies(band: tuple[float, float]) -> FloatArray:
    """Frequencies in Hz at which the power of each pulse is kept."""
    return np.linspace(0, 1.5 / band[0], _SPECTRUM_POINTS)


def unresolved(pair: str, calibrated: bool) -> dict[str, tuple[str, ...]]:
    """For each phase of a pair, the neighbours that count as part of its pulse and not as interference.

    ScS merges with S on the way into the shadow. Depth phases are allowed if synthetics correct for them.
    """
    phases = split_pair(pair)
    merged = {phase: ("ScS", "sScS")[: 1 + calibrated] * (phase == "S" and "ScS" not in phases) for phase in phases}
    return {phase: merged[phase] + ("s" + phase, "p" + phase) * calibrated for phase in phases}


def _bounds(
    prediction: Prediction, phase: str, ignored: tuple[str, ...], limit: float, period: FloatArray
) -> FloatArray:
    """(record, 2): how early and late a phase may be sought without reaching a strong neighbour."""
    _, gaps, heights = prediction.neighbours(phase, ignored)
    strong = heights > (_STRONG_IF_GUESSED if prediction.moment is None else _STRONG)
    room = np.where(strong, np.maximum(np.abs(gaps) - lags.HALF_WINDOW * period, period / 4), np.inf)
    early, late = (np.minimum(np.where(side, room, np.inf).min(axis=0), limit) for side in (gaps < 0, gaps >= 0))
    return np.stack([-early, late], axis=-1)


def _equalisers(prediction: Prediction, pair: str, axis: WindowAxis) -> tuple[list[ComplexArray], FloatArray]:
    """The gains that make the two pulses alike, and the height that ray theory expects of the first over the second.

    Each loses its polarity, caustic phase shift and dispersion, and takes on the other's excess of attenuation.
    """
    phases = [(phase, component_of(phase)) for phase in split_pair(pair)]
    logs = [np.nan_to_num(log_propagation(prediction[name].arrivals, axis.frequency, c)) for name, c in phases]
    # Relative to its value at the dominant period, so that the windows keep their height.
    dominant = np.rint(axis.size * axis.interval / prediction.period(phases[1][0])).astype(int)[:, None]
    levels = [np.take_along_axis(log.real, dominant, -1) for log in logs]
    excess = (logs[0].real - logs[1].real)[:, -1:] - (levels[0] - levels[1]) < 0
    common = np.where(excess, logs[0].real - levels[0], logs[1].real - levels[1])
    gains, heights = [], []
    for (name, component), log, level in zip(phases, logs, levels, strict=True):
        amplitude = prediction[name].amplitude[:, component, None]
        gains.append(np.exp(np.minimum(common - (log.real - level), 0.7) - 1j * (log.imag + np.angle(amplitude))))
        heights.append((np.abs(amplitude) * np.exp(level))[:, 0])
    return gains, heights[0] / np.maximum(heights[1], 1e-300)


def _side_lobes(prediction: Prediction, pair: str, axis: WindowAxis, gains: list[ComplexArray]) -> FloatArray:
    """(record, time): the pair's second phase as it shows in the window of the first, if on time and of height 1.

    The band-pass gives S a trough that lasts half a minute. Beyond 75° ScS lies in it, and would seem inverted.
    """
    first, second = split_pair(pair)
    if component_of(first) != component_of(second):
        return np.zeros((len(prediction.distance), len(axis.time)))
    pulse = prediction.shape(second, component_of(second), axis.frequency) * np.abs(gains[1])
    height = np.maximum(axis.samples(pulse).max(axis=1, keepdims=True), 1e-300)
    gap = np.nan_to_num(prediction.time(first) - prediction.time(second), nan=np.inf)[:, None]
    lobes = axis.samples(pulse * gains[0] * np.conj(gains[1]) / np.maximum(np.abs(gains[1]) ** 2, 1e-300)) / height
    tapered = lobes * flat_top(axis.time / axis.time[0])
    return np.array([np.interp(axis.time + own, axis.time, row) for own, row in zip(gap, tapered, strict=True)])


def measure_pair(
    traces: Traces, prediction: Prediction, pair: str, method: str, largest_residual: float, calibrated: bool
) -> Measured:
    """Measure a pair in every record that has both of its phases."""
    first, second = split_pair(pair)
    period = np.maximum(prediction.period(first), prediction.period(second))
    reach = _ABSOLUTE_SEARCH + largest_residual + period.max()
    axis = WindowAxis.fitting(traces.interval, prediction.band, reach)
    gains, expected = _equalisers(prediction, pair, axis)
    lobes = _side_lobes(prediction, pair, axis, gains)
    spectra = [
        gain * axis.spectra(np.nan_to_num(traces.samples[:, component_of(name)]), np.nan_to_num(prediction.time(name)))
        for gain, name in zip(gains, (first, second), strict=True)
    ]
    windows, envelopes = [axis.samples(item) for item in spectra], [axis.envelopes(item) for item in spectra]
    ignored = unresolved(pair, calibrated)
    lag_bounds = _bounds(prediction, first, ignored[first], largest_residual, period)
    shift_bounds = _bounds(prediction, second, ignored[second], _ABSOLUTE_SEARCH, period)
    noise = np.stack([traces.noise(component_of(name), prediction.first_shear) for name in (first, second)], axis=-1)

    found = Measured.blank(len(period))
    for name in (first, second):
        found.reject(np.isnan(prediction.time(name)), "no such ray")
        found.reject(np.isnan(traces.samples[:, component_of(name), 0]), "missing component")
        margin = period + largest_residual / 2
        found.reject(
            (prediction.time(name) - margin < traces.start) | (prediction.time(name) + margin > traces.end),
            "not recorded",
        )
    found.reject(np.isnan(noise[:, 0]) | np.isnan(noise[:, 1]), "not recorded")
    for i in np.flatnonzero(found.reason == "").tolist():
        try:
            found.shift[i] = centre = lags.locate(axis.time, envelopes[1][i], shift_bounds[i])
            height = np.interp(centre, axis.time, envelopes[1][i])
            signed_height = np.interp(centre, axis.time, windows[1][i])
            pulses = windows[0][i] - signed_height * np.interp(axis.time - centre, axis.time, lobes[i]), windows[1][i]
            nearby = np.abs(axis.time - centre) <= largest_residual
            found.snr[i] = np.array([envelopes[0][i][nearby].max(), height]) / np.maximum(noise[i], 1e-300)
            whole = lags.correlate(axis.time, *pulses, centre, period[i], lag_bounds[i], prediction.moment is not None)
            found.residual[i] = lags.refine(method, axis.time, *pulses, centre, period[i], whole)
        except RecordError as error:
            found.reason[i] = error.reason
            continue
        found.correlation[i], found.rival[i] = whole.correlation, (whole.rival, whole.rival_lag)
        found.contested[i] = whole.contested
        found.amplitude[i] = whole.sign * whole.amplitude / max(expected[i], 1e-300)
        found.snr[i, 0] = whole.amplitude * found.snr[i, 1] * noise[i, 1] / max(noise[i, 0], 1e-300)
        found.describe(i, axis.time, pulses[1] * flat_top((axis.time - centre) / (1.2 * period[i])), prediction.band)
    return found
