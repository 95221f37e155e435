"""ASDF (Krischer et al. 2016): HDF5 with a group of traces and StationXML for each station, and one QuakeML."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lowermost.arrays import Array
from lowermost.data.acquire.descriptions import Doubt, channel_id
from lowermost.errors import InputError

_HDF5 = b"\x89HDF"
_NOT_RAW = re.compile(r"syn|proc|filt|disp|vel|acc", re.IGNORECASE)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py  # most archives do without it

    try:
        # Jobs only read, and many file systems of clusters cannot lock.
        with h5py.File(path, "r", locking=False) as file:
            yield file
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(f"{path} is not whole HDF5: {str(error)[:150]}. Fetch it again.") from None


def is_asdf(path: Path, head: bytes | None = None) -> bool:
    """Whether a file, which starts with the bytes `head`, says that it is ASDF."""
    if head is None:
        try:
            with path.open("rb") as file:
                head = file.read(len(_HDF5))
        except OSError:
            return False
    if not head.startswith(_HDF5):
        return False
    with _opened(path) as file:
        return "ASDF" in str(file.attrs.get("file_format"))


def _document(group: Any, name: str) -> bytes:
    return bytes(group[name][()].tobytes()).strip(b"\0 \n") if name in group else b""


def catalogue(path: Path) -> str:
    """The file's QuakeML; empty if it lists no event."""
    with _opened(path) as file:
        text = _document(file, "QuakeML").decode("utf-8", "replace")
    return text if re.search(r"<(\w+:)?event[\s>]", text) else ""


def station_documents(path: Path, stations: Collection[str] | None = None) -> list[bytes]:
    """The StationXML of those stations that have any, or of the ones whose codes are among `stations`."""
    with _opened(path) as file:
        groups = file.get("Waveforms", {})
        wanted = [name for name in groups if stations is None or name.rpartition(".")[2].upper() in stations]
        return [document for name in wanted if (document := _document(groups[name], "StationXML"))]


def has_waveforms(path: Path) -> bool:
    """Whether any station has a trace."""
    with _opened(path) as file:
        return any("__" in name for group in file.get("Waveforms", {}).values() for name in group)


def _chosen_tag(path: Path, station: str, tags: Collection[str]) -> tuple[str, list[Doubt]]:
    """The one version of a station's traces to read, since raw, processed and synthetic ones lie side by side."""
    raw = [tag for tag in tags if tag.lower().startswith("raw")]
    if len(chosen := raw or list(tags)) > 1:
        raise InputError(
            f"{path} has traces of {station} under the tags {', '.join(sorted(chosen))}. Keep one, or tag the one "
            "to read as raw_recording."
        )
    doubtful = not raw and _NOT_RAW.search(chosen[0])
    return chosen[0], [Doubt("traces not raw", f"their tag is {chosen[0]}; check `archive.units`")] * bool(doubtful)


def traces(path: Path, start: float, end: float) -> Iterator[tuple[str, float, float, Array, list[Doubt]]]:
    """The samples between two POSIX times: NET.STA.LOC.CHA, the time of the first, their interval, they, and doubts."""
    with _opened(path) as file:
        for station, group in file.get("Waveforms", {}).items():
            by_tag = defaultdict(list)
            for name in filter(lambda name: name.count("__") >= 3, group):
                trace = group[name]
                begin, rate = int(trace.attrs["starttime"]) / 1e9, float(trace.attrs["sampling_rate"])
                first, last = (int(np.clip((edge - begin) * rate, 0, len(trace))) for edge in (start, end))
                if last > first:
                    code, _, _, tag = name.split("__", 3)
                    by_tag[tag].append((code, begin + first / rate, 1 / rate, trace, slice(first, last + 1)))
            if by_tag:
                tag, doubts = _chosen_tag(path, station, by_tag)
                for code, begin, interval, trace, part in by_tag[tag]:
                    yield channel_id(*code.split(".")), begin, interval, trace[part], list(doubts)
