"""The study that `lowermost init --from` writes for a folder of seismograms or a table of times."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from lowermost.data.acquire.formats import known_format
from lowermost.data.picks.time_tables import read_times
from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.rays.tables import Rays
from lowermost.workflow import notices
from lowermost.workflow.drafting.draft import Draft, quoted
from lowermost.workflow.drafting.inventory import Inventory, take_inventory
from lowermost.workflow.drafting.seismograms import add_seismograms
from lowermost.workflow.drafting.setups import add_tomography
from lowermost.workflow.loading import require_plain_path

_MOST_NAMED = 3  # files


def _add_tables(draft: Draft, paths: Sequence[Path]) -> None:
    rays, tables = Rays(load_model("prem")), []
    draft.add("tables:")
    for path in paths:
        require_plain_path(path)
        table = read_times(path, rays, rays, [])
        tables.append(good := table[table["accepted"]])
        counts = ", ".join(f"{count:,} {pair}" for pair, count in good["pair"].value_counts().items())
        draft.remarks.append(f"{path}: {len(good):,} of {len(table):,} times can be used: {counts or 'none'}.")
        draft.add(f"  - path: {quoted(str(path))}")
        draft.unsure(
            "    holds: []", "List what is already removed from the times: ellipticity, crust, mantle, splitting."
        )
        if not good["whole"].all():
            draft.unsure("    reference_model: prem", "Name the radial model that the residuals are against.")
        if good["sigma"].isna().any():
            draft.unsure("    sigma: 1.0", "This error, in s, is given to times that have none.")
        if good["period"].isna().any():
            draft.unsure("    period: 20", "Give the dominant period at which the times were measured, in s.")
    times = pd.concat(tables)
    ends = (sphere.unit_vectors(times[f"{end}_latitude"], times[f"{end}_longitude"]) for end in ("event", "station"))
    add_tomography(draft, set(times["pair"]), sphere.midpoint(*ends))


def _listed(paths: Sequence[Path]) -> str:
    return ", ".join(map(str, paths[:_MOST_NAMED])) + f" and {len(paths) - _MOST_NAMED:,} more" * (
        len(paths) > _MOST_NAMED
    )


def draft_study(source: Path, path: Path) -> Draft:
    """The study to write to `path` for the folder or table `source`."""
    if source.is_file() and (kind := known_format(source)):
        raise InputError(f"{source} is {kind}. Name the folder that holds all the seismograms and their metadata.")
    name = re.sub(r"[^\w.+-]+", "-", source.resolve().name if source.is_dir() else source.stem).lstrip(".+-")
    draft = Draft()
    draft.add(
        "# Written by `lowermost init` from your files. Settle each CHECK; docs/settings.md lists every key.",
        "# Paths start from the folder in which you run the study.",
        "",
        f"study: {quoted(name[:80] or 'study')}   # the name of its folder under results/",
        "reference_model: prem",
        "",
    )
    with notices.gathering() as warnings:
        found = take_inventory(source) if source.is_dir() else Inventory(times=[source])
        if found.waveforms:
            add_seismograms(draft, found, source, path.with_name(f"{path.stem}-events.csv"))
        elif found.times:
            _add_tables(draft, found.times)
        else:
            raise InputError(
                f"{source} holds no miniSEED, SEED, ASDF or SAC file, and no table of times. Unpack any archives."
            )
    if unused := found.unknown + (found.times if found.waveforms else []):
        draft.remarks.append(f"Not used: {_listed(unused)}.")
    draft.remarks += notices.as_lines(warnings)
    return draft
