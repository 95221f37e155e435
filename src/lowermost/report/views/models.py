"""The view of models: maps at each depth and sections anywhere, with errors and reflectors."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import Colormap
from numpy.typing import ArrayLike

from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf
from lowermost.report.maps import coastlines
from lowermost.report.slices import QUANTITIES, Scale, beyond_error, level_name
from lowermost.report.style import SEQUENTIAL, VELOCITY
from lowermost.report.views.pages import numbers, packed, write_view

_VOLUME = ("depth", "latitude", "longitude")
# By the start of a surface's variables: what its name adds to the result's, and the ends of its height and its step.
_SURFACES = {
    "reflector": ("", "height", "step"),
    "lower_reflector": (", lower", "height", "step"),
    "ulvz": (", basal layer", "thickness", "dlnvs"),
}


def _name(path: str) -> str:
    """<route>/<name>."""
    return "/".join(Path(path).parts[-3:-1])


def _shares(values: ArrayLike) -> str:
    """Numbers from 0 to 1, as a byte each."""
    return packed(np.rint(255 * np.asarray(values, float)), "u1")


def _field(model: xr.Dataset, name: str) -> dict[str, Any]:
    values = model[name].transpose(*_VOLUME).values
    spellings = ("error", "dlnvs_error") if name == "dlnvs" else (f"{name}_error",)
    error = next((model[key].transpose(*_VOLUME).values for key in spellings if key in model), None)
    return {
        "label": QUANTITIES[name],
        "values": packed(values, "<f4"),
        "limit": Scale.anomaly(values).high,
        "errors": None if error is None else packed(error, "<f4"),
        "errorLimit": None if error is None else Scale.size(error, label="").high,
        "clear": None if error is None else _shares(beyond_error(values, error)),
    }


def _model(name: str, model: xr.Dataset) -> dict[str, Any]:
    axes = {key: numbers(model[key].values, 6) for key in (*_VOLUME, "depth_top", "depth_bottom")}
    sampled = np.nan_to_num(model["coverage" if "coverage" in model else "dlnvs"].transpose(*_VOLUME).values)
    _, row, column = np.unravel_index(np.abs(sampled).argmax(), sampled.shape)
    resolved = model["resolution"] >= model.attrs["resolved_above"] if "resolution" in model else None
    return axes | {
        "focus": [axes["latitude"][row], axes["longitude"][column]],
        "name": name,
        "warning": str(model.attrs.get("warning", "")),
        "layers": model.attrs["radial"] == "layers",
        "levels": [level_name(model, level) for level in range(model.sizes["depth"])],
        "resolved": None if resolved is None else _shares(resolved.transpose(*_VOLUME).values),
        "fields": [_field(model, key) for key in QUANTITIES if key in model],
    }


def _reflector(name: str, result: xr.Dataset, surface: str) -> dict[str, Any]:
    """The points of a reflector, whether a model's grid or an image holds it, or of the top of a basal layer."""
    level, step = _SURFACES[surface][1:]
    height = result[f"{surface}_{level}"]
    known = np.isfinite(height.values)

    def column(*keys: str) -> Any:
        key = next((key for key in keys if key in result.variables), None)
        values = xr.full_like(height, np.nan) if key is None else result[key].broadcast_like(height)
        return values.transpose(*height.dims).values[known]

    gridded = "latitude" in height.dims
    return {
        "name": name + _SURFACES[surface][0],
        "spacing": float(np.diff(result["latitude"].values).max() if gridded else result.attrs["spacing"]),
        "latitude": numbers(column("latitude"), 3),
        "longitude": numbers(column("longitude"), 3),
        "height": numbers(column(f"{surface}_{level}"), 1),
        "error": numbers(column(f"{surface}_{level}_error"), 1),
        "step": numbers(column(f"{surface}_{step}", "reflector_contrast"), 2),
        "significant": (column(f"{surface}_significant") == 1).tolist(),
    }


def _surfaces(result: xr.Dataset) -> list[str]:
    """Those of `_SURFACES` that a result has."""
    levels = {surface: result.get(f"{surface}_{level}") for surface, (_, level, _) in _SURFACES.items()}
    return [key for key, own in levels.items() if own is not None and (key == "reflector" or own.notnull().any())]


def _palette(colours: Colormap) -> str:
    return packed(colours(np.linspace(0, 1, 256), bytes=True)[:, :3], "u1")


def write_models_view(study: str, reference: str, files: Sequence[str], page: str | Path) -> None:
    """Write the page from `files`, each a <route>/<name>/model.nc or image.nc. `reference` is the radial model."""
    results, radial = {_name(path): read_netcdf(path) for path in files}, load_model(reference)
    x, _, z = sphere.unit_vectors(45.0, 0.0)
    content = {
        "models": [_model(name, result) for name, result in results.items() if "depth" in result.dims],
        "reflectors": [
            _reflector(name, result, surface) for name, result in results.items() for surface in _surfaces(result)
        ],
        "cmb": float(radial.radius - radial.cmb),
        "squash": float(z / x),  # the tangent of a geocentric latitude over that of the geographic one
        "coast": packed(coastlines(), "<f4"),
        "palettes": {"anomaly": _palette(VELOCITY), "size": _palette(SEQUENTIAL)},
    }
    write_view("models", page, study, content)
