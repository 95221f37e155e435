"""One event's records, made ready to migrate (Wang et al. 2008, sections 3 and 4.1).

They are aligned on the reference phase, deconvolved by its first principal component, and scaled so that it is a
zero-phase pulse of height 1 at time 0. The reference model's synthetics go through the same steps and are subtracted.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lowermost.arrays import Array
from lowermost.data.conditioning import EDGE
from lowermost.measure import wavelets
from lowermost.measure.filters import apply_gain, bandpass, padded_frequencies
from lowermost.migration import interference
from lowermost.migration.interference import Interferer, smooth_box
from lowermost.migration.layout import Window
from lowermost.rays.tables import Rays

_BEFORE, _AFTER = 200.0, 120.0  # s of record that are filtered beyond each end of a prepared trace
_RAMP = 6.0  # s over which the wavelet's window closes
_NOISE_FLOOR = 0.02  # of the reference phase; quieter records get no more weight
_MISFIT = 0.2  # share of a synthetic arrival that subtraction is expected to leave
_LARGEST_LAG = 8.0  # s between the delays of S and ScS
_LAG_CORRELATION = 0.7  # least fit of S for its time to count


@dataclass(frozen=True)
class Preparation:
    """Choices for preparing records. Times are in s; the wavelet's window grows by the source's half duration."""

    wavelet_window: tuple[float, float] = (-6.0, 18.0)
    water_level: float = 0.01
    largest_shift: float = 10.0
    min_correlation: float = 0.7
    min_snr: float = 3.0
    mask_width: float = 8.0


class Section(NamedTuple):
    """One component of one event, from the centroid time on.

    Attributes:
        data, synthetics: (record, sample), `interval` s apart; a synthetic is NaN where there is none.
        start, end: the valid span of each record in s.
        polarity: the predicted sign of the reference phase; NaN if unknown.
    """

    data: Array
    synthetics: Array
    interval: float
    start: Array
    end: Array
    distance: Array
    polarity: Array
    depth: float
    half_duration: float


class Prepared(NamedTuple):
    """Per record; the first four on the window's times.

    Attributes:
        aligned: band-passed, before deconvolution, with a peak of about 1.
        raw, clean: deconvolved, with and without the reference phase and other interference.
        weight: the inverse of the expected variance; 0 where masked.
        shift: s by which the reference phase is later than its ray.
        lag: the residual of ScS − S against the synthetic in s; NaN if not measured.
        subtracted: whether a synthetic was subtracted.
        reason: why the record is not to be used; empty if it is.
    """

    aligned: Array
    raw: Array
    clean: Array
    weight: Array
    shift: Array
    lag: Array
    correlation: Array
    snr: Array
    subtracted: Array
    reason: Array


class _Frame:
    """The time axis, around the reference phase, on which one event is worked."""

    def __init__(self, section: Section, view: Window, how: Preparation) -> None:
        self.view, self.how, self.interval = view, how, section.interval
        self.origin = self.samples(_BEFORE - view.times[0])
        self.time = np.arange(-self.origin, self.samples(view.times[-1] + _AFTER)) * self.interval
        self.span = how.wavelet_window[0] - section.half_duration, how.wavelet_window[1] + section.half_duration
        self.taper = smooth_box(self.time, *self.span, _RAMP)
        self.window = self.around(*self.span)
        self.pulse = view.pulse(padded_frequencies(len(self.time), self.interval))

    def samples(self, seconds: float) -> int:
        return int(np.ceil(seconds / self.interval))

    def around(self, first: float, last: float) -> slice:
        return slice(self.origin + self.samples(first), self.origin + self.samples(last) + 1)

    def cut(self, traces: Array, arrival: Array) -> Array:
        """The traces with their `arrival` at time 0, and SKKS's quarter turn of phase undone."""
        whole, part = np.divmod(arrival / self.interval, 1)
        index = whole.astype(int)[:, None] + np.arange(len(self.time)) - self.origin
        inside = (index >= 0) & (index < traces.shape[1])
        pieces = np.take_along_axis(traces, index * inside, 1) * inside
        pieces = wavelets.delayed(
            pieces * smooth_box(self.time, self.time[0] + EDGE, self.time[-1] - EDGE, EDGE), -part
        )
        return wavelets.quadrature(pieces) if self.view.underside else pieces

    def align(self, traces: Array, polarity: Array, alone: Array) -> tuple[wavelets.Match, Array]:
        """Each trace's fit to the event's wavelet, and that wavelet, from the records in which it stands `alone`."""
        band, reach = self.view.band, self.samples(self.how.largest_shift)
        unsigned = bool(np.isnan(polarity).any())
        signed = traces if unsigned else traces * polarity[:, None]
        narrow, broad = (bandpass(signed, self.interval, edges, 2) for edges in (band, (band[0] / 2, 2 * band[1])))
        onset = self.around(self.span[0], -self.span[0])
        lag = wavelets.multichannel_lags(narrow, onset, reach, unsigned)
        first = wavelets.principal_wavelet(
            wavelets.delayed(narrow, -lag)[:, self.around(self.span[0] - 20, 20 - self.span[0])]
        )
        power = np.convolve(first**2 + wavelets.quadrature(first) ** 2, np.hanning(self.samples(band[0]) | 1), "same")
        offsets = np.arange(len(first)) + self.samples(self.span[0] - 20)
        lag = lag + offsets[np.argmax(power * (np.abs(offsets) <= reach))]
        members = alone if alone.any() else ~alone
        template = wavelets.principal_wavelet(wavelets.delayed(narrow[members], -lag[members]) * self.taper)
        fit = wavelets.match(narrow, template, self.window, 2 * reach, unsigned)
        good = members & (np.abs(fit.correlation) >= self.how.min_correlation)
        members = good if good.any() else members
        return fit, wavelets.principal_wavelet(wavelets.delayed(broad[members], -fit.lag[members]) * self.taper)

    def resampled(self, traces: Array) -> Array:
        """Traces on the window's times."""
        return traces @ _sinc_matrix(self.time[0], self.interval, len(self.time), self.view)


@lru_cache(maxsize=4)
def _sinc_matrix(first: float, interval: float, count: int, view: Window) -> Array:
    """Lanczos interpolation from `count` samples to the window's times."""
    offset = (view.times - first) / interval - np.arange(count)[:, None]
    return np.asarray(np.sinc(offset) * np.sinc(offset / 12) * (np.abs(offset) < 12))


def _scaled(traces: Array, amplitude: Array) -> Array:
    return np.asarray(traces / np.where(amplitude != 0, amplitude, np.inf)[:, None])


class _Deconvolved(NamedTuple):
    """Records, and the reference phase and the rest of their synthetics, all with one pulse of height 1 at time 0."""

    data: Array
    reference: Array
    rest: Array


def _deconvolve(
    frame: _Frame, data: Array, wavelet: Array, synthetics: Array, known: Array, polarity: Array, alone: Array
) -> _Deconvolved:
    """Each set is divided by its own wavelet and blurred by the other's water level, so that their pulses agree."""
    inverse, blur = wavelets.inverse_filter(wavelet, frame.origin, frame.how.water_level)
    parts = np.zeros((2, *data.shape))
    other = np.ones_like(blur)
    if known.any():
        fit, own = frame.align(synthetics[known], polarity[known], alone[known])
        aligned = wavelets.delayed(synthetics[known], -fit.lag)
        own_inverse, other = wavelets.inverse_filter(own, frame.origin, frame.how.water_level)
        both = apply_gain(
            np.array([aligned * frame.taper, aligned * (1 - frame.taper)]), own_inverse * blur * frame.pulse
        )
        parts[:, known] = [_scaled(part, both.sum(axis=0)[:, frame.origin]) for part in both]
    # Without a synthetic, all that can be taken away is the reference pulse with its side lobes.
    pulse = apply_gain(np.asarray(frame.time == 0, float), blur * other * frame.pulse)
    parts[0, ~known] = pulse / pulse[frame.origin]
    records = apply_gain(data, inverse * other * frame.pulse)
    return _Deconvolved(_scaled(records, records[:, frame.origin]), *parts)


def _subtract(frame: _Frame, traces: _Deconvolved, direct: Array) -> tuple[Array, Array, Array]:
    """The records less their synthetics, the part of these that is not the reference phase, and the lag of ScS.

    D'' delays ScS but not S, so the rest of the synthetic is fitted at the `direct` wave's time and ScS at its own.
    """
    half, lag, rest = frame.samples(0.6 * frame.view.band[0]), np.full(len(direct), np.nan), traces.rest
    if not frame.view.underside:
        sample = frame.origin + np.nan_to_num(direct) / frame.interval
        fit = interference.fit_arrival(traces.data - traces.reference, rest, sample, half, frame.samples(_LARGEST_LAG))
        good = (np.abs(fit.correlation) >= _LAG_CORRELATION) & (sample > 2 * half) & np.isfinite(direct)
        rest = np.where(good[:, None], interference.moved(rest, fit), rest)
    own = wavelets.match(
        traces.data - rest, traces.reference, frame.around(-half * frame.interval, half * frame.interval), 2
    )
    if not frame.view.underside:
        lag = np.where(good, (own.lag - fit.lag) * frame.interval, np.nan)
    return traces.data - rest - interference.moved(traces.reference, own), rest, lag


def screen(section: Section, rays: Rays, view: Window, how: Preparation) -> Array:
    """Per record, why its reference phase cannot be used; empty if it can."""
    arrival = rays.arrivals(view.phase, section.depth, section.distance).time
    others = interference.interfering_times(rays, view.underside, section.depth, section.distance, arrival)
    reach = section.half_duration + 2 * how.mask_width
    faults = {
        f"no {view.phase} at this distance": np.isnan(arrival),
        "component missing": ~np.isfinite(section.data).all(axis=1) | ~section.data.any(axis=1),
        f"record does not span {view.phase}": (section.start > arrival - reach) | (section.end < arrival + reach),
    }
    faults |= {f"{view.phase} overlaps {item.phase}": np.abs(t) < reach for item, t in others.items() if item.strong}
    return np.select(list(faults.values()), list(faults), "").astype(object)


def _alone(others: dict[Interferer, Array], span: tuple[float, float], width: float) -> Array:
    crossing = [
        (t > span[0] - 2 * width) & (t < span[1] + 2 * width) for item, t in others.items() if "SKKS" not in item.phase
    ]
    return np.asarray(~np.any(crossing, axis=0))


def prepare(section: Section, rays: Rays, view: Window, how: Preparation) -> Prepared:
    """Prepare records that have passed `screen`."""
    frame = _Frame(section, view, how)
    arrival = rays.arrivals(view.phase, section.depth, section.distance).time
    others = interference.interfering_times(rays, view.underside, section.depth, section.distance, arrival)
    alone, known = _alone(others, frame.span, how.mask_width), np.isfinite(section.synthetics).all(axis=1)
    data = frame.cut(section.data, arrival)
    fit, wavelet = frame.align(data, section.polarity, alone)
    data, shift = wavelets.delayed(data, -fit.lag), fit.lag * frame.interval
    synthetics = frame.cut(np.nan_to_num(section.synthetics), arrival)
    traces = _deconvolve(frame, data, wavelet, synthetics, known, section.polarity, alone)
    clean, rest, lag = _subtract(frame, traces, next(iter(others.values())))

    time = view.times
    spanned = smooth_box(
        time, *((edge - arrival - shift)[:, None] for edge in (section.start + 10, section.end - 10)), 10
    )
    open_ = spanned * interference.mask(time, others, how.mask_width, frame.span[1])
    envelope = frame.resampled(np.hypot(rest, wavelets.quadrature(rest)))
    clean, coda = frame.resampled(clean), open_ * (np.abs(time) > view.period)
    noise = np.sqrt(np.sum(coda * clean**2, axis=1) / np.maximum(coda.sum(axis=1), 1e-9))
    weight = open_ / (noise[:, None] ** 2 + _NOISE_FLOOR**2 + (_MISFIT * envelope) ** 2)

    correlation = np.abs(fit.correlation) if np.isnan(section.polarity).any() else fit.correlation
    snr = 1 / np.maximum(noise, 1e-6)
    faults = {"unlike the event's wavelet": correlation < how.min_correlation, "noisy": snr < how.min_snr}
    reason = np.select(list(faults.values()), list(faults), "").astype(object)
    aligned = bandpass(-wavelets.quadrature(data) if view.underside else data, frame.interval, view.band, 2)
    aligned = _scaled(aligned, np.abs(aligned[:, frame.window]).max(axis=1))
    return Prepared(
        frame.resampled(aligned),
        frame.resampled(traces.data),
        clean,
        weight,
        shift,
        lag,
        correlation,
        snr,
        known,
        reason,
    )
