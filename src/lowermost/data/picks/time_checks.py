"""A table of times, checked against ray theory and against itself."""

from pathlib import Path

import numpy as np
import pandas as pd

from lowermost.earth import sphere
from lowermost.errors import InputError, warn

_LARGE, _UNHEARD_OF = 5.0, 20.0  # s, as the median size of a pair's residuals
_FEWEST = 3  # rows from which a pattern is no chance
_SAME_PLACE = 1.0  # degrees, which covers rounding, the flattening, and the hypocentre for the centroid
_LEAST_ERROR = 0.02  # s


def some_lines(lines: pd.Series) -> str:
    """The first of some lines, and how many others there are."""
    return f"line {lines.iloc[0]}" + f" and {len(lines) - 1:,} more" * (len(lines) > 1)


def _size(values: pd.Series) -> float:
    return float(values.abs().median()) if values.notna().any() else np.nan


def _settle_unsaid(path: str | Path, table: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Move to `time` the values of a column named after its pair, if they are nearer to the ray times than to 0."""
    pair, as_residual, as_whole = rows["pair"].iloc[0], _size(rows["residual"]), _size(rows["residual"] - rows["ray"])
    if 0.5 < as_whole / max(as_residual, 1e-9) < 2:
        raise InputError(
            f"{path}: the column of {pair} may hold residuals or whole times. Add 'residual' or 'time' to its name."
        )
    if as_whole < as_residual:
        table.loc[rows.index, "time"], table.loc[rows.index, "residual"] = rows["residual"], np.nan
    kind, word = ("whole times", "time") if as_whole < as_residual else ("residuals", "residual")
    warn(f"{path}: by its size, the column of {pair} is taken to hold {kind}. If so, add '{word}' to its name.")


def _check_kind(path: str | Path, rows: pd.DataFrame) -> None:
    """Refuse one pair's whole times under the name of residuals, the converse, and whole times of the wrong sign."""
    pair, residual, ray = rows["pair"].iloc[0], rows["residual"], rows["ray"]
    if _size(residual - ray) < _size(residual) / 3:
        said = f"{path}: the residuals of {pair} are as large as its ray times."
        if _size(residual) > _UNHEARD_OF:
            raise InputError(f"{said} Name whole differential times 'time', in s.")
        if _size(residual) > _LARGE and len(rows) >= _FEWEST:
            warn(f"{said} They are taken as residuals; if they are whole times, name their column 'time'.")
    whole = rows["time"].where(residual.isna())
    if _size(whole - ray) > _UNHEARD_OF / 2:
        if _size(whole + ray) < _size(whole - ray) / 6:
            raise InputError(
                f"{path}: the whole times of {pair} have the wrong sign. A pair A-B means t(A) − t(B): check which "
                "phase was subtracted."
            )
        if _size(whole) < _size(whole - ray) / 3:
            raise InputError(
                f"{path}: the times of {pair} are far smaller than its ray times. If they are observed minus "
                "predicted, name their column 'residual'."
            )
    excess = rows["time"] - ray
    if (excess + residual).count() >= _FEWEST and _size(excess + residual) < _size(excess - residual) / 3:
        warn(f"{path}: by the column 'time', the residuals of {pair} are predicted minus observed. Check their sign.")


def settle_kinds(path: str | Path, table: pd.DataFrame, wanted: pd.Series) -> None:
    """Check, on the `wanted` rows, which of `residual` and `time` the values are. `ray` holds the ray times in s."""
    for _, rows in table[table["unsaid"]].groupby("pair"):
        if rows["ray"].notna().any():
            _settle_unsaid(path, table, rows)
    for _, rows in table[wanted & table["ray"].notna()].groupby("pair"):
        _check_kind(path, rows)


def misplaced(path: str | Path, table: pd.DataFrame) -> pd.Series:
    """The rows whose positions do not give their listed distance. If most do not, that column is doubted instead."""
    apart = (table["listed_distance"] - table["distance"]).abs()
    wrong = apart > _SAME_PLACE
    if wrong.sum() <= apart.count() / 2:
        return wrong
    first = table[wrong].iloc[0]
    warn(
        f"{path}, {some_lines(table['line'][wrong])}: the distance is {first['listed_distance']:.1f}°, but the "
        f"positions give {first['distance']:.1f}°. They are used: check the names and signs of their columns."
    )
    return wrong & False


def _check_names(path: str | Path, rows: pd.DataFrame, end: str) -> None:
    places = rows[[f"{end}_latitude", f"{end}_longitude"]]
    first = places.groupby(rows[end]).transform("first")
    moved = sphere.distance(*(sphere.unit_vectors(*part.to_numpy().T) for part in (places, first))) > _SAME_PLACE
    if moved.any():
        warn(
            f"{path}, {some_lines(rows['line'][moved])}: the {end} {rows[end][moved].iloc[0]} is listed before at "
            f"another place. Each row's own position is used, but rows of one name count as one {end}."
        )


def doubt_patterns(path: str | Path, rows: pd.DataFrame, given: pd.Series) -> None:
    """Warn of what measurements do not look like. `rows` are those accepted, and `given` is the table's own value."""
    for pair, values in given.groupby(rows["pair"]):
        counts = values.value_counts()
        if counts.iloc[0] >= _FEWEST + 2 and counts.iloc[0] > len(values) / 2:
            warn(
                f"{path}: {counts.iloc[0]:,} of the {len(values):,} times of {pair} are exactly {counts.index[0]:g} s, "
                "which measurements never are. Check the column, and leave empty the times that are missing."
            )
    if _size(rows["sigma"]) < _LEAST_ERROR:
        warn(f"{path}: most errors are under {_LEAST_ERROR:g} s, which no long-period time reaches. Check their unit.")
    for end in ("event", "station"):
        _check_names(path, rows, end)
