"""The stage `records`: one event's raw files to displacement."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lowermost.data.archive import read_channels
from lowermost.data.deconvolution import MARGIN
from lowermost.data.events import Event
from lowermost.data.metadata import read_metadata
from lowermost.data.processing import Recipe, by_station, station_record
from lowermost.data.records import Record, Rejection, records_dataset
from lowermost.data.stations import read_stations
from lowermost.earth import sphere
from lowermost.errors import InputError
from lowermost.files.netcdf import write_netcdf
from lowermost.progress import progress
from lowermost.settings.inputs import SampleSettings, StationsSettings, matching_files
from lowermost.settings.records import RecordsSettings


@dataclass
class RawFiles:
    """An event's raw files, and the stations that were sought for it in vain."""

    waveforms: Sequence[str] = ()
    metadata: Sequence[str] = ()
    rejected: Sequence[Rejection] = field(default_factory=list)

    @classmethod
    def from_archive(cls, waveforms: Sequence[str], metadata: Sequence[str]) -> "RawFiles":
        """The files that match these patterns."""
        waves, described = ({path for text in part for path in matching_files(text)} for part in (waveforms, metadata))
        return cls(sorted(waves), sorted(described))

    @classmethod
    def from_listing(cls, path: str | Path) -> "RawFiles":
        """The files that a download lists."""
        listing = json.loads(Path(path).read_text())
        for name in (*listing["waveforms"], *listing["metadata"]):
            if not Path(name).is_file():
                raise InputError(f"{name} is gone from the cache. To fetch it again, run with: -R download_event")
        return cls(listing["waveforms"], listing["metadata"], [Rejection(*item) for item in listing["rejected"]])


def make_records(
    event: Event,
    files: RawFiles,
    samples: SampleSettings,
    stations: StationsSettings,
    settings: RecordsSettings,
    output: str | Path,
) -> None:
    """Write the records of one event. What cannot be used is listed in the same file, with its reason."""
    time = settings.sampling_interval * np.arange(settings.samples)
    recipe = Recipe(time, settings.band, settings.longest_gap, settings.channels, samples.units, samples.scale)
    sac_zero = {"header": None, "centroid": 0.0, "origin": -event.time_shift}[samples.time_zero]
    raws, bad_waveforms = read_channels(files.waveforms, event.time, (-MARGIN, time[-1] + MARGIN), sac_zero)
    metadata, bad_metadata = read_metadata(files.metadata, event.time, {raw.id.split(".")[1] for raw in raws})
    listed = {station.code: station for path in stations.files for station in read_stations(path)}
    source = sphere.unit_vectors(event.latitude, event.longitude)
    outcomes: list[Record | Rejection] = [*files.rejected, *bad_waveforms, *bad_metadata]
    for group in progress(by_station(raws), f"records of {event.id}"):
        code = group[0].station
        # A station table may give no networks.
        entry = listed.get(code.upper()) or listed.get("." + code.split(".")[1].upper())
        if stations.excludes(code) or (listed and entry is None):
            outcomes.append(Rejection(code, "left out by the study", "see the section `stations`"))
        else:
            outcomes.append(station_record(group, metadata, entry, source, recipe))
    if not raws:
        outcomes.append(Rejection("", "no data", f"none of {len(files.waveforms)} files has samples of this event"))
    records = [item for item in outcomes if isinstance(item, Record)]
    rejections = [item for item in outcomes if isinstance(item, Rejection)]
    stamp = {"records": settings.model_dump(), "archive": samples.model_dump(), "stations": stations.model_dump()}
    write_netcdf(records_dataset(event, records, rejections, time, settings.band), output, stamp)
