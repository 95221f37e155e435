"""Readers of earthquake catalogues: NDK, CMTSOLUTION, QuakeML and tables. The content shows which one a file is."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, cast

from lxml import etree

from lowermost.data.events import MOMENT_ELEMENTS, Event, Moment, event_id, moment_magnitude, scaled_half_duration
from lowermost.errors import InputError
from lowermost.files.text import read_text
from lowermost.files.values import format_time, parse_number, parse_time

_DYNE_CM = 1e-7  # N m
_LARGEST_MAGNITUDE = 9.7
_HYPOCENTRE = re.compile(r"(\d{4})[ /]+(\d+)[ /]+(\d+) +(\d+)[ :]+(\d+)[ :]+([\d.,]+)")
_Lines = list[tuple[int, str]]


def _event(where: str, name: str, moment: Sequence[float] | None = None, **values: Any) -> Event:
    """An event from what a catalogue gives, with the rest derived, unless it is impossible."""
    if not -90 <= values["latitude"] <= 90 or not -360 <= values["longitude"] <= 360:
        raise InputError(f"{where}: the position is off the globe. Are latitude and longitude swapped?")
    if not -10 <= values["depth"] <= 800:
        raise InputError(f"{where}: the depth is {values['depth']:g} km. Is it in metres?")
    tensor = cast(Moment, tuple(moment)) if moment is not None and any(moment) else None
    magnitude = moment_magnitude(tensor) if tensor else values.get("magnitude")
    if magnitude is not None and not 2 < magnitude < _LARGEST_MAGNITUDE and tensor:
        raise InputError(
            f"{where}: the moment tensor gives magnitude {magnitude:.1f}. "
            "Use N m in tables and QuakeML, and dyn cm in CMTSOLUTION and NDK files."
        )
    if values.get("half_duration") is None:
        values["half_duration"] = scaled_half_duration(magnitude) if magnitude else 0.0
    if values["half_duration"] < 0:
        raise InputError(f"{where}: the half duration is negative.")
    values |= {"depth": max(values["depth"], 0.0), "longitude": math.remainder(values["longitude"], 360)}
    name = name or re.sub(r"\D", "", format_time(values["time"]))[:14]
    values["magnitude"] = magnitude
    return Event(id=event_id(name), moment=tensor, **values)


def _origin_time(line: str) -> float:
    """The time on a hypocentre line, whose seconds may reach 60."""
    match = _HYPOCENTRE.search(line)
    if match is None:
        raise ValueError("the hypocentre line has no date and time")
    year, month, day, hour, minute = map(int, match.groups()[:5])
    return datetime(year, month, day, hour, minute, tzinfo=UTC).timestamp() + parse_number(match[6])


def _ndk_event(where: str, block: list[str]) -> Event:
    centroid = block[2].strip()
    shift, latitude, longitude, depth = (parse_number(word) for word in re.findall(r"-?\d+\.\d+", centroid)[:8:2])
    exponent, *elements = re.findall(r"^\d\d|-?\d+\.\d{3}", block[3].strip())
    if len(elements) != 12:
        raise ValueError("the fourth line needs an exponent and six elements with their errors")
    return _event(
        where,
        block[1].split()[0],
        [parse_number(word) * 10.0 ** int(exponent) * _DYNE_CM for word in elements[::2]],
        time=_origin_time(block[0]) + shift,
        time_shift=shift,
        latitude=latitude,
        longitude=longitude,
        depth=depth,
        half_duration=parse_number(block[1].rsplit(":", 1)[-1]),
    )


def _cmtsolution_event(where: str, block: list[str]) -> Event:
    fields = {re.sub(r"\W", "", key.lower()): value.strip() for key, _, value in (x.partition(":") for x in block[1:])}
    shift = parse_number(fields["timeshift"])
    return _event(
        where,
        fields["eventname"],
        [parse_number(fields[element.lower()]) * _DYNE_CM for element in MOMENT_ELEMENTS],
        time=_origin_time(block[0]) + shift,
        time_shift=shift,
        half_duration=parse_number(fields["halfduration"]),
        **{key: parse_number(fields[key]) for key in ("latitude", "longitude", "depth")},
    )


def _blocks(path: str | Path, lines: _Lines, ndk: bool) -> Iterator[Event]:
    """The events of an NDK or CMTSOLUTION file, each found by its second line."""
    marker, size = (r"\S+\s+B:|.*CMT:\s*\d", 5) if ndk else (r"event\s*name", 13)
    starts = [i - 1 for i, (_, line) in enumerate(lines) if i and re.match(marker, line.strip(), re.IGNORECASE)]
    if not starts:
        raise InputError(f"{path}: no event is whole. Each needs {size} lines.")
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        where = f"{path}, line {lines[start][0]}"
        if end - start != size:
            raise InputError(f"{where}: this event has {end - start} lines, not {size}. Restore or delete it.")
        try:
            yield (_ndk_event if ndk else _cmtsolution_event)(where, [line for _, line in lines[start:end]])
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{where}: this event has no line {error}. Restore or delete it.") from None
        except ValueError as error:
            raise InputError(f"{where}: in this event, {error}.") from None


def _quakeml_event(where: str, node: Any) -> Event:
    def text(parent: Any, route: str) -> str | None:
        found = None if parent is None else parent.findtext("/".join("{*}" + tag for tag in route.split("/")))
        return found.strip() if found else None

    def preferred(tag: str, wanted: str | None) -> Any:
        children = node.findall("{*}" + tag)
        return next((child for child in children if child.get("publicID") == wanted), next(iter(children), None))

    mechanisms = [preferred("focalMechanism", text(node, "preferredFocalMechanismID")), *node.iter("{*}focalMechanism")]
    mechanism = next((item for item in mechanisms if text(item, "momentTensor/tensor/Mrr/value")), None)
    origins = node.findall("{*}origin")
    centroid = text(mechanism, "momentTensor/derivedOriginID")
    known = centroid in [item.get("publicID") for item in origins]
    origin = preferred("origin", centroid if known else text(node, "preferredOriginID"))
    hypocentre = next((item for item in origins if text(item, "type") == "hypocenter"), origin)
    place = [text(origin, f"{key}/value") for key in ("time", "latitude", "longitude", "depth")]
    if None in place:
        raise InputError(f"{where}: this event has no origin with a time, position and depth. Delete it.")
    time, latitude, longitude, depth = cast(list[str], place)
    names = [text(item, "text") for item in node.findall("{*}description") if text(item, "type") == "earthquake name"]
    parts = [part for part in re.split(r"[/=#]", node.get("publicID", "")) if part not in ("event", "")]
    elements = [text(mechanism, f"momentTensor/tensor/{element}/value") or "0" for element in MOMENT_ELEMENTS]
    duration = text(mechanism, "momentTensor/sourceTimeFunction/duration")
    magnitude = text(preferred("magnitude", text(node, "preferredMagnitudeID")), "mag/value")
    return _event(
        where,
        next(filter(None, names + parts[::-1]), ""),
        [parse_number(element) for element in elements],
        time=parse_time(time),
        time_shift=parse_time(time) - parse_time(text(hypocentre, "time/value") or time),
        latitude=parse_number(latitude),
        longitude=parse_number(longitude),
        depth=parse_number(depth) / 1000,
        half_duration=parse_number(duration) / 2 if duration else None,
        magnitude=parse_number(magnitude) if magnitude else None,
    )


def _quakeml(path: str | Path, text: str) -> Iterator[Event]:
    try:
        root = etree.fromstring(re.sub(r"^<\?xml.*?\?>", "", text.strip()), etree.XMLParser(resolve_entities=False))
    except etree.XMLSyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: the XML is broken. Is the file cut short?") from None
    if etree.QName(root).localname != "quakeml":
        raise InputError(f"{path} is XML but not QuakeML. Give a catalogue of events.")
    for node in root.iter("{*}event"):
        where = f"{path}, line {node.sourceline}"
        try:
            yield _quakeml_event(where, node)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{where}: in this event, {error}.") from None


def _table(path: str | Path) -> Iterator[Event]:
    from lowermost.data.event_table import event_rows  # pandas takes as long to import as a small study to plan

    for line, name, moment, values in event_rows(path):
        yield _event(f"{path}, line {line}", name, moment, **values)


def read_events(path: str | Path) -> list[Event]:
    """The events in an NDK, CMTSOLUTION, QuakeML or table file."""
    text = read_text(path)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and line.lstrip()[0] != "#"]
    if text.lstrip().startswith("<"):
        return list(_quakeml(path, text))
    ndk = bool(re.search(r"^\s*CENTROID:", text, re.MULTILINE | re.IGNORECASE))
    if ndk or re.search(r"^\s*event\s*name\s*:", text, re.MULTILINE | re.IGNORECASE):
        return list(_blocks(path, lines, ndk))
    return list(_table(path))


def read_catalogues(paths: Iterable[str | Path]) -> list[Event]:
    """The events of several files in order of time. An event that is listed twice alike counts once."""
    events: dict[str, Event] = {}
    for path in paths:
        for event in read_events(path):
            if events.setdefault(event.id.lower(), event) != event:
                raise InputError(f"{path}: two different events are named '{event.id}'. Rename or delete one.")
    return sorted(events.values(), key=lambda event: (event.time, event.id))
