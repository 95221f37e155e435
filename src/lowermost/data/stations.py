"""Lists of stations, and of other named points."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lowermost.errors import InputError, warn
from lowermost.files.layout import TableCells
from lowermost.files.table import Column, read_table, table_cells, table_values
from lowermost.files.text import read_text

_POSITION = (
    Column("latitude", "latitude", ("lat", "stla", "station_latitude")),
    Column("longitude", "longitude", ("lon", "long", "lng", "stlo", "station_longitude")),
)
_COLUMNS = (
    Column("station", "text", ("station_cd", "station_code", "code", "sta", "name")),
    Column("network", "text", ("net", "network_code"), required=False),
    *_POSITION,
)
_SPECFEM = re.compile(r"\s*[\w-]+\s+\w+(\s+[-+]?[\d.,]+([eEdD][-+]?\d+)?){4}\s*([#!].*)?$")
_SAME_PLACE = 0.1  # degrees


@dataclass(frozen=True)
class Station:
    """A station: its code NET.STA, and its position in geographic degrees."""

    code: str
    latitude: float
    longitude: float


def _moved(first: Station, second: Station) -> bool:
    eastward = (first.longitude - second.longitude + 180) % 360 - 180
    return max(abs(first.latitude - second.latitude), abs(eastward)) > _SAME_PLACE


def _specfem_cells(text: str) -> TableCells | None:
    """The cells of SPECFEM's STATIONS, which has no header: station, network, position, elevation and burial."""
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip()]
    if any(re.search(r"\b(lat(itude)?|stla)\b", line, re.IGNORECASE) for _, line in lines if not _SPECFEM.match(line)):
        return None
    lines = [(number, line) for number, line in lines if not re.match(r"\s*([#!]|\d+\s*$)", line)]  # or their count
    if sum(bool(_SPECFEM.match(line)) for _, line in lines) <= len(lines) / 2:
        return None
    rows = {number: line.split()[:4] for number, line in lines}
    first, second = (max(len(row[place]) for row in rows.values() if len(row) > 1) for place in (0, 1))
    # Some lists have the network first, which its two letters give away.
    names = [*("station", "network")[:: -1 if first <= 2 < second else 1], "latitude", "longitude"]
    return TableCells({name: (place, "") for place, name in enumerate(names)}, names, 0, rows)


def read_stations(path: str | Path) -> list[Station]:
    """The stations in SPECFEM's STATIONS, or in a table with codes, positions and, unless NET.STA, networks."""
    text = read_text(path)
    table = table_values(path, _specfem_cells(text) or table_cells(path, _COLUMNS, text), _COLUMNS)
    stations: dict[str, Station] = {}
    for line, name, network, latitude, longitude in table.itertuples():
        full = (name if "." in name else f"{network}.{name}").upper()
        station = Station(full, latitude, longitude)
        if _moved(stations.setdefault(full, station), station):
            raise InputError(f"{path}, line {line}: {full} is listed before at another place. Keep one row.")
    if not stations:
        raise InputError(f"{path} lists no station. Add rows, or remove the file from the study.")
    return list(stations.values())


def read_station_tables(paths: Iterable[str | Path]) -> dict[str, Station]:
    """The stations of several tables by code. Of two places for one station, the later table's is used."""
    listed: dict[str, Station] = {}
    for path in paths:
        for station in read_stations(path):
            if _moved(listed.get(station.code, station), station):
                warn(f"{path}: an earlier table has {station.code} at another place. This one's is used.")
            listed[station.code] = station
    return listed


def find_station(listed: Mapping[str, Station], code: str) -> Station | None:
    """The row of the station NET.STA. A table may give no networks, and a SAC header may not either."""
    network, name = code.upper().split(".", 1)
    if found := listed.get(f"{network}.{name}") or listed.get(f".{name}"):
        return found
    namesakes = [] if network else [station for key, station in listed.items() if key.endswith(f".{name}")]
    return namesakes[0] if len(namesakes) == 1 else None


def read_points(path: str | Path) -> pd.DataFrame:
    """Points such as hotspots: `name` (empty if the table has none), `latitude` and `longitude`."""
    return read_table(path, [Column("name", "text", ("label", "site", "hotspot", "id"), required=False), *_POSITION])
