"""What StationXML, RESP and pole-zero files say about each channel at the time of an event."""

import io
import re
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from lowermost.arrays import Array
from lowermost.data.pole_zero import parse_pole_zeros
from lowermost.data.records import Rejection
from lowermost.errors import RecordError
from lowermost.files.text import read_text

_MOTION = re.compile(r"[NCM]?M(/\(?S(EC)?(\*\*2\)?|/S)?)?")
_STATION_CODE = re.compile(rb"<(?:\w+:)?Station\s[^>]*?\bcode=[\"']([^\"']*)")


@dataclass(frozen=True)
class Channel:
    """What is known of a channel. `response` gives counts per metre at frequencies in Hz; dip is down from level."""

    latitude: float | None = None
    longitude: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    response: Callable[[Array], Array] | None = None

    def completed(self, other: "Channel") -> "Channel":
        """This channel, with what it lacks taken from `other`."""
        return replace(other, **{key: value for key, value in vars(self).items() if value is not None})


def _evaluate(response: Any, frequency: Array) -> Array:
    units = str(response.response_stages[0].input_units or response.instrument_sensitivity.input_units).upper()
    if not _MOTION.fullmatch(units):
        raise RecordError("bad response", f"its input is {units}, not ground motion")
    values = response.get_evalresp_response_for_frequencies(
        frequency, output="DISP", hide_sensitivity_mismatch_warning=True
    )
    return np.asarray(values)


def _number(value: Any) -> float | None:
    return None if value is None else float(value)


def _inventory_channels(raw: bytes, kind: str, time: float) -> Iterator[tuple[str, Channel]]:
    moment = obspy.UTCDateTime(time)
    for network in obspy.read_inventory(io.BytesIO(raw), format=kind):
        for station in network:
            for channel in station:
                if not channel.is_active(moment):
                    continue
                staged = channel.response is not None and channel.response.response_stages
                # RESP files hold no position or orientation; ObsPy fills in zeros.
                known = (channel.latitude, channel.longitude, channel.azimuth, channel.dip) * (kind != "RESP")
                latitude, longitude, azimuth, dip = map(_number, known or [None] * 4)
                yield (
                    f"{network.code}.{station.code}.{channel.location_code.strip('- ')}.{channel.code}",
                    Channel(
                        latitude, longitude, azimuth, dip, partial(_evaluate, channel.response) if staged else None
                    ),
                )


def _file_channels(path: Path, time: float, stations: Collection[str]) -> Iterable[tuple[str, Channel]]:
    raw = path.read_bytes()
    if b"FDSNStationXML" in raw[:5000]:
        listed = {code.decode() for code in _STATION_CODE.findall(raw)}
        return _inventory_channels(raw, "STATIONXML", time) if not listed or listed & set(stations) else []
    if re.search(rb"^B050F03", raw, re.MULTILINE):
        return _inventory_channels(raw, "RESP", time)
    if re.search(rb"^\s*(ZEROS|POLES)\s", raw, re.MULTILINE | re.IGNORECASE):
        epochs = parse_pole_zeros(read_text(path), path)
        return [(epoch.id, Channel(response=epoch)) for epoch in epochs if epoch.start <= time < epoch.end]
    raise ValueError("it is not StationXML, RESP or SAC pole-zero")


def read_metadata(
    paths: Iterable[str | Path], time: float, stations: Collection[str]
) -> tuple[dict[str, Channel], list[Rejection]]:
    """Channels by NET.STA.LOC.CHA at a POSIX time, and the files that could not be read.

    Files with none of the station codes `stations` are not parsed.
    """
    channels: dict[str, Channel] = {}
    rejections = []
    for path in map(Path, paths):
        try:
            with warnings.catch_warnings(action="ignore"):
                for name, channel in _file_channels(path, time, stations):
                    channels[name] = channels.get(name, Channel()).completed(channel)
        except Exception as error:  # ObsPy's parsers raise all kinds, and one bad file must not stop a run
            rejections.append(Rejection(path.name, "unreadable metadata", str(error)[:200]))
    return channels, rejections
