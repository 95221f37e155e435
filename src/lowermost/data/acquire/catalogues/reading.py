"""Reading catalogues of earthquakes. The content shows the format of a file."""

import io
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from lowermost.data.acquire import asdf
from lowermost.data.acquire.catalogues.agency_tables import ISC_HEADER
from lowermost.data.acquire.catalogues.cmt_formats import CMTSOLUTION_MARK, NDK_MARK, cmtsolution_entries, ndk_entries
from lowermost.data.acquire.catalogues.entries import Place, checked_events
from lowermost.data.acquire.catalogues.quakeml import quakeml_entries
from lowermost.data.events import Event
from lowermost.errors import InputError, warn
from lowermost.files.text import read_text

# Per format that is left to ObsPy: its mark, its name, and ObsPy's name for it.
_THROUGH_OBSPY = (
    (re.compile(r"^DATA_TYPE +BULLETIN +IMS1\.0", re.MULTILINE | re.IGNORECASE), "an ISF bulletin", "IMS10BULLETIN"),
    (re.compile(r"<seiscomp[\s>]"), "SeisComP XML", "SCML"),
)
_SAME_TIME, _SAME_PLACE = 20.0, 1.5  # s and degrees within which two catalogues list one earthquake
_SAME_ORIGIN, _ONE_RUPTURE = 0.1, 5.0  # likewise, for subevents that count their time shifts from one origin
_INTERLEAVED, _NAMED = 5, 3  # earthquakes whose entries may lie among one another's, and entries that are named
_ONE_ENTRY = "Keep one entry for each earthquake; subevents become one by summing their tensors at their centroid."


def _as_quakeml(path: str | Path, text: str, name: str, obspy_format: str) -> str:
    import obspy

    converted = io.BytesIO()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern picks and amplitudes
            obspy.read_events(io.BytesIO(text.encode()), obspy_format).write(converted, "QUAKEML")
    except Exception as error:  # ObsPy's readers raise errors of every kind
        raise InputError(f"{path} is {name} that cannot be read ({error}). Give the events as QuakeML.") from None
    return converted.getvalue().decode()


def read_events(path: str | Path) -> list[Event]:
    """The events in an NDK, CMTSOLUTION, QuakeML, SeisComP XML, ISF, ASDF or table file.

    Each is checked against what else its entry says. One that cannot be right is left out with an `InputWarning`.
    """
    if asdf.is_asdf(Path(path)):
        if not (document := asdf.catalogue(Path(path))):
            raise InputError(f"{path} is ASDF without events. Give a catalogue as `events`.")
        return checked_events(path, quakeml_entries(f"{path} as QuakeML", document))
    text = read_text(path)
    start = text.lstrip()[:5000]
    if not start:
        raise InputError(f"{path} is empty. Fill it, or remove it from the study.")
    for mark, name, obspy_format in _THROUGH_OBSPY:
        if mark.search(start):
            return checked_events(
                path, quakeml_entries(f"{path} as QuakeML", _as_quakeml(path, text, name, obspy_format))
            )
    # Pages saved from Global CMT and the ISC hold their plain formats within HTML.
    if start.startswith("<") and not re.search(r"<(html|pre)\b", start, re.IGNORECASE):
        return checked_events(path, quakeml_entries(path, text))
    if NDK_MARK.search(text):
        return checked_events(path, ndk_entries(path, text))
    if CMTSOLUTION_MARK.search(text):
        return checked_events(path, cmtsolution_entries(path, text))
    if re.match(r'[\[\s]*\{\s*"', start):
        raise InputError(f"{path} is JSON, which is not read. Ask the data centre for QuakeML, CSV or text.")
    if start.startswith("<") and not ISC_HEADER.search(text):
        raise InputError(f"{path} is a web page without a catalogue. Save the catalogue itself.")
    from lowermost.data.acquire.catalogues.event_table import (
        table_events,  # pandas takes as long to import as a small study to plan
    )

    return table_events(path, text)


def read_catalogues(paths: Iterable[str | Path], wanted: Callable[[Event], bool] = bool) -> list[Event]:
    """The events of several files in order of time. An event that is listed twice alike counts once.

    Entries that seem to be one earthquake give a warning if more than one of them is `wanted`.
    """
    events: dict[str, Event] = {}
    files: dict[str, str | Path] = {}
    for path in paths:
        for event in read_events(path):
            if (namesake := events.setdefault(event.id.lower(), event)) != event:
                mend = _ONE_ENTRY if _coincide(namesake, event) else "Rename or delete one."
                raise InputError(f"{path}: two different events are named '{event.id}'. {mend}")
            files.setdefault(event.id, path)
    ordered = sorted(events.values(), key=lambda event: (event.time, event.id))
    groups: list[list[Event]] = []
    for event in filter(wanted, ordered):
        group = next((group for group in groups[-_INTERLEAVED:] if _coincide(group[-1], event)), None)
        if group is None:
            groups.append([event])
        else:
            group.append(event)
    if twins := [group for group in groups if len(group) > 1]:
        *others, last = (f"{event.id} in {files[event.id]}" for event in twins[0][:_NAMED])
        rest = f" with {len(twins[0]) - _NAMED:,} more entries" * (len(twins[0]) > _NAMED)
        more = f", as do {len(twins) - 1:,} more groups" * (len(twins) > 1)
        warn(
            f"{', '.join(others)} and {last}{rest} seem to be one earthquake{more}. Its records count once for each "
            f"entry. {_ONE_ENTRY}"
        )
    return ordered


def _coincide(first: Event, second: Event) -> bool:
    """Whether two entries are at one place and time, or share their origin time as the parts of a long rupture do."""
    late = second.time - first.time
    same_origin = abs(late - second.time_shift + first.time_shift) < _SAME_ORIGIN
    if abs(late) >= _SAME_TIME and not same_origin:
        return False
    here, there = (Place(event.latitude, event.longitude, event.depth) for event in (first, second))
    return here.degrees_from(there) < (_ONE_RUPTURE if same_origin else _SAME_PLACE)
