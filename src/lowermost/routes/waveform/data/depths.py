"""The depth of an earthquake from its sS on the transverse component, against that of the catalogue.

Each record is aligned on S, and its sS is correlated with the synthetic's for a range of shifts of the depth. The sum
over all records picks the cycle, and the records' own peaks near it give the shift and its scatter.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from lowermost.arrays import MEDIAN_OVER_RMS, FloatArray, Mask
from lowermost.data.synthetics.run import synthetics_of
from lowermost.dsm.solver.wavefield import DEPTHS
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import text_variable, variable
from lowermost.model.expectations import DEPTH_ERROR
from lowermost.rays.tables import Rays
from lowermost.routes.waveform.data.windows import cut
from lowermost.signal.filters import bandpass
from lowermost.signal.wavelets import match

_SHIFTS = np.arange(-30, 30.1, 0.25)  # km that are tried
_OWN_REACH = 8.0  # km from the best of those, within which each record's own peak is sought
_LONGEST_PERIOD, _LONGEST_STATIC = 100.0, 12.0  # s
_LEAST_CORRELATION, _FEWEST_RECORDS = 0.7, 3
_LEAST_ERROR = 1.5  # km: the crust at the bounce point is not the reference model's


class DepthShift(NamedTuple):
    """What is added to an event's `depth`, with its standard error, in km; NaN if too few records show sS."""

    event: str
    depth: float
    shift: float
    error: float
    records: int
    applied: bool = False

    @property
    def clear(self) -> bool:
        """Whether the shift passes two errors, and leaves a depth for which synthetics can be made."""
        return abs(self.shift) > 2 * self.error and 1 <= self.depth + self.shift < DEPTHS[0]


def _correlations(observed: FloatArray, template: FloatArray, starts: FloatArray) -> FloatArray:
    """(record, trial): of each record's `template` with the stretches of it that begin at the samples `starts`."""
    places, samples = starts[..., None] + np.arange(template.shape[1]), np.arange(observed.shape[1])
    stretches = np.array([np.interp(own, samples, trace) for own, trace in zip(places, observed, strict=True)])
    norms = np.linalg.norm(stretches, axis=2) * np.linalg.norm(template, axis=1, keepdims=True)
    return np.asarray(np.einsum("rts,rs->rt", stretches, template) / np.maximum(norms, 1e-300))


def depth_shift(
    records: xr.Dataset, synthetics: xr.Dataset, good: Mask, rays: Rays, band: tuple[float, float]
) -> DepthShift:
    """That of one event, from those of its `good` records whose sS is clear of S and of ScS."""
    depth, distance, time = float(records["event_depth"][0]), records["distance"].values, records["time"].values
    period, interval = max(band[0], 12.5), float(time[1] - time[0])
    direct, echo, core = (rays.arrivals(name, depth, distance).time for name in ("S", "sS", "ScS"))
    rate = (
        rays.arrivals("sS", depth + 1, distance).time - rays.arrivals("S", depth + 1, distance).time - (echo - direct)
    )
    traces = [given["displacement"].sel(component="T").values for given in (records, synthetics)]
    crowded = (
        (np.abs(echo - core) < 2 * period)
        | ~(echo - direct > 2 * period)
        | ~(echo + 3 * period < records["end"].values)
    )
    used = np.flatnonzero(good & ~crowded & np.isfinite(rate) & np.isfinite(sum(traces)).all(axis=1))
    unknown = DepthShift(str(records["event"].values[0]), depth, np.nan, np.nan, 0)
    if len(used) < _FEWEST_RECORDS:
        return unknown
    observed, synthetic = (bandpass(own[used], interval, (period, max(_LONGEST_PERIOD, 3 * period))) for own in traces)
    room, length = round((_LONGEST_STATIC + period) / interval), round(2.5 * period / interval)
    first, second = (np.round((at[used] - period - time[0]) / interval).astype(int) for at in (direct, echo))
    around = (cut(own, first - room, length + 2 * room, 1).astype(float) for own in (observed, synthetic))
    aligned = match(next(around), next(around), slice(room, room + length), round(_LONGEST_STATIC / interval))
    template = np.take_along_axis(synthetic, second[:, None] + np.arange(length), axis=1)
    found = _correlations(
        observed, template, (second + aligned.lag)[:, None] + np.outer(rate[used], _SHIFTS) / interval
    )
    found = found[aligned.correlation >= _LEAST_CORRELATION]
    near = np.where(np.abs(_SHIFTS - _SHIFTS[found.sum(axis=0).argmax()]) <= _OWN_REACH, found, -1)
    own = _SHIFTS[near.argmax(axis=1)][near.max(axis=1) >= _LEAST_CORRELATION]
    if len(own) < max(_FEWEST_RECORDS, len(found) / 3):
        return unknown
    scatter = np.median(np.abs(own - np.median(own))) / MEDIAN_OVER_RMS * np.sqrt(np.pi / 2 / len(own))
    error = np.linalg.norm([scatter, _LEAST_ERROR, DEPTH_ERROR.usual / 100 * depth])
    return unknown._replace(shift=float(np.median(own)), error=float(error), records=len(own))


def relocated(
    records: xr.Dataset, synthetics: xr.Dataset, shift: float, model: RadialModel, bands: Sequence[str | Path]
) -> tuple[xr.Dataset, xr.Dataset]:
    """An event's records and new synthetics, with its source `shift` km deeper."""
    moved = records.assign(event_depth=records["event_depth"].copy(data=records["event_depth"].values + shift))
    return moved, synthetics_of(model, bands, moved, synthetics.attrs["moment_rate"])


def depth_variables(depths: Sequence[DepthShift]) -> dict[str, xr.Variable]:
    """What data.nc holds of all events' depths."""
    described = {
        "catalogue_depth": ("depth", "km", "depth in the catalogue"),
        "depth_shift": ("shift", "km", "what sS adds to it; NaN if too few records show sS"),
        "depth_shift_error": ("error", "km", "its standard error"),
        "depth_records": ("records", "1", "number of records that show sS"),
        "depth_corrected": ("applied", "1", "the windows and synthetics are those of the shifted depth"),
    }
    return {"source": text_variable("source", [own.event for own in depths], "name of the event")} | {
        name: variable("source", [getattr(own, field) for own in depths], *text)
        for name, (field, *text) in described.items()
    }
