"""synthetics/<event>.nc: what the reference model predicts for each record, processed like the record."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.data.events import Event
from lowermost.data.records.conditioning import edge_taper
from lowermost.data.records.prefiltering import prefiltered
from lowermost.data.synthetics.wavefield import open_wavefield
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.mesh import NEAREST
from lowermost.dsm.solver.spectrum import MomentRate
from lowermost.dsm.solver.wavefield import DEPTHS, Wavefield
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import read_netcdf, text_variable, variable, write_netcdf

WRAPPED_TOO_MUCH = 0.01  # of a trace's peak
_SHALLOWEST = 1.0  # km
_SURFACE_WAVE_SPEED = 0.025  # degrees/s: a slow group velocity
_PROBE_AZIMUTHS = np.array([0.0, 45.0, 90.0, 135.0, 180.0, 270.0])
_RECEIVERS_AT_ONCE = 500


def _obstacle(moment: Iterable[float] | None, depth: float) -> str:
    """Why an event can have no synthetics; empty if it can."""
    if moment is None or not np.isfinite(list(moment)).all() or not any(moment):
        return "no moment tensor"
    return "" if _SHALLOWEST <= depth < DEPTHS[0] else f"depth outside {_SHALLOWEST:g} to {DEPTHS[0]:g} km"


def check(events: Sequence[Event]) -> list[str]:
    """Lines that name the events which will have no synthetics."""
    obstacles: dict[str, list[str]] = {}
    for event in events:
        if reason := _obstacle(event.moment, event.depth):
            obstacles.setdefault(reason, []).append(event.id)
    return [f"No synthetics for {len(ids)} events, such as {ids[0]}: {reason}." for reason, ids in obstacles.items()]


def event_source(records: xr.Dataset, moment_rate: MomentRate) -> Source:
    """The source of an event's records or synthetics, of which there must be one or more."""
    depth, half_duration = (float(records[name][0]) for name in ("event_depth", "half_duration"))
    return Source(depth, records["moment"].values[0], half_duration, moment_rate)


def _traces(wavefield: Wavefield, source: Source, records: xr.Dataset) -> tuple[FloatArray, float]:
    """Pre-filtered displacement for each record, and an estimate in m of the largest wave that can wrap into one.

    Whatever wraps around has travelled longer, and lost more, than the last surface waves to arrive in time. Those are
    computed for the purpose.
    """
    frequencies, time = wavefield.frequencies, records["time"].values
    band = records.attrs["shortest_period"], records.attrs["longest_period"]
    probe = np.full(len(_PROBE_AZIMUTHS), np.clip(_SURFACE_WAVE_SPEED * time[-1], NEAREST, 180))
    distance, azimuth = np.append(probe, records["distance"]), np.append(_PROBE_AZIMUTHS, records["azimuth"])
    chunks = np.array_split(np.arange(len(distance)), len(distance) // _RECEIVERS_AT_ONCE + 1)
    spectra = (wavefield.impulse_spectra(source, distance[chunk], azimuth[chunk]) for chunk in chunks)
    traces = np.concatenate([prefiltered(frequencies, source, part, time, band) for part in spectra])
    return traces[len(probe) :], float(np.abs(traces[: len(probe)]).max() * frequencies.wraparound)


def synthetics_of(
    model: RadialModel, bands: Sequence[str | Path], given: xr.Dataset, moment_rate: MomentRate
) -> xr.Dataset:
    """The synthetics of one event's records, `given`, from a stored solve. They are NaN where none can be made."""
    count = given.sizes["record"]
    traces, wrapped = np.full(given["displacement"].shape, np.nan, np.float32), np.full(count, np.nan)
    obstacle = _obstacle(given["moment"].values[0], float(given["event_depth"][0])) if count else ""
    missing = np.where(given["distance"].values < NEAREST, obstacle or f"nearer than {NEAREST:g} degrees", obstacle)
    if len(made := np.flatnonzero(missing == "")):
        with open_wavefield(model, bands) as wavefield:
            traces[made], largest = _traces(wavefield, event_source(given, moment_rate), given.isel(record=made))
        wrapped[made] = largest / np.abs(traces[made]).max(axis=(1, 2))
        traces *= edge_taper(given["time"].values, *(given[edge].values[:, None, None] for edge in ("start", "end")))
    if (wrapped > WRAPPED_TOO_MUCH).any():
        print(
            f"Warning: {given.attrs['event']}: late surface waves may wrap into the synthetics with up to "
            f"{np.nanmax(wrapped):.1%} of their peak. Raise synthetics.length, or lower synthetics.wraparound.",
            file=sys.stderr,
        )
    synthetics = given.assign(
        displacement=variable(("record", "component", "time"), traces, "m", "synthetic ground displacement"),
        absolute=given["absolute"].copy(data=np.ones(count, bool)),
        wraparound=variable("record", wrapped, "1", "estimated bound on waves that wrap around, over the peak"),
        missing=text_variable("record", missing, "why there is no synthetic"),
    )
    return synthetics.assign_attrs(moment_rate=moment_rate)


def make_synthetics(
    model: RadialModel, bands: Sequence[str | Path], records: str | Path, moment_rate: MomentRate, output: str | Path
) -> None:
    """Write `synthetics_of` one event's file of `records`."""
    write_netcdf(synthetics_of(model, bands, read_netcdf(records), moment_rate), output, {"moment_rate": moment_rate})
