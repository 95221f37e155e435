"""The stage `simulation`: raw counts, StationXML and the truth of a known Earth."""

import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import obspy

from lowermost.arrays import FloatArray
from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.data.events import Event
from lowermost.data.stations import Station, read_stations
from lowermost.earth import sphere
from lowermost.earth.mantle import MantleModel
from lowermost.earth.radial import RadialModel
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.files.netcdf import write_netcdf
from lowermost.progress import progress
from lowermost.simulation.built_in import built_in_stations
from lowermost.simulation.disturbances import LEAD, noisy, site_responses, true_source
from lowermost.simulation.earth import KnownEarth
from lowermost.simulation.instruments import install, station_xml
from lowermost.simulation.mantle import RandomMantle
from lowermost.simulation.motion import complete_motion, ray_motion
from lowermost.simulation.settings import SimulationSettings
from lowermost.simulation.surface import Surface
from lowermost.simulation.truth import mantle_dataset, truth_dataset
from lowermost.simulation.warping import MantleWarp


def simulated_stations(settings: SimulationSettings, files: Sequence[str]) -> list[Station]:
    """The stations listed in `files`, or else the built-in ones. Those of no network join XX."""
    listed = {}
    for path in files:
        for station in read_stations(path):
            code = "XX" * station.code.startswith(".") + station.code
            if not re.fullmatch(r"[A-Z0-9]{1,2}\.[A-Z0-9]{1,5}", code):
                raise InputError(
                    f"{path}: miniSEED cannot hold the code '{code}'. Use up to 2 and 5 letters or digits."
                )
            listed[code] = Station(code, station.latitude, station.longitude)
    return list(listed.values()) or [Station(*row) for row in built_in_stations(settings.stations)]


def known_earth(reference: RadialModel, settings: SimulationSettings) -> KnownEarth:
    """Return the Earth that the section `simulation` describes."""
    bodies = np.array([[b.latitude, b.longitude, b.radius, b.dlnvs] for b in settings.bodies]).reshape(-1, 4).T
    names = sorted({name for body in settings.bodies for name in body.changes})
    others = {name: np.array([body.changes.get(name, 0.0) for body in settings.bodies]) for name in names}
    centres = sphere.unit_vectors(*bodies[:2])
    layer, surface = (settings.height, settings.jump), Surface(tuple(settings.relief), settings.extent)
    changes, fading = settings.layer.changes, settings.profile == "fading"
    return KnownEarth(
        reference,
        *layer,
        centres,
        bodies[2],
        bodies[3],
        others,
        changes,
        fading,
        surface,
        lens=settings.lens,
        ulvz=settings.ulvz,
    )


def _random(seed: int, *names: str) -> np.random.Generator:
    """Return the generator of one thing, which is the same whatever else is drawn."""
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def _ground_motion(
    earth: KnownEarth,
    mantle: MantleModel | None,
    events: Sequence[Event],
    receivers: FloatArray,
    settings: SimulationSettings,
    time: FloatArray,
    shortest_period: float,
    seed: int,
    threads: int,
) -> Iterator[FloatArray]:
    """Per event, the motion (station, R T Z, time) in m, with its noise and from `LEAD` s before the centroid time."""
    errors, ruptures = settings.sources, {}
    if errors:
        found = [true_source(event, errors, _random(seed, "source", event.id)) for event in events]
        events, ruptures = [event for event, _ in found], {event.id: rupture for event, rupture in found}
    warp = MantleWarp(earth.radial, mantle) if mantle else None
    if settings.method == "rays":
        motions = ray_motion(earth, events, receivers, time, warp)
    else:
        complete = settings.scattering == "complete"
        motions = complete_motion(earth, events, receivers, time, shortest_period, threads, complete, warp)
    sites = site_responses(len(receivers), settings.sites, _random(seed, "sites", "")) if settings.sites else None
    levels = settings.noise * settings.noise_spread ** _random(seed, "noise", "").standard_normal(len(receivers))
    for event, ground in zip(events, motions, strict=True):
        for spikes in filter(None, (ruptures.get(event.id), sites)):
            ground = spikes.applied(ground, time[1])
        yield noisy(ground, time[1], levels, settings.microseisms, _random(seed, event.id))


def simulate(
    model: str,
    events: Sequence[Event],
    station_files: Sequence[str],
    settings: SimulationSettings,
    extent: tuple[float, float],
    seed: int,
    folder: Path,
    threads: int,
) -> None:
    """Write <event>.mseed, stations.xml, events.csv, truth.nc and, with a 3-D mantle, mantle.nc.

    `extent` is the shortest period and the length in s.
    """
    earth, mantle, stamp = known_earth(load_model(model), settings), None, settings.model_dump() | {"seed": seed}
    if settings.mantle:
        top = earth.height + earth.surface.greatest_relief
        drawn = RandomMantle.drawn(earth.reference, top, settings.mantle, _random(seed, "mantle", ""))
        write_netcdf(mantle_dataset(drawn.published), folder / "mantle.nc", stamp)
        mantle = drawn.true
    stations = simulated_stations(settings, station_files)
    instruments = install(stations, settings.faults, np.random.default_rng(seed))
    receivers = sphere.unit_vectors([item.latitude for item in stations], [item.longitude for item in stations])
    interval = next(step for step in (1.0, 0.5, 0.2) if 4 * step <= extent[0])
    time = np.arange(0, extent[1] + interval / 2, interval)
    motions = _ground_motion(earth, mantle, events, receivers, settings, time, extent[0], seed, threads)
    for event, motion in zip(events, progress(motions, "simulation", len(events)), strict=True):
        back_azimuths = sphere.azimuth(receivers, sphere.unit_vectors(event.latitude, event.longitude))
        traces = [
            trace
            for instrument, ground, back_azimuth in zip(instruments, motion, back_azimuths, strict=True)
            for trace in instrument.record(ground, back_azimuth, event.time - LEAD, interval)
        ]
        with replacing(folder / f"{event.id}.mseed") as temporary:
            obspy.Stream(traces).write(str(temporary), "MSEED", reclen=512)
    with replacing(folder / "stations.xml") as temporary, warnings.catch_warnings(action="ignore"):
        station_xml(instruments, interval).write(str(temporary), "STATIONXML")
    write_events(events, folder / "events.csv")
    write_netcdf(truth_dataset(earth, mantle, instruments), folder / "truth.nc", stamp)
