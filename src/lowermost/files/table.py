"""The one reader of typed tables, and the writer of tables that it takes back."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.files.layout import TableCells, read_layout
from lowermost.files.spreadsheet import text_cell
from lowermost.files.text import read_text
from lowermost.files.values import day_order, is_missing, parse_number, parse_time

Kind = Literal["text", "number", "latitude", "longitude", "depth", "seconds", "time", "moment"]

_LIMITS = {"latitude": (-90.0, 90.0), "longitude": (-360.0, 360.0), "depth": (-10.0, 800.0)}
_HEMISPHERES = {"latitude": "ns", "longitude": "ew"}
_DEGREES = dict.fromkeys(("deg", "degree", "degrees", "°", "dd"), 1.0)
_UNITS = {
    "latitude": _DEGREES | {"°n": 1.0, "n": 1.0, "°s": -1.0, "degrees_north": 1.0},
    "longitude": _DEGREES | {"°e": 1.0, "e": 1.0, "°w": -1.0, "w": -1.0, "degrees_east": 1.0},
    "depth": {"km": 1.0, "m": 1e-3},
    "seconds": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3},
    "time": {"utc": 1.0, "gmt": 1.0},
}


@dataclass(frozen=True)
class Column:
    """A column to read.

    A "depth" is an earthquake's, in km; a "time" is a date, read as POSIX seconds; a "moment" is read as N m. If the
    column `repeats`, its name may stand in the header twice, and the first counts.
    """

    name: str
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    limits: tuple[float, float] | None = None
    repeats: bool = False


def _moment_scale(path: str | Path, column: Column, unit: str) -> float:
    """N m for each of a unit such as "Nm", "dyne-cm" or "10^17 N m"."""
    match = re.fullmatch(r"(?:[x×]?(?:1e\+?|10\^?)(\d\d?))?[x×]?(nm|dyne?s?cm)", re.sub(r"[\s*.·_-]", "", unit or "nm"))
    if match is None:
        raise InputError(f"{path}: {column.name} is in '{unit}'. Give it in N m or dyn cm.")
    return 10.0 ** (int(match[1] or 0) - (0 if match[2] == "nm" else 7))


def _converter(path: str | Path, column: Column, unit: str, cells: list[str]) -> Callable[[str], Any]:
    if column.kind == "text":
        return str
    if unit and column.kind in _UNITS and unit not in _UNITS[column.kind]:
        raise InputError(f"{path}: {column.name} is in '{unit}'. Give it in {next(iter(_UNITS[column.kind]))}.")
    if column.kind == "time":
        order = day_order(cells)
        return lambda cell: parse_time(cell, order)
    scale = _moment_scale(path, column, unit) if column.kind == "moment" else _UNITS.get(column.kind, {}).get(unit, 1.0)
    points, hemispheres = any("." in cell for cell in cells), _HEMISPHERES.get(column.kind, "")
    return lambda cell: scale * parse_number(cell, points, hemispheres)


def _values(path: str | Path, column: Column, layout: TableCells, problems: dict[int, str]) -> list[Any]:
    blank = "" if column.kind == "text" else np.nan
    if column.name not in layout.columns:
        return [blank] * len(layout.rows)
    place, unit = layout.columns[column.name]
    cells = [row[place] if place < len(row) else "" for row in layout.rows.values()]
    convert = _converter(path, column, unit, cells)
    values = []
    for line, cell in zip(layout.rows, cells, strict=True):
        value = blank
        if cell == "" or (column.kind != "text" and is_missing(cell)):
            if column.required:
                problems.setdefault(line, f"{column.name} is empty. Fill it in, or delete the row")
        else:
            try:
                value = convert(cell)
            except ValueError as error:
                problems.setdefault(line, f"{column.name} {error}")
        values.append(value)
    return values


def _check_limits(path: str | Path, table: pd.DataFrame, column: Column, problems: dict[int, str]) -> None:
    """Note the rows outside a column's limits, and refuse a file in which they point to a mistake in all rows."""
    low, high = column.limits or _LIMITS.get(column.kind, (-np.inf, np.inf))
    values = table[column.name]
    outside = values[(values < low) | (values > high)]
    if outside.empty:
        return
    where = f"{path}, line {outside.index[0]}: {column.name} is {outside.iloc[0]:g}"
    partner = table.get(column.name.replace("latitude", "longitude"))
    if column.kind == "latitude" and partner is not None and partner.abs().max() <= 90 and outside.abs().max() <= 360:
        raise InputError(f"{where}. Latitude and longitude look swapped: swap their names in the header.")
    if column.kind == "depth" and (values > high).mean() > 0.5:
        raise InputError(f"{where}, which looks like metres. Give km, or name the column '{column.name} (m)'.")
    if column.kind == "depth" and (values < low).mean() > 0.5:
        raise InputError(f"{where}. Give depths in km, positive downward.")
    for line, value in outside.items():
        problems.setdefault(line, f"{column.name} is {value:g}. It must lie between {low:g} and {high:g}")


def with_row_of_units(cells: TableCells, columns: Sequence[Column]) -> TableCells:
    """The cells without a first row that holds only units, which then count as if they stood in the header."""
    line, row = next(iter(cells.rows.items()), (0, []))
    kinds = {column.name: column.kind for column in columns if column.kind != "text" and column.name in cells.columns}
    words = {name: "".join(row[cells.columns[name][0] :][:1]).strip("()[] ").lower() for name in kinds}
    units = {name: word for name, word in words.items() if not is_missing(word)}
    if not any(word in _UNITS.get(kinds[name], ()) for name, word in units.items()):
        return cells
    if any(re.match(r"[-+.]*\d", word) for word in units.values()):
        return cells
    found = {name: (place, unit or units.get(name, "")) for name, (place, unit) in cells.columns.items()}
    return replace(cells, columns=found, rows={number: own for number, own in cells.rows.items() if number != line})


def table_cells(path: str | Path, columns: Sequence[Column], text: str | None = None) -> TableCells:
    """A table's cells, and where those of `columns` stand. `text` stands in for the content of the file."""
    names = {column.name: (column.name, *column.aliases) for column in columns}
    required = [column.name for column in columns if column.required]
    repeats = [column.name for column in columns if column.repeats]
    cells = read_layout(path, read_text(path) if text is None else text, names, required, repeats)
    return with_row_of_units(cells, columns)


def read_table(
    path: str | Path, columns: Sequence[Column], keep_bad: bool = False, text: str | None = None
) -> pd.DataFrame:
    """Read `columns` from a table in any common encoding, separator, decimal mark and letter case.

    The index is the line number. A column that is absent, or an empty cell, gives NaN or "". A bad row is refused,
    unless `keep_bad` is set: then the further column `problem` says what is wrong with it. `text` stands in for the
    content of the file.
    """
    return table_values(path, table_cells(path, columns, text), columns, keep_bad)


def table_values(
    path: str | Path, layout: TableCells, columns: Sequence[Column], keep_bad: bool = False
) -> pd.DataFrame:
    """As `read_table`, for cells that are already split."""
    problems = {
        line: f"{len(row)} cells stand under {layout.width} names. Quote cells that hold the separator"
        for line, row in layout.rows.items()
        if any(row[layout.width :])
    }
    table = pd.DataFrame(index=pd.Index(list(layout.rows), name="line", dtype=int))
    for column in columns:
        table[column.name] = np.array(_values(path, column, layout, problems), str if column.kind == "text" else float)
    for column in columns:
        if column.kind != "text":
            _check_limits(path, table, column, problems)
    if problems and (not keep_bad or len(problems) > len(table) / 2):
        line = min(problems)
        raise InputError(f"{path}, line {line}: {problems[line]}.")
    if keep_bad:
        table["problem"] = np.array([problems.get(line, "") for line in table.index], str)
    return table


def _written(column: pd.Series) -> list[str]:
    """The cells of a column. What is missing is left empty."""
    values = column.to_numpy()
    if values.dtype.kind in "biuf":
        return list(np.where(column.isna(), "", values.astype(str)))
    texts = {value: text_cell(value) for value in {value for value in values if isinstance(value, str)}}
    return [texts[value] if isinstance(value, str) else "" if pd.isna(value) else str(value) for value in values]


def write_table(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table as UTF-8 CSV, without its index, so that its text stays text in a spreadsheet.

    Every CSV file of the workflow is written here.
    """
    columns = [[text_cell(str(name)), *_written(column)] for name, column in table.items()]
    with replacing(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        file.writelines(",".join(row) + "\n" for row in zip(*columns, strict=True))
