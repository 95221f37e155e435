"""Figures of the tests that only a waveform inversion has (Konishi et al. 2014, sections 3.1 to 3.7)."""

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.figures.section import Section
from lowermost.figures.slices import Panel, Scale, level_name, map_grid
from lowermost.figures.style import SEQUENTIAL, new_figure

_SHOWN_HALVES = 3
_UNSTABLE = 0.5  # a variant that correlates less than this with the model earns a warning
_LARGE_BORN_ERROR = 0.3
# Name of the figure: its title, its checks, its columns and its caption.
_FIGURES = {
    "voxel-tests": (
        "Voxel checkerboard and block",
        ("noise", "block"),
        4,
        "±1% from voxel to voxel, without and with white noise of 70% of the signal's variance, and a block of +1% "
        "through all layers. With few CG vectors even perfect data return little; more show what the paths allow.",
    ),
    "halves": (
        "Jackknife",
        ("halves",),
        4,
        "Models from random halves of the records, and the scatter of all of them.",
    ),
    "splits": (
        "Thirds of the data",
        ("splits",),
        3,
        "The records split by the position of event, station and turning point. Trust what all thirds that cover it show.",
    ),
    "choices": (
        "Other choices",
        ("no_statics", "other_start", "coarser"),
        3,
        "The same data without statics, from another starting model, or in voxels twice as large.",
    ),
}


def _variant_maps(section: Section, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    level = int(np.nansum(model.coverage.values, axis=(1, 2)).argmax())
    for name, (title, checks, columns, caption) in _FIGURES.items():
        chosen = np.isin(appraisal.variant_check.values, checks)
        if not chosen.any():
            continue
        names, maps = list(appraisal.variant.values[chosen]), appraisal.variant_dlnvs.values[chosen, level]
        if name == "choices":
            names, maps = ["the model", *names], np.concatenate([model.dlnvs.values[None, level], maps])
        scale = Scale.anomaly(maps)
        panels = [Panel(text.capitalize(), values, scale) for text, values in zip(names, maps, strict=True)]
        if name == "halves":
            scatter = maps.std(axis=0)
            panels[_SHOWN_HALVES:] = [Panel("Scatter", scatter, Scale.size(scatter, label="rms (%)"))]
        layer = f" The best sampled layer is shown, {level_name(model, level)}."
        section.figure(map_grid(model, panels, min(columns, len(panels))), name, title, caption + layer)


def _variant_table(section: Section, appraisal: xr.Dataset, label: str) -> None:
    table = pd.DataFrame(
        {
            "variant": appraisal.variant.values,
            "correlation": appraisal.variant_correlation.values,
            "amplitude": appraisal.variant_amplitude.values,
            "variance before (%)": 100 * appraisal.variant_variance_before.values,
            "variance after (%)": 100 * appraisal.variant_variance_after.values,
        }
    )
    caption = "Correlation and slope against the input of a recovery test, or else the model, weighted by coverage."
    section.table("Variants of the inversion", table[~table.variant.str.endswith("input")], caption)
    check = appraisal.variant_check.values
    if len(halves := table.correlation[check == "halves"].dropna()):
        section.finding(
            f"{label}: models from {len(halves)} random halves of the records correlate with it at {halves.min():.2f} "
            f"to {halves.max():.2f}."
        )
    unlike = table.variant[np.isin(check, ("halves", "no_statics", "other_start")) & (table.correlation < _UNSTABLE)]
    if len(unlike):
        section.warning(f"{label}: these variants correlate with it below {_UNSTABLE:g}: {', '.join(unlike)}.")


def _vector_angles(section: Section, appraisal: xr.Dataset) -> None:
    angles = np.degrees(np.arccos(np.clip(np.abs(appraisal.vector_cosine.values), 0, 1)))
    figure = new_figure(4.6, 3.5)
    axes = figure.subplots()
    ticks = np.arange(1, len(angles) + 1)
    image = axes.pcolormesh(ticks, ticks, angles, cmap=SEQUENTIAL, vmin=0, vmax=90)
    for (row, column), angle in np.ndenumerate(angles):
        axes.text(column + 1, row + 1, f"{angle:.0f}", ha="center", va="center", color="w" if angle < 45 else "k")
    axes.set(xlabel="CG vector from the other start", ylabel="CG vector of this inversion", xticks=ticks, yticks=ticks)
    figure.colorbar(image, label="Angle (°)")
    caption = "Small angles on the diagonal mean that both starting models build the result from the same patterns."
    section.figure(figure, "vectors", "Angles between CG vectors", caption)


def _shallow(section: Section, appraisal: xr.Dataset, label: str) -> None:
    cosines = np.abs(appraisal.shallow_cosine.values)
    figure = new_figure(9, 3.6)
    panels = figure.subplots(1, len(cosines), sharey=True)
    for axes, name, values in zip(panels, appraisal.subset.values, cosines, strict=True):
        image = axes.imshow(
            values, cmap=SEQUENTIAL, vmin=0, vmax=1, aspect="auto", origin="lower", interpolation="none"
        )
        axes.set_xticks(range(values.shape[1]), [f"{depth:g}" for depth in appraisal.shallow.values])
        axes.set(title=f"{name.capitalize()}: up to {values.max():.2f}", xlabel="Depth (km)")
    panels[0].set_ylabel("Voxel")
    figure.colorbar(image, ax=panels, label="|cosine|")
    latitude, longitude = appraisal.shallow_position.values
    caption = (
        f"Cosines between the partials of each voxel and of points in the upper mantle at latitude {latitude:.1f}°, "
        f"longitude {longitude:.1f}°. Near 1, structure there could pass for structure in the voxel; near 0 it cannot."
    )
    section.figure(figure, "shallow", "Trade-off with shallow structure", caption)
    section.finding(
        f"{label}: over all records, the cosines between deep and shallow partials reach {cosines[-1].max():.2f}."
    )


def _born_error(section: Section, appraisal: xr.Dataset, label: str) -> None:
    error, share = float(appraisal.born_error), float(appraisal.born_error_of_residuals)
    section.finding(
        f"{label}: for its layer means, Born synthetics miss the exact change of the waveforms by {error:.0%}, which "
        f"is {share:.0%} of the residuals."
    )
    if min(error, 3 * share) > _LARGE_BORN_ERROR:
        section.warning(f"{label}: the Born error is {error:.0%}, which biases the amplitudes. Try `start: inverted`.")


def draw_checks(section: Section, model: xr.Dataset, appraisal: xr.Dataset, label: str) -> None:
    """Add whichever checks an appraisal holds. `label` names the model in the findings."""
    if "variant" in appraisal:
        _variant_maps(section, model, appraisal)
        _variant_table(section, appraisal, label)
    if "vector_cosine" in appraisal:
        _vector_angles(section, appraisal)
    if "shallow_cosine" in appraisal:
        _shallow(section, appraisal, label)
    if "born_error" in appraisal:
        _born_error(section, appraisal, label)
