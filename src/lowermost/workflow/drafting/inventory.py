"""What the files in a folder are, told by their content."""

import contextlib
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lowermost.data.acquire import asdf, formats
from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.picks.time_columns import PAIR, read_time_rows
from lowermost.data.stations import read_stations
from lowermost.errors import InputError
from lowermost.files.table import read_table
from lowermost.progress import progress

_LARGEST_TEXT = 200_000_000  # bytes


@dataclass
class Inventory:
    """Files by what they hold. Seismograms and metadata come with their format."""

    waveforms: dict[Path, str] = field(default_factory=dict)
    metadata: dict[Path, str] = field(default_factory=dict)
    times: list[Path] = field(default_factory=list)
    catalogues: list[Path] = field(default_factory=list)
    stations: list[Path] = field(default_factory=list)
    unknown: list[Path] = field(default_factory=list)


def _files(folder: Path) -> Iterator[Path]:
    """All files below a folder, but for hidden ones and the results of studies."""
    for parent, folders, names in os.walk(folder):
        own = (name for name in sorted(folders) if not name.startswith("."))
        folders[:] = [name for name in own if not Path(parent, name, "reference_model.poly").exists()]
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def _reads(reader: Callable[[Path], object], path: Path) -> bool:
    with contextlib.suppress(InputError, OSError):
        return path.stat().st_size < _LARGEST_TEXT and reader(path) is not None
    return False


def take_inventory(folder: Path) -> Inventory:
    """Sort every file below a folder."""
    found = Inventory()
    for path in progress(list(_files(folder)), "looking at the files"):
        kind = formats.known_format(path)
        if kind in formats.WAVEFORM_FORMATS and not (kind in formats.VOLUMES and formats.is_dataless(path)):
            found.waveforms[path] = kind
        elif kind:
            found.metadata[path] = kind
        elif _reads(lambda table: read_table(table, [PAIR]), path) or _reads(read_time_rows, path):
            found.times.append(path)
        elif _reads(read_events, path):
            found.catalogues.append(path)
        else:
            (found.stations if _reads(read_stations, path) else found.unknown).append(path)
    if not found.catalogues:
        volumes = [path for path, kind in found.waveforms.items() if kind == formats.ASDF]
        found.catalogues = [path for path in volumes if asdf.catalogue(path)]
    return found
