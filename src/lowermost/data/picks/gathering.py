"""The study's one table of picks: those measured, those from users' tables, and the user's edits of both."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from lowermost.data.picks.dataset import joined_picks, picks_dataset, picks_table
from lowermost.data.picks.edits import apply_edits, read_edits
from lowermost.data.picks.grades import grades
from lowermost.data.picks.repeats import without_repeats
from lowermost.data.picks.time_tables import read_times, write_times
from lowermost.data.picks.whole_times import long_period_excess
from lowermost.data.settings import TableSettings
from lowermost.earth.reference import load_model
from lowermost.errors import warn
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.rays.phases import PAIRS
from lowermost.rays.tables import Rays
from lowermost.signal.periods import EARLY_METHODS, ONSET_FACTOR


def table_picks(rays: Rays, table: TableSettings) -> pd.DataFrame:
    """The rows of one table of times, as picks against the study's reference model."""
    own_rays = Rays(load_model(table.reference_model)) if table.reference_model else rays
    picks = read_times(table.path, rays, own_rays, list(table.holds))
    if "period" not in table.model_fields_set and (picks["whole"] & picks["period"].isna()).any():
        warn(
            f"{table.path}: whole times depend on the period at which they were measured, and {table.period:g} s is "
            "assumed. Give a column `period`, or `period` beside the table's `path`."
        )
    sigma, errors = table.sigma, picks["sigma"][picks["accepted"]]
    if "sigma" not in table.model_fields_set and errors.isna().any() and errors.max() > sigma:
        sigma = errors.max()
        warn(
            f"{table.path}: {errors.isna().sum():,} rows have neither error nor grade, and get the table's largest "
            f"error, {sigma:g} s. Fill them in, or give `sigma` beside the table's `path`."
        )
    return picks.fillna({"sigma": sigma, "period": table.period})


def _at_own_period(rays: Rays, picks: pd.DataFrame) -> pd.DataFrame:
    """Set whole times against what the reference model gives at their own period, and keep the change as `bias`."""
    whole = picks[picks["whole"] & picks["residual"].notna() & picks["pair"].isin(PAIRS)]
    if whole.empty:
        return picks
    period = whole["period"] * np.where(whole["method"].isin(EARLY_METHODS), ONSET_FACTOR, 1)
    pairs, depth, distance = (whole[name].to_numpy() for name in ("pair", "event_depth", "distance"))
    bias = pd.Series(long_period_excess(rays, pairs, depth, distance, period.to_numpy()), whole.index).reindex(
        picks.index
    )
    return picks.assign(bias=bias, residual=picks["residual"] - bias.fillna(0))


def _without_faulty(picks: pd.DataFrame, flags: str) -> pd.DataFrame:
    """Reject the picks of flagged stations. A wrong gain alone does no harm to a differential time."""
    stations = read_netcdf(flags).to_dataframe()
    faulty = stations.index[stations["flagged"] & (stations["fault"] != "gain")]
    spoilt = picks["accepted"] & (picks["source"] == "records") & picks["station"].isin(faulty)
    return picks.assign(accepted=picks["accepted"] & ~spoilt, reason=picks["reason"].mask(spoilt, "faulty station"))


def gather_picks(
    model: str,
    batches: Sequence[str],
    flags: Sequence[str],
    tables: Sequence[TableSettings],
    edits: str | None,
    netcdf: str | Path,
    csv: str | Path,
) -> None:
    """Write all picks as netCDF, and as a table that another study can read. `flags` is stations.nc, if any."""
    parts, rays = [read_netcdf(path) for path in batches], Rays(load_model(model))
    frequency = parts[0]["frequency"].values if parts else np.linspace(0, 1, 2)
    measured = json.loads(parts[0].attrs["settings"]) if parts else None
    parts += [picks_dataset(_at_own_period(rays, table_picks(rays, table)), frequency) for table in tables]
    joined = joined_picks(parts, frequency)
    picks, warning = picks_table(joined), ""
    for path in flags:
        picks = _without_faulty(picks, path)
    picks = without_repeats(picks)
    if edits:
        picks, unused = apply_edits(picks, read_edits(edits))
        if unused:
            warning = f"{edits}: no pick matches line {', '.join(map(str, unused))}. Check the names."
            print(f"Warning: {warning}", file=sys.stderr)
    given = picks["grade"] != ""
    picks["grade"] = picks["grade"].where(given, grades(picks["sigma"].to_numpy())).where(picks["accepted"], "")
    stamp = {"picks": measured, "tables": [table.model_dump() for table in tables], "edits": edits}
    write_netcdf(
        picks_dataset(picks, frequency, joined["spectrum"].values).assign_attrs(warning=warning), netcdf, stamp
    )
    write_times(picks, csv)
