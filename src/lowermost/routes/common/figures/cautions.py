"""What a referee would ask of any model: whether it has converged, what was left out, and how its checks came out."""

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.model.statistics import weighted_mean
from lowermost.report.section import Section
from lowermost.routes.common.model_file import well_covered

_FEW_EVENTS = 5
_STRAINED = 3.0  # times its expected size, beyond which a nuisance term is unlike the Earth that the priors describe
_GROWN = 0.1  # share by which the self-checks raise the rms error, from which that is a warning
_MUCH_OMITTED = 0.5  # of the median error


def draw_doubts(section: Section, result: xr.Dataset) -> None:
    """Warn of each iteration that has not converged."""
    for doubt in result.attrs.get("doubts", "").splitlines():
        section.warning(f"Not converged: {doubt}")


def _self_checks(section: Section, model: xr.Dataset) -> None:
    weights = well_covered(model)
    whole, added = (weighted_mean(model[name].values ** 2, weights) for name in ("error", "check_error"))
    growth, shares = np.sqrt(whole / np.maximum(whole - added, 1e-300)) - 1, model.check_share.values
    table = pd.DataFrame(
        {
            "solved again with": model.check.values,
            "rms change (%)": model.check_change.values,
            "volume that changes by more than the errors (%)": (100 * shares).round(),
        }
    )
    caption = "The same inversion with one thing changed, where well covered. Errors grow to hold the change."
    section.table("Self-checks", table, caption)
    if growth >= 0.005:
        (section.warning if growth >= _GROWN else section.finding)(
            f"With {model.check.values[shares.argmax()]}, {shares.max():.0%} of the well-covered volume changes by "
            f"more than its errors. The self-checks have raised the rms error by {growth:.0%}."
        )
    else:
        section.finding(f"The model passes its {len(shares)} self-checks within its errors.")


def _nuisance(section: Section, model: xr.Dataset, data: str) -> None:
    image, others = (model.attrs.get(f"explained_by_{name}", np.nan) for name in ("image", "nuisance"))
    if others > max(image, 0):
        section.warning(
            f"The mantle above and the terms of events and stations explain more of the {data} than D'' does: "
            f"{others:.1%} of their variance against {image:.1%}. The image rests on telling the two apart."
        )
    nuisance = ~np.isin(model.hyperparameter_units.values, ("degree", "km"))
    strained = nuisance & (model.hyperparameter_value.values > _STRAINED * model.hyperparameter_usual.values)
    for own in (model.isel(hyperparameter=index) for index in np.flatnonzero(strained)):
        units = {"percent": "%", "1": ""}.get(
            str(own.hyperparameter_units.values), f" {own.hyperparameter_units.values}"
        )
        section.warning(
            f"The data ask for {float(own.hyperparameter_value):.2g}{units} as the {own.hyperparameter.values}, where "
            f"{float(own.hyperparameter_usual):g}{units} was expected. It probably stands in for something else."
        )


def _truncations(section: Section, model: xr.Dataset) -> None:
    if modes := model.attrs.get("omitted_modes"):
        error, typical = model.attrs["omitted_error"], np.nanmedian(model.error.values)
        (section.warning if error > _MUCH_OMITTED * typical else section.finding)(
            f"The {modes:,} weakest modes of the prior were too many to solve for. They add {error:.2g}% to the error."
        )
    if scales := model.attrs.get("omitted_scales"):
        section.finding(f"The paths are so many that the mantle above lacks its {scales} finest of five meshes.")


def draw_cautions(section: Section, model: xr.Dataset, data: str) -> None:
    """Add those that apply to a `model`. `data` is what to call its data."""
    draw_doubts(section, model)
    if (events := int(model.attrs.get("events", _FEW_EVENTS))) < _FEW_EVENTS:
        section.warning(
            f"The model rests on {events} event{'s' * (events != 1)}. What is wrong with one source can then pass for "
            "structure, and leaving events out checks little."
        )
    if "check" in model and well_covered(model).any():
        _self_checks(section, model)
    if "hyperparameter" in model:
        _nuisance(section, model, data)
    _truncations(section, model)
