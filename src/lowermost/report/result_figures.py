"""One map or one section of any variable of a model.nc or an image.nc."""

import numpy as np
import xarray as xr
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.errors import InputError, suggest
from lowermost.report.maps import GEOGRAPHIC, map_axes
from lowermost.report.slices import (
    QUANTITIES,
    Panel,
    Scale,
    basal,
    draw_interface,
    draw_section,
    fading,
    level_name,
    map_grid,
    track,
)
from lowermost.report.style import SEQUENTIAL, new_figure

_VOLUME, _TRACES = ("depth", "latitude", "longitude"), ("point", "height")
_CMB_ECHO = 150.0  # km; below it the CMB's own reflection would set the colour scale
_SIGNED = {"reflectivity", "lower", "upper", "reflector_step", "reflector_contrast", *QUANTITIES}
_SIGNED |= {"lower_reflector_step", "ulvz_dlnvs", "ulvz_strength"}


def _variable(name: str, result: xr.Dataset, variable: str, *shapes: tuple[str, ...]) -> xr.DataArray:
    """A variable of numbers that has one of `shapes`. A reflector's are NaN where it is not significant."""
    known = [str(key) for key, item in result.data_vars.items() if item.dims in shapes and item.dtype.kind == "f"]
    if variable not in known:
        raise InputError(f"{name} has no variable '{variable}' that can be drawn so. {suggest(variable, known)}")
    for surface in ("reflector", "lower_reflector", "ulvz"):
        if variable.startswith(f"{surface}_") and f"{surface}_significant" in result:
            return result[variable].where(result[f"{surface}_significant"] == 1)
    return result[variable]


def _scale(item: xr.DataArray) -> Scale:
    units = {"percent": " (%)", "1": ""}.get(item.attrs["units"], f" ({item.attrs['units']})")
    label = QUANTITIES.get(str(item.name), str(item.name).replace("_", " ").capitalize()) + units
    if item.name in _SIGNED:
        return Scale.anomaly(item.values, label=label)
    if item.name in ("reflector_height", "lower_reflector_height") and item.notnull().any():
        return Scale(SEQUENTIAL, max(float(item.min()) - 10, 0), float(item.max()) + 10, label)
    return Scale.size(item.values, label=label)


def _image_map(name: str, image: xr.Dataset, item: xr.DataArray) -> Figure:
    figure, scale = new_figure(6, 5.5), _scale(item)
    axes = map_axes(figure, 111, image.latitude.values, image.longitude.values)
    style = {"cmap": scale.colours, "norm": Normalize(scale.low, scale.high), "transform": GEOGRAPHIC}
    axes.scatter(image.longitude.values, image.latitude.values, 3, "0.7", transform=GEOGRAPHIC)
    axes.scatter(image.longitude.values, image.latitude.values, np.clip(2e4 / item.size, 4, 90), item.values, **style)
    axes.set_title(name if item.notnull().any() else f"{name}: no significant reflector")
    if item.notnull().any():
        scale.bar(figure, axes)
    return figure


def result_map(name: str, result: xr.Dataset, depth: float | None, variable: str | None) -> Figure:
    """A map of the level that holds `depth`, or else of the mean over depth. Anomalies fade where unresolved."""
    if "point" in result.dims:
        if depth is not None:
            raise InputError(f"{name} is an image, whose map shows its reflectors. Leave out the depth.")
        return _image_map(name, result, _variable(name, result, variable or "reflector_height", ("point",)))
    item = _variable(name, result, variable or "dlnvs", _VOLUME, _VOLUME[1:])
    if item.ndim == 2:
        return map_grid(result, [Panel(name, item.values, _scale(item))])
    top, bottom, fade = float(result.depth_top.min()), float(result.depth_bottom.max()), fading(result)
    if depth is None:
        where, values, fade = f"mean of {top:.0f}–{bottom:.0f} km", basal(result, item.values), basal(result, fade)
    elif top <= depth <= bottom:
        level = int(np.argmax(result.depth_bottom.values >= depth))
        where, values, fade = level_name(result, level), item.values[level], fade[level]
    else:
        raise InputError(f"{name} reaches from {top:g} to {bottom:g} km deep. Give a depth within that, not {depth:g}.")
    return map_grid(result, [Panel(f"{name}, {where}", values, _scale(item), fade if item.name in _SIGNED else None)])


def result_section(name: str, result: xr.Dataset, ends: FloatArray, variable: str | None) -> Figure:
    """A section between two unit vectors. An image shows the trace of the nearest point within its spacing."""
    points, figure = track(*ends), new_figure(9, 3.8)
    axes = figure.subplots()
    if "point" in result.dims:
        item = _variable(name, result, variable or "reflectivity", _TRACES)
        places = sphere.unit_vectors(result.latitude.values, result.longitude.values)
        nearest = (points @ places.T).argmax(axis=1)
        near = sphere.distance(points, places[nearest]) <= result.attrs["spacing"]
        traces, scale = np.where(near, item.values[nearest].T, np.nan), _scale(item.where(item.height > _CMB_ECHO))
        along, norm = sphere.distance(points[0], points), Normalize(scale.low, scale.high)
        axes.pcolormesh(along, result.height.values, traces, cmap=scale.colours, norm=norm, rasterized=True)
        axes.set(title=name, xlabel="Distance along the section (°)", ylabel="Height (km)")
    else:
        item = _variable(name, result, variable or "dlnvs", _VOLUME)
        scale = _scale(item)
        draw_section(
            axes, result, points, Panel(name, item.values, scale, fading(result) if item.name in _SIGNED else None)
        )
        draw_interface(axes, result, points)
    scale.bar(figure, axes)
    return figure
