"""The stage `records`: one event's raw files to displacement."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lowermost.data.acquire import formats
from lowermost.data.acquire.archive import RawChannel, read_channels
from lowermost.data.acquire.metadata import Metadata, read_metadata
from lowermost.data.events import Event
from lowermost.data.records.dataset import Record, Rejection, records_dataset
from lowermost.data.records.deconvolution import MARGIN
from lowermost.data.records.processing import Recipe, by_station, station_record
from lowermost.data.records.settings import RecordsSettings
from lowermost.data.settings import SampleSettings, StationsSettings, matching_files
from lowermost.data.stations import find_station, read_station_tables
from lowermost.earth import sphere
from lowermost.errors import InputError
from lowermost.files.netcdf import write_netcdf
from lowermost.progress import progress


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

    def sorted_by_format(self) -> "RawFiles":
        """Full SEED and ASDF give their own metadata, and a file named as both kinds counts as the kind that it is."""
        kinds = {path: formats.known_format(Path(path)) for path in self.waveforms}
        both = set(self.waveforms) & set(self.metadata)
        volumes = [path for path, kind in kinds.items() if kind in formats.VOLUMES]
        only_metadata = {path for path in both if kinds[path] not in (None, *formats.WAVEFORM_FORMATS)}
        only_metadata |= {path for path in both & set(volumes) if formats.is_dataless(Path(path))}
        metadata = [path for path in self.metadata if path not in both or path in only_metadata]
        waveforms = [path for path in self.waveforms if path not in only_metadata]
        return RawFiles(waveforms, list(dict.fromkeys([*metadata, *volumes])), self.rejected)


def recipe_for(samples: SampleSettings, settings: RecordsSettings) -> Recipe:
    """What the settings ask of all records."""
    time = settings.sampling_interval * np.arange(settings.samples)
    return Recipe(time, settings.band, settings.longest_gap, settings.channels, samples.units, samples.scale)


def read_raw(
    event: Event, files: RawFiles, samples: SampleSettings, length: float
) -> tuple[list[RawChannel], Metadata, list[Rejection]]:
    """The channels that reach into the `length` s after an event, their metadata, and the files that are unreadable."""
    files = files.sorted_by_format()
    raws, bad_waveforms = read_channels(files.waveforms, event, (-MARGIN, length + MARGIN), samples.time_zero)
    metadata, bad_metadata = read_metadata(files.metadata, event.time, [raw.id for raw in raws])
    return raws, metadata, [*bad_waveforms, *bad_metadata]


def make_records(
    event: Event,
    files: RawFiles,
    samples: SampleSettings,
    stations: StationsSettings,
    settings: RecordsSettings,
    output: str | Path,
) -> None:
    """Write the records of one event. What cannot be used is listed in the same file, with its reason."""
    recipe = recipe_for(samples, settings)
    raws, metadata, unreadable = read_raw(event, files, samples, recipe.time[-1])
    listed = read_station_tables(stations.files)
    source = sphere.unit_vectors(event.latitude, event.longitude)
    outcomes: list[Record | Rejection] = [*files.rejected, *unreadable]
    for group in progress(by_station(raws), f"records of {event.id}"):
        code = group[0].station
        entry = find_station(listed, code)
        if stations.excludes(code) or (listed and entry is None):
            outcomes.append(Rejection(code, "left out by the study", "see the section `stations`"))
        else:
            outcomes.append(station_record(group, metadata, entry, source, recipe))
    if not raws:
        outcomes.append(Rejection("", "no data", f"none of {len(files.waveforms)} files has samples of this event"))
    records = [item for item in outcomes if isinstance(item, Record)]
    rejections = [item for item in outcomes if isinstance(item, Rejection)]
    stamp = {"records": settings.model_dump(), "archive": samples.model_dump(), "stations": stations.model_dump()}
    write_netcdf(records_dataset(event, records, rejections, recipe.time, settings.band), output, stamp)
