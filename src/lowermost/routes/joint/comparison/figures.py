"""The report's section that sets the routes side by side, drawn from comparison.nc."""

from itertools import combinations, permutations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from lowermost.model.statistics import weighted_mean
from lowermost.report.maps import GEOGRAPHIC, draw_lines
from lowermost.report.section import Section
from lowermost.report.slices import FADING, Panel, Scale, beyond_error, map_grid
from lowermost.report.style import LINES, SEQUENTIAL, new_figure
from lowermost.routes.joint.comparison.grid import TRUTH

_CMB_ZONE = 100.0  # km: below it, a migration shows the CMB itself
_LEAST_AREA = 0.5  # million km² of the CMB: about five cells of 5°
_AGREE = 0.5  # correlation
_MARKERS = "os^Dv"


def _title(name: Any) -> str:
    route, _, setup = str(name).partition("/")
    return route.replace("_", " ").capitalize() + f" ({setup})" * bool(setup)


def _map_figure(found: xr.Dataset, panels: list[Panel]) -> Figure:
    """Maps on the common grid, each with the line of the section."""
    frame = xr.Dataset(
        {"dlnvs": (("depth", "latitude", "longitude"), np.ones((1, *found.dlnvs.shape[2:])))}, found.coords
    )
    figure = map_grid(frame, panels)
    latitude, longitude = found.section_latitude.values, found.section_longitude.values
    for axes in figure.axes[: len(panels)]:
        draw_lines(axes, latitude, longitude, colors="black", linewidths=1, zorder=4)
        for end, mark in ((0, "A"), (-1, "A′")):
            axes.text(longitude[end], latitude[end], mark, transform=GEOGRAPHIC, clip_on=True, va="bottom", ha="center")
    return figure


def _velocity_maps(section: Section, found: xr.Dataset) -> None:
    if not found.sizes["model"]:
        return
    shared = np.isfinite(found.dlnvs.values).any(axis=(2, 3)).all(axis=0) * found.thickness.values
    means, errors = (weighted_mean(found[name].values, shared[:, None, None], (1,)) for name in ("dlnvs", "error"))
    scale = Scale.anomaly(*means)
    panels = [
        Panel(_title(name), values, scale, beyond_error(values, error))
        for name, values, error in zip(found.model.values, means, errors, strict=True)
    ]
    caption = (
        f"Means over the lowermost {shared.sum():.0f} km, which all models cover. {FADING} The line marks the section "
        "below."
    )
    section.figure(_map_figure(found, panels), "maps", "All velocities on one grid", caption)


def _reflector_maps(section: Section, found: xr.Dataset) -> None:
    heights = {
        name: values
        for name, values in zip(found.reflector.values, found.reflector_height.values, strict=True)
        if name.startswith(("migration/", "joint/", TRUTH)) and np.isfinite(values).any()
    }
    if heights.keys() <= {TRUTH}:
        return
    low, high = (extreme(list(heights.values())) for extreme in (np.nanmin, np.nanmax))
    scale = Scale(SEQUENTIAL, max(min(low, high - 100), 0), high, "Height of the reflector (km)")
    figure = _map_figure(found, [Panel(_title(name), values, scale) for name, values in heights.items()])
    caption = "Each is shown where it is significant. The line marks the section below."
    section.figure(figure, "reflectors", "All reflectors on one grid", caption)


def _draw_reflectors(axes: Any, found: xr.Dataset, names: list[str]) -> None:
    for k, name in enumerate(found.migration.values):
        if name in names:
            picks = found.sel(migration=name).isel(along=slice(2 * k % 6, None, 6))
            style = {"markersize": 4, "color": "black", "markerfacecolor": ("white", LINES[4], LINES[2])[k % 3]}
            where = picks.along.values, picks.section_reflector.values
            error = np.nan_to_num(picks.section_reflector_error.values, posinf=0)
            axes.errorbar(*where, error, fmt=_MARKERS[k % 5], elinewidth=0.7, mew=0.6, label=_title(name), **style)


def _sections(section: Section, found: xr.Dataset) -> None:
    heights, migrations = found.section_height.values, list(found.migration.values)
    panels = []
    if found.sizes["model"]:
        scale = Scale.anomaly(found.section_dlnvs.values)
        for name in found.model.values:
            values, error = (found[key].sel(model=name).values for key in ("section_dlnvs", "section_error"))
            panels.append((Panel(_title(name), values, scale, beyond_error(values, error)), migrations))
    traces = np.where(heights[:, None] > _CMB_ZONE, found.section_reflectivity.values, np.nan)
    picked = np.isfinite(found.section_reflector.values)  # noise at the rim of an image must not set the scale
    steps = Scale.anomaly(
        np.swapaxes(traces, 1, 2)[picked] if picked.any() else traces, label="Step of Vs downward (%)"
    )
    panels += [(Panel(_title(name), values, steps), [name]) for name, values in zip(migrations, traces, strict=True)]
    figure = new_figure(9, 1.0 + 1.45 * len(panels))
    rows = figure.subplots(len(panels), sharex=True, sharey=True, squeeze=False)[:, 0]
    extent = 0, float(found.along[-1]), 0, heights[-1] + heights[0]
    for axes, (panel, reflectors) in zip(rows, panels, strict=True):
        axes.imshow(panel.scale.paint(panel.values, panel.fade), extent=extent, origin="lower", aspect="auto")
        _draw_reflectors(axes, found, reflectors)
        axes.set(xlim=extent[:2], ylim=extent[2:], ylabel="Height (km)")
        axes.set_title(panel.title, loc="left")
    rows[-1].set_xlabel("Distance from A towards A′ (°)")
    if migrations and found.sizes["model"]:
        rows[0].legend(loc="upper right", ncols=len(migrations), fontsize=8)
    for scale in dict.fromkeys(panel.scale for panel, _ in panels):
        sharing = [axes for axes, (panel, _) in zip(rows, panels, strict=True) if panel.scale is scale]
        colours = ScalarMappable(Normalize(scale.low, scale.high), scale.colours)
        figure.colorbar(colours, ax=sharing, label=scale.label, extend="both", aspect=9 * len(sharing), pad=0.02)
    caption = (
        "Marks are the migrations' significant reflectors with their standard errors. Where the routes agree, a "
        f"reflector lies on top of blue, fast mantle. {FADING} White has no image; the migrations are cut off at "
        f"{_CMB_ZONE:g} km, below which they show the CMB itself."
    )
    section.figure(figure, "section", "All images along one section", caption)


def _velocity_agreement(section: Section, found: xr.Dataset) -> None:
    rows = []
    for first, second in combinations(found.model.values, 2):
        pair = found.sel(model=second, other_model=first)
        correlation, slope, area = (float(pair[name]) for name in ("correlation", "slope", "shared_area"))
        correlation, slope = (correlation, slope) if area >= _LEAST_AREA else (np.nan, np.nan)
        rows.append((_title(first), _title(second), correlation, slope, area))
        names = f"{_title(first)} and {_title(second)}"
        if second != TRUTH and np.isnan(correlation):
            section.warning(f"{names} resolve too little area in common to be compared.")
        elif second != TRUTH:
            say = section.finding if correlation >= _AGREE else section.warning
            say(f"{names} correlate at {correlation:.2f} over the {area:.3g} million km² that both resolve.")
    if rows:
        columns = ["first", "second", "correlation", "amplitude of the first over the second", "area (10⁶ km²)"]
        caption = "Between means over the heights that both cover, in the area of the CMB where both resolve."
        section.table("Agreement of velocities", pd.DataFrame(rows, columns=columns), caption)


def _reflector_agreement(section: Section, found: xr.Dataset) -> None:
    rows = []
    for first, second in combinations(found.reflector.values, 2):
        pair = found.sel(reflector=second, other_reflector=first)
        rows.append((_title(first), _title(second), float(pair.height_difference), rms := float(pair.height_rms)))
        if second != TRUTH and np.isfinite(rms):
            section.finding(
                f"{_title(first)} and {_title(second)} differ by {rms:.0f} km rms in the reflector's height."
            )
    if rows:
        table = pd.DataFrame(rows, columns=["first", "second", "first minus second (km)", "rms (km)"])
        caption = "Where both have one. In a layered model it is the boundary across which Vs rises most downward."
        section.table("Agreement of reflectors", table, caption)


def _predictions(section: Section, found: xr.Dataset) -> None:
    if found.sizes["data"] == 0 or found.sizes["model"] < 2:
        return
    table = found.variance_reduction.to_pandas().rename(index=_title, columns=_title).round(2)
    caption = (
        "The variance reduction of each row's data by each column's model, expanded in that row's own basis and 0 "
        "where it has no value. A model that predicts data which it was not fitted to holds real structure; a negative "
        "value means that it does worse than no model. Times and waveforms of the same records are not independent."
    )
    section.table("Each model on the other's data", table.rename_axis("data").reset_index(), caption)
    for data, model in permutations(found["data"].values, 2):
        value = float(found.variance_reduction.sel(data=data, model=model))
        if data.split("/")[0] != model.split("/")[0] and np.isfinite(value):
            section.finding(f"{_title(model)} explains {value:.0%} of the variance in the data of {_title(data)}.")


def draw_comparison(section: Section, found: xr.Dataset) -> None:
    """Add the maps, the section, and the tables of agreement and prediction."""
    _velocity_maps(section, found)
    _reflector_maps(section, found)
    _sections(section, found)
    _velocity_agreement(section, found)
    _reflector_agreement(section, found)
    _predictions(section, found)
