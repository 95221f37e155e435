"""waveform_inversion/<name>/data.nc: the windows of the records, with why each is in or out, and the grid."""

import sys
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, IndexArray, Mask, TextArray
from lowermost.data.records.dataset import usable
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError
from lowermost.files.netcdf import open_netcdf, text_variable, variable, write_netcdf
from lowermost.model.bases.voxels import Voxels, covering, path_direction
from lowermost.progress import progress
from lowermost.rays.tables import Rays
from lowermost.routes.common.flags import read_flagged
from lowermost.routes.waveform.data.depths import depth_shift, depth_variables, relocated
from lowermost.routes.waveform.data.files import WINDOW_ATTRIBUTES, ends_of
from lowermost.routes.waveform.data.phases import DEEP_PHASES, NAMES, WindowPhases, window_phases
from lowermost.routes.waveform.data.windows import Windows, cut, margin, window_gain
from lowermost.routes.waveform.settings import (
    DATA_KEYS,
    VoxelGrid,
    WaveformSelection,
    WaveformSetup,
    refuse_large_grid,
)
from lowermost.signal.filters import apply_gain, padded_frequencies

_DESCRIPTION = (
    *("event", "station", "distance", "half_duration", "moment", "event_depth"),
    *("event_latitude", "event_longitude", "station_latitude", "station_longitude"),
)
_RAY_STEP = 150.0  # km
_SAMPLES_PER_PERIOD = 10  # records that have twice as many, or more, are thinned


def _first_fault(faults: dict[str, Mask]) -> TextArray:
    """Return for each record the name of the first mask that holds it, or an empty text."""
    return np.select(list(faults.values()), list(faults), "")


def _windows(
    records: xr.Dataset, synthetics: xr.Dataset, phases: WindowPhases, component: str, setup: WaveformSetup
) -> tuple[Windows, dict]:
    """The windows of one event on one `component`, and the faults that can be told from the times alone."""
    rules, period, time = setup.data, setup.band[0], records["time"].values
    distance, sampling, half = records["distance"].values, float(time[1] - time[0]), records["half_duration"].values
    step = max(int(period / _SAMPLES_PER_PERIOD / sampling), 1)
    interval, gain = step * sampling, window_gain(padded_frequencies(len(time), sampling), setup.band, rules.quantity)
    start, end = phases.first - rules.before, np.fmin(phases.last + rules.after, phases.depth_phase - period - half)
    traces = [given["displacement"].sel(component=component).values for given in (records, synthetics)]
    if "R" in rules.components:
        traces.append(
            synthetics["displacement"].sel(component="T" if component == "R" else "R").values * (component != "Z")
        )
    room, chosen = (
        margin(setup.band, rules.longest_shift),
        (distance >= rules.distance[0]) & (distance <= rules.distance[1]),
    )
    # On T a record whose ScS is lost in sS still holds S and what is reflected above the CMB.
    clear = np.fmin(end, phases.early_depth_phase - period - half)
    crowded = clear < (phases.first if component == "T" else phases.last) + min(0.8 * period, rules.after)
    faults = {
        "distance": ~(chosen & np.isfinite(phases.first)),
        f"no {NAMES[component]} record": ~(np.isfinite(traces[0]).all(axis=1) & traces[0].any(axis=1)),
        "no synthetic": ~np.isfinite(traces[1]).all(axis=1),
        f"{'sS' if component == 'T' else 'a depth phase'} in the window": crowded,
        "record too short": (start - rules.longest_shift < records["start"].values)
        | (end + rules.longest_shift > records["end"].values),
    }
    first = np.round(np.nan_to_num(start - room) / interval).astype(int)
    longest = np.max(end - start, initial=rules.before + 2 * period, where=_first_fault(faults) == "")
    samples = int((longest + 2 * room) / interval) + 2
    observed, synthetic, *crosstalk = (
        cut(apply_gain(np.nan_to_num(given), gain)[:, ::step], first, samples, round(1.5 * period / interval))
        for given in traces
    )
    clock = (first[:, None] + np.arange(samples)) * interval
    inside = (clock >= start[:, None]) & (clock <= end[:, None])
    lags = clock - phases.crossing[:, :, None]
    crossed = ((lags > -(period / 2 + half[:, None])) & (lags < period + half[:, None])).any(axis=0)
    after_echo = clock - np.reshape(phases.early_depth_phase, (-1, 1))
    crossed |= (after_echo > -(period + half[:, None])) & (after_echo < 2 * period + half[:, None])
    inside &= ~crossed | (clock < phases.first[:, None] + period)  # a record must keep the pulse that it is aligned on
    own, expected = (np.abs(given * inside).max(axis=1, keepdims=True) for given in (observed, synthetic))
    unknown_gain = ~records["absolute"].values[:, None] & (own > 0)
    observed *= np.divide(expected, own, out=np.ones_like(own), where=unknown_gain)
    prefilter = records.attrs["shortest_period"], records.attrs["longest_period"]
    windows = Windows(
        observed,
        synthetic,
        inside,
        origin=first * interval,
        onset=rules.before + room,
        interval=interval,
        band=setup.band,
        prefilter=prefilter,
        longest_shift=rules.longest_shift,
        quantity=rules.quantity,
        crosstalk=crosstalk[0] if crosstalk else None,
    )
    return windows, faults


def _measured(windows: Windows, rules: WaveformSelection) -> tuple[dict[str, xr.Variable], dict[str, Mask]]:
    """The variables of some windows, and the faults that their fit shows."""
    fit = windows.fit(rules.statics)
    ratio, correlation = fit.quality
    faults = {
        "static too large": np.abs(fit.static) > rules.longest_shift,
        "amplitude ratio": ~((ratio >= rules.amplitude_ratio[0]) & (ratio <= rules.amplitude_ratio[1])),
        "correlation": ~(correlation >= rules.correlation),
    }
    traces, units = ("record", "sample"), "m/s" if rules.quantity == "velocity" else "m"
    other = (
        {}
        if windows.crosstalk is None
        else {"crosstalk": variable(traces, windows.crosstalk, units, "other horizontal")}
    )
    return other | {
        "observed": variable(traces, windows.observed, units, "band-passed record, before the static"),
        "synthetic": variable(traces, windows.synthetic, units, "the same for the reference model"),
        "inside": variable(traces, windows.inside, "1", "the sample belongs to the window"),
        "origin": variable("record", windows.origin, "s", "time of the first sample after the centroid time"),
        "static": variable(
            "record", fit.static, "s", "delay of the first phase behind the reference model's synthetic"
        ),
        "amplitude_ratio": variable("record", ratio, "1", "peak of the record over that of the synthetic"),
        "correlation": variable("record", correlation, "1", "of record and synthetic in the window"),
    }, faults


def _select_component(
    records: xr.Dataset, synthetics: xr.Dataset, usable_records: Mask, rays: Rays, component: str, setup: WaveformSetup
) -> xr.Dataset:
    phases = window_phases(rays, component, records["event_depth"].values, records["distance"].values, setup.band[0])
    windows, faults = _windows(records, synthetics, phases, component, setup)
    variables, misfits = _measured(windows, setup.data)
    reason = _first_fault({"flagged station": ~usable_records} | faults | misfits)
    variables["reason"] = text_variable("record", reason, "why the record is out; empty if it is in")
    variables["component"] = text_variable("record", [component] * len(reason), "T, R or Z")
    variables["pair"] = text_variable("record", phases.pair, "the phases whose differential delay is corrected")
    sampling = {name: getattr(windows, name) for name in WINDOW_ATTRIBUTES}
    attributes = sampling | {"moment_rate": synthetics.attrs["moment_rate"], "statics": int(setup.data.statics)}
    return xr.Dataset(variables | {name: records[name].variable for name in _DESCRIPTION}, attrs=attributes)


def select_event(
    records: xr.Dataset, synthetics: xr.Dataset, flagged: Collection[str], rays: Rays, setup: WaveformSetup
) -> xr.Dataset:
    """The windows of an event's records, of which there must be one or more, each with the `reason` why it is out.

    Each component of a station's record counts as a record here.
    """
    good = usable(records, flagged)
    return _joined([_select_component(records, synthetics, good, rays, own, setup) for own in setup.data.components])


def _ray_points(data: xr.Dataset, rays: Rays, top: float) -> tuple[IndexArray, FloatArray]:
    """Points along the `DEEP_PHASES` beneath the radius `top`: the record of each, and its unit vector."""
    depth, distance, (source, station) = data["event_depth"].values, data["distance"].values, ends_of(data)
    records, angles = [], []
    for component in np.unique(data["component"].values):
        own = np.flatnonzero(data["component"].values == component)
        for phase in DEEP_PHASES[component]:
            piece = rays.segments(phase, depth[own], distance[own], rays.model.cmb, top, _RAY_STEP)
            records.append(own[piece.ray])
            angles.append(piece.angle)
    record = np.concatenate(records)
    return record, sphere.along(source[record], station[record], np.concatenate(angles))


def _grid(data: xr.Dataset, points: FloatArray, settings: VoxelGrid) -> Voxels:
    """Return the voxels that the settings give, with what they leave open fitted to the rays' `points` (point, 3)."""
    given = settings.centre is not None
    centre = sphere.unit_vectors(*settings.centre) if settings.centre else sphere.normalised(points.sum(axis=0) + 1e-9)
    azimuth = path_direction(centre, np.cross(*ends_of(data))) if settings.azimuth is None else settings.azimuth
    fitted = covering(points, centre, azimuth, settings.size, not given)
    turned = fitted.azimuth if settings.azimuth is None else settings.azimuth
    shape = settings.shape or fitted.shape
    try:
        refuse_large_grid(shape[0] * shape[1] * settings.layers)
    except ValueError as error:
        raise InputError(f"waveform inversion: the rays span {shape[0]} by {shape[1]} columns. {error}") from None
    return Voxels(fitted.centre, turned, settings.size, shape)


def _joined(events: Sequence[xr.Dataset]) -> xr.Dataset:
    """Join the events along `record`, with the shorter windows padded by zeros."""
    if not events:
        return xr.Dataset({"reason": text_variable("record", [], "why the record is out; empty if it is in")})
    width = max(event.sizes["sample"] for event in events)
    padding = [{"sample": (0, width - event.sizes["sample"])} for event in events]
    padded = [event.pad(more, constant_values=0, keep_attrs=True) for event, more in zip(events, padding, strict=True)]
    return xr.concat(padded, "record")


def combine(events: Sequence[xr.Dataset], rays: Rays, settings: VoxelGrid) -> xr.Dataset:
    """The windows of all events, with the grid. Records whose rays miss it are out.

    If no record is left, the attribute `warning` says why, and all later steps write empty results.
    """
    data = _joined(events)
    reason, voxels = data["reason"].values.astype(object), Voxels(sphere.unit_vectors(0, 0), 0.0, settings.size, (1, 1))
    if len(kept := np.flatnonzero(reason == "")):
        record, points = _ray_points(data.isel(record=kept), rays, rays.model.cmb + settings.height)
        voxels = _grid(data.isel(record=kept), points, settings) if len(points) else voxels
        reason[np.delete(kept, record[voxels.contains(points)])] = "misses the grid"
    if not (reason == "").any():
        counts = ", ".join(f"{fault} ({count})" for fault, count in Counter(reason).most_common())
        cause = f"Out for: {counts}. Widen `data`, or move `grid`." if counts else "No event has any."
        data.attrs["warning"] = f"No record is left to invert. {cause}"
        print(f"Warning: waveform inversion: {data.attrs['warning']}", file=sys.stderr)
    data["reason"] = text_variable("record", reason, data["reason"].attrs["long_name"])
    edges = rays.model.cmb + np.linspace(0, settings.height, settings.layers + 1)
    return data.assign(edges=variable("edge", edges, "km", "radii between the layers")).assign_attrs(voxels.attributes)


def make_data(
    model: RadialModel,
    records: Sequence[str | Path],
    synthetics: Sequence[str | Path],
    flags: Sequence[str | Path],
    setup: WaveformSetup,
    output: str | Path,
    bands: Sequence[str | Path] = (),
) -> None:
    """Select the windows of all events. Stations flagged in any file of `flags` are left out.

    With the `bands` of the stored wavefield, an event whose sS shows its depth to be wrong gets new synthetics.
    """
    flagged = read_flagged(flags)
    rays, events, depths = Rays(model), [], []
    for paths in progress(list(zip(records, synthetics, strict=True)), "Windows"):
        with open_netcdf(paths[0]) as observed, open_netcdf(paths[1]) as synthetic:
            if observed.sizes["record"]:
                given = observed.load(), synthetic.load()
                depths.append(depth_shift(*given, usable(observed, flagged), rays, setup.band))
                if bands and setup.data.relocate and depths[-1].clear:
                    given, depths[-1] = (
                        relocated(*given, depths[-1].shift, model, bands),
                        depths[-1]._replace(applied=True),
                    )
                events.append(select_event(*given, flagged, rays, setup))
    data = combine(events, rays, setup.grid).assign(depth_variables(depths))
    write_netcdf(data, output, setup.model_dump(include={*DATA_KEYS}))
