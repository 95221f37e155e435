"""The lag between two pulses, by correlation, first swing, peak or onset.

Both pulses are sampled at the same times, with their predicted arrivals at 0, and have been made alike in polarity and
shape. Times are in s.
"""

from dataclasses import dataclass

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.errors import RecordError
from lowermost.signal.peaks import local_maxima, maximum_uphill, peak_time
from lowermost.signal.windows import flat_top

HALF_WINDOW = 0.6  # dominant periods to either side of a pulse
_RIVAL = 0.85  # another cycle that matches this well makes the pick ambiguous


@dataclass(frozen=True)
class Lag:
    """The first pulse comes `lag` after the second, and is `amplitude` times as high; `sign` is −1 if inverted.

    `rival` is the signed height, relative to the first pulse, of the highest other pulse among the lags that were
    searched, and `rival_lag` is where that one lies. A lag is `contested` if the opposite polarity matches better half
    a cycle away.
    """

    lag: float
    correlation: float
    amplitude: float
    sign: float = 1.0
    rival: float = 0.0
    rival_lag: float = 0.0
    contested: bool = False


def locate(time: FloatArray, envelope: FloatArray, bounds: tuple[float, float]) -> float:
    """Time of the highest local maximum of an envelope within `bounds`."""
    maxima = local_maxima(envelope, (time >= bounds[0]) & (time <= bounds[1]))
    if len(maxima) == 0:
        raise RecordError("not found")
    return peak_time(time, envelope, maxima[0])


def _sliding(
    time: FloatArray, first: FloatArray, second: FloatArray, weight: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """At each lag in `time`: the height of the weighted second pulse within the first, and their correlation."""
    used = np.flatnonzero(weight)
    weight, template = weight[used], second[used]
    # Sample k of the result is for the lag time[k].
    padded = np.pad(first, len(time))[used[0] + len(time) // 2 :][: len(time) + len(used) - 1]
    product, power = np.correlate(padded, weight * template), np.correlate(padded**2, weight)
    own = np.maximum(weight @ template**2, 1e-300)
    return product / own, product / np.sqrt(np.maximum(power * own, 1e-300))


def correlate(
    time: FloatArray,
    first: FloatArray,
    second: FloatArray,
    centre: float,
    period: float,
    bounds: tuple[float, float],
    signed: bool,
) -> Lag:
    """Correlate the whole pulse of `second` at `centre` with `first`, at lags within `bounds`.

    The cycle is chosen by the plain product, which favours the strong arrival over a small wiggle of the same shape.
    If the polarity is not `signed`, the better one is taken.

    Raises:
        RecordError: if there is no match, or another cycle matches nearly as well.
    """
    weight = flat_top((time - centre) / (HALF_WINDOW * period))
    height, correlation = _sliding(time, first, second, weight)
    within = (time >= bounds[0]) & (time <= bounds[1])
    maxima = local_maxima(height if signed else np.abs(height), within)
    if len(maxima) == 0 or (signed and height[maxima[0]] <= 0):
        raise RecordError("not found")
    best = maxima[0]
    sign = float(np.sign(height[best]))
    height, correlation = sign * height, sign * correlation
    if len(maxima) > 1 and (height if signed else np.abs(height))[maxima[1]] > _RIVAL * height[best]:
        raise RecordError("cycle skip", "two cycles match alike")
    troughs = local_maxima(-height, within & (np.abs(time - time[best]) < HALF_WINDOW * period))
    contested = len(troughs) and -height[troughs[0]] > height[best] and -correlation[troughs[0]] > correlation[best]
    top = maximum_uphill(correlation, best)
    if abs(time[top] - time[best]) > period / 8:
        raise RecordError("low correlation")
    lag = peak_time(time, correlation, top)
    own_lobes = np.interp(time - lag, time, _sliding(time, second, second, weight)[0])
    rest = height / height[top] - own_lobes
    others = local_maxima(np.abs(rest), within & (np.abs(time - lag) > period / 4))
    rival = (float(rest[others[0]]), float(time[others[0]])) if len(others) else (0.0, 0.0)
    return Lag(lag, float(correlation[top]), float(height[top]), sign, *rival, bool(contested))


def _onset(time: FloatArray, pulse: FloatArray, peak: int) -> float:
    """Where the tangent at the steepest point of the rise meets zero."""
    slope = np.gradient(pulse, time)
    steepest = peak_time(time, slope, maximum_uphill(slope, peak - 1))
    return float(steepest - np.interp(steepest, time, pulse) / max(np.interp(steepest, time, slope), 1e-300))


def refine(
    method: str, time: FloatArray, first: FloatArray, second: FloatArray, centre: float, period: float, whole: Lag
) -> float:
    """The lag by `method`, on the cycle that the whole pulses' correlation found."""
    if method == "correlation":
        return whole.lag
    near = np.flatnonzero(np.abs(time - centre) < period / 4)
    start = near[np.argmax(np.abs(second[near]))]
    first, second = first * whole.sign * np.sign(second[start]), second * np.sign(second[start])
    own = maximum_uphill(second, start)
    other = maximum_uphill(first, int(np.searchsorted(time, time[own] + whole.lag)))
    if method == "peak":
        lag = peak_time(time, first, other) - peak_time(time, second, own)
    elif method == "onset":
        lag = _onset(time, first, other) - _onset(time, second, own)
    else:
        rise = max(time[own] - _onset(time, second, own), period / 8)
        correlation = _sliding(time, first, second, flat_top((time - time[own] + rise / 2) / rise))[1]
        lag = peak_time(time, correlation, maximum_uphill(correlation, int(np.searchsorted(time, whole.lag))))
    if not abs(lag - whole.lag) < period / 4:
        raise RecordError("cycle skip", f"the {method} and the whole pulse disagree")
    return lag
