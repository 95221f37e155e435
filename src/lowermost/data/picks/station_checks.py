"""Stations whose polarity, gain, orientation or clock disagrees with the synthetics."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import fft

from lowermost.arrays import FloatArray, Mask
from lowermost.data.picks.measurement import Traces
from lowermost.data.picks.prediction import Prediction
from lowermost.signal.windows import flat_top

BAND = (20.0, 100.0)  # s: long enough that a radial model fits real records
# The window opens so many s before the first shear wave, and closes so many after S. Later on R come the waves that SV
# sets ringing in the crust, and SS, which no radial model fits.
_BEFORE, _AFTER = 60.0, 130.0
# Degrees. Nearer, the window holds the triplications of the upper mantle and the surface waves. Farther, SKS and Sdiff
# have faded, and multiples of P fill it. There a record fits its synthetic only by chance, at any lag and turn.
_DISTANCES = (35.0, 140.0)
_LARGEST_LAG = 60.0  # s
_LEAST_CORRELATION = 0.7
_FEWEST_FOR_MEDIAN = 5  # records of an event
_TURN, _GAIN = 20.0, 2.0  # degrees, and a factor
# The mantle delays S by up to 15 s, but P only a third as much. A clock delays both alike.
_CLOCK, _CLOCK_WITH_P = 18.0, 5.0  # s


@dataclass(frozen=True)
class _Products:
    """Products (record, lag) of records with windowed synthetics, at the lags `lag` in s."""

    lag: FloatArray
    records: FloatArray
    synthetics: FloatArray
    weight: FloatArray

    def _correlated(self, first: FloatArray, second: FloatArray) -> FloatArray:
        size, most = 2 * first.shape[-1], len(self.lag) // 2
        full = fft.irfft(fft.rfft(first, size) * np.conj(fft.rfft(second, size)), size)
        return np.concatenate([full[..., -most:], full[..., : most + 1]], axis=-1)

    def of(self, observed: int, modelled: int) -> FloatArray:
        """Return the cross-correlation (record, lag) of an observed component with a windowed synthetic component."""
        return self._correlated(self.records[:, observed], self.weight * self.synthetics[:, modelled])

    def energies(self, components: list[int]) -> tuple[FloatArray, FloatArray]:
        """Return the windowed energy of `components` in the records (record, lag) and synthetics (record, 1)."""
        observed = self._correlated((self.records[:, components] ** 2).sum(axis=1), self.weight)
        modelled = (self.weight[:, None] * self.synthetics[:, components] ** 2).sum(axis=(1, 2))[:, None]
        return np.maximum(observed, 1e-9 * observed.max(axis=1, keepdims=True) + 1e-150), np.maximum(modelled, 1e-150)


def _products(records: Traces, synthetics: Traces, begin: FloatArray, end: FloatArray) -> _Products:
    """Return the products for windows from `begin` to `end` (record,) in s, which are tapered over 20 s at each end."""
    time = records.interval * np.arange(records.samples.shape[-1])
    begin, end = np.maximum(begin, records.start)[:, None], np.minimum(end, records.end)[:, None]
    weight = flat_top(np.maximum(np.maximum(begin + 20 - time, time - end + 20), 0) / 40 + 0.5)
    most = int(_LARGEST_LAG / records.interval)
    present = np.isfinite(records.samples) & np.isfinite(synthetics.samples)
    observed, modelled = (np.where(present, traces.samples, 0) for traces in (records, synthetics))
    return _Products(records.interval * np.arange(-most, most + 1), observed, modelled, np.nan_to_num(weight))


def compare(records: Traces, synthetics: Traces, prediction: Prediction, absolute: Mask) -> pd.DataFrame:
    """Per record of one event: the lag, gain and turn of the horizontals that best map the synthetic onto it.

    `turn` is the angle in degrees by which the sensor points clockwise of its metadata. `mirrored` says that one
    horizontal is reversed, and `vertical` is the correlation on Z, negative if that is reversed. `p_lag` is the lag
    of Z before the shear waves. Lags and gains are relative to the event's median, if it has enough records.
    `correlation` is NaN at distances at which the shear waves cannot be told from other waves.
    """
    first_shear = prediction.first_shear
    shear = _products(records, synthetics, first_shear - _BEFORE, np.fmax(first_shear, prediction.time("S")) + _AFTER)
    rr, rt, tr, tt = (shear.of(i, j) for i in (0, 1) for j in (0, 1))
    observed, modelled = shear.energies([0, 1])
    both = np.isfinite(records.samples[:, 0, 0] + records.samples[:, 1, 0])
    turned, mirrored = rr + tt + 1j * (rt - tr), np.abs(rr - tt + 1j * (rt + tr))
    # Among lags that fit nearly alike, prefer the sensor as described: half a cycle looks like a reversal.
    score = np.maximum(np.abs(turned) * (0.95 + 0.05 * np.cos(np.angle(turned))), 0.85 * mirrored * both[:, None])
    at = np.arange(len(score)), score.argmax(axis=1)
    is_mirrored = both & (0.85 * mirrored[at] > np.abs(turned[at]))
    product = np.where(is_mirrored, mirrored[at], np.abs(turned[at]))
    early = _products(records, synthetics, records.start, first_shear - _BEFORE / 2)
    p_fit = np.abs(early.of(2, 2)) / np.sqrt(np.multiply(*early.energies([2])))
    table = pd.DataFrame(
        {
            "correlation": product / np.sqrt(observed[at] * modelled[:, 0]),
            "lag": shear.lag[at[1]],
            "gain": np.where(absolute, np.sqrt(observed[at] / modelled[:, 0]), np.nan),
            "turn": np.degrees(np.angle(turned[at])),
            "mirrored": is_mirrored,
            "vertical": (shear.of(2, 2) / np.sqrt(np.multiply(*shear.energies([2]))))[at],
            "p_lag": np.where(p_fit.max(axis=1) > _LEAST_CORRELATION, early.lag[p_fit.argmax(axis=1)], np.nan),
        }
    )
    table["correlation"] = table["correlation"].where(np.clip(prediction.distance, *_DISTANCES) == prediction.distance)
    good = table[table["correlation"] > _LEAST_CORRELATION]
    for name in ("lag", "p_lag", "gain"):
        if good[name].count() >= _FEWEST_FOR_MEDIAN:
            table[name] = table[name] / good[name].median() if name == "gain" else table[name] - good[name].median()
    return table


def _verdict(rows: pd.DataFrame) -> dict[str, object]:
    """The medians of one station's records that fit, and the faults that they show."""
    good = rows[rows["correlation"] > _LEAST_CORRELATION]
    if good.empty:
        return {"records": len(rows), "fitted": 0, "lag": np.nan, "gain": np.nan, "turn": np.nan, "fault": ""}
    angles = np.radians(good["turn"].to_numpy())
    turn = float(np.degrees(np.arctan2(np.median(np.sin(angles)), np.median(np.cos(angles)))))
    lag, gain, p_lag, vertical = (good[name].dropna().median() for name in ("lag", "gain", "p_lag", "vertical"))
    mirrored, reversed_ = good["mirrored"].mean() > 0.5, abs(turn) > 180 - _TURN
    faults = {
        "polarity": mirrored or vertical < -_LEAST_CORRELATION or (reversed_ and not vertical > 0.5),
        "gain": gain > _GAIN or gain < 1 / _GAIN,
        "orientation": not mirrored and abs(turn) > _TURN and (not reversed_ or vertical > 0.5),
        "clock": abs(lag) > _CLOCK or (abs(p_lag) > _CLOCK_WITH_P and 0.6 < lag / p_lag < 1.6),
    }
    fault = ", ".join(name for name, found in faults.items() if found)
    return {"records": len(rows), "fitted": len(good), "lag": lag, "gain": gain, "turn": turn, "fault": fault}


def judge_stations(comparisons: pd.DataFrame) -> pd.DataFrame:
    """One row per `station` of the rows of `compare`, with its `fault`, if any."""
    verdicts = [{"station": code} | _verdict(rows) for code, rows in comparisons.groupby("station")]
    return pd.DataFrame(verdicts, columns=["station", "records", "fitted", "lag", "gain", "turn", "fault"])
