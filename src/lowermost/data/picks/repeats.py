"""Times that are listed more than once, in one table or in several. A copy would pass for a second measurement."""

import numpy as np
import pandas as pd

from lowermost.errors import warn

REPEATED = "repeated row"
_SAME_TIME = 0.051  # s: copies may be rounded to a tenth
_ENDS = ("event", "station")


def _paths(picks: pd.DataFrame) -> list[list[pd.Series]]:
    """Two ways to tell a pair on one path at one period: by the names of its ends, and by their places."""
    kind = [picks["pair"], picks["period"].round(1).fillna(0)]
    places = [picks[f"{end}_latitude"].round(3) + 0.0 for end in _ENDS]
    places += [(picks[f"{end}_longitude"] % 360).round(3) for end in _ENDS]
    return [[*kind, *(picks[end].str.upper() for end in _ENDS)], [*kind, *places, picks["event_depth"].round(1)]]


def _copies(residual: pd.Series, path: list[pd.Series]) -> pd.Series:
    """Whether each time follows, on its `path`, one that it equals."""
    rows = pd.DataFrame({"path": residual.groupby(path).ngroup(), "time": residual}).sort_values(["path", "time"])
    apart = (rows["path"].diff() != 0) | (rows["time"].diff() > _SAME_TIME)
    return apart.cumsum().sort_index().duplicated()


def _where(rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    return (
        f"{', '.join(rows['source'].unique()[:3])}, such as {first['pair']} of {first['event']} at {first['station']}"
    )


def without_repeats(picks: pd.DataFrame) -> pd.DataFrame:
    """The picks with every later copy of an accepted time rejected. Unlike times of one path stay, with a warning."""
    kept = picks[picks["accepted"]]
    for way in range(2):
        kept = kept[~_copies(kept["residual"], _paths(kept)[way]) | (kept["source"] == "records")]
    copies = picks["accepted"] & ~picks.index.isin(kept.index)
    if copies.any():
        warn(f"{copies.sum():,} rows repeat an earlier time and are left out: in {_where(picks[copies])}.")
    again = np.any([kept.groupby(path).cumcount() > 0 for path in _paths(kept)], axis=0) & (kept["source"] != "records")
    if again.any():
        warn(
            f"{again.sum():,} rows give another time for a path that is listed before: in {_where(kept[again])}. "
            "They count as independent measurements; if they are not, keep one row for each path."
        )
    return picks.assign(accepted=picks["accepted"] & ~copies, reason=picks["reason"].mask(copies, REPEATED))
