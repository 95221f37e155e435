"""The report's section on one migration: what it found, and which places and lines its figures show."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import open_netcdf, read_netcdf
from lowermost.rays.legs import LegTables, look_up
from lowermost.rays.tables import Rays
from lowermost.report.section import Section
from lowermost.routes.migration.combining import interpolated, nearest
from lowermost.routes.migration.figures.data import draw_coverage, draw_records
from lowermost.routes.migration.figures.gathers import draw_gathers, draw_radon, place_name
from lowermost.routes.migration.figures.images import Surface, draw_maps, draw_sections, points_of, true_surface
from lowermost.routes.migration.interference import interfering_times
from lowermost.routes.migration.settings import MigrationSetup

_PATHS = ["event", "station", "event_latitude", "event_longitude", "station_latitude", "station_longitude"]
_EXAMPLE_HEIGHT = 250.0  # km, of the reflector whose times the record section shows
_LINE_POINTS = 160
_FEW_EVENTS = 5
_FEWEST_POINTS = 5  # whose heights are summed up


@dataclass(frozen=True)
class MigrationFiles:
    """The files that a set-up's section is drawn from. Each of the last four holds one file or none.

    Attributes:
        model: the reference model.
        traces: the prepared traces of each batch of events.
        partner, joint: the image that this one is combined with, and their combination.
        appraisal: the image of the trial reflector.
        truth: the known Earth, if the data are simulated.
    """

    model: str
    traces: Sequence[str]
    image: str
    gathers: str
    partner: Sequence[str] = ()
    joint: Sequence[str] = ()
    appraisal: Sequence[str] = ()
    truth: Sequence[str] = ()


def _read_paths(traces: Sequence[str]) -> tuple[pd.DataFrame, pd.Series]:
    """The records used, each with its `file`, and the count of the others by reason."""
    used, reasons = [], []
    for path in traces:
        with open_netcdf(path) as batch:
            used.append(pd.DataFrame({name: batch[name].values for name in _PATHS} | {"file": path}))
            reasons += list(batch["rejected_reason"].values)
    return pd.concat(used), pd.Series(reasons, dtype=str).value_counts()


def _draw_best_event(section: Section, paths: pd.DataFrame, model: str, setup: MigrationSetup) -> None:
    name, file = paths.value_counts(["event", "file"]).index[0]
    with open_netcdf(file) as batch:
        event = batch.isel(record=batch["event"].values == name).load()
    rays, underside = Rays(load_model(model)), setup.phase == "SKKS"
    depth, distance = event["event_depth"].values, event["distance"].values
    tables = LegTables(rays.model, underside, np.array([0, _EXAMPLE_HEIGHT]), setup.band[0])
    flat, own = look_up(*tables.reflections(depth), distance), rays.arrivals(setup.phase, depth, distance).time
    curves = {f"reflection at {_EXAMPLE_HEIGHT:g} km": np.where(flat.amplitude[:, 1], np.diff(flat.time)[:, 0], np.nan)}
    others = interfering_times(rays, underside, depth[0], distance, own)
    curves |= {item.phase: times for item, times in others.items() if item.phase == "S"}
    if underside:
        curves["SKKKS"] = rays.arrivals("SKKKS", depth, distance).time - own
    draw_records(section, event, curves, setup.phase)


def _lines(image: xr.Dataset, setup: MigrationSetup) -> list[FloatArray]:
    """Unit vectors along each section: the set-up's own, or along and across the image around its best point."""
    ends = [(sphere.unit_vectors(*line.start), sphere.unit_vectors(*line.end)) for line in setup.sections]
    if not ends:
        points, best = points_of(image), int(image["fold"].values.argmax())
        near = points[(image["status"].values != "too few records") & (sphere.distance(points, points[best]) < 40)]
        offsets = np.degrees(near @ np.transpose(sphere.north_east(points[best])))
        for axis in np.linalg.eigh(offsets.T @ offsets)[1].T[::-1]:
            axis = axis if axis[1] >= 0 else -axis
            reach = np.array([(offsets @ axis).min() - setup.spacing, (offsets @ axis).max() + setup.spacing])
            first, last = sphere.travel(points[best], np.degrees(np.arctan2(axis[1], axis[0])), reach)
            ends.append((first, last))
    return [sphere.along(a, b, np.linspace(0, sphere.distance(a, b), _LINE_POINTS)) for a, b in ends]


def _gather_points(section: Section, image: xr.Dataset, line: FloatArray, setup: MigrationSetup) -> list[int]:
    """The points asked for, or else the best in each third of the first section's imaged part."""
    points, fold = points_of(image), image["fold"].values
    if not setup.gathers_at:
        crossed = nearest(points, line, setup.spacing)
        crossed = crossed[(crossed >= 0) & (fold[crossed] >= setup.min_fold)]
        thirds = [int(part[fold[part].argmax()]) for part in np.array_split(crossed, 3) if len(part)]
        return list(dict.fromkeys(thirds)) or [int(fold.argmax())]
    found = nearest(points, sphere.unit_vectors(*np.transpose(setup.gathers_at)), setup.spacing)
    found[fold[found] == 0] = -1
    for place in np.array(setup.gathers_at)[found < 0]:
        section.warning(f"No record reaches {place_name(*place)}, so its gather is not drawn.")
    return list(found[found >= 0])


def _state_findings(section: Section, subject: str, image: xr.Dataset, truth: Surface | None) -> None:
    status, clear = image["status"].values, image["reflector_significant"].values
    banded = np.sum(status == "imaged")
    text = f"{subject} shows a significant increase of Vs at {clear.sum():,} of {banded:,} points with a band"
    if not banded:
        text = (
            f"{subject} has no point with enough events for an error band, so nothing in it can be called significant"
        )
    elif not clear.any():
        text = f"{subject} shows no significant increase of Vs at any of its {banded:,} points with a band"
    elif clear.sum() >= _FEWEST_POINTS:
        height, contrast = (image[f"reflector_{key}"].values[clear] for key in ("height", "contrast"))
        low, middle, high = np.quantile(height, [0.1, 0.5, 0.9])
        text += f", of {np.median(contrast):.1f}% at a median height of {middle:.0f} km"
        text += f" ({low:.0f} to {high:.0f} at 80% of them)"
        errors = np.abs(height - truth(points_of(image)[clear])) if truth else np.array([np.nan])
        if np.isfinite(errors).any():
            text += f". The median error against the true height is {np.nanmedian(errors):.0f} km"
    (section.finding if clear.any() else section.warning)(text + ".")


def _draw_images(
    section: Section, setup: MigrationSetup, images: list[xr.Dataset], gathers: str, truth: Surface | None
) -> list[FloatArray]:
    image, lines = images[0], _lines(images[0], setup)
    chosen = _gather_points(section, image, lines[0], setup)
    if chosen:
        places = points_of(image)[chosen]
        traces = [[image.isel(point=index)] for index in chosen]
        for other in images[1:2]:
            for row, index in zip(
                traces, nearest(points_of(other), places, 0.75 * other.attrs["spacing"]), strict=True
            ):
                row += [other.isel(point=index)] if index >= 0 else []
        with open_netcdf(gathers) as stored:
            panels = [stored.isel(point=index).load() for index in chosen]
        draw_gathers(section, panels, traces, truth(places) if truth else np.full(len(chosen), np.nan), setup.cmb_zone)
        if setup.radon:
            draw_radon(section, panels[int(image["fold"].values[chosen].argmax())], setup.radon_cut, setup.cmb_zone)
    draw_sections(section, "sections", {item.attrs["phase"]: item for item in images}, lines, truth, setup.cmb_zone)
    draw_maps(section, image, lines, truth, setup.search)
    _state_findings(section, "The image", image, truth)
    for joint in images[2:]:
        _state_findings(section, f"The joint image with {setup.combine_with}", joint, truth)
    return lines


def _draw_trial(section: Section, setup: MigrationSetup, trial: xr.Dataset, lines: list[FloatArray]) -> None:
    def surface(places: FloatArray) -> FloatArray:
        return interpolated(points_of(trial), trial["true_height"].values[:, None], places, setup.spacing)[:, 0]

    draw_sections(section, "trial", {"Trial reflector": trial}, lines, surface, setup.cmb_zone)
    imaged = (trial["status"].values != "too few records") & np.isfinite(trial["true_height"].values)
    point, height, contrast = (trial[f"pick_{key}"].values for key in ("point", "height", "contrast"))
    assert setup.appraisal is not None
    near = (np.abs(height - trial["true_height"].values[point]) <= 25) & (contrast * setup.appraisal.contrast > 0)
    found = np.unique(point[near & trial["pick_significant"].values & imaged[point]])
    section.finding(
        f"With this coverage, the trial reflector is significant and within 25 km of its height at "
        f"{len(found):,} of the {imaged.sum():,} imaged points above which it lies."
        if imaged.any()
        else "The trial reflector lies above no imaged point, so this coverage could not have found it."
    )


def draw_migration(directory: str | Path, name: str, setup: MigrationSetup, files: MigrationFiles) -> None:
    """Write the section of the set-up `name`."""
    section, (paths, rejected) = Section(directory, f"Migration: {name} ({setup.phase})"), _read_paths(files.traces)
    images = [read_netcdf(path) for path in (files.image, *files.partner, *files.joint)]
    events, status = paths["event"].nunique(), images[0]["status"].values
    if len(paths):
        draw_coverage(section, paths, images[0])
        _draw_best_event(section, paths, files.model, setup)
    if np.all(status == "too few records"):
        section.warning(f"This set-up has no image: with {len(paths):,} usable records, no point reaches `min_fold`.")
    else:
        truth = true_surface(read_netcdf(files.truth[0])) if files.truth else None
        lines = _draw_images(section, setup, images, files.gathers, truth)
        for path in files.appraisal:
            _draw_trial(section, setup, read_netcdf(path), lines)
        unbounded = np.sum(status == "too few events for a band")
        if events < _FEW_EVENTS or not np.any(status == "imaged"):
            section.warning(
                f"The image rests on {events} event{'s' * (events > 1)}, and {unbounded:,} of its points have too few "
                "for a band. What an event's records share cannot be told from a reflector."
            )
    counts = pd.DataFrame({"Fate": ["migrated", *rejected.index], "Records": [len(paths), *rejected]})
    section.table("Records", counts, f"Each is listed with its reason in migration/{name}/traces.")
    section.cite("wang2008")
    section.save()
