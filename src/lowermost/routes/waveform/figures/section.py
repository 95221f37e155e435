"""The report's section on one waveform inversion: its data, its fit, and the model."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.earth import sphere
from lowermost.model.bases.voxels import Voxels
from lowermost.model.expectations import BASAL_CONTRAST
from lowermost.model.statistics import weighted_mean
from lowermost.report.maps import GEOGRAPHIC, draw_lines, map_axes
from lowermost.report.section import Section
from lowermost.report.style import LINES, new_figure
from lowermost.routes.common.figures.appraisal import draw_appraisal
from lowermost.routes.common.figures.model import draw_model, true_dlnvs
from lowermost.routes.common.figures.parameters import draw_parameters
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.waveform.data.phases import NAMES
from lowermost.routes.waveform.figures.checks import draw_checks
from lowermost.routes.waveform.figures.responses import draw_responses
from lowermost.routes.waveform.settings import WaveformSetup

_MOST_PATHS = 400  # on the map
_FIRST = {"T": "S", "R": "S or SKS", "Z": "P"}
_FEW_DATA = 10  # independent ones


def _basal_warning(section: Section, model: xr.Dataset) -> None:
    steps = np.diff(model.dlnvs.values[-2:], axis=0)[..., well_covered(model)[-1] > 0]
    if (largest := np.nanmax(np.abs(steps), initial=0)) > BASAL_CONTRAST.usual:
        section.warning(
            f"The lowest layer differs from the next by up to {largest:.0f}%, as it does over an ultra-low-velocity "
            "zone. This inversion and the migration spread such a zone upward as false layers and reflectors. Add a "
            "`joint` set-up with `discontinuity: true`, which models it."
        )


def _geometry(section: Section, used: xr.Dataset, statics: bool) -> None:
    figure = new_figure(9, 4.6)
    grid = figure.add_gridspec(3, 2, width_ratios=[3, 2])
    ends = [(used[f"{end}_latitude"].values, used[f"{end}_longitude"].values) for end in ("event", "station")]
    voxels = Voxels.from_attributes(used.attrs)
    corners = sphere.geographic(voxels.points(voxels.along[:, None], voxels.across).reshape(-1, 3))
    axes = map_axes(figure, grid[:, 0], *np.concatenate([*ends, corners], axis=1))
    source, station = (sphere.unit_vectors(*end)[:: 1 + len(end[0]) // _MOST_PATHS, None] for end in ends)
    paths = sphere.along(source, station, sphere.distance(source, station) * np.linspace(0, 1, 30))
    draw_lines(axes, *sphere.geographic(paths), colors="0.5", linewidths=0.3, alpha=0.5)
    along, across = (np.linspace(edges[0], edges[-1], 60) for edges in (voxels.along, voxels.across))
    for lines in (voxels.points(voxels.along[:, None], across), voxels.points(along, voxels.across[:, None])):
        draw_lines(axes, *sphere.geographic(lines), colors=LINES[2], linewidths=0.8, zorder=4)
    for end, marker, colour in zip(ends, "*^", (LINES[1], LINES[0]), strict=True):
        latitude, longitude = np.unique(end, axis=1)
        axes.scatter(longitude, latitude, 22, colour, marker, transform=GEOGRAPHIC, zorder=5)
    labels = {"static": "Static (s)", "amplitude_ratio": "Amplitude ratio", "correlation": "Correlation"}
    for row, (name, label) in enumerate(labels.items()):
        histogram = figure.add_subplot(grid[row, 1], xlabel=label, ylabel="Records")
        histogram.hist(used[name].values, 25, histtype="stepfilled")
    caption = (
        "Left: earthquakes (stars), stations (triangles), paths and the columns of voxels. Right: how the selected "
        "records compare with the synthetics of the reference model."
    )
    spread = f" The statics are {float(used.static.mean()):+.2f} ± {float(used.static.std()):.2f} s; positive is late."
    section.figure(figure, "data", "Records and voxels", caption + statics * spread)


def _selection(section: Section, data: xr.Dataset) -> None:
    counts = pd.Series(data.reason.values).replace("", "selected").value_counts()
    table = pd.DataFrame({"outcome": counts.index, "records": counts.values})
    section.table("Selection of records", table, "Each record counts under its first fault. data.nc lists them all.")


def _depths(section: Section, data: xr.Dataset) -> None:
    described = {
        "source": "event",
        "catalogue_depth": "catalogue (km)",
        "depth_shift": "shift (km)",
        "depth_shift_error": "its error (km)",
        "depth_records": "records",
        "depth_corrected": "applied",
    }
    table = data[list(described)].to_dataframe().reset_index()[list(described)].dropna().round(1)
    if table.empty:
        return
    moved = table[table.depth_corrected.astype(bool)]
    table["depth_corrected"] = np.where(table.depth_corrected, "yes", "no")
    caption = "What sS adds to each depth. A shift that passes two errors is applied, unless `data.relocate` is off."
    section.table("Depths from sS", table.rename(columns=described), caption)
    if len(moved):
        largest = moved.loc[moved.depth_shift.abs().idxmax()]
        section.finding(
            f"sS corrects the depth of {len(moved)} event{'s' * (len(moved) > 1)}. {largest.source} moves most, by "
            f"{largest.depth_shift:+.0f} ± {largest.depth_shift_error:.0f} km from {largest.catalogue_depth:.0f} km."
        )


def _aic(section: Section, model: xr.Dataset) -> None:
    figure = new_figure(9, 3)
    vectors, chosen = np.append(0, model.trial_parameter), model.attrs["parameter"]
    curves = {
        "AIC": np.append(model.aic[-2], model.trial_aic),
        "Variance (%)": 100 * np.append(model.variance[-2], model.trial_variance),
    }
    for axes, (name, values) in zip(figure.subplots(1, 2), curves.items(), strict=True):
        axes.plot(vectors, values, ".-")
        axes.axvline(chosen, color="0.3", linestyle="--")
        axes.set(xlabel="CG vectors", ylabel=name)
    caption = "Each vector lowers the variance. Past the least AIC, the gain is no more than noise would give."
    section.figure(figure, "aic", "AIC and variance by CG vector", f"{caption} The dashed line marks the model shown.")
    if curves["AIC"].argmin() == 0:
        section.warning("AIC is least with no CG vector at all, so the data do not call for this model.")


def _variances(section: Section, model: xr.Dataset, setup: WaveformSetup) -> None:
    table = pd.DataFrame({"model": model.stage.values, "variance (%)": 100 * model.variance.values})
    count, records = model.attrs["independent_data"], int(model.attrs["records"])
    caption = "Residual power over data power."
    if "solution" not in model:
        table["AIC"] = model.aic.values.round(1)
        caption += f" At α = {setup.redundancy:g} s, {count:.3g} data are independent."
    section.table("Variances", table, caption)
    held_out = model.attrs.get("variance_held_out")
    section.finding(
        f"The variance of {records:,} record{'s' * (records != 1)} falls from "
        f"{model.attrs['variance_before']:.1%} before to {model.attrs['variance_after']:.1%} after the 3-D inversion"
        + ("." if held_out is None else f", and is {held_out:.1%} for events left out.")
    )
    if "shared_error" in model:
        pulses, coda, _ = model.shared_error.values
        section.finding(
            f"What the theory misses is {pulses:.0%} of the pulses and {coda:.0%} in their coda. About "
            f"{model.attrs['neighbours']:.0f} neighbouring records share that error, and together count it once."
        )
    if model.attrs.get("events") == 1:
        weights, resolved = well_covered(model), model.resolution.values >= model.attrs["resolved_above"]
        section.warning(
            "One event can resolve little: its paths do not cross, and none can be left out as a check. It resolves "
            f"{weighted_mean(1.0 * resolved, weights):.0%} of the well-covered volume, and leaves an error of "
            f"{np.nanmedian(model.error.values[weights > 0]):.1f}% of the {model.attrs['prior_error']:.1f}% "
            "without data."
        )
        section.advice("Add events whose paths cross these.")
    if count < _FEW_DATA:
        section.warning(f"The windows hold only {count:.2g} independent data. Add events or stations.")


def _profiles(section: Section, radial: xr.Dataset, model: xr.Dataset, truth: xr.Dataset | None) -> None:
    figure = new_figure(9, 3.6)
    layers, variance = figure.subplots(1, 2, width_ratios=[3, 2])
    heights, upright = radial.edges.values - radial.edges.values[0], {"orientation": "horizontal", "baseline": None}
    for step in radial.dlnvs.values[1:-1]:
        layers.stairs(step, heights, color=LINES[0], alpha=0.3, **upright)
    layers.stairs(radial.dlnvs.values[-1], heights, color=LINES[0], linewidth=2, label="1-D inversion", **upright)
    own = np.append(0, (model.depth_bottom.values[-1] - model.depth_top.values)[::-1])
    layers.stairs(model.layer_mean.values[::-1], own, color=LINES[1], linewidth=2, label="3-D mean", **upright)
    if "layer_mean_error" in model:
        middles, errors = (own[1:] + own[:-1]) / 2, 2 * model.layer_mean_error.values[::-1]
        layers.errorbar(model.layer_mean.values[::-1], middles, xerr=errors, color=LINES[1], fmt="none", capsize=3)
    if truth is not None:
        known = weighted_mean(true_dlnvs(model, truth), model.coverage.values, (1, 2))
        layers.stairs(known[::-1], own, color="k", linestyle="--", label="Truth", **upright)
    layers.axvline(0, color="0.7", linewidth=0.8, zorder=0)
    layers.set(xlabel="dlnVs (%)", ylabel="Height above the CMB (km)", ylim=(0, heights[-1]))
    layers.legend()
    variance.plot(100 * radial.variance.values, "o-")
    variance.set(
        xlabel="Iteration of the 1-D inversion", ylabel="Variance (%)", xticks=range(radial.sizes["iteration"])
    )
    caption = (
        "Left: the 1-D inversion, with its earlier iterations in pale blue, and the layer means of the 3-D model, "
        "weighted by coverage, with two errors. Right: the variance of exact synthetics after each iteration."
    )
    section.figure(figure, "layers", "Radial structure", caption)


def _record_section(section: Section, model: xr.Dataset, component: str, quantity: str) -> None:
    count = model.sizes["example"]
    figure = new_figure(9, 1.2 + 0.26 * max(count, 8))
    titles = {"reference": "Reference model", "start": "Starting model", "final": "3-D model"}
    shown = [name for name in titles if f"example_{name}" in model]
    panels = figure.subplots(1, len(shown), sharex=True, sharey=True)
    for axes, name in zip(panels, shown, strict=True):
        for traces, style in ((model.example_observed, "k"), (model[f"example_{name}"], LINES[1 + (name != "final")])):
            axes.plot(model.lag, traces.values.T + np.arange(count), color=style, linewidth=0.9)
        axes.set(xlabel=f"Time after {_FIRST[component]} (s)", title=titles[name])
    names = zip(model.example_station.values, model.example_distance.values, strict=True)
    panels[0].set_yticks(range(count), [f"{code} {distance:.1f}°" for code, distance in names], fontsize=7)
    caption = (
        f"{NAMES[component].capitalize()} {quantity} of {model.example_event.values[0]}, the event with most records: "
        "data in black and synthetics in colour, both over the record's peak. Gaps are where other phases cross."
    )
    name = "waveforms" if component == "T" else f"waveforms-{NAMES[component]}"
    section.figure(figure, name, f"Record sections, {NAMES[component]}", caption)


def draw_waveform_inversion(
    directory: str | Path,
    name: str,
    setup: WaveformSetup,
    data: xr.Dataset,
    radial: xr.Dataset,
    model: xr.Dataset,
    appraisal: xr.Dataset,
    truth: xr.Dataset | None,
) -> None:
    """Write the section of the set-up `name`, from its files."""
    section = Section(directory, f"Waveform inversion: {name}")
    filled = not model.attrs.get("warning")
    draw_model(section, model, truth, "waveforms")
    _selection(section, data)
    if data.sizes.get("source"):
        _depths(section, data)
    if filled:
        used = data.isel(record=data.reason.values == "")
        draw_parameters(section, model, appraisal, truth)
        _variances(section, model, setup)
        _basal_warning(section, model)
        _geometry(section, used, setup.data.statics)
        if "pulse" in model:
            draw_responses(section, model, used)
        if setup.solver == "cg":
            _aic(section, model)
        _profiles(section, radial, model, truth)
        for component in dict.fromkeys(shown := model.example_component.values):
            _record_section(section, model.isel(example=shown == component), component, setup.data.quantity)
        draw_appraisal(section, model, appraisal, setup.appraisal, truth)
        draw_checks(section, model, appraisal)
    section.cite("konishi2014", "kawai2006")
    section.save()
