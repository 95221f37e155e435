"""A study's results as pandas and xarray objects, with a figure of each in one call."""

import json
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from lowermost.data.picks.dataset import no_picks, picks_table
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.earth.reference import load_model
from lowermost.errors import InputError, suggest
from lowermost.files.netcdf import open_netcdf, read_netcdf
from lowermost.files.scope import Scope
from lowermost.rays.phases import split_pair
from lowermost.report.settings import USUAL_PHASES

_REFERENCE = "reference_model.poly"


def _named(name: str, known: list[str], kind: str, folder: Path) -> str:
    """The one of `known` that is `name`, or that ends in /name."""
    found = [key for key in known if name in (key, key.rpartition("/")[2])]
    if len(found) > 1:
        raise InputError(f"{folder} has more than one {kind} '{name}'. Name one of {', '.join(found)}.")
    if not found:
        raise InputError(f"{folder} has no {kind} '{name}'. {suggest(name, known) if known else 'It has none.'}")
    return found[0]


def _within(found: Iterable[str], scope: list[str] | None) -> list[str]:
    return sorted(found if scope is None else set(found) & set(scope))


class Results:
    """The files in a study's folder of results. Each is read when it is first asked for.

    Events and set-ups that the study no longer had when it was last run are left out.

    Our modules that draw are imported only by the methods that need them, since they set matplotlib's style.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def __repr__(self) -> str:
        counts = f"{len(self.events)} events, models {self._setups('model.nc')}, images {self._setups('image.nc')}"
        return f"<Results in {self.folder}: {counts}>"

    def _setups(self, file: str) -> list[str]:
        found = (path.parent.relative_to(self.folder).as_posix() for path in self.folder.glob(f"*/*/{file}"))
        return _within(found, Scope.read(self.folder).setups)

    @cached_property
    def _reference(self) -> RadialModel:
        return load_model(str(self.folder / _REFERENCE))

    @cached_property
    def picks(self) -> pd.DataFrame:
        """A row for each pick, accepted or not. It has no rows if nothing was picked."""
        path = self.folder / "picks.nc"
        return picks_table(read_netcdf(path)) if path.is_file() else no_picks()

    @property
    def events(self) -> list[str]:
        """The names of the events that have a file of records."""
        return _within((path.stem for path in self.folder.glob("records/*.nc")), Scope.read(self.folder).events)

    @cached_property
    def models(self) -> dict[str, xr.Dataset]:
        """Each model.nc, by a name such as "tomography/times"."""
        return {name: read_netcdf(self.folder / name / "model.nc") for name in self._setups("model.nc")}

    @cached_property
    def images(self) -> dict[str, xr.Dataset]:
        """Each image.nc, by a name such as "migration/scs"."""
        return {name: read_netcdf(self.folder / name / "image.nc") for name in self._setups("image.nc")}

    def records(self, event: str) -> xr.Dataset:
        """An event's ground displacement in m, with its `synthetic` if that has been computed."""
        name = f"{_named(event, self.events, 'event', self.folder)}.nc"
        records, modelled = read_netcdf(self.folder / "records" / name), self.folder / "synthetics" / name
        # Synthetics that are older than the records may be those of other stations.
        if modelled.is_file():
            synthetics = read_netcdf(modelled)
            if all(records[key].equals(synthetics[key]) for key in ("station", "time", "distance", "event_depth")):
                records["synthetic"] = synthetics["displacement"]
        return records

    def _result(self, name: str) -> tuple[str, xr.Dataset]:
        results = self.models | self.images
        key = _named(name, list(results), "model or image", self.folder)
        return key, results[key]

    def map(self, name: str, depth: float | None = None, variable: str | None = None) -> Figure:
        """A map of a model, or of an image's significant reflectors.

        Args:
            depth: in km; the level that holds it is shown. Default: the mean over the model's depths.
            variable: default `dlnvs` of a model, and `reflector_height` of an image. The maps of a joint model's
                `reflector_*`, `lower_reflector_*` and `ulvz_*` are drawn where that structure is significant.
        """
        from lowermost.report.result_figures import result_map

        return result_map(*self._result(name), depth, variable)

    def section(
        self, name: str, start: tuple[float, float], end: tuple[float, float], variable: str | None = None
    ) -> Figure:
        """A model or an image beneath the great circle between two places, each a latitude and a longitude.

        Args:
            variable: default `dlnvs` of a model, and `reflectivity` of an image.
        """
        from lowermost.report.result_figures import result_section

        ends = sphere.unit_vectors(*np.transpose([start, end]))
        if max(abs(start[0]), abs(end[0])) > 90 or not 1e-3 < sphere.distance(*ends) < 179.9:
            raise InputError(f"No section runs from {start} to {end}. Give two places as (latitude, longitude).")
        return result_section(*self._result(name), ends, variable)

    def record_section(
        self, event: str, phases: list[str] | None = None, band: tuple[float, float] | None = None
    ) -> Figure:
        """An event's records by distance, over their synthetics and with their picks.

        Args:
            phases: such as ["S", "ScS"]. Default: those that were picked.
            band: the shortest and longest period in s. Default: that of the picks.
        """
        from lowermost.rays.tables import Rays
        from lowermost.report.record_sections import RecordSection

        records = self.records(event)
        picked: dict[str, Any] = {}
        if not records.sizes["record"]:
            raise InputError(f"The event {event} has no record. Its variable `rejected_reason` says why.")
        if len(self.picks):
            with open_netcdf(self.folder / "picks.nc") as stored:
                picked = json.loads(stored.attrs["settings"])["picks"] or {}
        phases = phases or sorted({phase for pair in picked.get("pairs", ()) for phase in split_pair(pair)})
        synthetics = records.assign(displacement=records["synthetic"]) if "synthetic" in records else None
        band = band or picked.get("band") or (0.0, np.inf)
        drawn = RecordSection(Rays(self._reference), records, synthetics, self.picks, band, phases or USUAL_PHASES)
        return drawn.figure(drawn.order)


def open_results(path: str | Path) -> Results:
    """Open the results of a study, which any release has written to `path`, such as results/built-in."""
    folder = Path(path).expanduser()
    if not (folder / _REFERENCE).is_file():
        below = sorted(str(found.parent) for glob in ("*/", "results/*/") for found in folder.glob(glob + _REFERENCE))
        raise InputError(f"{folder} holds no study's results. Name {' or '.join(below) or 'a folder results/STUDY'}.")
    return Results(folder)
