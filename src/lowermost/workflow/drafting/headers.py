"""What SAC headers and StationXML say of the events, the stations and the samples."""

import contextlib
import io
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from lxml import etree

from lowermost.data.acquire import asdf, formats
from lowermost.data.acquire.archive import RawChannel
from lowermost.data.acquire.sac import SacFile, read_sac
from lowermost.data.events import Event
from lowermost.errors import InputError
from lowermost.files.values import format_time
from lowermost.progress import progress

_DEEPEST = 800.0  # km; a larger EVDP is in m
_SAME_EVENT = 3600.0  # s between the times of files that give one hypocentre


@dataclass
class Headers:
    """What the files say.

    Attributes:
        events: those of the SAC headers. `guessed_times` is set if one lacks the origin marker O.
        stations: latitudes and longitudes.
        directions: the last letters of the SAC files' channels.
        quantities: the kinds of ground motion that IDEP names, with None for a file that names none.
        peaks: each SAC file's largest sample.
    """

    events: list[Event] = field(default_factory=list)
    guessed_times: bool = False
    stations: set[tuple[float, float]] = field(default_factory=set)
    directions: set[str] = field(default_factory=set)
    quantities: set[str | None] = field(default_factory=set)
    peaks: list[float] = field(default_factory=list)

    def _add_event(self, sac: SacFile) -> None:
        if sac.reference_time is None or not {"evla", "evlo", "evdp"} <= sac.header.keys():
            return
        time, place, depth = (
            sac.reference_time + (sac.origin or 0),
            (sac.header["evla"], sac.header["evlo"]),
            sac.header["evdp"],
        )
        if not any((e.latitude, e.longitude) == place and abs(e.time - time) < _SAME_EVENT for e in self.events):
            name = "".join(filter(str.isdigit, format_time(time)))[:14]
            depth = depth / 1000 if depth > _DEEPEST else depth
            self.events.append(Event(name, time, *place, depth, magnitude=sac.header.get("mag")))
            self.guessed_times |= sac.origin is None

    def add_sac(self, sac: SacFile) -> None:
        """Take in one file."""
        self._add_event(sac)
        if {"stla", "stlo"} <= sac.header.keys():
            self.stations.add((sac.header["stla"], sac.header["stlo"]))
        self.directions.add(RawChannel(".".join(sac.codes), []).code[-1:])
        self.quantities.add(sac.quantity)
        self.peaks.append(float(np.abs(sac.samples).max(initial=0)))

    def add_station_xml(self, source: str | io.BytesIO) -> None:
        """Take in the positions of a file or a document."""
        for _, station in etree.iterparse(source, tag="{*}Station", resolve_entities=False):
            self.stations.add((float(station.findtext("{*}Latitude")), float(station.findtext("{*}Longitude"))))
            station.clear()


def read_headers(files: Mapping[Path, str]) -> Headers:
    """Read the SAC, StationXML and ASDF files among `files`. A broken one is left for `lowermost check` to name."""
    headers = Headers()
    for path, kind in progress(files.items(), "reading the headers"):
        with contextlib.suppress(InputError, etree.XMLSyntaxError, TypeError, ValueError):
            if kind in (formats.SAC, formats.ALPHANUMERIC_SAC):
                headers.add_sac(read_sac(path))
            elif kind == formats.STATIONXML:
                headers.add_station_xml(str(path))
            elif kind == formats.ASDF:
                for document in asdf.station_documents(path):
                    headers.add_station_xml(io.BytesIO(document))
    return headers
