"""Lists of stations, and of other named points."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from lowermost.errors import InputError
from lowermost.files.table import Column, read_table

_POSITION = (
    Column("latitude", "latitude", ("lat", "stla", "station_latitude")),
    Column("longitude", "longitude", ("lon", "long", "lng", "stlo", "station_longitude")),
)
_SAME_PLACE = 0.1  # degrees


@dataclass(frozen=True)
class Station:
    """A station: its code NET.STA, and its position in geographic degrees."""

    code: str
    latitude: float
    longitude: float


def read_stations(path: str | Path) -> list[Station]:
    """The stations in a table with a code, a position and, unless the code is NET.STA, a network."""
    code = Column("station", "text", ("station_cd", "station_code", "code", "sta", "name"))
    table = read_table(path, [code, Column("network", "text", ("net", "network_code"), required=False), *_POSITION])
    stations: dict[str, Station] = {}
    for line, name, network, latitude, longitude in table.itertuples():
        full = (name if "." in name else f"{network}.{name}").upper()
        first = stations.setdefault(full, Station(full, latitude, longitude))
        if max(abs(first.latitude - latitude), abs((first.longitude - longitude + 180) % 360 - 180)) > _SAME_PLACE:
            raise InputError(f"{path}, line {line}: {full} is listed before at another place. Keep one row.")
    if not stations:
        raise InputError(f"{path} lists no station. Add rows, or remove the file from the study.")
    return list(stations.values())


def read_points(path: str | Path) -> pd.DataFrame:
    """Points such as hotspots: `name` (empty if the table has none), `latitude` and `longitude`."""
    return read_table(path, [Column("name", "text", ("label", "site", "hotspot", "id"), required=False), *_POSITION])
