"""Windows of waveforms: statics, selection and weights (Konishi et al. 2014, section 2.1)."""

from dataclasses import dataclass, fields, replace

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray, IndexArray, Mask, ratio
from lowermost.signal.filters import bandpass_gain
from lowermost.signal.wavelets import delayed, match

_S_WINDOW = (-1.0, 1.5)  # in shortest periods about the ray time of S: where statics are measured


@dataclass(frozen=True, eq=False)
class Fit:
    """Records set against synthetics. Arrays are (record, sample), or per record.

    Attributes:
        static: s by which S is late in the record. `observed` has been moved earlier by as much.
        weights: the reciprocal of the record's peak within the window, and 0 outside it.
        slope, probe: a change δu of the record changes the static by −probe · δu, and so adds −slope (probe · δu).
    """

    static: FloatArray
    observed: FloatArray
    synthetic: FloatArray
    weights: FloatArray
    slope: FloatArray
    probe: FloatArray

    def take(self, records: IndexArray) -> "Fit":
        """Some of the records."""
        return Fit(*(getattr(self, field.name)[records] for field in fields(self)))

    @property
    def residual(self) -> FloatArray:
        """The weighted records less the weighted synthetics (record, sample), without a unit."""
        return np.asarray((self.observed - self.synthetic) * self.weights)

    @property
    def powers(self) -> FloatArray:
        """Per record, the sum of squares of the weighted data."""
        return np.asarray(np.sum((self.observed * self.weights) ** 2, axis=1, dtype=float))

    @property
    def variance(self) -> float:
        """The power of the residuals, as a fraction of that of the data."""
        return float(np.sum(self.residual**2, dtype=float) / self.powers.sum())

    @property
    def quality(self) -> tuple[FloatArray, FloatArray]:
        """Per record, within its window: the ratio of the peaks of record and synthetic, and their correlation."""
        data, model = (np.asarray(traces * self.weights, float) for traces in (self.observed, self.synthetic))
        norms = np.linalg.norm(data, axis=1) * np.linalg.norm(model, axis=1)
        peaks = np.abs(data).max(axis=1) / np.maximum(np.abs(model).max(axis=1), 1e-30)
        return peaks, np.sum(data * model, axis=1) / np.maximum(norms, 1e-30)

    def rows(self, partials: FloatArray, records: IndexArray | slice = slice(None)) -> FloatArray:
        """Return the rows of A for some `records`, from their partials (record, unknown, sample), in the same shape.

        The part of each partial that the static would absorb is removed, and the rest is weighted like `residual`.
        """
        absorbed = partials @ self.probe[records, :, None] * self.slope[records, None]
        return np.asarray((partials - absorbed) * self.weights[records, None])


@dataclass(frozen=True, eq=False)
class Windows:
    """Band-passed stretches of records and synthetics, (record, sample), all with their first phase at one sample.

    Attributes:
        origin: time of each record's first sample, s after the centroid time.
        inside: which samples belong to the window. The rest is room to shift in.
        onset: s from the origin to the ray time of that phase, to within a sample.
        band, prefilter: the periods in s of the band-pass, and of the records' pre-filter.
        longest_shift: in s, of a static.
        quantity: displacement in m, or velocity in m/s.
        crosstalk: the synthetic of the other horizontal component, if that may leak into the records.
    """

    observed: FloatArray
    synthetic: FloatArray
    inside: Mask
    origin: FloatArray
    onset: float
    interval: float
    band: tuple[float, float]
    prefilter: tuple[float, float]
    longest_shift: float
    quantity: str
    crosstalk: FloatArray | None = None

    @property
    def lag(self) -> FloatArray:
        """Time of each sample after the origin, in s."""
        return np.arange(self.observed.shape[1]) * self.interval

    @property
    def duration(self) -> float:
        """The length of all windows together, in s."""
        return float(self.inside.sum() * self.interval)

    def take(self, records: IndexArray) -> "Windows":
        """Some of the records."""
        names = ["observed", "synthetic", "inside", "origin", *["crosstalk"] * (self.crosstalk is not None)]
        return replace(self, **{name: getattr(self, name)[records] for name in names})

    def fit(self, statics: bool, change: FloatArray | float = 0.0) -> Fit:
        """The records against the synthetics plus `change`, with or without aligning them on S."""
        synthetic, observed = np.asarray(self.synthetic + change, float), self.observed.astype(float)
        lag: FloatArray = np.zeros(len(observed))
        slope, probe = np.zeros_like(synthetic), np.zeros_like(synthetic)
        if statics:
            pulse = slice(*(round((self.onset + edge * self.band[0]) / self.interval) for edge in _S_WINDOW))
            lag = match(observed, synthetic, pulse, int(np.ceil(self.longest_shift / self.interval)) + 1).lag
            observed, slope = delayed(observed, -lag), np.gradient(synthetic, axis=1)
            # A correlation is blind to amplitude, so only the part of the slope unlike the pulse senses a delay.
            own, rate = synthetic[:, pulse], slope[:, pulse]
            sensing = rate - own * ratio(np.sum(own * rate, axis=1), np.sum(own**2, axis=1))[:, None]
            probe[:, pulse] = ratio(sensing, np.sum(sensing * rate, axis=1, keepdims=True))
        weights = ratio(1.0 * self.inside, np.abs(observed * self.inside).max(axis=1, keepdims=True))
        return Fit(
            lag * self.interval, *(part.astype(np.float32) for part in (observed, synthetic, weights, slope, probe))
        )


def window_gain(frequency: FloatArray, band: tuple[float, float], quantity: str) -> ComplexArray:
    """Return the gain at each `frequency` in Hz that takes displacement to the band-passed `quantity`.

    `band` holds the corner periods in s.
    """
    return bandpass_gain(frequency, band) * (2j * np.pi * frequency if quantity == "velocity" else 1)


def margin(band: tuple[float, float], longest_shift: float) -> float:
    """Time in s to keep on either side of a window."""
    return longest_shift + 3 * band[0]


def cut(traces: FloatArray, first: IndexArray, samples: int, ramp: int) -> FloatArray:
    """`samples` of each trace from its index `first`, zero beyond its ends, and tapered over `ramp` samples."""
    index = first[:, None] + np.arange(samples)
    values = np.take_along_axis(traces, np.clip(index, 0, traces.shape[1] - 1), axis=1)
    edge = np.minimum(np.minimum(np.arange(samples), np.arange(samples)[::-1]) / ramp, 1)
    return np.asarray(values * ((index >= 0) & (index < traces.shape[1])) * np.sin(np.pi / 2 * edge) ** 2, np.float32)
