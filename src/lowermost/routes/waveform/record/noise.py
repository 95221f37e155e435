"""The errors of waveforms: each record's own noise, and what the theory misses, which neighbouring records share.

Waves scattered in the mantle, a step inside a voxel and second-order scattering are alike in records whose sources and
stations are close. A record's covariance is therefore

    C = N + T + n Σ φ_k B_k,

where N is its own steady noise, T holds its own terms, and the B_k are shared errors of three shapes: on the pulses, in
their coda, and steady. The sizes φ_k come from the products of neighbours' residuals, in which their own noise cancels.

With n = 1 that is the covariance of one record. In an inversion n is the number of records that share the error, so
that together they count it once (the design effect of Kish 1965). For a correlation ρ_ij ≥ 0 and n_i = Σ_j ρ_ij, the
matrix diag(n) − ρ is positive semidefinite, so this never understates an error on the pulses.

An error that follows S moves across the array with S, and a reflection from D'' does not. Against such a reflection it
adds up only over the neighbours that are still in phase. So n falls between the two pulses, and a reflection that
stands alone there keeps its weight.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, optimize, sparse
from scipy.spatial.distance import cdist

from lowermost.arrays import FloatArray, IndexArray, Mask
from lowermost.model.expectations import (
    CODA_DECAY,
    QUIETEST,
    RECORD_TERMS,
    SCATTERED_SHARE,
    SHARED_ERRORS,
    SHARED_REACH,
    WHITE_NOISE,
    Priors,
)
from lowermost.routes.waveform.record.linearisation import DELAY, SAMPLES_PER_PERIOD, Sampled, TiedWindows

_EARLY_FREEDOM = 4.0  # of the stretch before a window
_REACH_PERIOD = 12.5  # s, at which `SHARED_REACH` holds
_SLOWNESSES = np.array([0, 0.3, 0.6, 1, 1.5, 2.2, 3.5, 7])  # s/degree against S, for which neighbours are counted
_PERIODS = np.array([1.05, 1.3, 1.7, 2.6])  # that stand for the band, over its shortest
_MOST_COMPARED = 2000  # records whose residuals are multiplied with their neighbours'
_LARGEST_GATHER = 1000  # of those records that may belong to one event


@dataclass(frozen=True, eq=False)
class Noise:
    """The sizes of the errors.

    Attributes:
        level: per record, the rms of its own noise, in the units of the synthetics.
        correlation: between samples that are kept, by their distance. It holds for all parts.
        shared: the rms √φ of each of the `SHARED_ERRORS`, over its shape.
    """

    level: FloatArray
    correlation: FloatArray
    shared: FloatArray

    @property
    def correlation_matrix(self) -> FloatArray:
        """Between all samples that are kept. A little white noise keeps the band's faint edges from counting."""
        white = WHITE_NOISE.usual
        return np.asarray((1 - white) * linalg.toeplitz(self.correlation) + white * np.eye(len(self.correlation)))


class Whitening(NamedTuple):
    """The rows that stand for some records, whose errors are independent and of unit variance.

    The rows of a record are ordered by period: the first few depend only on its longest periods.

    Attributes:
        matrix, inverse: W (record, row, kept sample), and its inverse within the window (record, kept sample, row).
        rows: (record, row): which rows exist. A record has as many as its window has samples.
        period: (record, row): the shortest period that each row holds, in s.
        expected_squares: (record, row): the mean square that the errors of one record give each row.
    """

    matrix: FloatArray
    inverse: FloatArray
    rows: Mask
    period: FloatArray
    expected_squares: FloatArray

    def flat(self, traces: FloatArray) -> FloatArray:
        """Whiten `traces` (record, column, kept sample), and list the rows of all records as (row, column)."""
        return np.asarray((self.matrix @ np.swapaxes(traces, 1, 2))[self.rows])

    def restored(self, rows: FloatArray) -> FloatArray:
        """The traces (record, kept sample) of one column of `flat` rows."""
        padded = np.zeros(self.rows.shape)
        padded[self.rows] = rows
        return np.asarray(np.einsum("rsk,rk->rs", self.inverse, padded))

    def pull(self, traces: FloatArray) -> FloatArray:
        """C⁻¹ times `traces` (record, kept sample)."""
        return np.asarray(np.einsum("rks,rk->rs", self.matrix, np.einsum("rks,rs->rk", self.matrix, traces)))


class ErrorModel:
    """The covariances of a set of `records`, under a study's `priors`."""

    def __init__(self, records: TiedWindows, priors: Priors, own_delay: float | None = None) -> None:
        """`own_delay` in s replaces the prior of each record's own delay of ScS."""
        self._records, self._priors = records, priors
        self._lag = records.windows.lag[records.kept] - records.windows.onset
        self._reach = priors[SHARED_REACH].usual * np.sqrt(records.windows.band[0] / _REACH_PERIOD)
        self._sizes = np.array([priors[term].usual for term in RECORD_TERMS])
        self._sizes[DELAY] = own_delay or self._sizes[DELAY]
        self._neighbours = self._count_neighbours()
        self.neighbours = self._neighbours[:, 0]

    def _count_neighbours(self) -> FloatArray:
        """The neighbours (record, slowness) that share an error, as seen by a wave of each of `_SLOWNESSES` against S.

        That is Σ_j ρ_ij cos(ω p (Δ_j − Δ_i)), as a mean over the band, where ρ_ij = exp(−(distance between the
        sources + distance between the stations) / reach) on one component.
        """
        records, component = self._records, np.broadcast_to(self._records.component, len(self._records.event))
        wavenumbers = 2 * np.pi * np.outer(_SLOWNESSES, 1 / (_PERIODS * records.windows.band[0]))
        counts = np.zeros((len(component), len(_SLOWNESSES)))
        for own in (np.flatnonzero(component == number) for number in np.unique(component)):
            (sources, source), (stations, station) = (
                np.unique(records.ends[own, end], axis=0, return_inverse=True) for end in (0, 1)
            )
            near = [np.exp(-cdist(x, x) / self._reach).astype(np.float32) for x in (sources, stations)]
            for (slowness, _), wavenumber in np.ndenumerate(wavenumbers):
                for wave in (np.cos(wavenumber * records.distance[own]), np.sin(wavenumber * records.distance[own])):
                    present = sparse.coo_array((wave.astype(np.float32), (source, station)))
                    counts[own, slowness] += wave * (near[0] @ (present @ near[1]))[source, station] / len(_PERIODS)
        return np.maximum(counts, 1)

    def _in_phase(self, chosen: IndexArray) -> FloatArray:
        """The neighbours (record, kept sample) that share an error that follows S, for what arrives then from D''.

        The gap behind S grows with the square of the difference in slowness, up to that of ScS.
        """
        records = self._records
        apart = np.nan_to_num(np.abs(np.diff(records.slowness[:, chosen].T)))
        place = np.interp(
            apart * np.sqrt(records.progress(chosen)[:, records.kept]), _SLOWNESSES, range(len(_SLOWNESSES))
        )
        below = np.minimum(place.astype(int), len(_SLOWNESSES) - 2)
        low, high = (np.take_along_axis(self._neighbours[chosen], below + step, axis=1) for step in (0, 1))
        return np.asarray(low + (place - below) * (high - low))

    def _shapes(self, sampled: Sampled, chosen: IndexArray | None = None) -> FloatArray:
        """The rms (record, kind, kept sample) of each of the `SHARED_ERRORS` for a size of 1.

        If the indices of the records are given, it is times √n.
        """
        later = self._lag[:, None] - self._lag
        decay = np.where(later > 0, np.exp(-np.abs(later) / self._priors[CODA_DECAY].usual), 0)
        decay /= max(decay[:, 0].sum(), 1e-300)
        pulses, steady = sampled.envelope**2, sampled.peak[:, None] ** 2 + 0 * self._lag
        if chosen is None:
            return np.sqrt(np.stack([pulses, pulses @ decay.T, steady], axis=1))
        every, in_phase = self.neighbours[chosen, None], self._in_phase(chosen)
        of_scs = pulses * np.sin(np.pi / 2 * self._records.progress(chosen)[:, self._records.kept]) ** 4
        scattered = min(self._priors[SCATTERED_SHARE].usual, 1.0)
        coda = (pulses - of_scs) @ decay.T * (in_phase + scattered * (every - in_phase)) + of_scs @ decay.T * every
        return np.sqrt(np.stack([pulses * every, coda, steady * in_phase], axis=1))

    def whitening(
        self, sampled: Sampled, noise: Noise, chosen: IndexArray | None = None, alone: bool = False
    ) -> Whitening:
        """That of all records, or of those `chosen`, for an inversion. With `alone`, each has its own errors: n = 1."""
        chosen, peak = np.arange(len(noise.level)) if chosen is None else chosen, sampled.peak[:, None, None]
        level, counts = noise.level[chosen, None, None] / peak, sampled.inside.sum(axis=1)
        single, order = self._shapes(sampled) * noise.shared[:, None] / peak, np.arange(counts.max())
        summed = single if alone else self._shapes(sampled, chosen) * noise.shared[:, None] / peak
        terms = sampled.own_partials * self._sizes[: sampled.own_partials.shape[1], None] / peak
        matrix, inverse = np.zeros((2, len(chosen), sampled.inside.shape[1], len(order)), np.float32)
        squares, with_white = np.zeros((len(chosen), len(order))), noise.correlation_matrix[0]
        for count in np.unique(counts):  # windows of one length at a time, without the samples outside them
            own = np.flatnonzero(counts == count)
            samples = np.nonzero(sampled.inside[own])[1].reshape(-1, count)
            apart = np.abs(samples[:, :, None] - samples[:, None])
            parts = (np.swapaxes(x, 1, 2)[own[:, None], samples] for x in (single, summed, terms))
            of_one, of_all, of_terms = (part @ np.swapaxes(part, 1, 2) for part in parts)
            covariance = (level[own] ** 2 + of_all) * with_white[apart] + of_terms
            cosines = fft.dct(np.eye(count), axis=0, norm="ortho")  # which put the rows in the order of their periods
            root = np.linalg.cholesky(cosines @ covariance @ cosines.T)
            found = np.array([linalg.lapack.dtrtri(one, lower=True)[0] for one in root]) @ cosines
            of_one = (level[own] ** 2 + of_one) * noise.correlation[apart]
            squares[own, :count] = np.sum(found @ of_one * found, axis=2)
            matrix[own[:, None], samples, :count] = np.swapaxes(found, 1, 2) / peak[own]
            inverse[own[:, None], samples, :count] = cosines.T @ root * peak[own]
        period = 2 * counts[:, None] * self._records.kept_interval / np.maximum(order, 0.5)
        return Whitening(np.swapaxes(matrix, 1, 2), inverse, order < counts[:, None], period, squares)

    def own_terms(self, sampled: Sampled, left: FloatArray, alone: Whitening) -> FloatArray:
        """The most probable own terms (record, term), given what the shared unknowns have `left` of the residuals."""
        pulls = np.einsum("rts,rs->rt", sampled.own_partials, alone.pull(left))
        return np.asarray(self._sizes[: pulls.shape[1]] ** 2 * pulls)

    def first_noise(self, sampled: Sampled) -> Noise:
        """The noise before anything is fitted but each record's gain and static."""
        left, usual = sampled.observed - sampled.predicted, [self._priors[item].usual for item in SHARED_ERRORS]
        return Noise(_levels(sampled, left, 2.0), _correlation(sampled.inside * left), np.array(usual))

    def renewed(self, sampled: Sampled, left: FloatArray, noise: Noise) -> tuple[FloatArray, Noise]:
        """The `own_terms`, and the noise that is shown by what the shared unknowns have `left` of the residuals."""
        alone = self.whitening(sampled, noise, alone=True)
        terms = self.own_terms(sampled, left, alone)
        parts = terms[..., None] * sampled.own_partials
        scaled = sampled.own_partials * self._sizes[: terms.shape[1], None]
        fitted = np.sum((alone.matrix @ np.swapaxes(scaled, 1, 2)) ** 2, axis=(1, 2))
        # The terms that reshape the pulses take most of the noise within the band out of a short window. The
        # correlation is measured without them, or the noise would look whiter than it is.
        correlation = _correlation(sampled.inside * (left - parts[:, : DELAY + 1].sum(axis=1)))
        shared = self._shared_sizes(sampled, left, noise, alone)
        return terms, replace(
            noise, level=_levels(sampled, left - parts.sum(axis=1), fitted), correlation=correlation, shared=shared
        )

    def _shared_sizes(self, sampled: Sampled, left: FloatArray, noise: Noise, alone: Whitening) -> FloatArray:
        """√φ from the products of the residuals of neighbouring records of one event, with its prior.

        With B_k = F_k F_kᵀ and y_k = F_kᵀ C⁻¹ r, the sum q_k = Σ_{i≠j} ρ_ij y_ki·y_kj has the mean Σ_l A_kl φ_l, and
        about the covariance 2A (Rao 1971). C⁻¹ allows for what each record's own terms take up of its pulses.
        """
        records, root, count = self._records, np.linalg.cholesky(noise.correlation_matrix), len(SHARED_ERRORS)
        gather = records.event + records.component * (records.event.max() + 1)
        sums, curvature, pulls = np.zeros(count), np.zeros((count, count)), alone.pull(left)
        for number in np.unique(gather)[:: 1 + len(gather) // _MOST_COMPARED]:
            own = np.flatnonzero(gather == number)
            own = own[:: 1 + len(own) // _LARGEST_GATHER]
            some, stations = sampled.take(own), records.ends[own, 1]
            near = np.exp(-cdist(stations, stations) / self._reach) * (1 - np.eye(len(own)))
            first = (some.predicted * some.inside)[:, self._lag < 1.5 * records.windows.band[0]]
            factors, signed = self._shapes(some)[..., None] * root, near * np.sign(first @ first.T)
            pulled = np.einsum("rksa,rs->kra", factors, pulls[own])
            sums += np.sum(signed * (pulled @ np.swapaxes(pulled, 1, 2)), axis=(1, 2))
            white = alone.matrix[own, None] @ factors.astype(np.float32)
            for k, l in zip(*np.tril_indices(count), strict=True):
                products = (np.swapaxes(white[:, k], 1, 2) @ white[:, l]).reshape(len(own), -1)
                curvature[k, l] = curvature[l, k] = curvature[k, l] + np.sum(near**2 * (products @ products.T))
        expected = [self._priors[item] for item in SHARED_ERRORS]
        usual = np.array([item.usual for item in expected]) ** 2
        width = np.maximum([item.factor**2 - 1 for item in expected], 1e-6)  # of φ over its usual value
        precision = np.linalg.cholesky(curvature * np.outer(usual, usual) / 2 + np.diag(width**-2))
        ratios = optimize.nnls(precision.T, np.linalg.solve(precision, sums * usual / 2 + width**-2))[0]
        return np.asarray(np.sqrt(ratios * usual))


def _correlation(traces: FloatArray) -> FloatArray:
    """The mean autocorrelation of `traces` (record, sample), each of the same weight, tapered at long lags."""
    unit = traces / np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), 1e-300)
    power, lags = np.sum(np.abs(fft.rfft(unit, 2 * unit.shape[1])) ** 2, axis=0) + 1e-30, np.arange(unit.shape[1])
    correlation = fft.irfft(power)[lags] * np.exp(-0.5 * (lags / (2 * SAMPLES_PER_PERIOD)) ** 2)
    return np.asarray(correlation / correlation[0])


def _levels(sampled: Sampled, left: FloatArray, fitted: FloatArray | float) -> FloatArray:
    """The rms of each record's own noise, from what is `left` once it has spent `fitted` degrees of freedom.

    A record that seems far quieter than the rest has been lucky, and is raised. So is a window that seems quieter than
    the stretch before it, by pooling the two.
    """
    counts = sampled.inside.sum(axis=1)
    independent = 2 * counts / SAMPLES_PER_PERIOD
    freedom = np.maximum(independent - fitted, 0.15 * independent)
    relative = np.sum(sampled.inside * left**2, axis=1) / counts / sampled.peak**2 * independent / freedom
    own = np.maximum(relative, max(QUIETEST.usual * np.median(relative), 1e-8)) * sampled.peak**2
    pooled = (freedom * own + _EARLY_FREEDOM * sampled.early) / (freedom + _EARLY_FREEDOM)
    return np.asarray(np.sqrt(np.maximum(own, pooled)))
