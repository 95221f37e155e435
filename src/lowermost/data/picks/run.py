"""Measuring differential times on a batch of events."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.data.picks.dataset import joined_picks, picks_dataset
from lowermost.data.picks.measurement import spectrum_frequencies
from lowermost.data.picks.prediction import component_of
from lowermost.data.picks.quality import Criteria, pick, reject_unlike_twins
from lowermost.data.picks.settings import PicksSettings
from lowermost.data.picks.traces import filtered, predicted
from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.progress import progress
from lowermost.rays.phases import TRIPLICATION, split_pair
from lowermost.rays.tables import Rays
from lowermost.signal.periods import dominant_period

_COPIED = ["event", "station", "distance", "event_latitude", "event_longitude", "event_depth"]
_COPIED += ["station_latitude", "station_longitude"]


def _event_picks(
    rays: Rays, records: xr.Dataset, synthetics: xr.Dataset | None, settings: PicksSettings
) -> Iterator[xr.Dataset]:
    prediction, observed = predicted(rays, records, settings.band), filtered(records, settings.band)
    # An event with no moment tensor has no synthetics, and its picks stay uncalibrated.
    modelled = None
    if synthetics is not None and np.isfinite(synthetics["displacement"].values).any():
        modelled = filtered(synthetics, settings.band)
    stations = sphere.unit_vectors(records["station_latitude"].values, records["station_longitude"].values)
    criteria = Criteria(**settings.model_dump(include=set(Criteria.__dataclass_fields__)))
    by_pair = {pair: pick(observed, modelled, prediction, stations, pair, criteria) for pair in settings.pairs}
    if {"ScS-S", "sScS-sS"} <= by_pair.keys():
        reject_unlike_twins(by_pair["ScS-S"].measured, by_pair["sScS-sS"].measured)
    for pair, judged in by_pair.items():
        found, frequency, anchor = judged.measured, spectrum_frequencies(settings.band), split_pair(pair)[1]
        anchor = "S" if TRIPLICATION in pair else anchor
        expected = prediction.shape(anchor, component_of(anchor), frequency) ** 2
        table = pd.DataFrame({name: records[name].values for name in _COPIED}).assign(
            pair=pair,
            method="correlation" if TRIPLICATION in pair else settings.method,
            residual=found.residual,
            sigma=judged.sigma,
            bias=judged.bias,
            shift=found.shift,
            correlation=found.correlation,
            snr=found.snr.min(axis=1),
            period=dominant_period(frequency, np.where(np.isnan(found.spectrum), expected, found.spectrum)),
            accepted=found.reason == "",
            reason=found.reason,
        )
        exists = found.reason != "no such ray"
        yield picks_dataset(table[exists], frequency, found.spectrum[exists])


def measure_picks(
    model: str, records: Sequence[str], synthetics: Sequence[str], settings: PicksSettings, output: str | Path
) -> None:
    """Write the picks of a batch of events: one per record and pair whose two phases exist at that distance."""
    rays = Rays(load_model(model))
    parts: list[xr.Dataset] = []
    for observed, modelled in progress(list(zip_longest(records, synthetics)), "picks"):
        event = read_netcdf(observed)
        if event.sizes["record"]:
            parts.extend(_event_picks(rays, event, read_netcdf(modelled) if modelled else None, settings))
    write_netcdf(joined_picks(parts, spectrum_frequencies(settings.band)), output, settings.model_dump())
