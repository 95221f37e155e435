"""The columns of a table of times: which is which, and one row for each time that they hold."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from lowermost.data.picks.pair_names import signed_pair
from lowermost.errors import InputError
from lowermost.files.layout import TableCells
from lowermost.files.table import Column, table_cells, table_values, with_row_of_units


def _spellings(ends: tuple[str, ...], words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{end}_{word}" for end in ends for word in words)


_SOURCE, _RECEIVER = ("event", "ev", "evt", "eq", "source", "src"), ("station", "st", "sta", "stn", "receiver", "rec")
_LATITUDE, _LONGITUDE = ("latitude", "lat", "la"), ("longitude", "lon", "long", "lo")
PAIR = Column("pair", "text", ("phase_pair", "phases", "phase"))
EVENT = Column("event", "text", ("event_id", "event_name", "evid", "eq_name", "eq_id", "kevnm"), required=False)
STATION = Column("station", "text", ("station_code", "sta", "station_name", "sta_name", "kstnm"), required=False)
NETWORK = Column("network", "text", ("net", "network_code", "knetwk"), required=False)
RESIDUAL = Column("residual", "seconds", ("res", "dt", "delay", "resid"), required=False)
SIGMA = Column("sigma", "seconds", ("error", "uncertainty", "std", "err", "stdev"), required=False, limits=(1e-6, 1e3))
FLAGS = ("accepted", "holds_ellipticity", "holds_mantle", "holds_splitting")
_WHOLE = Column("time", "seconds", ("differential_time", "observed"), required=False)
_COLUMNS = (
    replace(PAIR, required=False),
    EVENT,
    STATION,
    NETWORK,
    Column("event_latitude", "latitude", _spellings(_SOURCE, _LATITUDE)),
    Column("event_longitude", "longitude", _spellings(_SOURCE, _LONGITUDE)),
    Column("event_depth", "depth", (*_spellings(_SOURCE, ("depth", "dep", "dp")), "depth", "dep")),
    Column("station_latitude", "latitude", _spellings(_RECEIVER, _LATITUDE)),
    Column("station_longitude", "longitude", _spellings(_RECEIVER, _LONGITUDE)),
    RESIDUAL,
    _WHOLE,
    SIGMA,
    Column("period", "seconds", required=False, limits=(0.1, 1e3)),
    Column("correlation", required=False, limits=(-1, 1)),
    Column("grade", "text", ("quality", "qual"), required=False),
    Column("listed_distance", "text", ("distance", "gcarc", "dist"), required=False, repeats=True),
    *(Column(name, "text", required=False) for name in ("method", "reason", *FLAGS)),
)
_DATE = Column("date", "text", ("year", "event_date", "origin_date", "eq_date"), required=False, repeats=True)
_CLOCK = re.compile(r"\d:\d|\d[-/]\d+[-/]\d|\d\.\d+\.\d|\dT\d|^\d{5}")  # no differential time reaches 10,000 s
_KINDS = dict.fromkeys(("residual", "residuals", "resid", "res", "delay", "anomaly"), "residual")
_KINDS |= dict.fromkeys(("time", "observed", "obs"), "time") | dict.fromkeys(("", "dt", "t"), "unsaid")
_KIND = "|".join(_KINDS)
_NAMED_BY_PAIR = re.compile(
    rf"(?:({_KIND})[\s_]+)?(.+?)(?:[\s_]+({_KIND}))?\s*(?:[(\[](s|sec|ms)[)\]])?", re.IGNORECASE
)


def _without_origin_time(path: str | Path, cells: TableCells) -> TableCells:
    """The layout in which a column `time` that holds the earthquake's date or clock is not the differential time."""
    if "time" not in cells.columns:
        return cells
    place, unit = cells.columns["time"]
    values = [row[place] for row in cells.rows.values() if any(row[place : place + 1])]
    dated = {"date", "residual"} <= cells.columns.keys()
    clocks = unit in ("utc", "gmt") or sum(bool(_CLOCK.search(value)) for value in values) > len(values) / 2
    if not cells.header[place].lower().startswith("time") or not (dated or clocks):
        return cells
    other = Column("differential_time", "seconds", _WHOLE.aliases, required=False)
    found = table_cells(path, [*(column for column in _COLUMNS if column.required), other]).columns
    columns = {name: where for name, where in cells.columns.items() if name != "time"}
    return replace(cells, columns=columns | ({"time": found[other.name]} if other.name in found else {}))


def _of_pair_columns(path: str | Path, cells: TableCells) -> pd.DataFrame:
    """One row for each filled cell of the columns that are named after their pair, such as ScS-S or dt_S_minus_SKS."""
    named: dict[tuple[str, str], tuple[str, tuple[int, str]]] = {}
    for place, label in enumerate(cells.header):
        if (match := _NAMED_BY_PAIR.fullmatch(label)) and (signed := signed_pair(match[2])):
            key = signed[0], _KINDS[(match[3] or match[1] or "").lower()]
            if key in named:
                raise InputError(f"{path}, line {cells.header_line}: two columns hold {signed[0]}. Keep one.")
            named[key] = match[2], (place, (match[4] or "").lower())
    if not named:
        raise InputError(f"{path}: no header line names pair. Add that column, with such names as ScS-S.")
    parts = []
    shared = {name: where for name, where in cells.columns.items() if name not in ("residual", "time")}
    for pair in dict.fromkeys(pair for pair, _ in named):
        kind = next(kind for kind in ("residual", "time", "unsaid") if (pair, kind) in named)
        spelling, where = named[pair, kind]
        own = replace(cells, columns=shared | {"time" if kind == "time" else "residual": where})
        own = with_row_of_units(own, _COLUMNS)
        table = table_values(path, own, _COLUMNS, keep_bad=True).assign(pair=spelling, unsaid=kind == "unsaid")
        parts.append(table[table["residual"].notna() | table["time"].notna() | (table["problem"] != "")])
    return pd.concat(parts).sort_index(kind="stable")


def read_time_rows(path: str | Path) -> pd.DataFrame:
    """A row of `_COLUMNS` for each time, with its `line` and any `problem`.

    `unsaid` marks a `residual` whose column is named only after its pair, and so may hold whole times.
    """
    cells = _without_origin_time(path, table_cells(path, [*_COLUMNS, _DATE]))
    if "pair" in cells.columns:
        table = table_values(path, cells, [PAIR, *_COLUMNS[1:]], keep_bad=True).assign(unsaid=False)
    else:
        table = _of_pair_columns(path, cells)
    if table[["residual", "time"]].isna().all(axis=None):
        raise InputError(f"{path}: no row has a time. Give a column 'residual', or 'time' for whole ones, in s.")
    in_km = cells.columns.get("listed_distance", (0, ""))[1] == "km"
    listed = pd.to_numeric(table["listed_distance"].str.replace(",", "."), errors="coerce")
    table["listed_distance"] = np.degrees(listed / 6371) if in_km or listed.median() > 360 else listed
    return table.assign(event=event_names(path, table), station=station_codes(table)).reset_index()


def event_names(path: str | Path, table: pd.DataFrame) -> pd.Series:
    """The column `event`, without what a spreadsheet adds to a name such as 200608250044 that it takes for a number."""
    names = table["event"]
    if len(lost := names[names.str.fullmatch(r"\d[.,]\d+[Ee]\+\d\d")]):
        raise InputError(
            f"{path}, line {lost.index[0]}: the event '{lost.iloc[0]}' is a name that a spreadsheet has rounded. "
            "Restore the names, in a column that is formatted as text."
        )
    grouped = names.str.fullmatch(r"\d{1,3}(?:[,. ']\d{3}){2,}(?:[.,]0{1,2})?|\d{7,}[.,]0{1,2}")
    return names.mask(grouped, names.str.replace(r"[.,]0{1,2}$|\D", "", regex=True))


def station_codes(table: pd.DataFrame) -> list[str]:
    """NET.STA where a table gives the `network` apart from the `station`."""
    codes = zip(table["network"], table["station"], strict=True)
    return [f"{network}.{name}" if network and "." not in name and name else name for network, name in codes]
