"""The report's section on a joint set-up."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.model.statistics import weighted_mean
from lowermost.report.section import Section
from lowermost.report.slices import Panel, Scale, map_grid
from lowermost.report.style import DELAY, SEQUENTIAL
from lowermost.routes.common.figures.appraisal import draw_appraisal
from lowermost.routes.common.figures.model import draw_model
from lowermost.routes.common.figures.parameters import draw_parameters
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.joint.appraisal import BODY, RELIEF
from lowermost.routes.joint.settings import JointSetup
from lowermost.routes.joint.times import COUNTED

_LARGE_BORN_SHARE = 0.8  # of the error


def interface_finding(model: xr.Dataset) -> str:
    """Whether the data call for an interface, and what it is like."""
    factor, where = model.attrs["bayes_factor"], model.reflector_significant.values.astype(bool)
    if not where.any():
        return f"The data do not call for a discontinuity (log Bayes factor {factor:.0f}), so the model has none."
    low, high = np.quantile(model.reflector_height.values[where], [0.05, 0.95])
    step, step_error, error = (
        np.median(model[f"reflector_{name}"].values[where]) for name in ("step", "step_error", "height_error")
    )
    return (
        f"The data call for a discontinuity (log Bayes factor {factor:.0f}) in "
        f"{weighted_mean(1.0 * where, well_covered(model).sum(axis=0)):.0%} of the well-covered area: a step of "
        f"{step:+.1f} ± {step_error:.1f}% at {low:.0f} to {high:.0f} km above the CMB, with errors of {error:.0f} km."
    )


def _interface(section: Section, model: xr.Dataset, truth: xr.Dataset | None) -> None:
    where = model.reflector_significant.values.astype(bool)
    height, error, fade = model.reflector_height.values, model.reflector_height_error.values, 1.0 * where
    low, high = 10 * np.floor(height[where].min() / 10 - 1), 10 * np.ceil(height[where].max() / 10 + 1)
    heights = Scale(SEQUENTIAL, low, high, "Height above the CMB (km)")
    panels = [Panel("Height", height, heights, fade)]
    if truth is not None and "reflector_height" in truth:
        places = {"latitude": model.latitude, "longitude": (model.longitude + 180) % 360 - 180}
        known = truth.reflector_height.interp(places).values + 0 * height
        panels.append(Panel("Truth", known, heights))
        if np.isfinite(miss := (height - known)[where]).any():
            section.finding(
                f"Where significant, the height is within {np.sqrt(np.nanmean(miss**2)):.0f} km rms of the truth, and "
                f"{np.mean(np.abs(miss) <= 2 * error[where]):.0%} of that lies within two errors."
            )
    step = model.reflector_step.values
    panels += [
        Panel("Its error", error, Scale.size(error, label="Standard error (km)")),
        Panel("Step", step, Scale.anomaly(step, label="Step of Vs downward (%)"), fade),
    ]
    caption = "The interface. It fades to grey where its step is not significant, or its height is too vague to place."
    section.figure(map_grid(model, panels, 2), "interface", "The discontinuity", caption)


def _relief_tests(section: Section, model: xr.Dataset, tests: xr.Dataset) -> None:
    relief = Scale(DELAY, -RELIEF, RELIEF, "Relief (km)")
    panels = [
        Panel("Relief put in", tests.relief_input.values, relief),
        Panel("Relief recovered", tests.relief_output.values, relief),
        Panel(f"False relief from ±{BODY:g}%", tests.velocity_as_relief.values, relief),
        Panel("False velocity from relief", tests.relief_as_velocity.values, Scale.anomaly(np.full(1, BODY))),
        Panel("Errors of height and velocity", tests.relief_trade_off.values, Scale(DELAY, -1, 1, "Correlation")),
    ]
    caption = (
        f"A checkerboard of ±{RELIEF:g} km of relief, and the same one of ±{BODY:g}% through all layers, inverted "
        "without noise. The last map is the posterior correlation between the height and the mean smooth velocity of "
        "a column: near ±1, the data cannot tell the two apart."
    )
    section.figure(map_grid(model, panels), "relief-tests", "Relief against velocity", caption)
    leak = np.sqrt(np.mean(tests.velocity_as_relief.values[model.reflector_significant.values.astype(bool)] ** 2))
    section.finding(
        f"Relief in cells of {float(tests.relief_cell):.3g}° comes back with a correlation of "
        f"{float(tests.relief_correlation):.2f} and {float(tests.relief_amplitude):.0%} of its amplitude. Cells of "
        f"±{BODY:g}% pass for {leak:.0f} km rms of relief."
    )


def draw_contributions(section: Section, name: str, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    """Add the table of what each kind of data adds to the joint model `name`, and how well it is predicted."""
    table = pd.DataFrame(
        {
            "error without it (%)": appraisal.left_out_error.values,
            "error of height without it (km)": appraisal.left_out_height_error.values,
            "correlation without it": appraisal.left_out_correlation.values,
        },
        appraisal.left_out.values,
    )
    fit = {"data": model.kind.values, "number": model.kind_count.values, "explained": model.kind_explained.values}
    kinds = pd.DataFrame(fit | {"events left out": model.kind_held_out.values}).join(table, on="data")
    whole = table.iloc[0]
    caption = (
        "The share of each kind's weighted misfit that the model removes, and the model that the other kinds give "
        f"without it. With all data, the mean posterior deviation where well covered is {whole.iloc[0]:.2f}%"
        + (f", and {whole.iloc[1]:.0f} km in height." if np.isfinite(whole.iloc[1]) else ".")
    )
    section.table(f"What each kind of data adds to {name}", kinds.dropna(axis=1, how="all"), caption)


def _data_findings(section: Section, model: xr.Dataset) -> None:
    rows = zip(model.kind.values, model.kind_held_out.values, strict=True)
    if shares := [f"{share:.0%} for the {kind}" for kind, share in rows if np.isfinite(share)]:
        section.finding(
            f"For events left out, the model removes this much of the weighted misfit: {', '.join(shares)}."
        )
    if "reason" in model and (count := int(np.sum(model.reason.values == COUNTED))):
        section.finding(f"{count:,} picks are left out, because their waveforms are inverted.")
    if "departure" in model:
        weights, departures = well_covered(model), model.departure.values
        born, whole = (
            np.sqrt(weighted_mean(model[key].values ** 2, weights)) for key in ("linearisation_error", "error")
        )
        passes = (
            f"After {len(departures) - 1} more sets of partials" if len(departures) > 1 else "With the route's partials"
        )
        (section.warning if born > _LARGE_BORN_SHARE * whole else section.finding)(
            f"{passes}, the paths differ by {departures[-1]:.2f}% rms from their radial models. "
            f"Single scattering still makes {born:.2f}% of the error of {whole:.2f}%."
        )


def draw_joint(
    directory: str | Path,
    name: str,
    setup: JointSetup,
    model: xr.Dataset,
    appraisal: xr.Dataset,
    truth: xr.Dataset | None,
) -> None:
    """Write the section of the set-up `name`."""
    section = Section(directory, f"Joint inversion: {name}")
    draw_model(section, model, truth, "data", rank=1.0)
    if not model.attrs.get("warning"):
        if setup.discontinuity:
            section.finding(interface_finding(model))
        if "relief_output" in appraisal and model.reflector_significant.any():
            _interface(section, model, truth)
            _relief_tests(section, model, appraisal)
            typical = np.nanmedian(model.error.values[well_covered(model) > 0])
            found = f"{interface_finding(model)} The velocities have a median error of {typical:.2f}%."
            section.headline(found, "interface")
        draw_parameters(section, model, appraisal, truth)
        _data_findings(section, model)
        draw_contributions(section, name, model, appraisal)
        draw_appraisal(section, model, appraisal, setup.appraisal, truth)
    section.save()
