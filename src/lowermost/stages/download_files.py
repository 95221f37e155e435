"""Downloads that a whole study shares: its list of events, and models that are given by URL."""

import gzip
import hashlib
import shutil
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

import numpy as np

from lowermost.data.cache import Shelf
from lowermost.data.catalogues import read_catalogues
from lowermost.data.event_table import write_events
from lowermost.data.events import Event, event_id
from lowermost.data.fdsn import Client, Query, stamp
from lowermost.data.transfer import Patience, TooLargeError, host_name, request
from lowermost.earth import sphere
from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.settings.inputs import EventsSettings, is_url

_SAME_EVENT = 60.0, 2.0  # s and degrees within which a service's event is one that a file already gives


def fetch_file(url: str, sha256: str | None, cache: str, patience: Patience) -> Path:
    """The cached copy of a URL, which is downloaded if there is none with the checksum."""
    shelf, wanted = Shelf(Path(cache).expanduser() / host_name(url) / "files"), sha256 and sha256.lower()
    entry = shelf.find(url, lambda item: not wanted or item.sha256 == wanted)
    if entry is None:
        try:
            data = request(url, patience)
        except TooLargeError:
            data = None
        if data is None or data.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
            raise InputError(f"{url} gives {'a web page, not a' if data else 'no'} file. Check the URL.")
        found = hashlib.sha256(data).hexdigest()
        if wanted and found != wanted:
            raise InputError(f"{url} has the checksum {found}, not {wanted}. Check the URL and `sha256`.")
        entry = shelf.add(url, data, event_id(PurePosixPath(urlsplit(url).path).name) or "file")
    return shelf.folder / entry.file


def download_file(url: str, sha256: str | None, cache: str, patience: Patience, output: str | Path) -> None:
    """Copy a URL's file from the cache to the results, where a clean-up may delete it. A gzip file is unpacked."""
    source = fetch_file(url, sha256, cache, patience)
    with source.open("rb") as raw, replacing(output) as temporary, temporary.open("wb") as copy:
        packed = raw.peek(2)[:2] == b"\x1f\x8b"
        try:
            shutil.copyfileobj(gzip.GzipFile(fileobj=raw) if packed else raw, copy)
        except (EOFError, gzip.BadGzipFile):
            raise InputError(f"{url} is a broken gzip file. Delete {source} to download it again.") from None


def _event_query(selection: EventsSettings) -> Query:
    """A selection with room to spare: services choose by hypocentre and any magnitude, studies by centroid and Mw."""
    region = selection.region
    west = (region.west - 1 + 180) % 360 - 180
    query: Query = {
        "minlatitude": max(region.south - 1, -90),
        "maxlatitude": min(region.north + 1, 90),
        "mindepth": selection.depth[0] - 50,
        "maxdepth": selection.depth[1] + 50,
    }
    if west + region.width + 2 <= 180:  # not every service can cross the date line
        query |= {"minlongitude": west, "maxlongitude": west + region.width + 2}
    if selection.magnitude:
        query |= {
            "minmagnitude": round(selection.magnitude[0] - 0.5, 2),
            "maxmagnitude": round(selection.magnitude[1] + 0.5, 2),
        }
    for key, moment, margin in (("starttime", selection.start, -300), ("endtime", selection.end, 300)):
        query |= {key: stamp(moment.timestamp() + margin)} if moment else {}
    return query


def _not_among(events: list[Event], known: list[Event]) -> list[Event]:
    times = np.array([event.time for event in known])
    places = sphere.unit_vectors([event.latitude for event in known], [event.longitude for event in known])

    def repeats(event: Event) -> bool:
        near = places[np.abs(times - event.time) < _SAME_EVENT[0]]
        return bool(
            np.any(sphere.distance(near, sphere.unit_vectors(event.latitude, event.longitude)) < _SAME_EVENT[1])
        )

    return [event for event in events if not repeats(event)]


def download_events(selection: EventsSettings, cache: str, patience: Patience, output: str | Path) -> None:
    """Write the events of the files, URLs and service that pass the selection, as one table."""
    files: list[str | Path] = list(selection.input_files())
    for index, url in enumerate(filter(is_url, selection.files)):
        files.append(
            Path(output).with_name("catalogues") / f"{index + 1}-{event_id(PurePosixPath(urlsplit(url).path).stem)}"
        )
        download_file(url, None, cache, patience, files[-1])
    listed = read_catalogues(files)
    if selection.service:
        served = read_catalogues(Client(selection.service, cache, patience).events(_event_query(selection)))
        listed = sorted(listed + _not_among(served, listed), key=lambda event: (event.time, event.id))
    events = [event for event in listed if selection.keeps(event)]
    if not events:
        doubt = " Does the centre have an event service?" * bool(selection.service and not listed)
        raise InputError(f"events: none of the {len(listed)} events downloaded passes the selection.{doubt}")
    write_events(events, output)
