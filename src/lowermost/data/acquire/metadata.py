"""What StationXML, SEED, RESP and pole-zero files say about each channel at the time of an event."""

import io
import math
import re
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import obspy

from lowermost.data.acquire import asdf, formats, nied
from lowermost.data.acquire.descriptions import Authority, Description, channel_id, defined
from lowermost.data.acquire.epoch_dates import within_range
from lowermost.data.acquire.pole_zero import read_pole_zeros
from lowermost.data.acquire.responses import staged_response
from lowermost.data.records.dataset import Rejection
from lowermost.errors import InputError
from lowermost.files.text import read_text
from lowermost.files.values import format_time

_XML_STATION = re.compile(rb"<((?:\w+:)?Station)\s[^>]*?\bcode=[\"']([^\"']*)[^>]*?(?:/>|>.*?</\1>)", re.DOTALL)
_XML_ANGLE = re.compile(rb"<((?:\w+:)?(Latitude|Longitude|Azimuth|Dip))\b[^>]*?(?:/>|>([^<]*)</\1>)")
_RESP_STATION = re.compile(r"^B050F03\s+Station:\s*(\S+)", re.MULTILINE)
_XML_DATE = re.compile(rb"(?:Date\s*=\s*[\"']|Date>|Time>|Created>)\s*\d{4}-[-\d:T ]+")
_RESP_DATE = re.compile(r"^B05\dF\d\d\s+(?:Start|End) date:.*", re.MULTILINE | re.IGNORECASE)
_SEED_DATE = re.compile(rb"\d{4},\d{3}(?:,[\d:.]+)?~")
_LIMITS = {b"Latitude": 90, b"Longitude": 360, b"Azimuth": 720, b"Dip": 90}


class Metadata:
    """The epochs of channels, and of stations under the name NET.STA.., as they bear on one POSIX `time`."""

    def __init__(self, time: float) -> None:
        self.time = time
        self._epochs: dict[str, dict[str, list[Description]]] = defaultdict(lambda: defaultdict(list))

    def add(self, name: str, description: Description) -> None:
        """Take in an epoch of the channel NET.STA.LOC.CHA."""
        network, rest = name.upper().split(".", 1)
        self._epochs[rest][network].append(description)

    def _all(self, name: str) -> list[Description]:
        """An empty network code, in the name or in the files, stands for the only network that has the channel."""
        network, rest = name.upper().split(".", 1)
        networks = self._epochs.get(rest, {})
        if not network and len(networks) == 1:
            (network,) = networks
        return networks.get(network) or networks.get("", [])

    def of_channel(self, name: str) -> list[Description]:
        """The descriptions of a channel whose epochs hold the time."""
        epochs = next(filter(None, map(self._all, [name, *nied.seed_names(name)])), [])
        return [epoch for epoch in epochs if epoch.start <= self.time < epoch.end]

    def of_station(self, code: str) -> list[Description]:
        """The descriptions of the station NET.STA itself whose epochs hold the time."""
        return self.of_channel(f"{code}..")

    def why_no_response(self, name: str) -> str:
        """What the files hold in place of a response of this channel."""
        if current := self.of_channel(name):
            return f"{current[0].source} has no stages for {name}"
        if epochs := self._all(name):
            return f"no epoch of {name} in {epochs[0].source} holds {format_time(self.time)}"
        _, station, _, channel = name.upper().split(".")
        near = [
            f"{network}.{rest}"
            for rest, networks in self._epochs.items()
            for network in networks
            if rest.startswith(f"{station}.") and rest.endswith(f".{channel}")
        ]
        return f"no file describes {name}" + (f", only {near[0]}" if near else "")


def _legal_angle(match: re.Match[bytes]) -> bytes:
    """An angle within the schema's bounds, outside which ObsPy refuses the whole file or skips the channel."""
    tag, name = match[1], match[2]
    try:
        value = defined(float(match[3] or "nan"), _LIMITS[name])
    except ValueError:
        value = None
    if value is None and name in (b"Azimuth", b"Dip"):
        return b""
    if value is None:
        value = 0.0  # `_position` takes this as not given
    elif name == b"Azimuth":
        value %= 360
    elif abs(value) > 180:
        value -= math.copysign(360, value)
    return b"<%s>%r</%s>" % (tag, value, tag)


def _legal_date(match: re.Match[bytes]) -> bytes:
    """A date that ObsPy can read. It takes any other in StationXML as an open end, and refuses it in SEED."""
    return within_range(match[0].decode("latin-1")).encode("latin-1")


def _position(*places: Any) -> tuple[float | None, float | None]:
    """The first position of a channel or its station that is not the 0°, 0° of a field left empty."""
    place = next((place for place in places if place.latitude and place.longitude), places[-1])
    return defined(place.latitude), defined(place.longitude)


def _epoch(item: Any) -> dict[str, Any]:
    dates = {"start": item.start_date, "end": item.end_date}
    return {key: date.timestamp for key, date in dates.items() if date is not None}


def _inventory_epochs(inventory: Any, source: str, placed: bool, time: float) -> Iterator[tuple[str, Description]]:
    for network in inventory:
        year = network.start_date.year if network.start_date else None
        shared = Description(source, Authority.INVENTORY, network_year=year)
        for station in network:
            latitude, longitude = _position(station) if placed else (None, None)
            whole = replace(shared, latitude=latitude, longitude=longitude, **_epoch(station))
            yield channel_id(network.code, station.code, "", ""), whole
            for channel in station:
                staged = channel.response is not None and channel.response.response_stages
                latitude, longitude = _position(channel, station) if placed else (None, None)
                description = replace(
                    shared,
                    latitude=latitude,
                    longitude=longitude,
                    azimuth=defined(channel.azimuth) if placed else None,
                    dip=defined(channel.dip) if placed else None,
                    response=partial(staged_response, channel.response, channel.code) if staged else None,
                    lapsed=not whole.start <= time < whole.end,
                    **_epoch(channel),
                )
                yield channel_id(network.code, station.code, channel.location_code, channel.code), description


def _station_xml(raw: bytes, stations: Collection[str] | None) -> Any:
    if stations is not None:
        raw = _XML_STATION.sub(lambda match: match[0] * (match[2].decode().strip().upper() in stations), raw)
    raw = _XML_DATE.sub(_legal_date, _XML_ANGLE.sub(_legal_angle, raw.lstrip()))
    return obspy.read_inventory(io.BytesIO(raw), format="STATIONXML")


def _inventory(path: Path, kind: str, stations: Collection[str] | None) -> Any:
    """A file's networks, as ObsPy reads them. Stations that are not wanted are left unparsed where that is easy."""
    if kind == formats.RESP:
        text = _RESP_DATE.sub(lambda match: within_range(match[0]), read_text(path))
        if stations is not None and not {code.upper() for code in _RESP_STATION.findall(text)} & set(stations):
            return []
        return obspy.read_inventory(io.BytesIO(text.encode("ascii", "replace")), format="RESP")
    if kind == formats.ASDF:
        return [network for raw in asdf.station_documents(path, stations) for network in _station_xml(raw, stations)]
    raw = formats.read_bytes(path)
    if kind == formats.SEED:
        return obspy.read_inventory(io.BytesIO(_SEED_DATE.sub(_legal_date, raw)), format="SEED")
    return _station_xml(raw, stations)


def read_epochs(path: Path, time: float, stations: Collection[str] | None = None) -> list[tuple[str, Description]]:
    """The epochs in one file, by NET.STA.LOC.CHA. Those of other station codes than `stations` may be left out."""
    kind = formats.file_format(path)
    if kind not in formats.METADATA_FORMATS:
        raise InputError(f"{path} is {kind}, which holds no response. Give it as `archive.waveforms`.")
    if kind == formats.POLE_ZERO:
        return read_pole_zeros(path)
    try:
        with warnings.catch_warnings(action="ignore"):
            # RESP files hold no position or orientation; ObsPy fills in zeros.
            epochs = list(_inventory_epochs(_inventory(path, kind, stations), path.name, kind != formats.RESP, time))
    except InputError:
        raise
    except Exception as error:  # ObsPy's parsers raise all kinds
        said = " ".join(str(error).split())[:150]
        raise InputError(f"{path} starts as {kind}, but cannot be read: {said}. Fetch it again.") from None
    if not epochs and (stations is None or kind == formats.SEED):
        raise InputError(f"{path} starts as {kind}, but describes no station. Fetch it again.")
    return epochs


def read_metadata(
    paths: Iterable[str | Path], time: float, channels: Iterable[str]
) -> tuple[Metadata, list[Rejection]]:
    """The metadata of the `channels` NET.STA.LOC.CHA for a POSIX time, and the files that could not be read."""
    stations = {alias.split(".")[1].upper() for name in channels for alias in (name, *nied.seed_names(name))}
    metadata, rejections = Metadata(time), []
    for path in map(Path, paths):
        try:
            for name, description in read_epochs(path, time, stations):
                metadata.add(name, description)
        except InputError as error:
            rejections.append(Rejection(path.name, "unreadable metadata", str(error)))
    return metadata, rejections
