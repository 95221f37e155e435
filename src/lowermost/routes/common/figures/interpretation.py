"""Figures of what a model says: its statistics, its spectrum, other models, and the places above it."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.ticker import MaxNLocator

from lowermost.report.maps import GEOGRAPHIC
from lowermost.report.section import Section
from lowermost.report.slices import FADING, Panel, Scale, basal, draw_map, fading, is_global, level_name, map_grid
from lowermost.report.style import new_figure
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.model_file import resolved_part, volumes

_LONG_WAVES = 12  # the degree up to which published models are compared in the findings


def _statistics(section: Section, model: xr.Dataset, appraisal: xr.Dataset, settings: AppraisalSettings) -> None:
    dlnvs, where = model.dlnvs.values, "the globe" if is_global(model) else "the resolved part"
    weights = volumes(model) * (is_global(model) | resolved_part(model))
    if not weights.any():
        return
    figure, layered = new_figure(9 if len(dlnvs) > 1 else 5.5, 3), len(dlnvs) > 1
    histogram, *profiles = figure.subplots(1, 3 if layered else 1, squeeze=False)[0]
    shares, edges = np.histogram(dlnvs[weights > 0], 40, weights=100 * weights[weights > 0] / weights.sum())
    histogram.stairs(shares, edges, fill=True)
    histogram.set(xlabel="dlnVs (%)", ylabel="Share of the volume (%)")
    kelvin = settings.kelvin_per_percent
    thermal = histogram.secondary_xaxis(
        "top", functions=(partial(np.multiply, kelvin), partial(np.multiply, 1 / kelvin))
    )
    thermal.set_xlabel("Temperature anomaly, if thermal (K)")
    for axes, names in zip(profiles, (("mean", "rms"), ("skewness",)), strict=False):
        for name in names:
            axes.plot(appraisal[name], appraisal.depth, ".-", label=name)
        axes.axvline(0, color="0.6", linewidth=0.5)
        axes.set(xlabel="dlnVs (%)" if "rms" in names else "Skewness", ylabel="Depth (km)")
        axes.set_ylim(float(model.depth_bottom.max()), float(model.depth_top.min()))
    if layered:
        profiles[0].legend()
    caption = f"The anomalies over {where}. Negative skewness means that slow anomalies are the stronger ones."
    section.figure(figure, "statistics", "Distribution of the anomalies", caption)
    extremes = kelvin * np.array([appraisal.lowest.values, appraisal.highest.values])
    table = pd.DataFrame(
        {"depth": [level_name(model, level) for level in range(len(dlnvs))]}
        | {f"{name} (%)": appraisal[name].values.astype(float) for name in ("mean", "rms", "lowest", "highest")}
        | {
            "skewness": appraisal.skewness.values,
            "coldest (K)": extremes.min(axis=0).round(),
            "hottest (K)": extremes.max(axis=0).round(),
        }
    )
    section.table("Statistics by depth", table, f"Over {where}. Temperatures take {kelvin:g} K for +1% of Vs.")


def _spectrum(section: Section, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    power, degree = appraisal.power.values @ (model.depth_bottom - model.depth_top).values, appraisal.degree.values
    power = power / float(model.depth_bottom.max() - model.depth_top.min())
    held = power > 1e-9 * max(power.max(), 1e-3)  # the rest is rounding
    if not held.any():
        return
    compared = "degree_correlation" in appraisal
    figure = new_figure(9 if compared else 5.5, 3)
    panels = figure.subplots(1, 1 + compared, squeeze=False)[0]
    panels[0].bar(degree[held], power[held])
    panels[0].set_ylabel("Power per degree (%²)")
    caption = "The mean square of the model in each spherical harmonic degree, averaged over depth."
    section.finding(f"The rms is {np.sqrt(power.sum()):.2f}%, with most power at degree {degree[np.argmax(power)]}.")
    if compared:
        base, last = appraisal.isel(depth=-1), min(_LONG_WAVES, degree[held].max())
        for index, name in enumerate(appraisal.compared.values):
            panels[1].plot(degree[held], base.degree_correlation.values[index, held], ".-", label=name)
            whole = float(base.cumulative_correlation[index].sel(degree=last))
            if np.isfinite(whole):
                section.finding(f"Over degrees 1 to {last} its base correlates with {name} at {whole:.2f}.")
        panels[1].plot(degree[held], base.chance_correlation.values[held], "--", color="0.3", label="95% by chance")
        panels[1].set(ylabel=f"Correlation, {level_name(model, -1)}", ylim=(-0.6, 1.02))
        panels[1].legend(fontsize=8)
        caption += " Right: the correlation with published models. Unrelated models exceed the dashed line once in 20."
    for axes in panels:
        axes.set_xlabel("Degree")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    section.figure(figure, "spectrum", "Spectrum", caption)


def _comparison(section: Section, model: xr.Dataset, appraisal: xr.Dataset) -> None:
    ours = basal(model, model.dlnvs.values)
    others = {
        str(name): basal(model, maps) + 0 * ours
        for name, maps in zip(appraisal.compared.values, appraisal.compared_dlnvs.values, strict=True)
    }
    scale = Scale.anomaly(ours, *others.values())
    panels = [Panel("This model", ours, scale, basal(model, fading(model)))]
    panels += [Panel(name, values, scale) for name, values in others.items()]
    caption = f"Published models at the same depths, all as means over the thickness. {FADING}"
    section.figure(map_grid(model, panels), "published", "Beside published models", caption)
    table = pd.DataFrame(appraisal.correlation.values.T, columns=list(others))
    table.insert(0, "depth", [level_name(model, level) for level in table.index], allow_duplicates=True)
    section.table("Correlation with published models", table, "Over all wavelengths, where this model is resolved.")


def _places(section: Section, model: xr.Dataset, appraisal: xr.Dataset, index: int) -> None:
    test = appraisal.isel(list=index, place=appraisal.place_list.values == index)
    name, values = str(test["list"].values), test.place_dlnvs.values
    inside = np.isfinite(values)
    if not inside.any():
        section.warning(f"None of the {len(values)} places in {name} lies above the model.")
        return
    figure, scale = new_figure(9, 3.6), Scale.anomaly(test.basal_dlnvs.values)
    grid = figure.add_gridspec(1, 2, width_ratios=[3, 2])
    axes = draw_map(figure, grid[0], model, Panel(name, test.basal_dlnvs.values, scale, fading(model)[-1]))
    x, y, _ = axes.projection.transform_points(GEOGRAPHIC, test.place_longitude.values, test.place_latitude.values).T
    axes.plot(
        x,
        y,
        "o",
        markersize=4,
        color="#009E73",
        markeredgecolor="k",
        markeredgewidth=0.5,
        zorder=4,
        scalex=False,
        scaley=False,
    )
    scale.bar(figure, axes)
    chance, mean = figure.add_subplot(grid[1]), float(test.list_mean)
    chance.stairs(*np.histogram(test.list_chance.dropna("move"), 40), fill=True, color="0.6")
    chance.axvline(mean, color="#009E73", linewidth=2)
    chance.set(xlabel="Mean dlnVs beneath the places (%)", ylabel="Random moves")
    caption = (
        "The mean anomaly of the lowest 300 km beneath the places (green line), against that beneath the same set "
        "moved rigidly at random. Such moves keep the clustering of the places and the smoothness of the model."
    )
    section.figure(figure, f"places-{index + 1}", f"Beneath {name}", caption)
    word, probability = min(("slow", float(test.list_slow)), ("fast", float(test.list_fast)), key=lambda item: item[1])
    section.finding(
        f"Beneath {inside.sum()} places of {name} the mean anomaly is {mean:+.2f}%, and {np.sum(values < 0)} "
        f"lie above slow mantle. So {word} a mean has a probability of {probability:.2g} by chance."
    )
    columns = {
        "name": "place_name",
        "latitude": "place_latitude",
        "longitude": "place_longitude",
        "dlnVs (%)": "place_dlnvs",
    }
    section.table(
        f"Anomalies beneath {name}", pd.DataFrame({key: test[column].values for key, column in columns.items()})[inside]
    )


def draw_interpretation(
    section: Section, model: xr.Dataset, appraisal: xr.Dataset, settings: AppraisalSettings
) -> None:
    """Add whichever of the statistics, spectrum, comparisons and places the appraisal holds."""
    _statistics(section, model, appraisal, settings)
    if "power" in appraisal:
        _spectrum(section, model, appraisal)
    if "compared" in appraisal:
        _comparison(section, model, appraisal)
    for index in range(appraisal.sizes.get("list", 0)):
        _places(section, model, appraisal, index)
