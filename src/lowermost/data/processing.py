"""One record per station from an event's raw channels."""

import contextlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from lowermost.arrays import Array
from lowermost.data.archive import RawChannel
from lowermost.data.conditioning import EDGE, edge_taper
from lowermost.data.continuity import best_span, whole_pieces
from lowermost.data.deconvolution import displacement
from lowermost.data.metadata import Channel
from lowermost.data.records import Record, Rejection
from lowermost.data.rotation import direction, rotation
from lowermost.data.stations import Station
from lowermost.earth import sphere
from lowermost.errors import RecordError

_DERIVATIVES = {"displacement": 0, "unknown": 0, "velocity": 1, "acceleration": 2}
_SHORTEST = 120.0  # s of the shear phases' time that a record must cover


@dataclass(frozen=True)
class Recipe:
    """What is asked of all records: see the settings `records` and `archive`."""

    time: Array
    band: tuple[float, float]
    longest_gap: float = 2.0
    preferred: Sequence[str] = ()
    units: str = "counts"
    scale: float = 1.0


def _focus(distance: float, length: float) -> tuple[float, float]:
    """Roughly when the shear phases arrive, in any Earth model: what a record with a gap should cover."""
    return min(100 + 13 * distance, 1250, length - 2 * _SHORTEST), min(1000 + 6 * distance, length)


def _response(name: str, channel: Channel, recipe: Recipe) -> Callable[[Array], Array]:
    if recipe.units != "counts":
        return lambda frequency: (2j * np.pi * frequency) ** _DERIVATIVES[recipe.units] / recipe.scale
    if channel.response is None:
        raise RecordError("no response", f"none for {name} at the time of the event")
    return channel.response


def _sensor_record(
    raws: list[RawChannel], channels: list[Channel], station: Station, source: Array, recipe: Recipe
) -> Record:
    receiver = sphere.unit_vectors(station.latitude, station.longitude)
    back_azimuth, length = float(sphere.azimuth(receiver, source)), recipe.time[-1]
    directions = np.array(
        [direction(r.code, c.azimuth, c.dip, back_azimuth) for r, c in zip(raws, channels, strict=True)]
    )
    # The horizontals decide the span and the record's fate; the vertical joins them if it can.
    level = [i for i in range(len(raws)) if abs(directions[i, 2]) < 0.99]
    if not level:
        raise RecordError("missing channel", "there is no horizontal channel")
    stretches = {i: whole_pieces(raws[i].pieces, recipe.longest_gap) for i in level}
    focus = _focus(float(sphere.distance(source, receiver)), length)
    span = best_span(list(stretches.values()), focus)
    if min(span[1], focus[1]) - max(span[0], focus[0]) < _SHORTEST:
        fault = next(filter(None, (stretch.fault for stretch in stretches.values())), "too short")
        raise RecordError(fault, f"whole only from {span[0]:.0f} to {span[1]:.0f} s")

    def trace(i: int) -> Array:
        stretch = stretches.get(i) or whole_pieces(raws[i].pieces, recipe.longest_gap)
        slack = EDGE / 3  # channels of one sensor seldom start on the same sample
        wanted = max(span[0], -EDGE) + slack, min(span[1], length + EDGE) - slack
        piece = next((item for item in stretch.pieces if item.start <= wanted[0] and item.end >= wanted[1]), None)
        if piece is None:
            raise RecordError("gap")
        own = max(span[0], piece.start), min(span[1], piece.end)
        return displacement(piece, own, _response(raws[i].id, channels[i], recipe), recipe.time, recipe.band)

    traces = {i: trace(i) for i in level}
    for i in set(range(len(raws))) - set(level):
        with contextlib.suppress(RecordError):
            traces[i] = trace(i)
    start, end = max(span[0], 0.0) + EDGE, min(span[1], length) - EDGE
    rotated = rotation(directions[list(traces)]) @ np.array(list(traces.values()))
    tapered = rotated * edge_taper(recipe.time, start, end)
    return Record(station, raws[0].sensor, tapered, start, end, recipe.units != "unknown")


def _position(code: str, channels: list[Channel], listed: Station | None) -> Station:
    for channel in channels:
        if channel.latitude is not None and channel.longitude is not None:
            if not (abs(channel.latitude) <= 90 and abs(channel.longitude) <= 360):
                raise RecordError("no position", f"{channel.latitude:g}, {channel.longitude:g} is off the globe")
            return Station(code, channel.latitude, channel.longitude)
    if listed:
        return Station(code, listed.latitude, listed.longitude)
    raise RecordError("no metadata", "no StationXML, SAC header or station table places it at the time of the event")


def _rank(sensor: str, preferred: Sequence[str]) -> tuple[int, str]:
    location, band = sensor.split(".")
    return next((i for i, start in enumerate(preferred) if band.startswith(start.upper())), len(preferred)), location


def station_record(
    raws: list[RawChannel], metadata: Mapping[str, Channel], listed: Station | None, source: Array, recipe: Recipe
) -> Record | Rejection:
    """The record of a station's most preferred sensor among those that cover the most time, or why there is none."""
    code, best, failures = raws[0].station, None, []
    for sensor in sorted({raw.sensor for raw in raws}, key=lambda name: _rank(name, recipe.preferred)):
        own = [raw for raw in raws if raw.sensor == sensor]
        channels = [metadata.get(raw.id, Channel()).completed(raw.header) for raw in own]
        try:
            record = _sensor_record(own, channels, _position(code, channels, listed), source, recipe)
        except RecordError as error:
            failures.append(Rejection(code, error.reason, f"{sensor}: {error.detail}".strip(".: ")))
            continue
        except Exception as error:  # evalresp fails in many ways on broken responses
            failures.append(Rejection(code, "cannot be processed", f"{sensor}: {error}"[:200]))
            continue
        if best is None or record.end - record.start > best.end - best.start + _SHORTEST:
            best = record
        pieces = [piece for raw in raws for piece in raw.pieces]
        longest = min(max(p.end for p in pieces), recipe.time[-1]) - max(min(p.start for p in pieces), 0) - 2 * EDGE
        if best.end - best.start + _SHORTEST >= longest:
            break  # no other sensor can do better
    return best or failures[0]


def by_station(raws: Iterable[RawChannel]) -> list[list[RawChannel]]:
    """Channels grouped by station, in order of code."""
    ordered = sorted(raws, key=lambda raw: (raw.station, raw.id))
    return [list(group) for _, group in groupby(ordered, key=lambda raw: raw.station)]
