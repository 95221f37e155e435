"""The report's section on the data: what there is, what was dropped and why, and what was measured."""

import re
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.arrays import IndexArray
from lowermost.data.picks.dataset import no_picks, picks_table
from lowermost.data.picks.faulty_stations import faulty_sentence
from lowermost.data.records.summary import RecordSummary, Remark
from lowermost.data.synthetics.run import WRAPPED_TOO_MUCH
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import open_netcdf, read_netcdf
from lowermost.files.table import write_table
from lowermost.files.values import format_time
from lowermost.progress import progress
from lowermost.rays.tables import Rays
from lowermost.report.data_figures import paths_figure, rejections_figure, residuals_figure, stations_figure
from lowermost.report.record_sections import CAPTION, RecordSection
from lowermost.report.section import Section
from lowermost.report.settings import USUAL_PHASES

_PATH = ["event", "station", "event_latitude", "event_longitude", "station_latitude", "station_longitude"]
_LONGEST_PAUSE = 3  # years without a record after which a temporary code is taken as another network's
_TRACES_A_PAGE, _EVENTS_SHOWN = 36, 3
_RANK = -1.0  # any image comes before the data
_MEANINGS = {pair: f"For {pair} that means slow D''." for pair in ("ScS-S", "sScS-sS", "S-SKS")}
_MEANINGS["SKKS-SKS"] = "SKKS-SKS senses D'' near the two ends of its path, not at the middle."


def _inventory(records: Sequence[str]) -> pd.DataFrame:
    """A row for each record, with its `year`, and the `network_year` in which its network began, or 0."""
    kept = []
    for path in progress(records, "listing the records"):
        with open_netcdf(path) as event:
            table = pd.DataFrame({name: event[name].values for name in _PATH})
            began = event["network_year"].values if "network_year" in event else 0
            kept.append(table.assign(year=int(format_time(event.attrs["centroid_time"])[:4]), network_year=began))
    return pd.concat(kept, ignore_index=True)


def _networks(kept: pd.DataFrame) -> pd.DataFrame:
    """The number of records of each network. A temporary one, whose code is used again, is told by its first year."""
    rows = []
    for code, own in kept.groupby(kept["station"].astype(str).str.split(".").str[0]):
        if not re.fullmatch(r"[XYZ\d]\w", str(code)):
            rows.append((code, None, "", len(own)))
            continue
        for year, count in own["network_year"][own["network_year"] > 0].value_counts().items():
            rows.append((code, year, "metadata", count))
        years = own["year"][own["network_year"] == 0].sort_values()
        for _, deployment in years.groupby((years.diff() > _LONGEST_PAUSE).cumsum()):
            rows.append((code, deployment.min(), "records", len(deployment)))
    table = pd.DataFrame(rows, columns=["network", "year", "year_from", "records"]).astype({"year": "Int64"})
    return table.sort_values("records", ascending=False, kind="stable")[["network", "records", "year", "year_from"]]


def _list_remarks(section: Section, remarks: list[Remark], label: str, title: str, name: str) -> None:
    """Save all `remarks`, whose kinds are headed `label`, and show how many there are of each kind."""
    table = pd.DataFrame(remarks, columns=["event", "station", label, "detail"])
    write_table(table, section.directory / name)
    if remarks:
        kinds = table.groupby(label).agg(count=("event", "size"), **{n: (n, "first") for n in ("station", "detail")})
        caption = f"By {label}, with one example of each. All are in {section.directory / name}."
        section.table(title, kinds.sort_values("count", ascending=False).reset_index(), caption)


def _describe_records(section: Section, kept: pd.DataFrame, records: Sequence[str]) -> None:
    summary, used, stations = RecordSummary.read(records), kept["event"].nunique(), kept["station"].nunique()
    say = section.finding if len(kept) else section.warning
    say(f"There are {len(kept):,} records, of {used:,} of {len(records):,} events at {stations:,} stations.")
    _list_remarks(section, summary.dropped, "reason", "Dropped records", "dropped-records.csv")
    _list_remarks(section, summary.doubts, "doubt", "Records kept with a doubt", "doubtful-records.csv")
    for text in summary.warnings() if len(kept) else [summary.failure()]:
        section.warning(text)


def _describe_synthetics(section: Section, synthetics: Sequence[str]) -> None:
    missing, wrapped = [], 0
    for path in synthetics:
        with open_netcdf(path) as event:
            missing += [reason for reason in event["missing"].values if reason]
            wrapped += int((event["wraparound"].values > WRAPPED_TOO_MUCH).sum())
    for reason, count in pd.Series(missing, dtype=str).value_counts().items():
        section.warning(f"{count:,} records have no synthetic, so their picks are not calibrated: {reason}.")
    if wrapped:
        section.warning(f"Late surface waves may wrap into {wrapped:,} synthetics. Raise synthetics.length.")
    section.cite("kawai2006")


def _describe_picks(section: Section, picks: pd.DataFrame) -> None:
    good = picks[picks["accepted"]]
    counts = ", ".join(f"{count:,} {pair}" for pair, count in good["pair"].value_counts().items())
    if good.empty:
        section.warning(f"None of the {len(picks):,} picks is accepted.")
    else:
        finding = f"{len(good):,} of {len(picks):,} differential times are accepted: {counts}."
        section.finding(finding)
        section.headline(finding)
    if len(picks):
        caption = "What became of each pick. picks.csv gives the reason for each one."
        section.figure(rejections_figure(picks), "rejections", "Accepted and rejected picks", caption)
    if len(good):
        caption = (
            "Observed minus predicted differential times, before corrections, with their errors where few. On the "
            "maps, red means that the pair's first phase is late."
        )
        caption += "".join(f" {text}" for pair, text in _MEANINGS.items() if (good["pair"] == pair).any())
        section.figure(residuals_figure(good), "residuals", "Residuals", caption)
        section.lead("residuals", _RANK)
        columns = {"picks": "size", "mean (s)": "mean", "standard deviation (s)": "std"}
        summary = good.groupby("pair")["residual"].agg(**columns).join(pd.crosstab(good["pair"], good["grade"]))
        section.table("Picks by pair", summary.reset_index(), "With the number of each grade; A is the best.")


def _describe_stations(section: Section, stations: pd.DataFrame) -> None:
    judged, faulty = stations[stations["fitted"] > 0], stations[stations["fault"] != ""]
    if len(judged):
        caption = (
            "Medians over each station's records of what best maps the synthetic onto them, from 20 to 100 s period. "
            f"Delays and gains are relative to each event's median. {len(judged)} of {len(stations)} stations fit a "
            "synthetic well enough to be judged."
        )
        section.figure(stations_figure(judged), "stations", "Stations against the synthetics", caption)
    if len(faulty):
        section.warning(faulty_sentence(faulty["station"], faulty["fault"]))
        columns = {"lag": "delay (s)", "turn": "turn (°)", "flagged": "left out"}
        caption = "They are left out unless `stations.trust` names them. A wrong gain alone costs no picks."
        section.table("Faulty stations", faulty.rename(columns=columns), caption)


def _sample(kept: pd.DataFrame, picks: pd.DataFrame) -> list[str]:
    """The event with the most accepted picks of each pair in turn, then those with the most records."""
    good = picks[picks["accepted"] & picks["event"].isin(kept["event"])]
    best = [good["event"][good["pair"] == pair].mode()[0] for pair in good["pair"].value_counts().index]
    return list(dict.fromkeys([*best, *kept["event"].value_counts().index]))[:_EVENTS_SHOWN]


def _pages(order: IndexArray, whole: bool) -> Iterator[IndexArray]:
    count = -(-len(order) // _TRACES_A_PAGE)
    yield from np.array_split(order, count) if whole else [order[::count]]


def _draw_event(section: Section, event: xr.Dataset, drawn: RecordSection, whole: bool) -> None:
    name, depth = event.attrs["event"], float(event["event_depth"][0])
    for page, rows in enumerate(_pages(drawn.order, whole), 1):
        title = f"Event {name}, {depth:.0f} km deep: {len(rows)} of {len(drawn.order)} records"
        section.figure(drawn.figure(rows), f"records-{name}-{page}", title, CAPTION.format(*drawn.band))


def draw_data(
    model: str,
    records: Sequence[str],
    synthetics: Sequence[str],
    pick_files: Sequence[str],
    flag_files: Sequence[str],
    shown: Sequence[str],
    band: tuple[float, float],
    folder: str | Path,
    phases: Sequence[str] = USUAL_PHASES,
) -> None:
    """Write the section. Any of the lists of files may be empty.

    `shown` are patterns of the events to draw in full, and `phases` those that their record sections show.
    """
    section, picks = Section(folder, "Data"), no_picks()
    for path in pick_files:
        stored = read_netcdf(path)
        picks = picks_table(stored)
        if stored.attrs["warning"]:
            section.warning(stored.attrs["warning"])
    kept = _inventory(records) if records else picks[_PATH][:0]
    paths = pd.concat([part[_PATH] for part in (kept, picks[picks["accepted"]])]).drop_duplicates(_PATH[:2])
    if len(paths):
        caption = f"{len(paths):,} paths, or an even sample of them, with their midpoints."
        section.figure(paths_figure(paths), "paths", "Events, stations and paths", caption)
        section.lead("paths", _RANK)
    if records:
        _describe_records(section, kept, records)
    write_table(_networks(kept), section.directory / "networks.csv")
    if synthetics:
        _describe_synthetics(section, synthetics)
    if pick_files:
        _describe_picks(section, picks)
    for path in flag_files:
        _describe_stations(section, read_netcdf(path).to_dataframe().reset_index())
    names = [name for name in kept["event"].unique() if any(fnmatchcase(name.lower(), p.lower()) for p in shown)]
    if shown and not names:
        section.warning("No event with records matches `report.events`.")
    rays = Rays(load_model(model))
    for name in progress(names or _sample(kept, picks), "record sections"):
        event, *modelled = (read_netcdf(path) for path in (*records, *synthetics) if Path(path).stem == name)
        drawn = RecordSection(rays, event, modelled[0] if modelled else None, picks, band, phases)
        _draw_event(section, event, drawn, bool(names))
    section.save()
