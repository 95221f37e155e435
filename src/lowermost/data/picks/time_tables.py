"""Tables of differential times: those measured elsewhere, and our own picks written out."""

from pathlib import Path

import numpy as np
import pandas as pd

from lowermost.arrays import FloatArray, TextArray
from lowermost.data.picks.dataset import PICK_COLUMNS
from lowermost.data.picks.pair_names import pair_advice, signed_pair
from lowermost.data.picks.time_checks import doubt_patterns, misplaced, settle_kinds, some_lines
from lowermost.data.picks.time_columns import FLAGS, read_time_rows
from lowermost.earth import sphere
from lowermost.errors import InputError, warn
from lowermost.files.table import write_table
from lowermost.rays.phases import PAIRS, TRIPLICATION, split_pair
from lowermost.rays.tables import Rays

LARGEST_RESIDUAL = 60.0  # s; no structure in the Earth gives more
_GRADE_ERRORS = {"A": 1.0, "B": 2.0, "C": 3.0}  # s (Kuo et al. 2000)
_WORDS = dict.fromkeys(("true", "yes", "1", "1.0"), True) | dict.fromkeys(("false", "no", "0", "0.0"), False)
_METHODS = ("correlation", "first_swing", "peak", "onset")


def triplication_time(rays: Rays, depth: FloatArray | float, distance: FloatArray) -> FloatArray:
    """Ray time of Scd+Sbc: midway between the two, or Sbc's short of the distance at which Scd begins."""
    dive, bounce = (rays.arrivals(name, depth, distance).time for name in ("Scd", "Sbc"))
    return np.asarray((np.fmin(dive, bounce) + bounce) / 2)


def differential_times(rays: Rays, pairs: TextArray, depth: FloatArray, distance: FloatArray) -> FloatArray:
    """Ray times t(A) − t(B) in s; NaN where a phase has no ray."""
    times = np.full(len(pairs), np.nan)
    for pair in set(pairs) & set(PAIRS):
        rows = pairs == pair
        first, second = (
            triplication_time(rays, depth[rows], distance[rows])
            if name == TRIPLICATION
            else rays.arrivals(
                "Sab" if name == "S" and TRIPLICATION in pair else name, depth[rows], distance[rows]
            ).time
            for name in split_pair(pair)
        )
        times[rows] = first - second
    return times


def _flags(path: str | Path, table: pd.DataFrame, name: str, default: bool) -> pd.Series:
    flags = table[name].str.lower().map(_WORDS | {"": default})
    if flags.isna().any():
        row = table[flags.isna()].iloc[0]
        raise InputError(f"{path}, line {row['line']}: {name} is '{row[name]}'. Write true or false.")
    return flags.astype(bool)


def _named(names: pd.Series, *coordinates: pd.Series) -> list[str]:
    """The names given, or else names made of the coordinates."""
    return [name or "_".join(f"{x:g}" for x in place) for name, *place in zip(names, *coordinates, strict=True)]


def _in_our_order(path: str | Path, table: pd.DataFrame) -> None:
    """Give pairs their usual names, and turn the sign of the times of those that are named the other way round."""
    found = {text: signed_pair(text) or (text, 1) for text in table["pair"].unique()}
    if not any(pair in PAIRS for pair, _ in found.values()):
        raise InputError(f"{path}, line {table['line'].iloc[0]}: {pair_advice(table['pair'].iloc[0])}.")
    for text, (pair, sign) in found.items():
        if sign < 0:
            warn(f"{path}: {text} is {pair} with the opposite sign, so its times are negated and called {pair}.")
            table.loc[table["pair"] == text, ["residual", "time"]] *= -1
    table["pair"] = [found[text][0] for text in table["pair"]]


def _judge(path: str | Path, table: pd.DataFrame, wanted: pd.Series) -> None:
    """Set `reason` and `accepted`, and warn of the rows that the table itself does not reject."""
    if (table["residual"][wanted].abs() > LARGEST_RESIDUAL).sum() > wanted.sum() / 2:
        raise InputError(
            f"{path}: most residuals exceed {LARGEST_RESIDUAL:g} s. Check the pairs, the positions, and that the "
            "times are in s."
        )
    faults = {
        "bad row: ": table["problem"] != "",
        "unknown pair": ~table["pair"].isin(PAIRS),
        "distance at odds with the positions": misplaced(path, table),
        "no such ray": table["ray"].isna(),
        "no time": table["residual"].isna(),
        "implausible residual": table["residual"].abs() > LARGEST_RESIDUAL,
        # Where only the bad rows are marked, an empty cell means that nothing is wrong.
        "not marked as accepted": (table["accepted"] == "") & (wanted & (table["accepted"] != "")).any(),
    }
    kind = pd.Series(np.select(list(faults.values()), list(faults), ""))
    found = kind + table["problem"]
    for _, rows in table[wanted & (kind != "")].groupby(kind):
        warn(f"{path}, {some_lines(rows['line'])}: left out ({found[rows.index[0]]}).")
    table["reason"] = found.where(wanted, table["reason"].replace("", "rejected in its table"))
    table["accepted"] = table["reason"] == ""


def _known_words(path: str | Path, table: pd.DataFrame) -> None:
    """Give grades their errors. An unknown grade is the worst, and an unknown method is none."""
    grade, method = table["grade"].str.upper(), table["method"].str.lower()
    ungraded = ~grade.isin(["", *_GRADE_ERRORS])
    for name, unknown, known, taken in (
        ("grade", ungraded, _GRADE_ERRORS, "counts as C"),
        ("method", ~method.isin(["", "table", *_METHODS]), _METHODS, "is taken as a correlation of whole pulses"),
    ):
        if len(rows := table[unknown & table["accepted"]]):
            words = ", ".join(f"'{word}'" for word in rows[name].unique()[:5])
            warn(
                f"{path}, {some_lines(rows['line'])}: a {name} such as {words} is none of {', '.join(known)}, and "
                f"{taken}. Use those words, or delete the rows that are not to be used."
            )
    table["grade"] = grade.mask(ungraded, "C")
    table["sigma"] = table["sigma"].fillna(table["grade"].map(_GRADE_ERRORS))
    table["method"] = method.where(method.isin(_METHODS), "table")


def read_times(path: str | Path, rays: Rays, own_rays: Rays, holds: list[str]) -> pd.DataFrame:
    """A table's rows as picks, with residuals against `rays`. Its own residuals are against `own_rays`.

    A bad row is kept, with `accepted` false and its line in `source`. `sigma` and `period` are NaN where not given.
    `whole` marks the rows that give a whole time, whose residual is against the ray time at 1 Hz.
    """
    table = read_time_rows(path)
    _in_our_order(path, table)
    # A source above sea level starts at the surface.
    depth = table["event_depth"] = table["event_depth"].clip(lower=0)
    ends = (sphere.unit_vectors(table[f"{end}_latitude"], table[f"{end}_longitude"]) for end in ("event", "station"))
    table["distance"] = sphere.distance(*ends)
    predicted, own = (
        differential_times(model, table["pair"].to_numpy(), depth.to_numpy(), table["distance"].to_numpy())
        for model in (rays, own_rays)
    )
    table["ray"], wanted = np.where(np.isnan(own), np.nan, predicted), _flags(path, table, "accepted", True)
    settle_kinds(path, table, wanted)
    given = table["residual"].fillna(table["time"])
    table["whole"] = table["residual"].isna() & table["time"].notna()
    table["residual"] = (table["residual"] + (own - predicted)).fillna(table["time"] - predicted)
    _judge(path, table, wanted)
    good = table["accepted"]
    table["source"] = np.where(good, str(path), [f"{path}, line {line}" for line in table["line"]])
    for name in FLAGS[1:]:
        table[name] = _flags(path, table, name, False) | (name.removeprefix("holds_") in holds)
    table["event"] = _named(table["event"], table["event_latitude"], table["event_longitude"], depth)
    table["station"] = _named(table["station"], table["station_latitude"], table["station_longitude"])
    _known_words(path, table)
    doubt_patterns(path, table[good], given[good])
    return table[[name for name in (*PICK_COLUMNS, "whole") if name in table]]


def write_times(picks: pd.DataFrame, path: str | Path) -> None:
    """Write picks as a table that `read_times` takes back."""
    write_table(picks.round(6), path)
