"""The report's section on one set-up of travel-time tomography."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.model.statistics import agreement
from lowermost.report.section import Section
from lowermost.report.slices import FADING, Panel, Scale, basal, fading, map_grid
from lowermost.report.style import new_figure
from lowermost.routes.common.figures.appraisal import draw_appraisal
from lowermost.routes.common.figures.model import draw_model
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.tomography.figures.kernels import draw_kernels, draw_sampling
from lowermost.routes.tomography.figures.terms import draw_terms
from lowermost.routes.tomography.settings import TomographySetup

_RULES = {
    "evidence": "set by the evidence",
    "cross_validation": "chosen by cross-validation over events",
    "trade_off": "chosen at the knee of the trade-off curve",
    "rms": "chosen for the target rms",
    "variance_reduction": "chosen for the target variance reduction",
    "fixed": "fixed",
}
_SCANS = {"thickness": "Thickness of the layer", "mantle": "Mantle correction"}


@dataclass(frozen=True, eq=False)
class TomographyResults:
    """The files of a set-up that its section is drawn from.

    Attributes:
        scans: for each repeat of the inversion, the key that was changed, its value, and the model that results.
        truth: the known Earth, if the data are simulated.
    """

    model: xr.Dataset
    appraisal: xr.Dataset
    corrections: xr.Dataset
    scans: Sequence[tuple[str, str, xr.Dataset]] = ()
    truth: xr.Dataset | None = None


def _damping(model: xr.Dataset) -> str:
    rule = model.attrs["rule"]
    return _RULES[rule] if rule == "evidence" else f"{model.attrs['parameter']:.2g}, {_RULES[rule]}"


def _summary(section: Section, model: xr.Dataset, setup: TomographySetup) -> None:
    attrs, used = model.attrs, int(np.sum(model.reason.values == ""))
    held_out = attrs["variance_reduction_held_out"]
    section.finding(
        f"{used:,} times from {attrs['events']:,} event{'s' * int(attrs['events'] > 1)}. The model and the "
        f"corrections explain {attrs['variance_reduction']:.1%} of their variance"
        + (f", and {held_out:.1%} for events left out" if np.isfinite(held_out) else "")
        + f". The damping is {_damping(model)}."
    )
    if np.isfinite(added := attrs.get("variance_reduction_of_image", np.nan)):
        section.finding(
            f"D'' itself adds {added:.1%} for events left out, to the {held_out - added:.1%} that the corrections, the "
            "mantle above and the terms of events and stations explain without it."
        )
    wanted = (setup.refinement or setup).damping.kind
    if wanted == "cross_validation" and attrs["rule"] != wanted:
        section.warning(f"One event allows no cross-validation, so the damping is {_RULES[attrs['rule']]}.")
    elif held_out <= attrs["variance_reduction_corrections"] + 0.005:
        section.warning("The model predicts events left out no better than the corrections alone do.")
    tried = model.trial_parameter.values[np.isfinite(model.trial_held_out.values)]
    if attrs["rule"] == "cross_validation" and attrs["parameter"] <= tried.min(initial=np.inf):
        section.warning("Cross-validation chose the weakest damping that it tried. A weaker may do better.")


def _fit(section: Section, model: xr.Dataset, corrections: xr.Dataset) -> None:
    times = model[["pair", "observed", "outside", "predicted", "held_out"]].to_dataframe()
    times = times.assign(**{name: corrections[name].values for name in ("ellipticity", "splitting", "slab")})
    times = times[model.reason.values == ""].assign(mantle=lambda table: table.outside - table.slab)
    figure, rows = new_figure(9, 3.4), []
    scatter, histogram = figure.subplots(1, 2)
    corrected = times.observed - times.outside
    for pair, some in times.groupby("pair"):
        size = float(np.clip(150 / np.sqrt(len(times)), 1, 6))
        scatter.plot(some.predicted, corrected[some.index], ".", markersize=size, label=pair, rasterized=True)
    scatter.axline((0, 0), slope=1, color="0.3", linewidth=0.7)
    scatter.set(xlabel="Predicted by the model (s)", ylabel="Corrected residual (s)")
    scatter.legend(markerscale=8 / size, fontsize=8)
    stages = {"Observed": times.observed, "Corrected": corrected, "Less the model": corrected - times.predicted}
    edges = np.histogram_bin_edges(np.concatenate(list(stages.values())), int(np.clip(np.sqrt(len(times)), 10, 80)))
    for name, values in stages.items():
        histogram.stairs(np.histogram(values, edges)[0], edges, label=f"{name}: {np.sqrt(np.mean(values**2)):.2f} s")
    histogram.set(xlabel="Residual (s)", ylabel="Times")
    histogram.legend(title="rms", fontsize=8, loc="upper left")
    caption = "Left: a perfect model would put every time on the line. Right: the residuals before and after each step."
    section.figure(figure, "fit", "Fit to the times", caption)
    for pair, some in [*times.groupby("pair"), ("all", times)]:
        delays = {"corrections alone": 0.0, "with the model": some.predicted, "events left out": some.held_out}
        power = max(np.sum(some.observed**2), 1e-300)
        rows.append(
            {"pair": pair, "times": len(some)}
            | {
                f"{name} (s)": np.sqrt(np.mean(some[name] ** 2))
                for name in ("ellipticity", "splitting", "slab", "mantle")
            }
            | {
                name: 1 - ((some.observed - some.outside - delay) ** 2).sum(skipna=False) / power
                for name, delay in delays.items()
            }
        )
    caption = "The rms of each correction, then the variance reduction of the residuals less ellipticity and splitting."
    section.table("Corrections and variance reduction", pd.DataFrame(rows), caption)


def _scan(section: Section, model: xr.Dataset, key: str, members: dict[str, xr.Dataset]) -> None:
    for name in [name for name, member in members.items() if member.attrs.get("warning")]:
        section.warning(f"With {name}: {members.pop(name).attrs['warning']}")
    if not members:
        return
    maps = {name: basal(member, member.dlnvs.values) for name, member in members.items()}
    scale, own = Scale.anomaly(*maps.values()), basal(model, model.dlnvs.values)
    panels = [Panel(name, maps[name], scale, basal(member, fading(member))) for name, member in members.items()]
    caption = f"The inversion repeated with this one setting changed, as means over depth. {FADING}"
    section.figure(map_grid(model, panels), f"scan-{key}", _SCANS[key], caption)
    weights = well_covered(model)[-1]
    rows = [
        {
            key: name,
            "corrections alone": round(member.attrs["variance_reduction_corrections"], 6),
            "with the model": member.attrs["variance_reduction"],
            "events left out": member.attrs["variance_reduction_held_out"],
            "rms (%)": member.attrs["rms"],
            "correlation with the main model": agreement(own, maps[name], weights)[0],
            "damping": _damping(member),
        }
        for name, member in members.items()
    ]
    section.table(
        f"{_SCANS[key]}: fit and size", pd.DataFrame(rows), "The first three figures are variance reductions."
    )


def _citations(setup: TomographySetup) -> list[str]:
    kinds = {setup.kernel.kind, setup.basis.kind, setup.regularisation.kind}
    uses = {
        "castle2000": kinds & {"profiled", "fresnel", "castle"},
        "kuo2000": setup.keep_degree or setup.refinement or setup.data.thinning or setup.data.weights == "kuo",
        "hung2005": kinds & {"finite_frequency", "mesh", "quelling"},
    }
    return [key for key, used in uses.items() if used]


def draw_tomography(directory: str | Path, name: str, setup: TomographySetup, results: TomographyResults) -> None:
    """Write the section of the set-up `name`."""
    model, appraisal, truth = results.model, results.appraisal, results.truth
    section = Section(directory, f"Tomography: {name}")
    draw_model(section, model, truth, "times")
    if solved := not model.attrs.get("warning"):
        _summary(section, model, setup)
    if len(left_out := model.reason.values[model.reason.values != ""]):
        counts = pd.Series(left_out, name="reason").value_counts().rename("picks").reset_index()
        section.table("Picks that are not inverted", counts, "The variable `reason` of model.nc names each.")
    if solved:
        _fit(section, model, results.corrections)
        if "event_term" in model:
            draw_terms(section, model)
        draw_sampling(section, model, appraisal)
        draw_kernels(section, appraisal)
        draw_appraisal(section, model, appraisal, setup.appraisal, truth)
        for key in _SCANS:
            members = {value: member for changed, value, member in results.scans if changed == key}
            _scan(section, model, key, members)
        section.cite(*_citations(setup))
    section.save()
