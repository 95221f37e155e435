"""The user's table of picks to veto, accept or override. It is only ever read, so it survives every rerun."""

from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd

from lowermost.data.picks.pair_names import pair_advice, signed_pair
from lowermost.data.picks.repeats import REPEATED
from lowermost.data.picks.time_columns import EVENT, NETWORK, PAIR, RESIDUAL, SIGMA, STATION, event_names, station_codes
from lowermost.data.picks.time_tables import LARGEST_RESIDUAL
from lowermost.errors import InputError, suggest, warn
from lowermost.files.table import Column, read_table, table_cells
from lowermost.files.text import read_text

_ACTIONS = {"veto": "veto", "reject": "veto", "accept": "accept", "override": "override"}
_COLUMNS = (
    EVENT,
    STATION,
    NETWORK,
    replace(PAIR, required=False),
    Column("action", "text"),
    replace(RESIDUAL, limits=(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)),
    SIGMA,
)
_NOTES = ("", "note", "notes", "comment", "comments")  # columns whose names say nothing more
_OVERRIDE_ERROR = 1.0  # s, unless the row gives one


def read_edits(path: str | Path) -> pd.DataFrame:
    """The edits by line. An empty event, station or pair stands for all, and * for any characters."""
    edits = read_table(path, _COLUMNS)
    edits["station"] = edits["station"].mask((edits["station"] == "") & (edits["network"] != ""), "*")
    edits = edits.assign(event=event_names(path, edits), station=station_codes(edits)).drop(columns="network")
    for line, row in edits.iterrows():
        where, action = f"{path}, line {line}", _ACTIONS.get(row["action"].lower())
        pair, sign = ("*", 1) if row["pair"] in ("", "*") else signed_pair(row["pair"]) or ("", 1)
        if action is None:
            raise InputError(f"{where}: the action '{row['action']}' is unknown. {suggest(row['action'], _ACTIONS)}")
        if not pair:
            raise InputError(f"{where}: {pair_advice(row['pair'])}.")
        if not row["event"] and not row["station"]:
            raise InputError(f"{where}: name an event or a station. Write * if you do mean all.")
        exact = all(name and "*" not in name for name in (row["event"], row["station"], pair))
        if action == "override" and (np.isnan(row["residual"]) or not exact):
            raise InputError(f"{where}: an override needs one event, station and pair, and a residual in s.")
        if action == "accept" and not np.isnan(row["residual"]):
            warn(f"{where}: the residual is not used, since the action is accept. To set it, write override.")
        edits.loc[line, ["action", "pair", "residual"]] = action, pair, sign * row["residual"]
    return edits


def remarks_on(path: str | Path) -> dict[int, str]:
    """By line, what the user has written beside the edits: comment lines, and the cells of all other columns."""
    text = read_text(path)
    cells = table_cells(path, _COLUMNS, text)
    read = {place for place, _ in cells.columns.values()}
    labels = {place: "" if name.lower() in _NOTES else f"{name}: " for place, name in enumerate(cells.header)}
    comments = {
        number: line.strip(' "\r')
        for number, line in enumerate(text.split("\n"), 1)
        if number != cells.header_line and line.lstrip('" ').startswith("#")
    }
    return comments | {
        number: "; ".join(labels[place] + cell for place, cell in enumerate(row) if cell and place not in read)
        for number, row in cells.rows.items()
    }


def _matches(names: pd.Series, pattern: str) -> pd.Series:
    return names.isin([name for name in names.unique() if fnmatchcase(name.lower(), pattern.lower() or "*")])


def apply_edits(picks: pd.DataFrame, edits: pd.DataFrame) -> tuple[pd.DataFrame, list[int]]:
    """The picks after the edits, later lines winning, and the lines that match no pick.

    A pick keeps its grade unless an edit gives it another time or error.
    """
    before, picks, unused = picks, picks.copy(), []
    for line, edit in edits.iterrows():
        rows = _matches(picks["event"], edit["event"]) & _matches(picks["station"], edit["station"])
        rows &= _matches(picks["pair"], edit["pair"])
        if edit["action"] != "veto":
            rows &= ~before["reason"].str.startswith(("no such ray", "bad row", "unknown pair", REPEATED))
        if edit["action"] == "override":
            picks.loc[rows, ["residual", "sigma", "bias", "grade"]] = edit["residual"], _OVERRIDE_ERROR, np.nan, ""
        elif edit["action"] == "accept":
            rows &= picks["residual"].notna()
        if not np.isnan(edit["sigma"]):
            picks.loc[rows, ["sigma", "grade"]] = edit["sigma"], ""
        vetoed = edit["action"] == "veto"
        picks.loc[rows, ["accepted", "reason"]] = not vetoed, "vetoed" if vetoed else ""
        if not rows.any():
            unused.append(int(line))
    judged = ["accepted", "reason", "residual", "sigma"]
    kept = (picks[judged] == before[judged]) | (picks[judged].isna() & before[judged].isna())
    return picks.assign(edited=before["edited"] | ~kept.all(axis=1)), unused
