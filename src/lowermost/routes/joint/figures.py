"""The report's section on a joint set-up."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.model.statistics import weighted_mean
from lowermost.report.section import Section
from lowermost.report.slices import Panel, Scale, map_grid
from lowermost.report.style import DELAY
from lowermost.routes.common.figures.appraisal import draw_appraisal
from lowermost.routes.common.figures.model import draw_model
from lowermost.routes.common.figures.parameters import draw_parameters
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.joint.appraisal import BODY, RELIEF
from lowermost.routes.joint.settings import JointSetup
from lowermost.routes.joint.structure_figures import draw_structures
from lowermost.routes.joint.times import COUNTED

_LARGE_BORN_SHARE = 0.8  # of the error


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
            draw_structures(section, model, truth)
        if "relief_output" in appraisal and model.reflector_significant.any():
            _relief_tests(section, model, appraisal)
        draw_parameters(section, model, appraisal, truth)
        _data_findings(section, model)
        draw_contributions(section, name, model, appraisal)
        draw_appraisal(section, model, appraisal, setup.appraisal, truth)
    section.save()
