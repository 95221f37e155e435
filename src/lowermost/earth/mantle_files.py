"""Readers of published mantle models: Ritsema's .sph files and EarthScope EMC netCDF."""

import re
from pathlib import Path

import netCDF4
import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline
from scipy.io import netcdf_file

from lowermost.arrays import FloatArray, IndexArray
from lowermost.earth.legendre import degrees_and_orders, synthesise_rings
from lowermost.earth.mantle import MantleModel, gridded
from lowermost.earth.mantle_netcdf import ascending, read_netcdf_model
from lowermost.earth.quantities import P_VELOCITY, doubt_file_name
from lowermost.earth.radial import RadialModel
from lowermost.earth.sphere import spherical_angles, unit_vectors
from lowermost.errors import InputError
from lowermost.files.text import read_text, refuse_pointer

# Knots of the radial splines of S20RTS and S40RTS (Ritsema et al. 2011), from the CMB at -1 to the Moho at 1.
_KNOTS = np.array(
    [
        *(-1.0, -0.78631, -0.59207, -0.41550, -0.25499, -0.10909, 0.02353, 0.14409, 0.25367, 0.35329, 0.44384),
        *(0.52615, 0.60097, 0.66899, 0.73081, 0.78701, 0.83810, 0.88454, 0.92675, 0.96512, 1.0),
    ]
)
_SPH_CMB, _SPH_MOHO, _SPH_SURFACE = 3480.0, 6346.619, 6371.0
_REACH = 150.0  # km: a grid that stops this close to the surface or the CMB is continued to it


def read_mantle_model(path: str | Path, reference: RadialModel, variable: str | None = None) -> MantleModel:
    """Read a .sph or netCDF model, whatever its file is called, as dlnVs in percent.

    Perturbations are taken as they are. Absolute velocities are taken against the mean at each depth if the model is
    global, and against `reference` if it is regional. `variable` names the netCDF variable, if it is not a usual one.
    """
    try:
        with open(path, "rb") as file:
            head = file.read(64)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Paths are relative to the working directory.") from None
    refuse_pointer(path, head)
    magic = head[:4]
    if magic.startswith((b"\x1f\x8b", b"PK")):
        raise InputError(f"{path} is compressed. Unpack it first.")
    if magic.lstrip().startswith(b"<"):
        raise InputError(f"{path} is a web page, not a model. Has the model moved to another address?")
    if magic in (b"CDF\x01", b"CDF\x02"):
        _refuse_truncated(path)
    if magic.startswith((b"CDF", b"\x89HDF")):
        return _to_boundaries(read_netcdf_model(path, reference, variable), 0.0, reference.radius - reference.cmb)
    doubt_file_name(path)
    return _to_boundaries(_read_sph(path), None, reference.radius - reference.cmb)


def read_vp_model(path: str | Path, reference: RadialModel) -> MantleModel | None:
    """The dlnVp in percent that a model holds beside its Vs, as a variable dlnvp or dvp. None if it has neither."""
    try:
        with netCDF4.Dataset(path) as dataset:
            names = [name for name in dataset.variables if name.lower() in ("dlnvp", "dvp")]
    except OSError:  # a .sph file
        return None
    if not names:
        return None
    return _to_boundaries(
        read_netcdf_model(path, reference, names[0], P_VELOCITY), 0.0, reference.radius - reference.cmb
    )


def _refuse_truncated(path: str | Path) -> None:
    """The netCDF library reads zeros past the end of a classic file, where SciPy's reader fails."""
    try:
        with open(path, "rb") as file:
            netcdf_file(file, mmap=False).close()
    except (ValueError, IndexError, TypeError, KeyError, OverflowError, MemoryError, OSError):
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


def _sph_coefficients(path: str | Path) -> FloatArray:
    """Coefficients (harmonic, knot from the CMB up) in percent, in the convention of `earth.legendre`."""
    text = read_text(path).strip()
    header, _, body = text.partition("\n")
    # Without the header, the file starts with the one coefficient of degree 0.
    bare = bool(re.match(r"[-+]?\d*\.\d", header))
    try:
        degree = -1 if bare else int(header.split()[0])
    except (ValueError, IndexError):
        raise InputError(f"{path} is neither netCDF nor a .sph model, which starts with its degree.") from None
    try:
        numbers = np.array(re.sub(r"(?<=\d)-", " -", (text if bare else body).upper().replace("D", "E")).split(), float)
    except ValueError as error:
        raise InputError(f"{path} holds something other than coefficients ({error}). Is the file cut short?") from None
    if bare:
        if len(header.split()) > 1:
            raise InputError(
                f"{path} is a table of numbers, not netCDF or a .sph model. Give the model as one of those."
            )
        degree = int(np.ceil(np.sqrt(len(numbers) / len(_KNOTS)))) - 1
        # Each spline starts anew with a line of one number. Those of a longer degree lie elsewhere.
        ends = np.cumsum([len(re.findall(r"\.\d", line)) for line in text.split("\n")])
        if not np.isin((degree + 1) ** 2 * np.arange(len(_KNOTS)) + 1, ends).all():
            raise InputError(f"{path} is a .sph model without its header, and not whole. Is the file cut short?")
    expected = len(_KNOTS) * (degree + 1) ** 2
    if degree < 0 or len(numbers) != expected or not (np.abs(numbers) < 1e3).all():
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


def result_levels(result: xr.Dataset) -> tuple[FloatArray, IndexArray]:
    """Depths between which a result is linear, and its level at each. A constant layer is at its top and bottom."""
    levels = np.argsort(result.depth.values)
    if result.attrs.get("radial") != "layers":
        return result.depth.values[levels], levels
    return np.stack([result.depth_top, result.depth_bottom], axis=1)[levels].ravel(), np.repeat(levels, 2)


def from_result(result: xr.Dataset, name: str = "dlnvs") -> MantleModel:
    """A variable (depth, latitude, longitude) of a result as a model. Layers keep their steps and their thickness."""
    (depth, i), latitude, longitude = result_levels(result), result.latitude.values, result.longitude.values
    j, k = ascending(latitude), ascending(longitude)
    return gridded(
        depth,
        latitude[j],
        longitude[k],
        result[name].transpose("depth", "latitude", "longitude").values[np.ix_(i, j, k)],
    )
