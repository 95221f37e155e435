"""Figures of the resolution and error tests in an appraisal.nc from any linear inversion."""

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.sphere import geographic, unit_vectors
from lowermost.inverse.resolution import KUO_LIMIT
from lowermost.report.maps import draw_lines
from lowermost.report.section import Section
from lowermost.report.slices import (
    FADING,
    Panel,
    Scale,
    basal,
    draw_interface,
    draw_map,
    draw_section,
    fading,
    level_name,
    map_grid,
    map_height,
    track,
    track_through,
)
from lowermost.report.style import SEQUENTIAL, new_figure
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.figures.cautions import draw_doubts
from lowermost.routes.common.figures.interpretation import draw_interpretation
from lowermost.routes.common.figures.model import true_dlnvs

_RECOVERED = 0.5  # the least correlation of a recovery that passes without a warning
# Title, what goes in, and the bearing of the section that shows it best.
_TESTS = {
    "checkerboard": ("Checkerboard test", "Cells of alternating sign", 45),
    "harmonic": ("Harmonic test", "One spherical harmonic with an rms of 1%", 90),
    "cylinders": ("Cylinder test", "Four cylinders of alternating sign", 45),
    "disk": ("Disk test", "A slow disk in a fast ring", 90),
    "own_model": ("Recovery of the model itself", "The model", 90),
    "point": ("Resolution kernel", "The narrowest anomaly that the basis holds", 90),
}


def _sections(section: Section, model: xr.Dataset, tracks: list[FloatArray], known: FloatArray | None) -> None:
    dlnvs, fade = model.dlnvs.values, fading(model)
    scale = Scale.anomaly(dlnvs, *([] if known is None else [known]))
    figure = new_figure(9, max(1.7 * len(tracks), 2.6) + 0.7)
    grid = figure.add_gridspec(len(tracks), 2 if known is None else 3)
    key = draw_map(figure, grid[:, 0], model, Panel("Mean over depth", basal(model, dlnvs), scale, basal(model, fade)))
    for row, points in enumerate(tracks):
        latitude, longitude = geographic(points)
        draw_lines(key, latitude, longitude, colors="k", linewidths=1.2, zorder=4)
        start = key.projection.transform_point(longitude[0], latitude[0], key.projection.as_geodetic())
        key.annotate(
            str(row + 1),
            start,
            weight="bold",
            ha="center",
            va="center",
            zorder=5,
            bbox={"boxstyle": "circle,pad=0.1", "fc": "w"},
        )
        draw_section(figure.add_subplot(grid[row, 1]), model, points, Panel(f"Section {row + 1}", dlnvs, scale, fade))
        if "reflector_height" in model:
            draw_interface(figure.axes[-1], model, points)
        if known is not None:
            draw_section(figure.add_subplot(grid[row, 2]), model, points, Panel("Truth", known, scale))
    scale.bar(figure, figure.axes)
    caption = f"Each section starts at its number on the map. Heights are above the CMB, and exaggerated. {FADING}"
    if "reflector_height" in model:
        caption += " The lines are the sharp structures where they are significant, with two errors to either side."
    section.figure(figure, "sections", "Great-circle sections", caption)


def _recovery(section: Section, model: xr.Dataset, test: xr.Dataset, centre: FloatArray) -> None:
    name, given, found = str(test.test.values), test.test_input.values, test.test_output.values
    title, what, bearing = _TESTS[name]
    power = np.nansum(given**2, axis=(1, 2))
    strongest = np.flatnonzero(power >= 0.98 * power.max())
    level, layered = int(strongest[3 * len(strongest) // 4]), len(given) > 1
    scales = [Scale.anomaly(given)] * 2 if name != "point" else [Scale.anomaly(given), Scale.anomaly(found)]
    figure = new_figure(9, min(map_height(model, 4.5), 3.4) + 0.7 + 1.5 * layered)
    grid = figure.add_gridspec(1 + layered, 2, height_ratios=[2.6, 1][: 1 + layered])
    points, columns = track_through(model, centre, bearing), []
    for column, (word, values, scale) in enumerate(zip(("Input", "Recovered"), (given, found), scales, strict=True)):
        columns.append(
            [
                draw_map(
                    figure, grid[0, column], model, Panel(f"{word}, {level_name(model, level)}", values[level], scale)
                )
            ]
        )
        if layered:
            draw_lines(columns[-1][0], *geographic(points), colors="k", linewidths=0.8, zorder=4)
            columns[-1].append(figure.add_subplot(grid[1, column]))
            draw_section(columns[-1][1], model, points, Panel("", values, scale))
    for scale, axes in zip(scales, columns if name == "point" else [columns[0] + columns[1]], strict=False):
        scale.bar(figure, axes)
    caption = f"{what} (left), and what the same inversion makes of its synthetic data (right). " + (
        "The model at a place averages the Earth over about this spread. Mind the two colour scales."
        if name == "point"
        else "Trust features of this size only where the two agree."
    )
    section.figure(figure, name.replace("_", "-"), title, caption + layered * " Sections run eastward along the line.")


def _recoveries(section: Section, model: xr.Dataset, appraisal: xr.Dataset, centre: FloatArray) -> None:
    for index in range(appraisal.sizes["test"]):
        _recovery(section, model, appraisal.isel(test=index), centre)
    table = pd.DataFrame(
        {
            "test": appraisal.test.values,
            "correlation, where resolved": appraisal.test_correlation.values,
            "without layer means": appraisal.test_lateral_correlation.values,
            "amplitude, where resolved": appraisal.test_amplitude.values,
            "correlation, overall": appraisal.test_correlation_all.values,
            "amplitude, overall": appraisal.test_amplitude_all.values,
        }
    )
    noise = f"The noise is {appraisal.attrs['noise']:.2g} times the data's errors; the point test has none."
    section.table("Recovery tests", table, f"Correlation of output with input, and the slope between them. {noise}")
    for name, correlation, _, amplitude, *_ in table.itertuples(index=False):
        if name == "checkerboard" and np.isfinite(correlation):
            (section.finding if correlation >= _RECOVERED else section.warning)(
                f"Where resolved, a checkerboard of {appraisal.attrs['cell']:.3g}° cells comes back with a "
                f"correlation of {correlation:.2f} and {amplitude:.0%} of its amplitude."
                + ("" if correlation >= _RECOVERED else " Features of that size may be noise.")
            )


def _degrees(section: Section, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    resolved, figure = int(appraisal.resolved_degree), new_figure(9, 3.2)
    grid, scale = figure.add_gridspec(1, 2), Scale(SEQUENTIAL, 0, 2 * KUO_LIMIT, "rms error (%)")
    curve = figure.add_subplot(grid[0])
    curve.plot(appraisal.test_degree, appraisal.degree_error, ".-")
    curve.axhline(KUO_LIMIT, color="0.3", linestyle="--")
    curve.set(xlabel="Degree", ylabel="rms error (%)", ylim=(0, None))
    panel = Panel(f"Degree {max(resolved, 2)}", appraisal.recovery_error.values, scale)
    scale.bar(figure, draw_map(figure, grid[1], model, panel))
    caption = (
        "Kuo's test: a harmonic with an rms of 1% is inverted, with noise, up to its own degree. It is resolved if it "
        "comes back with an error below the dashed line. The map gives the local error at the highest such degree."
    )
    section.figure(figure, "degrees", "Highest resolved degree", caption)
    section.cite("kuo2000")
    reach = "up to degree " + str(resolved) if resolved else "at no degree"
    section.finding(f"By Kuo's test the data resolve the globe {reach}.")


def _spreads(section: Section, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    spreads = {
        name: appraisal[f"{name}_error"].values for name in ("bootstrap", "jackknife") if f"{name}_error" in appraisal
    }
    if not any(np.isfinite(values).any() for values in spreads.values()):
        if spreads:
            section.warning("All data come from one event, so resampling shows no scatter.")
        return
    scale = Scale.size(*spreads.values(), label="Standard deviation (%)")
    panels = [Panel(key.capitalize(), basal(model, values), scale) for key, values in spreads.items()]
    caption = (
        "Scatter of the model when whole events are resampled, as a mean over depth. It shows where the model leans on "
        "a few events. It is not the error: it leaves out the damping, and whatever the events share."
    )
    section.figure(map_grid(model, panels), "errors", "Scatter between events", caption)


def draw_appraisal(
    section: Section,
    model: xr.Dataset,
    appraisal: xr.Dataset,
    settings: AppraisalSettings,
    truth: xr.Dataset | None,
) -> None:
    """Add sections through a model, its tests and its interpretation."""
    if model.attrs.get("warning"):
        return
    draw_doubts(section, appraisal)
    centre = unit_vectors(*appraisal.attrs["centre"])
    tracks = [track(unit_vectors(*line.start), unit_vectors(*line.end)) for line in settings.sections]
    if tracks or model.sizes["depth"] > 1:
        tracks = tracks or [track_through(model, centre, bearing) for bearing in (90, 0)]
        _sections(section, model, tracks, None if truth is None else true_dlnvs(model, truth))
    if "test" in appraisal:
        _recoveries(section, model, appraisal, centre)
    if "resolved_degree" in appraisal:
        _degrees(section, model, appraisal)
    _spreads(section, model, appraisal)
    draw_interpretation(section, model, appraisal, settings)
