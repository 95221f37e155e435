"""Figures of a model.nc from any linear inversion: slices, coverage and the choice of its regularisation."""

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.mantle_files import from_result
from lowermost.earth.sphere import unit_vectors
from lowermost.model.statistics import agreement, lateral_correlation, weighted_mean
from lowermost.report.section import Section
from lowermost.report.slices import FADING, Panel, Scale, basal, fading, is_global, level_name, map_grid
from lowermost.report.style import DENSITY, SEQUENTIAL, new_figure
from lowermost.routes.common.figures.cautions import draw_cautions
from lowermost.routes.common.figures.unknowns import draw_unknowns
from lowermost.routes.common.model_file import resolved_part, well_covered

_LARGEST_PLAUSIBLE = 10.0  # percent
_BY_CHANCE = 0.05  # of a volume that passes two errors
INFORMED = 0.5**0.5  # of the error before any data; above it, they have not even halved the variance


def true_dlnvs(model: xr.Dataset, truth: xr.Dataset, name: str = "dlnvs") -> FloatArray:
    """A known Earth on the model's grid, averaged over the depths that each level stands for."""
    points = unit_vectors(model.latitude.values[:, None], model.longitude.values).reshape(-1, 3)
    means = from_result(truth, name).layer_means(points, model.depth_top.values, model.depth_bottom.values, 0.0)
    return np.where(np.isfinite(model.dlnvs.values), means.T.reshape(model.dlnvs.shape), np.nan)


def _findings(section: Section, model: xr.Dataset, data: str, rank: float) -> None:
    """How large the anomalies and their errors are. The model leads the report by how much the data have told."""
    weights, dlnvs, error = well_covered(model), model.dlnvs.values, model.error.values
    if not weights.any() or not np.isfinite(error).any():
        return
    found, typical = dlnvs[weights > 0], float(np.nanmedian(error[weights > 0]))
    clear = float(weighted_mean(1.0 * (np.abs(dlnvs) > 2 * error), weights))
    text = (
        f"Where the {data} cover it well, Vs differs from the reference model by {found.min():+.1f}% to "
        f"{found.max():+.1f}%, with a median error of {typical:.2f}%. In {clear:.0%} of that volume the anomaly passes "
        "two errors."
    )
    section.finding(text)
    section.headline(text)
    section.lead("model", rank + float(np.clip(1 - typical / model.attrs["prior_error"], 0, 1)))
    layered = "ulvz_significant" in model and bool(model["ulvz_significant"].any())  # thin, and not linear
    if clear <= _BY_CHANCE and not layered:
        section.warning(
            f"Nothing is significant: {clear:.0%} of the well-covered volume passes two errors, and chance alone gives "
            f"{_BY_CHANCE:.0%}. The data cannot tell this model from the reference model."
        )
    if typical > INFORMED * model.attrs["prior_error"]:
        section.warning(
            f"The {data} alone cannot see D'' here: they do not tell it from the mantle above and the other unknowns. "
            f"The error of {typical:.1f}% is near the {model.attrs['prior_error']:.1f}% that holds without any data. "
            "Do not interpret single anomalies."
        )
        section.advice("Add other phases, crossing paths or another kind of data.")
    elif not resolved_part(model).any():
        section.warning(
            f"The {data} alone cannot see D'' in cells {model.attrs['cell']:.3g}° wide: these are resolved almost "
            "nowhere. Trust only larger features, and only where they pass their errors."
        )
    if np.abs(found).max() > _LARGEST_PLAUSIBLE and not layered:
        section.warning(
            f"Anomalies exceed {_LARGEST_PLAUSIBLE:g}%, beyond a linear inversion. It probably fits "
            "errors that events share, or structure outside it. Use the default method, or enlarge the model."
        )


def _against_truth(section: Section, model: xr.Dataset, known: FloatArray) -> None:
    weights, dlnvs = well_covered(model), model.dlnvs.values
    correlation, slope = agreement(known, dlnvs, weights)
    if not np.isfinite(correlation):
        return
    text = f"There it correlates with the truth at {correlation:.2f} and has {slope:.0%} of its amplitude"
    if "start_dlnvs" in model and model.start_dlnvs.any():
        start = model.start_dlnvs.values[:, None, None]
        text += f"; without the 1-D start, at {agreement(known - start, dlnvs - start, weights)[0]:.2f}"
    if len(dlnvs) > 1 and np.isfinite(lateral := lateral_correlation(known, dlnvs, weights)):
        text += f"; without the layer means, at {lateral:.2f}"
    within = weighted_mean(1.0 * (np.abs(dlnvs - known) <= 2 * model.error.values), weights)
    section.finding(f"{text}. {within:.0%} of the truth lies within two errors.")


def _errors(section: Section, model: xr.Dataset) -> None:
    error = model.error.values
    levels = np.unique(np.round(np.linspace(0, len(error) - 1, 4))).astype(int)
    scale = Scale.size(error, label="Standard error (%)")
    caption = (
        "One standard error of dlnVs, with all that is unknown and with the damping. Without any data it would be "
        f"{model.attrs['prior_error']:.1f}%."
    )
    panels = [Panel(level_name(model, level), error[level], scale) for level in levels]
    section.figure(map_grid(model, panels), "error", "Its error", caption)


def _slices(section: Section, model: xr.Dataset, known: FloatArray | None) -> None:
    dlnvs, fade = model.dlnvs.values, fading(model)
    levels = np.unique(np.round(np.linspace(0, len(dlnvs) - 1, 8 if known is None else 4))).astype(int)
    scale = Scale.anomaly(dlnvs, *([] if known is None else [known]))
    panels = []
    for level in levels:
        panels.append(Panel(level_name(model, level), dlnvs[level], scale, fade[level]))
        if known is not None:
            panels.append(Panel(f"Truth, {level_name(model, level)}", known[level], scale))
    caption = f"Shear velocity against the reference model: red is slow and blue is fast. {FADING}"
    columns = None if known is None else 2 if is_global(model) or len(levels) in (1, 3) else 4
    section.figure(map_grid(model, panels, columns), "model", "The model", caption)


def _coverage(section: Section, model: xr.Dataset) -> None:
    panels = [
        Panel(
            "Sampling density",
            basal(model, model.coverage.values + 0 * model.dlnvs.values),
            Scale.size(basal(model, model.coverage.values), label="Share of the peak", colours=DENSITY),
        ),
        Panel(
            "Resolution",
            basal(model, model.resolution.values + 0 * model.dlnvs.values),
            Scale(SEQUENTIAL, 0, 1, "Share of the amplitude recovered"),
        ),
    ]
    caption = (
        "Left: the summed sensitivity of the data, √diag(AᵀA) per unit volume. Right: how much of the amplitude of "
        f"cells {model.attrs['cell']:.3g}° wide comes back from noise-free data. A place counts as resolved above "
        f"{model.attrs['resolved_above']:g}. Both are means over depth."
    )
    section.figure(map_grid(model, panels), "coverage", "Coverage and resolution", caption)


def _trade_off(section: Section, model: xr.Dataset) -> None:
    parameter, chosen = model.trial_parameter, float(model.attrs["parameter"])
    name, fit, rms = parameter.attrs["long_name"], 1 - model.trial_misfit.values, model.trial_rms.values
    figure = new_figure(9, 3.2)
    curve, size = figure.subplots(1, 2)
    stepwise = "vectors" in name
    axis = (lambda values: values) if stepwise else np.log10
    curve.plot(axis(parameter.values), fit, ".-", label="Data inverted")
    if np.isfinite(model.trial_held_out).any():
        curve.plot(axis(parameter.values), 1 - model.trial_held_out.values, ".-", label="Events left out")
    curve.axvline(axis(chosen), color="0.3", linestyle="--", label=f"Chosen: {chosen:.3g}")
    curve.set(xlabel=name[0].upper() + name[1:] + ("" if stepwise else ", log₁₀"), ylabel="Weighted variance reduction")
    curve.set_ylim(max(curve.get_ylim()[0], -0.2), None)
    curve.legend()
    size.plot(rms, fit, ".-")
    size.axvline(model.attrs["rms"], color="0.3", linestyle="--")
    size.set(xlabel="Model rms (%)", xlim=(0, min(np.nanmax(rms), 4 * model.attrs["rms"]) * 1.05 or 1))
    caption = (
        "The share of the corrected, weighted data that each trial explains, against its regularisation (left) and its "
        "size (right). Past the knee, and past the peak for events left out, a model grows by fitting noise."
    )
    section.figure(figure, "trade-off", "Trade-off", caption)


def draw_model(section: Section, model: xr.Dataset, truth: xr.Dataset | None, data: str, rank: float = 0.0) -> None:
    """Add the figures, findings and warnings that every model has.

    `data` is what to call its data, and `rank` the least that it has in `Section.lead`.
    """
    if model.attrs.get("warning"):
        section.warning(model.attrs["warning"])
        return
    known = None if truth is None else true_dlnvs(model, truth)
    _slices(section, model, known)
    _findings(section, model, data, rank)
    draw_cautions(section, model, data)
    if known is not None:
        _against_truth(section, model, known)
    if np.isfinite(model.error.values).any():
        _errors(section, model)
    _coverage(section, model)
    if model.attrs.get("rule") == "evidence":
        draw_unknowns(section, model)
    else:
        _trade_off(section, model)
