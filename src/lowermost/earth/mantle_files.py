"""Readers of published mantle models: Ritsema's .sph files and EarthScope EMC netCDF."""

import re
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.io import netcdf_file

from lowermost.arrays import Array
from lowermost.earth.legendre import degrees_and_orders, synthesise_rings
from lowermost.earth.mantle import MantleModel, gridded
from lowermost.earth.radial import RadialModel
from lowermost.earth.sphere import spherical_angles, unit_vectors
from lowermost.errors import InputError, suggest
from lowermost.files.text import read_text

# Knots of the radial splines of S20RTS and S40RTS (Ritsema et al. 2011), from the CMB at -1 to the Moho at 1.
_KNOTS = np.array(
    [
        *(-1.0, -0.78631, -0.59207, -0.41550, -0.25499, -0.10909, 0.02353, 0.14409, 0.25367, 0.35329, 0.44384),
        *(0.52615, 0.60097, 0.66899, 0.73081, 0.78701, 0.83810, 0.88454, 0.92675, 0.96512, 1.0),
    ]
)
_SPH_CMB, _SPH_MOHO, _SPH_SURFACE = 3480.0, 6346.619, 6371.0
_AXES = {"depth": ("depth", "dep", "z"), "latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "long")}
_SHEAR_NAMES = ("dlnvs", "dvs", "vs", "v", "dlnvsh", "dvsh", "vsh", "dv", "dlnvsv", "dvsv", "vsv")
_REACH = 150.0  # km: a grid that stops this close to the surface or the CMB is continued to it


def read_mantle_model(path: str | Path, reference: RadialModel, variable: str | None = None) -> MantleModel:
    """Read a .sph or netCDF model, whatever its file is called, as dlnVs in percent.

    Perturbations are taken as they are. Absolute velocities are taken against the mean at each depth if the model is
    global, and against `reference` if it is regional. `variable` names the netCDF variable, if it is not a usual one.
    """
    try:
        with open(path, "rb") as file:
            magic = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Paths are relative to the working directory.") from None
    if magic in (b"CDF\x01", b"CDF\x02"):
        _refuse_truncated(path)
    if magic.startswith((b"CDF", b"\x89HDF")):
        return _to_boundaries(_read_netcdf(path, reference, variable), 0.0, reference.radius - reference.cmb)
    return _to_boundaries(_read_sph(path), None, reference.radius - reference.cmb)


def _refuse_truncated(path: str | Path) -> None:
    """The netCDF library reads zeros past the end of a classic file, where SciPy's reader fails."""
    try:
        with open(path, "rb") as file:
            netcdf_file(file, mmap=False).close()
    except (ValueError, IndexError, TypeError, KeyError):
        raise InputError(f"{path} holds less than its header says. Is the file cut short?") from None


def _to_boundaries(model: MantleModel, surface: float | None, cmb: float) -> MantleModel:
    depth, levels = list(model.depth), list(range(len(model.depth)))
    if surface is not None and 0 < depth[0] - surface <= _REACH:
        depth, levels = [surface, *depth], [0, *levels]
    if 0 < cmb - depth[-1] <= _REACH:
        depth, levels = [*depth, cmb], [*levels, levels[-1]]
    if len(depth) == len(model.depth):
        return model
    return MantleModel(np.array(depth), model.latitude, model.longitude, model.values[levels])


def _sph_coefficients(path: str | Path) -> Array:
    """Coefficients (harmonic, knot from the CMB up) in percent, in the convention of `earth.legendre`."""
    header, _, body = read_text(path).strip().partition("\n")
    try:
        degree = int(header.split()[0])
    except (ValueError, IndexError):
        raise InputError(f"{path} is neither netCDF nor a .sph model, which starts with its degree.") from None
    try:
        numbers = np.array(re.sub(r"(?<=\d)-", " -", body.upper().replace("D", "E")).split(), float)
    except ValueError as error:
        raise InputError(f"{path} holds something other than coefficients ({error}). Is the file cut short?") from None
    expected = len(_KNOTS) * (degree + 1) ** 2
    if len(numbers) != expected or not np.isfinite(numbers).all():
        raise InputError(
            f"{path} holds {len(numbers)} coefficients, but {len(_KNOTS)} splines to degree {degree} need {expected} "
            "finite ones. Is the file cut short?"
        )
    order = degrees_and_orders(degree)[1]
    scale = 100 * (-1.0) ** order / np.sqrt(4 * np.pi * np.where(order == 0, 1, 2))
    return scale[:, None] * numbers.reshape(len(_KNOTS), -1)[::-1].T


def _read_sph(path: str | Path) -> MantleModel:
    """Sample the splines and harmonics finely enough that interpolation errs by under 0.01 percentage points."""
    coefficients = _sph_coefficients(path)
    cardinal = np.eye(len(_KNOTS))
    slopes = [
        CubicSpline(_KNOTS[end], cardinal[end])(x, 1) for end, x in ((slice(3), -1.0), (slice(-3, None), 1.0))
    ]  # a spline through three knots is their parabola
    x = np.interp(np.linspace(len(_KNOTS) - 1, 0, 6 * len(_KNOTS) - 5), np.arange(len(_KNOTS)), _KNOTS)
    splines = CubicSpline(_KNOTS, cardinal, bc_type=((1, slopes[0]), (1, slopes[1])))(x)
    rings = int(np.clip(9 * (len(coefficients) ** 0.5 - 1), 90, 360))
    latitude, longitude = np.linspace(-90, 90, rings + 1), np.linspace(-180, 180, 2 * rings + 1)
    maps = synthesise_rings(coefficients, spherical_angles(unit_vectors(latitude, 0))[0], longitude)
    values = np.tensordot(splines.astype(np.float32), maps.astype(np.float32), 1)
    depth = _SPH_SURFACE - _SPH_CMB - (x + 1) / 2 * (_SPH_MOHO - _SPH_CMB)
    return MantleModel(depth, latitude, longitude, values)


def _shear_field(dataset: xr.Dataset, path: str | Path, variable: str | None) -> xr.DataArray:
    """The shear velocity or its perturbation, on axes named depth, latitude and longitude."""
    fields = {str(name).lower(): item for name, item in dataset.data_vars.items() if item.ndim == 3}
    if variable is not None and variable.lower() not in fields:
        raise InputError(f"{path} has no 3-D variable '{variable}'. {suggest(variable, fields)}")
    name = variable.lower() if variable else next((name for name in _SHEAR_NAMES if name in fields), None)
    if name is None:
        raise InputError(f"{path}: set `variable` to the shear velocity, one of: {', '.join(fields) or 'none in 3-D'}.")
    field = fields[name]
    for axis, spellings in _AXES.items():
        found = [dim for dim in field.dims if str(dim).lower() in spellings and dim in field.coords]
        if not found or field.sizes[found[0]] < 2:
            raise InputError(f"{path}: '{field.name}' needs a coordinate '{axis}' with two or more values.")
        field = field.rename({found[0]: axis})
    return field.transpose(*_AXES).load()


def _ascending(axis: Array) -> Array:
    """The order that sorts an axis, keeping the two sides of a repeated depth where they belong."""
    index = np.arange(len(axis))[:: 1 if axis[0] <= axis[-1] else -1]
    return index[np.argsort(axis[index], kind="stable")]


def _read_netcdf(path: str | Path, reference: RadialModel, variable: str | None) -> MantleModel:
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False) as dataset:
            field = _shear_field(dataset, path, variable)
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path} cannot be read as netCDF ({error}). Is the file cut short?") from None
    depth, latitude, longitude = (field[axis].values.astype(float) for axis in _AXES)
    if str(field.depth.attrs.get("units", "")).lower() in ("m", "meter", "meters", "metre", "metres"):
        depth = depth / 1000
    if depth.min() < -20 or depth.max() > reference.radius or np.abs(latitude).max() > 90.001:
        raise InputError(f"{path}: give depth in km, positive down, and latitude from -90 to 90.")
    longitude = np.unwrap(longitude, period=360)
    i, j, k = _ascending(depth), _ascending(latitude), _ascending(longitude)
    values = field.values[np.ix_(i, j, k)].astype(float)
    values[np.abs(values) >= 9999] = np.nan  # fill values that the file does not declare
    if not np.isfinite(values).any():
        raise InputError(f"{path}: '{field.name}' holds no values.")
    raw = gridded(depth[i], latitude[j], longitude[k], values)
    label = " ".join(str(field.attrs.get(key, "")) for key in ("units", "long_name", "display_name")).lower()
    percent = _percent(raw, label, reference, f"{path}: '{field.name}'")
    return MantleModel(raw.depth, raw.latitude, raw.longitude, percent.astype(np.float32))


def _percent(raw: MantleModel, label: str, reference: RadialModel, where: str) -> Array:
    """Values in percent, from percent, fractions, km/s or m/s. The label is trusted only to say "percent"."""
    values = raw.values.astype(float)
    if "%" in label or "percent" in label:
        return values
    typical = np.nanmedian(values)
    if np.nanmin(values) >= 0 and (2 < typical < 8 or 2000 < typical < 8000):
        speed = np.where(values > 0, values / (1000 if typical > 2000 else 1), np.nan)
        return 100 * (speed / _background(raw, speed, reference)[:, None, None] - 1)
    if re.search(r"m/s|mps|m[ .]s-1", label):
        raise InputError(f"{where} is a velocity difference. Give it in percent, or give absolute velocities.")
    largest = np.nanmax(np.abs(values))
    if largest < 0.3:
        return 100 * values
    if 1 <= largest < 50:
        return values
    raise InputError(f"{where} reaches {largest:g}, in no clear unit. Convert it to percent and set its units to '%'.")


def _background(raw: MantleModel, speed: Array, reference: RadialModel) -> Array:
    """The velocity at each depth, in km/s, against which absolute velocities are taken."""
    if raw.is_global:
        area = np.cos(np.radians(raw.latitude))[:, None] * np.isfinite(speed[..., :-1])
        total = area.sum(axis=(1, 2))
        return np.nansum(area * speed[..., :-1], axis=(1, 2)) / np.where(total > 0, total, np.nan)
    radius = np.clip(reference.radius - raw.depth, reference.cmb, reference.radius)
    lower_side = (np.diff(raw.depth, prepend=-np.inf) == 0) & (radius > reference.cmb)
    return np.where(lower_side, reference.evaluate("vs", radius, "below"), reference.evaluate("vs", radius))


def result_levels(result: xr.Dataset) -> tuple[Array, Array]:
    """Depths between which a result is linear, and its level at each. A constant layer is at its top and bottom."""
    levels = np.argsort(result.depth.values)
    if result.attrs.get("radial") != "layers":
        return result.depth.values[levels], levels
    return np.stack([result.depth_top, result.depth_bottom], axis=1)[levels].ravel(), np.repeat(levels, 2)


def from_result(result: xr.Dataset, name: str = "dlnvs") -> MantleModel:
    """A variable (depth, latitude, longitude) of a result as a model. Layers keep their steps and their thickness."""
    (depth, i), latitude, longitude = result_levels(result), result.latitude.values, result.longitude.values
    j, k = _ascending(latitude), _ascending(longitude)
    return gridded(depth, latitude[j], longitude[k], result[name].transpose(*_AXES).values[np.ix_(i, j, k)])
