"""What the report says and shows of a joint model's sharp structures."""

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import softmax

from lowermost.model.expectations import BASAL_DENSITY, BASAL_PROBE, NEEDED
from lowermost.model.statistics import weighted_mean
from lowermost.report.section import Section
from lowermost.report.slices import Panel, Scale, map_grid
from lowermost.report.style import LINES, SEQUENTIAL, new_figure
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.joint.arrivals import SURFACES

_FIGURES = {"reflector": "interface", "lower_reflector": "lower-interface", "ulvz": "basal-layer"}
_TITLES = {"reflector": "The discontinuity", "lower_reflector": "The lower discontinuity", "ulvz": "The basal layer"}


def _where(model: xr.Dataset, name: str) -> np.ndarray:
    return np.asarray(model[f"{name}_significant"].values, bool)


def _medians(model: xr.Dataset, name: str, *parts: str) -> list[float]:
    return [float(np.median(model[f"{name}_{part}"].values[_where(model, name)])) for part in parts]


def _share(model: xr.Dataset, name: str) -> str:
    return f"{weighted_mean(1.0 * _where(model, name), well_covered(model).sum(axis=0)):.0%} of the well-covered area"


def interface_finding(model: xr.Dataset, name: str = SURFACES[0]) -> str:
    """Whether the data call for an interface, and what it is like."""
    factor, where = f"(log Bayes factor {model.attrs['bayes_factor']:.0f})", _where(model, name)
    if not where.any():
        if np.isfinite(model[f"{name}_height"].values).any():
            return f"{_TITLES[name]} of the model is nowhere significant, so the data cannot tell where it lies."
        return f"The data do not call for a discontinuity {factor}, so the model has none."
    low, high = np.quantile(model[f"{name}_height"].values[where], [0.05, 0.95])
    step, step_error, error = _medians(model, name, "step", "step_error", "height_error")
    what = f"a discontinuity {factor}" if name == SURFACES[0] else "a second one beneath it"
    return (
        f"The data call for {what} in {_share(model, name)}: a step of {step:+.1f} ± {step_error:.1f}% at {low:.0f} to "
        f"{high:.0f} km above the CMB, with errors of {error:.0f} km."
    )


def _basal_finding(model: xr.Dataset) -> str:
    parts = (f"{part}{error}" for part in ("strength", "thickness", "dlnvs") for error in ("", "_error"))
    strength, strength_error, thickness, thickness_error, dlnvs, dlnvs_error = _medians(model, "ulvz", *parts)
    return (
        f"The data call for a {'slow' if strength < 0 else 'fast'} layer on the CMB in {_share(model, 'ulvz')}, with a "
        f"strength of {strength:+.0f} ± {strength_error:.0f} % km: {thickness:.0f} ± {thickness_error:.0f} km of "
        f"{dlnvs:+.0f} ± {dlnvs_error:.0f}%."
    )


def _interface(section: Section, model: xr.Dataset, truth: xr.Dataset | None, name: str) -> None:
    where, (height, error, step) = (
        _where(model, name),
        (model[f"{name}_{x}"].values for x in ("height", "height_error", "step")),
    )
    low, high = 10 * np.floor(height[where].min() / 10 - 1), 10 * np.ceil(height[where].max() / 10 + 1)
    heights, fade = Scale(SEQUENTIAL, low, high, "Height above the CMB (km)"), 1.0 * where
    panels = [Panel("Height", height, heights, fade)]
    if truth is not None and f"{name}_height" in truth:
        places = {"latitude": model.latitude, "longitude": (model.longitude + 180) % 360 - 180}
        known = truth[f"{name}_height"].interp(places).values + 0 * height
        panels.append(Panel("Truth", known, heights))
        if np.isfinite(miss := (height - known)[where]).any():
            section.finding(
                f"Where significant, the height is within {np.sqrt(np.nanmean(miss**2)):.0f} km rms of the truth, and "
                f"{np.mean(np.abs(miss) <= 2 * error[where]):.0%} of that lies within two errors."
            )
    panels += [
        Panel("Its error", error, Scale.size(error, label="Standard error (km)")),
        Panel("Step", step, Scale.anomaly(step, label="Step of Vs downward (%)"), fade),
    ]
    caption = (
        "The interface. It fades to grey where its step is not significant, its height is too vague to place, its own "
        "arrival is not seen, or another model that fits nearly as well has it elsewhere."
    )
    section.figure(map_grid(model, panels, 2), _FIGURES[name], _TITLES[name], caption)


def _basal_layer(section: Section, model: xr.Dataset) -> None:
    fade, strength, error = 1.0 * _where(model, "ulvz"), model.ulvz_strength.values, model.ulvz_strength_error.values
    panels = [
        Panel("Strength", strength, Scale.anomaly(strength, label="Thickness × dlnVs (% km)"), fade),
        Panel("Its error", error, Scale.size(error, label="Standard error (% km)")),
        Panel("Velocity", model.ulvz_dlnvs.values, Scale.anomaly(model.ulvz_dlnvs.values), fade),
    ]
    caption = (
        "The layer on the CMB, in grey where it is not significant. It has one thickness throughout. Its density is "
        f"assumed to rise by {BASAL_DENSITY.usual:g} times the fall of Vs, and not to change in a fast layer. A zone "
        "smaller than a Fresnel zone comes out wider than it is."
    )
    section.figure(map_grid(model, panels), _FIGURES["ulvz"], _TITLES["ulvz"], caption)
    kinds = {"thickness (km)": model.basal_thickness.values, "dlnVs (%)": model.basal_dlnvs.values}
    table = pd.DataFrame(kinds | {"probability": softmax(model.basal_log_factor.values).round(3)}).nlargest(
        4, "probability"
    )
    caption = "Thickness trades against velocity, so their product is better known than either."
    section.table("The most probable kinds of basal layer", table, caption)
    section.warning(
        "The joint model has a thin layer on the CMB. The tomography, the waveform inversion and the migration do not "
        "allow for it: above it, they spread it upward and may show false reflectors. Use the joint model there."
    )


def _stacks(section: Section, model: xr.Dataset) -> None:
    names, lag = model.stack_structure.values, model.stack_lag.values
    figure = new_figure(1.5 + 3.2 * len(names), 1.4 + 0.75 * model.sizes["stack"])
    for axes, name in zip(figure.subplots(1, len(names), sharey=True, squeeze=False)[0], names, strict=True):
        own = model.sel(stack_structure=name)
        record, fitted = ((own[key] - own.stack_without).values for key in ("stack_record", "stack_with"))
        size, rows = 2 * max(np.abs([record, fitted]).max(), 1e-12), np.arange(len(record))
        for traces, colour, label in (
            (0 * record, "0.6", "without"),
            (fitted, LINES[1], "with"),
            (record, "k", "records"),
        ):
            axes.plot(lag, traces.T / size + rows, color=colour, linewidth=1)[0].set_label(label)
        places = zip(model.stack_latitude.values, model.stack_longitude.values, strict=True)
        axes.set_yticks(rows, [f"{latitude:.0f}°, {longitude:.0f}°" for latitude, longitude in places])
        axes.set(title=f"{_TITLES[name]}\nrows are {size:.0%} of the peak apart", xlabel="Time from its arrival (s)")
    figure.axes[0].set_ylabel("Mean bounce point")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    caption = (
        "Records stacked by bounce point on each structure's own arrival, beside the synthetics with and without that "
        "arrival. The synthetics without it are taken from all three. The model was fitted to these records, so this "
        "shows where its evidence lies and is no independent check."
    )
    section.figure(figure, "arrivals", "The structures' own arrivals", caption)


def _weighing(section: Section, model: xr.Dataset) -> None:
    names, factors, margin = model.structures.values, model.structures_log_factor.values, model.attrs["margin"]
    if margin < 0:
        text = f"The set with {names[1]} scored {-margin:.1f} more, but not all of it is significant anywhere."
    else:
        text = f"The runner-up has {names[1]}, and lost by {margin:.1f} in log odds."
    section.finding(f"The model has {names[0]}. {text}" + " The data can hardly tell them apart." * bool(margin < 1))
    caption = f"Against no sharp structure. Each structure must gain {NEEDED.usual:g} to be kept."
    table = pd.DataFrame({"structures": names, "log Bayes factor": factors.round(1)})
    section.table("The sets of sharp structures that were weighed", table, caption)
    if "basal_kind" not in model.dims:
        section.finding("No basal layer was sought, since that takes waveforms of ScS on T.")
        return
    found, limits = model.basal_detectable.values.astype(bool), []
    for dlnvs in np.unique(model.basal_dlnvs.values):
        thicknesses = model.basal_thickness.values[found & (model.basal_dlnvs.values == dlnvs)]
        limits += [f"{thicknesses.min():.0f} km of {dlnvs:+.0f}%"] if len(thicknesses) else []
    patch = f"{2 * BASAL_PROBE.usual:g}° wide amid the bounce points"
    section.finding(
        f"The thinnest of the basal layers tried that the data would find, if {patch}, are {', '.join(limits)}."
        if limits
        else f"The data would find none of the basal layers that were tried, if it were {patch}."
    )


def draw_structures(section: Section, model: xr.Dataset, truth: xr.Dataset | None) -> None:
    """Add the findings and figures, and the headline if any structure is significant."""
    upper, lower = SURFACES
    findings = {upper: interface_finding(model)}
    findings |= {lower: interface_finding(model, lower)} if np.isfinite(model[f"{lower}_height"].values).any() else {}
    findings |= {"ulvz": _basal_finding(model)} if _where(model, "ulvz").any() else {}
    for name, text in findings.items():
        section.finding(text)
        if name in SURFACES and _where(model, name).any():
            _interface(section, model, truth, name)
    if "ulvz" in findings:
        _basal_layer(section, model)
    if "stack_record" in model:
        _stacks(section, model)
    if "structures" in model:
        _weighing(section, model)
    if shown := [name for name in findings if _where(model, name).any()]:
        typical = np.nanmedian(model.error.values[well_covered(model) > 0])
        text = " ".join(findings[name] for name in shown)
        section.headline(f"{text} The velocities have a median error of {typical:.2f}%.", _FIGURES[shown[0]])
