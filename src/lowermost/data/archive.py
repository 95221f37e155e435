"""Raw seismograms from miniSEED and SAC files."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import obspy

from lowermost.arrays import Array
from lowermost.data.metadata import Channel
from lowermost.data.records import Rejection

_ROTATED = {"radial": "R", "trnsvers": "T", "transverse": "T", "vertical": "Z", "up": "Z", "north": "N", "east": "E"}


@dataclass(frozen=True)
class Piece:
    """Evenly spaced samples, the first of them `start` s after the centroid time."""

    start: float
    interval: float
    samples: Array

    @property
    def end(self) -> float:
        """Time of the last sample."""
        return self.start + (len(self.samples) - 1) * self.interval


@dataclass
class RawChannel:
    """One channel's pieces, and what a SAC header says of it."""

    id: str
    header: Channel
    pieces: list[Piece] = field(default_factory=list)

    @property
    def station(self) -> str:
        """NET.STA."""
        return self.id.rsplit(".", 2)[0]

    @property
    def code(self) -> str:
        """The channel's code, whose last letter is its direction."""
        name = self.id.rsplit(".", 1)[1]
        return _ROTATED.get(name.lower(), name.upper())

    @property
    def sensor(self) -> str:
        """Location code, and the channel's code without its direction."""
        return f"{self.id.split('.')[2]}.{self.code[:-1]}"


def _sac_header(trace: Any) -> Channel:
    header = trace.stats.get("sac", {})
    latitude, longitude, azimuth, inclination = (
        float(header[key]) if key in header else None for key in ("stla", "stlo", "cmpaz", "cmpinc")
    )
    return Channel(latitude, longitude, azimuth, None if inclination is None else inclination - 90)


def _traces(path: Path, window: tuple[float, float]) -> Any:
    with warnings.catch_warnings(action="ignore"), path.open("rb") as stream:
        head = stream.read(8)
        stream.seek(0)
        if head[:6].replace(b" ", b"0").replace(b"\0", b"0").isdigit() and head[6:7] in b"DRQM":
            start, end = map(obspy.UTCDateTime, window)
            return obspy.read(stream, format="MSEED", starttime=start, endtime=end, check_compression=False)
        return obspy.read(stream, format="SAC", check_compression=False)


def read_channels(
    paths: Iterable[str | Path], centroid_time: float, window: tuple[float, float], sac_zero: float | None = None
) -> tuple[list[RawChannel], list[Rejection]]:
    """The channels with samples in `window` (s after the POSIX `centroid_time`), and the files that could not be read.

    If `sac_zero` is given, it is the time of 0 in SAC files, in s after the centroid time, whatever their date.
    """
    channels: dict[str, RawChannel] = {}
    rejections = []
    for path in map(Path, paths):
        try:
            traces = _traces(path, (centroid_time + window[0], centroid_time + window[1]))
        except Exception as error:  # ObsPy's parsers raise all kinds, and one bad file must not stop a run
            rejections.append(Rejection(path.name, "unreadable waveforms", f"not whole miniSEED or SAC: {error}"[:200]))
            continue
        for trace in traces:
            stats = trace.stats
            if trace.data.dtype.kind not in "if" or not 0 < stats.delta < np.inf:
                continue  # a log channel
            start = stats.starttime.timestamp - centroid_time
            if sac_zero is not None and "sac" in stats:
                start = sac_zero + float(stats.sac.b)
            first, last = (int(np.clip((edge - start) / stats.delta, 0, stats.npts)) for edge in window)
            if last - first > 1:
                name = f"{stats.network}.{stats.station}.{stats.location.strip('- ')}.{stats.channel}"
                channel = channels.setdefault(name, RawChannel(name, _sac_header(trace)))
                channel.pieces.append(Piece(start + first * stats.delta, stats.delta, trace.data[first:last]))
    return list(channels.values()), rejections
