"""Waveforms as linear data, once all that is not the lowermost mantle has been given its unknowns.

A record is modelled as  u(t) = g (P ∗ E ∗ s)(t − δ − w ρ(t)),  where s is the synthetic, P the event's pulse, E the
station's echoes, g a gain, δ a static, and w a delay of ScS behind S, which the ramp ρ brings in between the two.
The delay holds the mantle correction and its error. The record is moved back by the current δ and w, and their linear
effect is added again, so a delay stays linear even where it is a good part of a period.

The ramp stretches pulses that overlap, as S and ScS do beyond 72°. On T that is mended for the correction, which is
taken to be linear in slowness. Such a delay is a change of distance: its partial is the moveout of s against S, over
the difference of the two slownesses. The correction's error keeps the ramp, whose broader partial also takes up what is
not linear in slowness, and would otherwise pass for a thin layer on the CMB.

On the radial component SKS may take the place of S, and S that of ScS. On the vertical, they are P and PcP.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from lowermost.arrays import ComplexArray, FloatArray, IndexArray, Mask, TextArray
from lowermost.routes.waveform.data.windows import Windows
from lowermost.signal.filters import apply_gain, padded_frequencies
from lowermost.signal.taps import Taps

# The terms of one record, as in `RECORD_TERMS`. The first three are iterated, and the others stay linear.
GAIN, STATIC, DELAY, SCS_GAIN, TSTAR, SCS_TSTAR, PHASE, SCS_PHASE = range(8)
_PULSE_LAG = 2.0  # s by which attenuation holds a pulse back behind its ray
SAMPLES_PER_PERIOD = 3  # that are kept of a window, at the band's shortest period
_OVERSAMPLING = 8
_RECORDS = 500  # that are linearised at a time
_MERGED = 0.2  # s/degree between the slownesses of two phases, below which they are one


@dataclass(frozen=True, eq=False)
class Terms:
    """The point about which the records are linearised.

    Attributes:
        pulses, echoes: the taps (event, tap) and (station, tap).
        own: (record, 3): each record's `GAIN`, `STATIC` and `DELAY`, the last beyond the mantle correction.
    """

    pulses: FloatArray
    echoes: FloatArray
    own: FloatArray


@dataclass(frozen=True, eq=False)
class TiedWindows:
    """The windows, with what ties them together.

    Attributes:
        event_names: the name of each record's event.
        station: the number of each record's station and component together.
        distance: in degrees.
        ends: (record, 2, xyz): the source and the station, in km from the Earth's centre.
        gap: the ray time of ScS behind S in s; NaN where there is no ScS.
        correction: the delay of ScS behind S that the ellipticity and the mantle outside the target explain, s.
        slowness: (2, record): of S and of ScS in s/degree; NaN where there is no ScS.
        component: the number of each record's component, or one for all.
    """

    windows: Windows
    event_names: TextArray
    station: IndexArray
    distance: FloatArray
    ends: FloatArray
    gap: FloatArray
    correction: FloatArray
    slowness: FloatArray
    component: IndexArray | int = 0

    @cached_property
    def event(self) -> IndexArray:
        """The number of each record's event."""
        return np.asarray(np.unique(self.event_names, return_inverse=True)[1])

    def progress(self, chosen: IndexArray) -> FloatArray:
        """How far each sample (chosen record, sample) lies on the way from S (0) to ScS (1); 0 without ScS."""
        windows, gap = self.windows, self.gap[chosen, None]
        share = (windows.lag - windows.onset - _PULSE_LAG) / np.maximum(gap, windows.band[0] / 2)
        return np.asarray(np.clip(np.nan_to_num(share), 0, 1))

    def chunks(self) -> list[IndexArray]:
        """The indices of the records, as many at a time as are quick to linearise."""
        return list(np.array_split(np.arange(len(self.event)), -(-len(self.event) // _RECORDS)))

    @property
    def taps(self) -> tuple[Taps, Taps]:
        """Of the pulses and of the echoes."""
        return Taps.of_pulses(self.windows.band[0]), Taps.of_echoes(self.windows.band[0])

    @property
    def _thinning(self) -> int:
        return max(int(self.windows.band[0] / SAMPLES_PER_PERIOD / self.windows.interval), 1)

    @property
    def kept_interval(self) -> float:
        """The time in s between the `kept` samples."""
        return self._thinning * self.windows.interval

    @cached_property
    def kept(self) -> IndexArray:
        """The samples that stand for the windows. Those between them hold nothing more."""
        inside = np.flatnonzero(self.windows.inside.any(axis=0))
        return np.arange(inside[0] + 1, inside[-1] + 1, self._thinning)

    @cached_property
    def inside(self) -> Mask:
        """Which of those samples (record, kept sample) lie in each window."""
        return self.windows.inside[:, self.kept]


class RadialWaves(NamedTuple):
    """The waves (record, sample) of the radial model about which the records are linear.

    Attributes:
        change: what that model adds to the synthetics.
        moveout: the change of its whole synthetics per degree of distance, with S kept in place. NaN if not known.
    """

    change: FloatArray
    moveout: FloatArray

    @classmethod
    def unchanged(cls, windows: Windows) -> "RadialWaves":
        """The reference model, with ScS told from S by time alone."""
        return cls(np.zeros_like(windows.synthetic), np.full_like(windows.synthetic, np.nan))


class Sampled(NamedTuple):
    """Linearised records at their kept samples. The attributes are those of `Linearised`, and:

    Attributes:
        inside: (record, kept sample): which samples lie in each window.
        early: per record, the mean square of the residual before the window, where nothing is fitted.
    """

    inside: Mask
    observed: FloatArray
    predicted: FloatArray
    envelope: FloatArray
    residual: FloatArray
    own_partials: FloatArray
    tap_partials: FloatArray
    early: FloatArray

    @classmethod
    def joined(cls, parts: Sequence["Sampled"]) -> "Sampled":
        """The records of all `parts`, one after the other."""
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, records: IndexArray | slice) -> "Sampled":
        """Some of the records."""
        return Sampled._make(part[records] for part in self)

    @property
    def peak(self) -> FloatArray:
        """The largest envelope in each window."""
        return np.asarray(np.maximum((self.envelope * self.inside).max(axis=1), 1e-300))

    def variance(self, left: FloatArray) -> float:
        """The power of what is `left` of the records over their own, with each scaled to its peak."""
        weights = self.inside / np.abs(self.observed * self.inside).max(axis=1, keepdims=True)
        return float(np.sum((left * weights) ** 2) / np.sum((self.observed * weights) ** 2))


class Linearised:
    """Some of the `records` about the point `terms` and the `radial` model.

    Attributes:
        observed, predicted: (record, sample): the record with its gain and delays undone, and what is expected of it.
        response: the gain (record, frequency) of its pulse and echoes, at `padded_frequencies`.
    """

    def __init__(self, records: TiedWindows, terms: Terms, radial: RadialWaves, chosen: IndexArray) -> None:
        self._records, self._terms, self._chosen, windows = records, terms, chosen, records.windows
        self._frequency = padded_frequencies(len(windows.lag), windows.interval)
        self._spectra = self._spectrum(windows.synthetic[chosen] + radial.change[chosen].astype(float))
        self._pulse = records.taps[0].gain(terms.pulses[records.event[chosen]], self._frequency)
        self._echo = records.taps[1].gain(terms.echoes[records.station[chosen]], self._frequency)
        self._ramp = np.sin(np.pi / 2 * records.progress(chosen)) ** 2
        self.response = self._pulse * self._echo
        self.predicted = fft.irfft(self._spectra * self.response)[:, : len(windows.lag)]
        own = terms.own[chosen]
        delay = own[:, STATIC, None] + (own[:, DELAY] + records.correction[chosen])[:, None] * self._ramp
        moved = _read_at(windows.observed[chosen], delay / windows.interval) * np.exp(-own[:, GAIN, None])
        self.observed = moved - self._stretching(radial.moveout[chosen])

    def _spectrum(self, traces: FloatArray) -> ComplexArray:
        return np.asarray(fft.rfft(traces, 2 * len(self._frequency) - 2))

    def _kept(self, gain: ComplexArray, factors: ComplexArray) -> FloatArray:
        """The synthetics (record, factor, kept sample) under a `gain` (record, frequency) times each of `factors`.

        All records share the factors (factor, frequency), so one matrix product is quicker than their transforms.
        """
        size, spectra = 2 * len(self._frequency) - 2, self._spectra * gain
        waves = 2 / size * np.exp(2j * np.pi / size * np.outer(np.arange(len(self._frequency)), self._records.kept))
        waves[[0, -1]] /= 2
        matrix = (factors.T[:, :, None] * waves[:, None]).reshape(len(waves), -1)
        return np.asarray(spectra.real @ matrix.real - spectra.imag @ matrix.imag).reshape(
            len(spectra), len(factors), -1
        )

    def _stretching(self, moveout: FloatArray) -> FloatArray:
        """The false residual (record, sample) of undoing the correction with the ramp; 0 without a `moveout`.

        The prediction is given the correction as a change of distance, which is nearer the truth, and is then moved
        back along the ramp as the record was. It should then be the prediction again, and the difference is returned.
        """
        windows, delay = self._records.windows, self._records.correction[self._chosen, None]
        apart = np.diff(self._records.slowness[:, self._chosen].T)
        by_delay, turn = moveout * apart / (apart**2 + _MERGED**2), self._frequency * delay
        shift = delay * np.sinc(turn) * np.exp(-1j * np.pi * turn)  # (exp(−iωw) − 1) / −iω, which is w if that is small
        added = fft.irfft(self._spectrum(np.nan_to_num(by_delay)) * self.response * shift)[:, : len(windows.lag)]
        back = _read_at(self.predicted + added, delay * self._ramp / windows.interval)
        return np.where(np.isfinite(by_delay), back - self.predicted, 0.0)

    @cached_property
    def envelope(self) -> FloatArray:
        """Of the prediction, (record, kept sample)."""
        return np.hypot(
            self.predicted[:, self._records.kept], self._kept(self.response, 1j + 0 * self._frequency[None])[:, 0]
        )

    @cached_property
    def own_partials(self) -> FloatArray:
        """The derivatives (record, term, kept sample) by the `RECORD_TERMS`; the last two only with `crosstalk`."""
        frequency, kept = self._frequency, self._records.kept
        # Constant Q about the middle of the band, where it then changes neither the gain nor the time.
        relative = np.maximum(frequency * 1.5 * self._records.windows.band[0], 1e-9)
        absorption = np.pi * (frequency / relative - frequency) + 2j * frequency * np.log(relative)
        factors = np.array([-2j * np.pi * frequency, absorption, 1j + 0 * frequency])
        delayed, duller, turned = np.swapaxes(self._kept(self.response, factors), 0, 1)
        whole, ramp = self.predicted[:, kept], self._ramp[:, kept]
        parts = [whole, delayed, delayed * ramp, whole * ramp, duller, duller * ramp, turned, turned * ramp]
        if (crosstalk := self._records.windows.crosstalk) is not None:
            gains = self.response, self.response * 2j * np.pi * frequency
            parts += [apply_gain(crosstalk[self._chosen], gain)[:, kept] for gain in gains]
        return np.stack(parts, axis=1)

    @cached_property
    def tap_partials(self) -> FloatArray:
        """The derivatives (record, term, kept sample) by the event's taps, and then by the station's."""
        pulses, echoes = (taps.delays(self._frequency) for taps in self._records.taps)
        return np.concatenate([self._kept(self._echo, pulses), self._kept(self._pulse, echoes)], axis=1)

    @cached_property
    def residual(self) -> FloatArray:
        """(record, kept sample): observed less predicted, with the linear effect of the taps and the delay added again.

        That of the gain and the static is not, so their priors only damp a step. Priors about 0 would count an event's
        error of moment or time once for each record, and force it into the pulse.
        """
        records, terms, chosen = self._records, self._terms, self._chosen
        taps = np.hstack([terms.pulses[records.event[chosen]], terms.echoes[records.station[chosen]]])
        shared = np.einsum("rt,rts->rs", taps, self.tap_partials)
        own = terms.own[chosen, DELAY, None] * self.own_partials[:, DELAY]
        return np.asarray((self.observed - self.predicted)[:, records.kept] + shared + own)

    def sampled(self) -> Sampled:
        """All that the inversions need of these records."""
        kept, period = self._records.kept, self._records.windows.band[0]
        before = slice(round(1.5 * period / self._records.windows.interval), kept[0])  # beyond the taper
        early = np.mean((self.observed - self.predicted)[:, before] ** 2, axis=1)
        traces = self.observed[:, kept], self.predicted[:, kept], self.envelope, self.residual
        return Sampled(self._records.inside[self._chosen], *traces, self.own_partials, self.tap_partials, early)

    def filtered(self, changes: FloatArray) -> FloatArray:
        """Changes (record, unknown, sample) of the synthetics after the pulses and echoes, at the kept samples."""
        return np.asarray(changes @ self.sampling())

    def sampling(self) -> FloatArray:
        """`filtered` as matrices (record, sample, kept sample)."""
        kept, count = self._records.kept, len(self._records.windows.lag)
        return np.asarray(fft.irfft(self.response).astype(np.float32)[:, kept - np.arange(count)[:, None]])


def linearised(
    records: TiedWindows, terms: Terms, radial: RadialWaves, changes: FloatArray
) -> tuple[Sampled, FloatArray]:
    """All records as `Linearised.sampled` gives them, and `changes` of their synthetics as `filtered` does."""
    parts, filtered = [], []
    for chosen in records.chunks():
        linear = Linearised(records, terms, radial, chosen)
        parts.append(linear.sampled())
        filtered.append(linear.filtered(changes[chosen]))
    return Sampled.joined(parts), np.concatenate(filtered)


def _read_at(traces: FloatArray, advance: FloatArray) -> FloatArray:
    """Band-limited traces (record, sample), each sample read `advance` (record, sample) samples later."""
    count = traces.shape[1]
    size = 2 * fft.next_fast_len(count // 2 + 8)
    fine = fft.irfft(fft.rfft(traces.astype(float), size), size * _OVERSAMPLING) * _OVERSAMPLING
    whole, part = np.divmod((np.arange(count) + advance) * _OVERSAMPLING, 1)
    before, after = (np.take_along_axis(fine, np.clip(whole.astype(int) + k, 0, fine.shape[1] - 1), 1) for k in (0, 1))
    return np.asarray(before + part * (after - before))


def first_terms(records: TiedWindows) -> Terms:
    """No pulses or echoes, and the gain and static that fit S."""
    windows, count = records.windows, len(records.event)
    own = np.zeros((count, 3))
    fit = windows.fit(True)
    own[:, STATIC], own[:, GAIN] = fit.static, np.log(np.clip(fit.quality[0], 0.1, 10))
    numbers = records.event.max() + 1, records.station.max() + 1
    pulses, echoes = (np.zeros((number, len(taps))) for number, taps in zip(numbers, records.taps, strict=True))
    return Terms(pulses, echoes, own)
