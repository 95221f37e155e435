"""The two formats of the Global CMT project, NDK and CMTSOLUTION."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

from lowermost.data.acquire.catalogues.entries import DYNE_CM, Entry, Place
from lowermost.data.events import MOMENT_ELEMENTS
from lowermost.errors import InputError
from lowermost.files.values import parse_number

NDK_MARK = re.compile(r"^[ \t]*CENTROID:", re.MULTILINE | re.IGNORECASE)
CMTSOLUTION_MARK = re.compile(r"^[ \t]*(event[ _]*name|time[ _]*shift)\s*:(?!.*,.*,)", re.MULTILINE | re.IGNORECASE)
_ORIGIN = re.compile(r"(?<!\d)(\d{4})[\s/-]+(\d\d?)[\s/-]+(\d\d?)[\sT]+(\d\d?)[\s:]+(\d\d?)[\s:]+(\d+(?:[.,]\d*)?)")
_FIELD = re.compile(r"\s*([a-z][a-z_ \t]*?)\s*(?:\([a-z]+\))?\s*:(.*)", re.IGNORECASE)
_SPELLINGS = {"latorutm": "latitude", "longorutm": "longitude", "hdur": "halfduration", "hdurorf": "halfduration"}
_NEEDED = ("timeshift", "halfduration", "latitude", "longitude", "depth", *map(str.lower, MOMENT_ELEMENTS))
_WHOLE_EXPONENT = re.compile(r".*[ed][-+]?\d\d+", re.IGNORECASE)


def _lines(text: str) -> list[tuple[int, str]]:
    return [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip() and line.lstrip()[0] != "#"]


def _hypocentre_line(line: str) -> tuple[float, Place | None, float | None]:
    """The origin time, whose seconds may reach 60, and if they are filled in the place and the larger of mb and Ms."""
    match = _ORIGIN.search(line)
    if match is None:
        raise ValueError("the hypocentre line has no date and time")
    year, month, day, hour, minute = map(int, match.groups()[:5])
    seconds = parse_number(match[6])
    if seconds >= 61:
        raise ValueError(f"the origin time has {seconds:g} seconds")
    carried = 60 * (minute == 60 or (hour, minute) == (24, 0))  # a time that was rounded up without a carry
    clock = divmod(60 * hour + minute - 1, 60) if carried else (hour, minute)
    time = datetime(year, month, day, clock[0], clock[1], tzinfo=UTC).timestamp() + carried + seconds
    numbers = []
    for word in re.findall(r"-?[^\s-]+", line[match.end() :])[:5]:
        try:
            numbers.append(parse_number(word))
        except ValueError:
            break
    place = Place(*numbers[:3]) if len(numbers) >= 3 and any(numbers[:2]) else None
    return time, place, max((size for size in numbers[3:] if 1 < size < 10), default=None)


def _values_with_errors(text: str, decimals: Sequence[int], line_name: str) -> list[float]:
    """Values that are each followed by an error, with so many decimals.

    A wide number touches the one before it, and then only the decimals tell where that one ends. An error that is too
    wide for its field is written as stars.
    """
    words = text.split()[: 2 * len(decimals)]
    if len(words) == 2 * len(decimals) and all(re.fullmatch(r"[-+]?\d*\.\d*", word) for word in words):
        return [parse_number(word) for word in words[::2]]
    match = re.match("".join(rf"\s*(-?\d*\.\d{{{n}}})\s*(?:\d*\.\d{{{n}}}|\*+)" for n in decimals), text)
    if match is None:
        raise ValueError(f"the {line_name} line needs {len(decimals)} numbers, each with its error")
    return [parse_number(word) for word in match.groups()]


def _ndk_entry(where: str, lines: list[str]) -> Entry:
    origin, hypocentre, magnitude = _hypocentre_line(lines[0])
    shift, *place = _values_with_errors(lines[2].partition(":")[2], (1, 2, 2, 1), "third")
    exponent = re.match(r"\s*(\d\d)(.*)", lines[3])
    if exponent is None or ":" not in lines[1]:
        raise ValueError("the second line needs a half duration, and the fourth an exponent")
    elements = _values_with_errors(exponent[2], (3,) * 6, "fourth")
    unit = 10.0 ** int(exponent[1])
    entry = Entry(
        where,
        lines[1].split()[0],
        origin + shift,
        Place(*place),
        time_shift=shift,
        half_duration=parse_number(lines[1].rsplit(":", 1)[-1].strip()),
        hypocentre=hypocentre,
        moment=[element * unit * DYNE_CM for element in elements],
        magnitude=magnitude,
    )
    # The last line holds three eigenvalues with their axes, the scalar moment and the two nodal planes.
    summary = re.findall(r"-?\d*\.\d{3}|-?\d+", lines[4].strip()[3:])
    if len(summary) == 16:
        entry.scalar = parse_number(summary[9]) * unit * DYNE_CM
        entry.plane = (parse_number(summary[10]), parse_number(summary[11]), parse_number(summary[12]))
    if re.search(r"CMT:\s*[12]", lines[1]) and abs(sum(elements[:3])) > 0.02 + 0.05 * max(map(abs, elements)):
        entry.doubts.append("the moment tensor should have no trace, but Mrr + Mtt + Mpp is not 0.")
    return entry


def ndk_entries(path: str | Path, text: str) -> Iterator[Entry | InputError]:
    """The entries of an NDK file, each found by its third line. Lost lines mean a damaged file, which is refused."""
    lines = _lines(text)
    starts = [max(index - 2, 0) for index, (_, line) in enumerate(lines) if NDK_MARK.match(line)]
    if any(_ORIGIN.search(line) or "CMT:" in line for _, line in lines[: starts[0]]):
        starts.insert(0, 0)  # what stands first is no title, but part of an event
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        where, block = f"{path}, line {lines[start][0]}", [line for _, line in lines[start:end]]
        whole = len(block) >= 5 and NDK_MARK.match(block[2])
        if not whole or any(re.search(r"\d\.\d|CMT:", line) for line in block[5:]):
            raise InputError(f"{where}: this event has {end - start} lines, not 5. Restore or delete it.")
        try:
            yield _ndk_entry(where, block)
        except ValueError as error:
            yield InputError(f"{where}: in this event, {error}.")


def _cmtsolution_entry(where: str, header: str, fields: dict[str, str]) -> Entry:
    origin, hypocentre, magnitude = _hypocentre_line(header)
    shift, half_duration, latitude, longitude, depth, *elements = (parse_number(fields[key]) for key in _NEEDED)
    entry = Entry(
        where,
        fields.get("eventname", ""),
        origin + shift,
        Place(latitude, longitude, depth),
        time_shift=shift,
        half_duration=half_duration,
        hypocentre=hypocentre,
        moment=[element * DYNE_CM for element in elements],
        magnitude=magnitude,
    )
    if hypocentre and (apart := entry.place.degrees_from(hypocentre)) > 10:
        # Solvers take only the time from the first line, so people move a source and leave that line as it was.
        entry.hypocentre = None
        entry.doubts.append(f"the centroid lies {apart:.0f}° from the hypocentre. The centroid is used: check it.")
    return entry


def _cmtsolution_blocks(path: str | Path, text: str) -> list[tuple[int, str, dict[str, str]]]:
    """Per event: the number and text of its first line, and its other lines by name."""
    blocks: list[tuple[int, str, dict[str, str]]] = []
    header: tuple[int, str] | None = None
    for number, line in _lines(text):
        match = _FIELD.fullmatch(line)
        key = re.sub(r"[\s_]", "", match[1].lower()) if match else ""
        key = _SPELLINGS.get(key, key)
        if match is None or key not in ("eventname", *_NEEDED):
            if header and _ORIGIN.search(header[1]) and _ORIGIN.search(line) and blocks:
                blocks.append((*header, {}))
                header = None
            if _ORIGIN.search(line) or not (header and _ORIGIN.search(header[1])):
                header = (number, line)
            continue
        repeated = not blocks or key in blocks[-1][2]
        if header and (repeated or _ORIGIN.search(header[1])):
            blocks.append((*header, {}))
        elif repeated:
            raise InputError(f"{path}, line {number}: no hypocentre line comes before this event. Restore it.")
        header = None
        blocks[-1][2][key] = match[2].strip() if key == "eventname" else re.split(r"[!#]", match[2])[0].strip()
    if header and _ORIGIN.search(header[1]):
        blocks.append((*header, {}))
    return blocks


def cmtsolution_entries(path: str | Path, text: str) -> Iterator[Entry | InputError]:
    """The entries of a CMTSOLUTION file. Lost lines mean a damaged file, which is refused."""
    for number, header, fields in _cmtsolution_blocks(path, text):
        where = f"{path}, line {number}"
        if any(key not in fields for key in _NEEDED):
            raise InputError(f"{where}: this event has {len(fields) + 1} lines, not 13. Restore or delete it.")
        *others, last = (fields[element.lower()] for element in MOMENT_ELEMENTS)
        unfinished = text.endswith(last) and last.strip("-+0.eE") and not _WHOLE_EXPONENT.fullmatch(last)
        if unfinished and any(map(_WHOLE_EXPONENT.fullmatch, others)):
            raise InputError(f"{where}: in this event, Mtp stops at '{last}'. Is the file cut short?")
        try:
            yield _cmtsolution_entry(where, header, fields)
        except ValueError as error:
            yield InputError(f"{where}: in this event, {error}.")
