"""The reader of mantle models in netCDF, as EarthScope's EMC and their authors publish them."""

import re
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from lowermost.arrays import FloatArray, IndexArray
from lowermost.earth.mantle import MantleModel, gridded
from lowermost.earth.quantities import S_VELOCITY, quantity_of, require_quantity
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError, suggest, warn
from lowermost.files.packed import attribute_text, unpacked

# Per axis: its names, and what else in a coordinate's attributes shows it.
_AXES = {
    "depth": (r"depths?|dep|z|radius|r", r"\b(depth|radius)\b"),
    "latitude": (r"(co)?lat(itude)?s?", r"\b(co)?latitude\b|degrees?_?n(orth)?\b"),
    "longitude": (r"lon(g|gitude)?s?", r"\blongitude\b|degrees?_?e(ast)?\b"),
}
_SHEAR_NAMES = (
    *("dlnvs", "dvs", "vs", "v", "dlnvsh", "dvsh", "vsh", "dv", "dlnvsv", "dvsv", "vsv"),
    *("dvs_iso", "vs_iso", "vsiso", "vs_voigt"),
)
_METRES = ("m", "meter", "meters", "metre", "metres")
_VELOCITY = re.compile(r"m/s|mps|m[ .*]s(\^|\*\*)?-1|met(er|re)s?(/| per |_per_)s")
_BELOW_CRUST = 80.0  # km
_SENTINELS = (99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999)  # with either sign; larger ones need no list


def ascending(axis: FloatArray) -> IndexArray:
    """The order that sorts an axis, keeping the two sides of a repeated depth where they belong."""
    index = np.arange(len(axis))[:: 1 if axis[0] <= axis[-1] else -1]
    return index[np.argsort(axis[index], kind="stable")]


def _variables(group: Any) -> list[Any]:
    """The variables of a group and of the groups within it."""
    return [*group.variables.values(), *(item for child in group.groups.values() for item in _variables(child))]


def _shear_variable(variables: list[Any], path: str | Path, wanted: str | None) -> Any:
    """The variable of the shear velocity or its perturbation. It may have further dimensions of length 1."""
    cubes = (item for item in reversed(variables) if item.ndim >= 3 and sum(size > 1 for size in item.shape) <= 3)
    fields = {item.name.lower(): item for item in cubes}
    if wanted is not None and wanted.lower() not in fields:
        raise InputError(f"{path} has no 3-D variable '{wanted}'. {suggest(wanted, fields)}")
    others = {name: kind for name, item in fields.items() if (kind := quantity_of(item)) not in (None, S_VELOCITY)}
    name = wanted.lower() if wanted else next((name for name in _SHEAR_NAMES if name in fields.keys() - others), None)
    if name is None:
        if others and len(others) == len(fields):
            held = " and ".join(f"{kind} ('{fields[name].name}')" for name, kind in others.items())
            raise InputError(f"{path} holds {held}, not shear velocity. Give a model of Vs.")
        known = ", ".join(sorted(fields.keys() - others)) or "none in 3-D"
        raise InputError(f"{path}: set `variable` to the shear velocity, one of: {known}.")
    return fields[name]


def _coordinate(variables: list[Any], field: Any, axis: str, where: str) -> Any:
    """The variable that gives an axis of the field, known by its name or else by its attributes."""
    names, marks = _AXES[axis]
    along = [item for item in variables if item.ndim == 1 and item.size > 1 and item.get_dims()[0] in field.get_dims()]
    along.sort(key=lambda item: item.name != item.dimensions[0])
    found = [item for item in along if re.fullmatch(names, item.name.lower())] or [
        item for item in along if re.search(marks, attribute_text(item, "standard_name", "long_name", "units"))
    ]
    if not found:
        raise InputError(f"{where} needs a coordinate '{axis}' with two or more values.")
    return found[0]


def _axis_values(coordinate: Any, axis: str, path: str | Path, radius: float) -> FloatArray:
    """Depths in km, positive down, or latitudes or longitudes in degrees."""
    values = unpacked(coordinate, f"{path}: '{coordinate.name}'")
    if not np.isfinite(values).all() or np.ptp(values) == 0:
        raise InputError(f"{path}: '{coordinate.name}' has missing values, or one throughout. Fill it in.")
    units = attribute_text(coordinate, "units")
    label = f"{coordinate.name.lower()} {attribute_text(coordinate, 'standard_name', 'long_name')}"
    if axis == "depth":
        # A mantle model that seems to end within 6.4 km of the surface is in km, whatever its label.
        values = values / (1000 if units.split(" ")[0] in _METRES and np.abs(values).max() > radius else 1)
        if re.match(r"(r|radius) ", label) or ("radius" in label and "dep" not in label):
            if values.max() < 0.5 * radius:
                raise InputError(f"{path}: '{coordinate.name}' stays within the core. Give the radius in km.")
            return radius - values
        return -values if values.min() < -20 and values.max() <= 20 else values  # heights
    values = np.degrees(values) if units.startswith("rad") else values
    if axis == "latitude":
        return 90 - values if "colat" in label else values
    steps = np.diff(values)
    monotonic = (steps > 0).all() or (steps < 0).all()
    return values if monotonic and (len(values) > 2 or abs(steps[0]) == 360) else np.unwrap(values, period=360)


def read_netcdf_model(
    path: str | Path, reference: RadialModel, variable: str | None, quantity: str = S_VELOCITY
) -> MantleModel:
    """The relative change of a `quantity` in percent, on the file's own grid."""
    try:
        with netCDF4.Dataset(path) as dataset:
            variables = _variables(dataset)
            field = _shear_variable(variables, path, variable)
            name, where = field.name.lower(), f"{path}: '{field.name}'"
            require_quantity(quantity, field, dataset, path)
            coordinates = {axis: _coordinate(variables, field, axis, where) for axis in _AXES}
            places = [field.dimensions.index(item.dimensions[0]) for item in coordinates.values()]
            if len(set(places)) < 3:
                raise InputError(f"{where} needs depth, latitude and longitude each along a dimension of its own.")
            axes = [_axis_values(item, axis, path, reference.radius) for axis, item in coordinates.items()]
            values = np.moveaxis(unpacked(field, where), places, range(3)).reshape([len(axis) for axis in axes])
            label = attribute_text(field, "units", "unit", "long_name", "display_name")
    except (OSError, RuntimeError, UnicodeError) as error:
        raise InputError(f"{path} cannot be read as netCDF ({error}). Is the file cut short?") from None
    depth, latitude, longitude = axes
    if depth.min() < -20 or depth.max() > reference.radius or np.abs(latitude).max() > 90.001:
        raise InputError(f"{path}: give depth in km, positive down, and latitude from -90 to 90.")
    if np.abs(longitude).max() > 720:
        raise InputError(f"{path}: give longitude in degrees.")
    i, j, k = map(ascending, axes)
    values = _without_fills(values[np.ix_(i, j, k)])
    filled = np.flatnonzero(np.isfinite(values).any(axis=(1, 2)))
    if len(filled) == 0:
        raise InputError(f"{where} holds no values.")
    levels = slice(filled[0], filled[-1] + 1) if len(filled) > 1 else slice(None)
    raw = gridded(depth[i][levels], latitude[j], longitude[k], values[levels])
    percent = _percent(raw, name, label, reference, where)
    return MantleModel(raw.depth, raw.latitude, raw.longitude, percent.astype(np.float32))


def _without_fills(values: FloatArray) -> FloatArray:
    """NaN in place of the fill values that a file does not declare."""
    size = np.abs(values)
    large = size > 98
    large[large] = (size[large] >= 9999) | np.isin(size[large].round(3), _SENTINELS)
    return np.where(large, np.nan, values)


def _speeds(values: FloatArray) -> FloatArray | None:
    """The values in km/s if they are velocities, among which 0 and one negative number may mark what is missing."""
    known = values[values > 0]
    negative = values[values < 0]
    if known.size == 0 or (negative.size and (np.ptp(negative) > 0 or np.percentile(known, 5) < 2)):
        return None
    typical = np.median(known)
    if not (2 < typical < 8 or 2000 < typical < 8000):
        return None
    return np.where(values > 0, values / (1000 if typical > 2000 else 1), np.nan)


def _percent(raw: MantleModel, name: str, label: str, reference: RadialModel, where: str) -> FloatArray:
    """Values in percent, from percent, per mil, fractions, km/s or m/s. The values decide where the label is silent."""
    values = raw.values.astype(float)
    largest, speed, in_velocity = np.nanmax(np.abs(values)), _speeds(values), _VELOCITY.search(label)
    if re.search(r"‰|per[ _]?mil", label):
        return values / 10
    if re.search(r"%|per[ _]?cent|\bpct\b", label):
        if speed is not None and _follows_reference(raw, speed, reference):
            raise InputError(f"{where} is labelled as percent, but holds velocities. Set its units to 'km/s' or 'm/s'.")
        if largest > 100:
            raise InputError(f"{where} reaches {largest:g}%. If that marks a gap, declare it as missing_value.")
        if 0.005 < largest < 0.1:
            warn(f"{where} reaches only {largest:.2g}%. If it holds fractions, correct its units.")
        return values
    # A name such as dvs promises a perturbation, which may happen to be a few percent throughout.
    if speed is not None and (in_velocity or name[0] != "d" or _follows_reference(raw, speed, reference)):
        _require_shear_speeds(raw, speed, reference, where)
        return 100 * (speed / _background(raw, speed, reference)[:, None, None] - 1)
    positive = values[values > 0]
    absolute = positive.size > 0.9 * np.isfinite(values).sum() and (in_velocity or name[0] != "d")
    if absolute and any(8 <= np.median(positive) / unit < 15 for unit in (1, 1000)):
        raise InputError(f"{where} has the size of P velocity, not of shear velocity. Give a model of Vs.")
    if in_velocity:
        raise InputError(f"{where} is a velocity difference. Give it in percent, or give absolute velocities.")
    if largest < 0.3 or (largest < 1 and "fraction" in label):
        return 100 * values
    ratio = 0.8 < np.nanmin(values) < 1 < largest < 1.2
    if 1 <= largest < 50 and not ratio:
        return values
    raise InputError(f"{where} reaches {largest:g}, in no clear unit. Convert it to percent and set its units to '%'.")


def _reference_speed(depth: FloatArray, reference: RadialModel) -> FloatArray:
    radius = np.clip(reference.radius - depth, reference.cmb, reference.radius)
    lower_side = (np.diff(depth, prepend=-np.inf) == 0) & (radius > reference.cmb)
    return np.where(lower_side, reference.evaluate("vs", radius, "below"), reference.evaluate("vs", radius))


def _follows_reference(raw: MantleModel, speed: FloatArray, reference: RadialModel) -> bool:
    """Whether speeds in km/s are those of the mantle: nearly all within 10% of the reference, and not one number."""
    ratio = speed / _reference_speed(raw.depth, reference)[:, None, None]
    close = np.abs(ratio - 1) < 0.1
    return bool(close.sum() > 0.8 * np.isfinite(raw.values).sum() and np.nanmax(speed) > np.nanmin(speed))


def _require_shear_speeds(raw: MantleModel, speed: FloatArray, reference: RadialModel, where: str) -> None:
    """Refuse absolute values that below the crust are those of another quantity, whatever their label."""
    ratio = (speed / _reference_speed(raw.depth, reference)[:, None, None])[raw.depth >= _BELOW_CRUST]
    typical = np.nanmedian(ratio) if np.isfinite(ratio).any() else 1.0
    if not 0.85 < typical < 1.3:
        other = "density" if typical < 1 else "P velocity"
        raise InputError(
            f"{where} is {typical:.2f} times the reference model's Vs, like {other} and not shear velocity. "
            "Give a model of Vs."
        )


def _background(raw: MantleModel, speed: FloatArray, reference: RadialModel) -> FloatArray:
    """The velocity at each depth, in km/s, against which absolute velocities are taken."""
    if not raw.is_global:
        return _reference_speed(raw.depth, reference)
    area = np.cos(np.radians(raw.latitude))[:, None] * np.isfinite(speed[..., :-1])
    total = area.sum(axis=(1, 2))
    return np.nansum(area * speed[..., :-1], axis=(1, 2)) / np.where(total > 0, total, np.nan)
