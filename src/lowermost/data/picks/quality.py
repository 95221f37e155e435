"""Which picks to accept, their calibration on synthetics, and their errors and grades."""

from dataclasses import dataclass

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.data.picks.measurement import Measured, Traces, measure_pair, unresolved
from lowermost.data.picks.prediction import Prediction, component_of
from lowermost.data.picks.shaping import shaped
from lowermost.data.picks.triplication import measure_triplication
from lowermost.earth import sphere
from lowermost.rays.phases import TRIPLICATION, split_pair

# Degrees. Nearer, the upper mantle triplicates S and sS, or SKS has not parted from its neighbour (Castle et al. 2000).
# Farther, SKS is too weak beside SPdKS and SKiKS to time Sdiff by.
_DISTANCES = {"ScS-S": (30, 85), "sScS-sS": (45, 85), "S-SKS": (85, 130), "SKKS-SKS": (90, 150)}
_OVERLAP = 0.9  # dominant periods within which two pulses interfere
_TOLERATED = {False: 0.25, True: 0.5}  # relative height of a neighbour, without and with calibration
_AMPLITUDE_FACTOR = 4.0  # by which a pair's amplitude ratio may miss the predicted one
_WEAK_FACTOR = 2.5  # the same for Scd+Sbc, whose amplitude is the evidence that it is there
_LEAST_ERROR = 0.25  # s
_RIVAL = 0.5  # relative height of another pulse that may be the phase, while the pick is an echo
# Without a moment tensor, what shows that a large residual is no half cycle: correlation, signal to noise, the factor
# on the expected amplitude, and the height of any other pulse.
_SURE_CORRELATION, _SURE_SNR, _SURE_FACTOR, _SURE_RIVAL = 0.97, 10.0, 2.0, 0.2
# The rms bias that ray theory leaves on exact synthetics, in dominant periods. It is an error where none corrects it.
_USUAL_BIAS = {"ScS-S": 0.02, "sScS-sS": 0.04, "S-SKS": 0.05, "SKKS-SKS": 0.05}
_NEARBY = 3.0  # degrees within which stations share a Fresnel zone in D''
_FEWEST_NEARBY = 3
_WHOLE_CYCLE = 0.9  # periods


@dataclass(frozen=True)
class Criteria:
    """See the settings `picks`."""

    method: str = "correlation"
    largest_residual: float = 15.0
    min_correlation: float = 0.8
    min_snr: float = 3.0
    min_radiation: float = 0.1


@dataclass(frozen=True)
class Judged:
    """Measured picks, less the `bias` (s; NaN if not calibrated) found on the synthetics, with errors in s."""

    measured: Measured
    bias: FloatArray
    sigma: FloatArray


def _measure(traces: Traces, prediction: Prediction, pair: str, criteria: Criteria, calibrated: bool) -> Measured:
    if TRIPLICATION in pair:
        return measure_triplication(traces, prediction, pair, criteria.largest_residual)
    return measure_pair(traces, prediction, pair, criteria.method, criteria.largest_residual, calibrated)


def _reject_by_geometry(
    found: Measured, prediction: Prediction, pair: str, criteria: Criteria, calibrated: bool
) -> None:
    """Reject for what the geometry and the source say, which comes before whatever the measurement met."""
    earlier = found.reason.copy()
    found.reason[~np.isin(earlier, ("no such ray", "missing component"))] = ""
    nearest, farthest = _DISTANCES.get(pair, (55, 90))
    found.reject((prediction.distance < nearest) | (prediction.distance > farthest), "distance")
    phases = ("S", "ScS") if TRIPLICATION in pair else split_pair(pair)
    for phase in phases:
        found.reject(prediction.radiation(phase) < criteria.min_radiation, "nodal")
    for phase in () if TRIPLICATION in pair else phases:
        names, gaps, heights = prediction.neighbours(phase, unresolved(pair, calibrated)[phase])
        heights = np.where(np.abs(gaps) < _OVERLAP * prediction.period(phase), heights, 0)
        culprits = np.array([f"interference by {name}" for name in names], object)[heights.argmax(axis=0)]
        found.reject(heights.max(axis=0) > _TOLERATED[calibrated], culprits)
    found.reject(earlier == "not recorded", earlier)
    found.reject(
        found.snr.min(axis=1) < criteria.min_snr,
        np.where(np.isin(earlier, ("", "not found", "cycle skip", "low correlation")), "noisy", earlier),
    )
    found.reject(earlier != "", earlier)


def _is_sure(found: Measured) -> Mask:
    """Whether the two pulses are so alike and so clear that no other cycle can be meant."""
    return np.asarray((found.correlation >= _SURE_CORRELATION) & (found.snr.min(axis=1) >= _SURE_SNR))


def _reject_cycle_skips(found: Measured, stations: FloatArray) -> None:
    """Set each pick against the median of the accepted ones nearby whose polarity is not contested.

    Three of them overrule a pick that lies a third of a period away. They also bear out a contested one within half of
    that: a weak phase in a ringing coda fits either polarity, but its neighbours show which cycle it is. A residual of
    a whole period needs one neighbour that agrees, unless it is sure.
    """
    good, sure = found.reason == "", _is_sure(found)
    witnesses = np.flatnonzero(good & ~found.contested)
    near = sphere.distance(stations[good, None], stations[witnesses]) < _NEARBY
    for row, i in enumerate(np.flatnonzero(good)):
        others = found.residual[witnesses[near[row] & (witnesses != i)]]
        miss = abs(found.residual[i] - np.median(others)) / found.period[i] if len(others) else np.inf
        if found.contested[i]:
            skipped = len(others) < _FEWEST_NEARBY or miss > 1 / 6
        else:
            far = abs(found.residual[i]) > _WHOLE_CYCLE * found.period[i] and not sure[i]
            skipped = miss > 1 / 3 and (far or len(others) >= _FEWEST_NEARBY)
        if skipped:
            found.reason[i] = "cycle skip"


def reject_unlike_twins(direct: Measured, reflected: Measured) -> None:
    """Of a record's ScS-S and sScS-sS, which cross nearly the same D'', reject the larger if they are far apart."""
    apart = np.abs(direct.residual - reflected.residual) > np.minimum(direct.period, reflected.period) / 2
    apart &= (direct.reason == "") & (reflected.reason == "")
    larger = np.abs(direct.residual) > np.abs(reflected.residual)
    direct.reject(apart & larger, "cycle skip")
    reflected.reject(apart & ~larger, "cycle skip")


def _reject_echoes(found: Measured) -> None:
    """Reject a pick beside which another upright pulse lies nearer to the predicted time."""
    height, lag = found.rival.T
    found.reject((height > _RIVAL) & (np.abs(lag) < np.abs(found.residual)), "two pulses")


def _reject_unsure_polarity(found: Measured, pair: str) -> None:
    """Without a moment tensor an inverted pulse half a period away, or an echo of either sign, can pass for the phase.

    Two phases on one component leave the source in nearly the same direction. They differ in polarity, or much in
    amplitude, only near a node, where neither can be trusted.
    """
    rival, factor = np.abs(found.rival[:, 0]), np.ones(len(found.reason))
    if len({component_of(phase) for phase in split_pair(pair)}) == 1:
        factor = np.maximum(np.abs(found.amplitude), 1 / np.maximum(np.abs(found.amplitude), 1e-300))
        found.reject(found.amplitude < 0, "polarity unknown")
        found.reject(factor > _AMPLITUDE_FACTOR, "wrong amplitude")
    found.reject(rival > _RIVAL, "two pulses")
    sure = _is_sure(found) & (factor < _SURE_FACTOR) & (rival < _SURE_RIVAL)
    found.reject((np.abs(found.residual) > found.period / 4) & ~sure, "polarity unknown")


def _errors(found: Measured, bias: FloatArray, pair: str) -> FloatArray:
    """Return the standard error (record,) of each pick, in s.

    Noise and unlike pulses each turn the phase at the dominant period T by about their share of the signal, which gives
    the variance (T / 2π)² (Σ 1 / snr² + (1 / c² − 1) / 2) for a correlation coefficient c. Added in quadrature are a
    quarter of the bias, for what calibration leaves, or the usual bias where there is no calibration, and a floor for
    what no record shows.
    """
    unlike = 1 / np.clip(found.correlation, 0.1, 1) ** 2 - 1
    phase_variance = (1 / np.maximum(found.snr, 0.1) ** 2).sum(axis=1) + unlike / 2
    left = np.where(np.isnan(bias), _USUAL_BIAS.get(pair, max(_USUAL_BIAS.values())) * found.period, bias / 4)
    return np.sqrt(_LEAST_ERROR**2 + (found.period / (2 * np.pi)) ** 2 * phase_variance + left**2)


def pick(
    records: Traces,
    synthetics: Traces | None,
    prediction: Prediction,
    stations: FloatArray,
    pair: str,
    criteria: Criteria,
) -> Judged:
    """Measure and judge one pair for one event, whose `stations` are unit vectors."""
    calibrated = synthetics is not None
    if TRIPLICATION not in pair:
        records, synthetics, prediction = shaped(records, synthetics, prediction, pair, criteria.min_snr)
    found = _measure(records, prediction, pair, criteria, calibrated)
    _reject_by_geometry(found, prediction, pair, criteria, calibrated)
    found.reject(found.correlation < criteria.min_correlation, "low correlation")
    bias = np.full(len(stations), np.nan)
    if synthetics is not None:
        model = _measure(synthetics, prediction, pair, criteria, calibrated)
        # A pulse that ray theory cannot find in the synthetic is tangled with a phase that it does not know.
        sound = (model.correlation >= criteria.min_correlation) & (np.abs(model.residual) < model.period / 6)
        sound &= (np.abs(model.shift) < model.period / 4) & ~model.contested
        found.reject(~sound | (model.reason != ""), "interference in the synthetic")
        bias = np.where(sound, model.residual, np.nan)
        found.residual -= np.nan_to_num(bias)
        found.amplitude /= np.where(sound & (model.amplitude > 0), model.amplitude, 1)
    if prediction.moment is not None or TRIPLICATION in pair:
        factor = _WEAK_FACTOR if TRIPLICATION in pair else _AMPLITUDE_FACTOR
        found.reject((found.amplitude < 1 / factor) | (found.amplitude > factor), "wrong amplitude")
    if prediction.moment is None and TRIPLICATION not in pair:
        _reject_unsure_polarity(found, pair)
    _reject_echoes(found)
    _reject_cycle_skips(found, stations)
    return Judged(found, bias, _errors(found, bias, pair))
