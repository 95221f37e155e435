"""netCDF results: every variable described, every file stamped with its version and settings."""

import json
from collections.abc import Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from lowermost import __version__
from lowermost.arrays import FloatArray
from lowermost.errors import InputError
from lowermost.files.atomic import replacing

FORMAT_VERSION = 1
_COMPRESSED, _CHUNK = (1e5, 1.5e8), 2**17  # bytes between which a variable is compressed, and entries read at a time
_POSITIVE = {"depth": "down", "height": "up", "radius": "up"}  # by the first word of an axis's long name
_PROBE = 2**20  # bytes


def variable(dims: str | Sequence[str], values: ArrayLike, units: str, long_name: str) -> xr.Variable:
    """A described variable. Pure numbers, flags and text have the units "1"."""
    return xr.Variable(dims, np.asarray(values), {"units": units, "long_name": long_name})


def text_variable(dims: str | Sequence[str], values: Any, long_name: str) -> xr.Variable:
    """A variable of strings, which stays one when it is empty."""
    return variable(dims, np.asarray(values, dtype=str), "1", long_name)


def rounded(values: FloatArray, bits: int) -> FloatArray:
    """`values` in single precision with only so many `bits` of the 23 of their mantissa, which then compress well."""
    whole = np.array(values, np.float32, order="C").view(np.uint32)
    whole += np.uint32(1 << (22 - bits))
    whole &= ~np.uint32((1 << (23 - bits)) - 1)
    return whole.view(np.float32)


def _compression(dataset: xr.Dataset) -> dict[Hashable, dict[str, Any]]:
    """The encoding of each variable that is worth compressing, and not so large that this would take long."""
    return {
        name: {"zlib": True, "complevel": 1} | ({"chunksizes": (min(item.size, _CHUNK),)} if item.ndim == 1 else {})
        for name, item in dataset.data_vars.items()
        if item.dtype.kind in "fi" and _COMPRESSED[0] < item.nbytes < _COMPRESSED[1]
    }


def _for_cf_tools(dataset: xr.Dataset) -> xr.Dataset:
    """A copy with no fill value on complete coordinates, and with the direction of each vertical one."""
    described = dataset.copy()
    for name in described.coords:
        item = described.variables[name]
        if item.dtype.kind == "f" and np.isfinite(item.values).all():
            item.encoding = {"_FillValue": None}
        direction = _POSITIVE.get(item.attrs["long_name"].partition(" ")[0].rstrip(","))
        if direction and name in described.dims and item.attrs["units"] in ("km", "m"):
            item.attrs = {"positive": direction, **item.attrs}
    return described


def write_netcdf(dataset: xr.Dataset, path: str | Path, settings: Mapping[str, Any] | None = None) -> None:
    """Write `dataset` atomically, with the format version, the package version and `settings`."""
    bare = [str(name) for name, item in dataset.variables.items() if not {"units", "long_name"} <= set(item.attrs)]
    if bare:
        raise ValueError(f"{path}: no units or long_name on {', '.join(bare)}")
    stamped = dataset.drop_encoding().assign_attrs(
        format_version=FORMAT_VERSION,
        lowermost_version=__version__,
        settings=json.dumps(settings or {}, default=str, sort_keys=True),
    )
    with replacing(path) as temporary:
        try:
            _for_cf_tools(stamped).to_netcdf(temporary, engine="netcdf4", encoding=_compression(stamped))
        except (RuntimeError, OSError):
            # HDF5 words a full disk as an error of its own, or as a lack of permission. The system says what it is.
            with temporary.open("ab") as file:
                file.write(bytes(_PROBE))
            raise


def open_netcdf(path: str | Path) -> xr.Dataset:
    """Open a result lazily. Use it in a `with` block, from one thread."""
    dataset = xr.open_dataset(path, engine="netcdf4", decode_times=False, decode_timedelta=False)
    version = dataset.attrs.get("format_version")
    if version is None or version > FORMAT_VERSION:
        dataset.close()
        cause = "was not written by lowermost" if version is None else f"has format {version}: upgrade lowermost"
        raise InputError(f"{path} {cause}.")
    return dataset


def read_netcdf(path: str | Path) -> xr.Dataset:
    """Read a whole result into memory."""
    with open_netcdf(path) as dataset:
        return dataset.load()
