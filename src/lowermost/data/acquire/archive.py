"""Raw seismograms from miniSEED, full SEED, ASDF and SAC files."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np
import obspy

from lowermost.arrays import Array
from lowermost.data.acquire import asdf, formats, nied
from lowermost.data.acquire.descriptions import Authority, Description, Doubt, channel_id, defined
from lowermost.data.acquire.sac import SacFile, read_sac
from lowermost.data.events import Event
from lowermost.data.records.dataset import Rejection
from lowermost.errors import InputError

TimeZero = Literal["header", "centroid", "origin"]

_ROTATED = {"radial": "R", "trnsvers": "T", "transverse": "T", "vertical": "Z", "up": "Z", "north": "N", "east": "E"}
_ROTATED |= {"transver": "T", "tangenti": "T"}  # SAC keeps eight letters
_SAME_ORIGIN = 30.0  # s by which catalogues may differ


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
    """One channel's pieces, and what SAC headers say of it.

    Attributes:
        id: NET.STA.LOC.CHA.
        quantity: the kind of ground motion that the header says the samples are.
        event_azimuth: the header's azimuth of the station at the event, in degrees.
        from_nied: whether the file is F-net's or Hi-net's, as `nied` describes them.
        format: that of its first file.
    """

    id: str
    pieces: list[Piece]
    headers: list[Description] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    quantity: str | None = None
    event_azimuth: float | None = None
    from_nied: bool = False
    format: str = ""

    @property
    def station(self) -> str:
        """NET.STA."""
        return self.id.rsplit(".", 2)[0]

    @property
    def code(self) -> str:
        """The channel's code, whose last letter is its direction."""
        name = self.id.rsplit(".", 1)[1]
        return nied.seed_order(name) if self.from_nied else _ROTATED.get(name.lower(), name.upper())

    @property
    def sensor(self) -> str:
        """Location code, and the channel's code without its direction."""
        return f"{self.id.split('.')[2]}.{self.code[:-1]}"

    @property
    def whole_numbers(self) -> bool:
        """Whether the samples could be a digitiser's counts."""
        return not any((np.abs(np.rint(piece.samples) - piece.samples) > 0).any() for piece in self.pieces)


def _sac_start(
    sac: SacFile, path: Path, event: Event, window: tuple[float, float], time_zero: TimeZero
) -> tuple[float, list[Doubt]]:
    """The time of the first sample after the centroid time, and what is doubtful about it."""
    begin, marker, reference = sac.header.get("b", 0.0), sac.origin, sac.reference_time
    if time_zero == "origin":
        return begin - (marker or 0.0) - event.time_shift, []
    if time_zero == "centroid":
        if not marker or abs(marker + event.time_shift) < 1:
            return begin, []
        return begin - marker, [Doubt("origin marker", f"O is {marker:g} s; the centroid time is put there, not at 0")]
    if reference is None:
        if marker is None:
            raise InputError(f"{path}: its SAC header has no date. Set `archive.time_zero` to centroid or origin.")
        return begin - marker - event.time_shift, [Doubt("origin marker", "there is no date; O is taken as the origin")]
    zero, doubts = reference - event.time, []
    if nied.is_nied(sac.codes[1], sac.codes[3]):
        start = zero + begin - nied.JAPAN_AHEAD
        if start < window[1] and start + len(sac.samples) * sac.header["delta"] > window[0]:
            zero -= nied.JAPAN_AHEAD
            doubts.append(Doubt("Japan's clock", "the header's time is taken as JST, 9 h ahead of UTC"))
    if marker is not None and min(abs(zero + marker), abs(zero + marker + event.time_shift)) > _SAME_ORIGIN:
        late = zero + marker + event.time_shift
        doubts.append(Doubt("origin marker", f"O lies {late:+.0f} s from the event's origin; the date is used"))
    return zero + begin, doubts


def _sac_channel(path: Path, event: Event, window: tuple[float, float], time_zero: TimeZero) -> RawChannel:
    sac = read_sac(path)
    if not (sac.codes[1] and sac.codes[3]) and not (sac.codes[1] and "cmpaz" in sac.header):
        raise InputError(f"{path}: its SAC header names no station or channel. Set KSTNM and KCMPNM.")
    start, doubts = _sac_start(sac, path, event, window, time_zero)
    if time_zero == "header" and (fields := sac.odd_date):
        doubts.append(Doubt("date out of range", f"{fields}; an excess is carried over, and what is undefined is 0"))
    number = sac.header.get
    header = Description(
        path.name,
        Authority.SAC_HEADER,
        latitude=number("stla"),
        longitude=number("stlo"),
        azimuth=defined(number("cmpaz"), 720),
        inclination=defined(number("cmpinc"), 180),
    )
    piece, from_nied = Piece(start, sac.header["delta"], sac.samples), nied.is_nied(sac.codes[1], sac.codes[3])
    return RawChannel(channel_id(*sac.codes), [piece], [header], doubts, sac.quantity, number("az"), from_nied)


def _miniseed_2(path: Path, time: float, window: tuple[float, float]) -> Iterator[RawChannel]:
    start, end = (obspy.UTCDateTime(time + edge) for edge in window)
    with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
        try:
            stream = obspy.read(file, format="MSEED", starttime=start, endtime=end, check_compression=False)
        except ValueError as error:
            if "second must be in" not in str(error):
                raise
            stream = None
    if stream is None:  # SEED allows a record to start at second 60, which ObsPy does not
        yield from _libmseed(path, time)
        return
    for trace in stream:
        stats = trace.stats
        if trace.data.dtype.kind in "if" and 0 < stats.delta < np.inf:  # or else it is a log
            name = channel_id(stats.network, stats.station, stats.location, stats.channel)
            yield RawChannel(name, [Piece(stats.starttime.timestamp - time, stats.delta, trace.data)])


def _asdf(path: Path, time: float, window: tuple[float, float]) -> Iterator[RawChannel]:
    for name, start, interval, samples, doubts in asdf.traces(path, time + window[0], time + window[1]):
        yield RawChannel(name, [Piece(start - time, interval, samples)], doubts=doubts)


def _libmseed(path: Path, time: float) -> Iterator[RawChannel]:
    """The channels of miniSEED of either version."""
    from pymseed import MS3TraceList, sourceid2nslc  # most archives do without it

    with MS3TraceList.from_file(str(path), unpack_data=True) as traces:
        if not len(traces):
            raise ValueError("it holds no whole record")
        for trace in traces:
            for part in trace:
                if part.sampletype in ("i", "f", "d") and part.samprate > 0:
                    piece = Piece(part.starttime_seconds - time, 1 / part.samprate, part.np_datasamples.copy())
                    yield RawChannel(channel_id(*sourceid2nslc(trace.sourceid)), [piece])


def _file_channels(
    path: Path, kind: str, event: Event, window: tuple[float, float], time_zero: TimeZero
) -> list[RawChannel]:
    if kind not in formats.WAVEFORM_FORMATS:
        raise InputError(f"{path} is {kind}, which holds no seismogram. Give it as `archive.metadata`.")
    if kind in (formats.SAC, formats.ALPHANUMERIC_SAC):
        return [_sac_channel(path, event, window, time_zero)]
    try:
        if kind == formats.ASDF:
            return list(_asdf(path, event.time, window))
        if kind == formats.MINISEED_3:
            return list(_libmseed(path, event.time))
        return list(_miniseed_2(path, event.time, window))
    except InputError:
        raise
    except Exception as error:  # the libraries' parsers raise all kinds
        if kind == formats.SEED:
            raise InputError(f"{path} is dataless or broken SEED. Give dataless SEED as `archive.metadata`.") from None
        raise InputError(f"{path} is not whole {kind}: {str(error)[:150]}. Fetch it again.") from None


def read_channels(
    paths: Iterable[str | Path], event: Event, window: tuple[float, float], time_zero: TimeZero = "header"
) -> tuple[list[RawChannel], list[Rejection]]:
    """The channels with samples in `window` (s after the centroid time), and the files that could not be read.

    `time_zero` is the setting of that name, for SAC files.
    """
    channels: dict[str, RawChannel] = {}
    rejections = []
    for path in map(Path, paths):
        try:
            kind = formats.file_format(path)
            found = _file_channels(path, kind, event, window, time_zero)
        except InputError as error:
            rejections.append(Rejection(path.name, "unreadable waveforms", str(error)))
            continue
        for raw in found:
            piece, raw.format = raw.pieces.pop(), kind
            first, last = (
                int(np.clip((edge - piece.start) / piece.interval, 0, len(piece.samples))) for edge in window
            )
            if last - first > 1:
                channel = channels.setdefault(raw.id, raw)
                if channel is not raw:
                    channel.headers += raw.headers
                    channel.doubts += raw.doubts
                kept = piece.samples[first:last].copy()
                channel.pieces.append(Piece(piece.start + first * piece.interval, piece.interval, kept))
    return list(channels.values()), rejections
