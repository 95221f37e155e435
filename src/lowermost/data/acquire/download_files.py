"""Downloads that a whole study shares: its list of events, and models that are given by URL."""

import gzip
import hashlib
import sys
import zlib
from pathlib import Path

import numpy as np

from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.data.acquire.catalogues.reading import read_catalogues
from lowermost.data.acquire.fdsn.cache import CacheFolder
from lowermost.data.acquire.fdsn.centres import event_centre
from lowermost.data.acquire.fdsn.events import EventService
from lowermost.data.acquire.fdsn.service import Query, stamp
from lowermost.data.acquire.fdsn.transfer import RequestPolicy, TooLargeError, host_name, request
from lowermost.data.events import Event, event_id
from lowermost.data.settings import EventsSettings
from lowermost.earth import sphere
from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.settings.addresses import addresses, is_url, remote_path

_SAME_EVENT = 60.0, 2.0  # s and degrees within which a service's event is one that a file already gives


def _store(url: str, cache: str) -> CacheFolder:
    return CacheFolder(Path(cache).expanduser() / host_name(url) / "files")


def _checked_download(url: str, sha256: str | None, policy: RequestPolicy) -> bytes:
    """What one URL gives, unless that is plainly not the file."""
    try:
        data = request(url, policy)
    except TooLargeError:
        data = None
    if data is None or data.lstrip()[:14].lower().startswith((b"<!doctype html", b"<html")):
        raise InputError(f"{url} gives {'a web page, not a' if data else 'no'} file. Check the URL.")
    found = hashlib.sha256(data).hexdigest()
    if sha256 and found != sha256:
        raise InputError(f"{url} has the checksum {found}, not {sha256}. Check the URL and `sha256`.")
    _unpacked(data, f"{url} gives a broken gzip file. Check the URL.")
    return data


def _unpacked(data: bytes, complaint: str) -> bytes:
    try:
        return gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data
    except (EOFError, gzip.BadGzipFile, zlib.error):
        raise InputError(complaint) from None


def fetch_file(source: str, sha256: str | None, cache: str, policy: RequestPolicy) -> Path:
    """The cached copy of any of a source's URLs. If none has the checksum, they are tried in turn."""
    urls, wanted = addresses(source), sha256 and sha256.lower()
    for url in urls:
        store = _store(url, cache)
        if entry := store.find(url, lambda item: not wanted or item.sha256 == wanted):
            return store.folder / entry.file
    failures: list[str] = []
    for url in urls:
        try:
            data = _checked_download(url, wanted, policy)
        except InputError as error:
            failures.append(str(error))
            continue
        if failures:
            print(*failures, f"The file comes from {url} instead.", sep="\n", file=sys.stderr)
        store = _store(url, cache)
        return store.folder / store.add(url, data, event_id(remote_path(url).name) or "file").file
    raise InputError("\n".join([f"None of {len(urls)} addresses gives the file:"] * (len(urls) > 1) + failures))


def download_file(source: str, sha256: str | None, cache: str, policy: RequestPolicy, output: str | Path) -> None:
    """Copy a source's file from the cache to the results, where a clean-up may delete it. A gzip file is unpacked."""
    path = fetch_file(source, sha256, cache, policy)
    with replacing(output) as temporary:
        temporary.write_bytes(
            _unpacked(path.read_bytes(), f"{path} is a broken gzip file. Delete it to fetch it again.")
        )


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


def download_events(selection: EventsSettings, cache: str, policy: RequestPolicy, output: str | Path) -> None:
    """Write the events of the files, URLs and service that pass the selection, as one table."""
    files: list[str | Path] = list(selection.input_files())
    for index, url in enumerate(filter(is_url, selection.files)):
        files.append(Path(output).with_name("catalogues") / f"{index + 1}-{event_id(remote_path(url).stem)}")
        download_file(url, None, cache, policy, files[-1])
    listed = read_catalogues(files, selection.keeps)
    if selection.service:
        service = EventService(event_centre(selection.service), cache, policy)
        served = read_catalogues(service.events(_event_query(selection)), selection.keeps)
        listed = sorted(listed + _not_among(served, listed), key=lambda event: (event.time, event.id))
    events = [event for event in listed if selection.keeps(event)]
    if not events:
        doubt = " Does the centre have an event service?" * bool(selection.service and not listed)
        raise InputError(f"events: none of the {len(listed)} events downloaded passes the selection.{doubt}")
    write_events(events, output)
