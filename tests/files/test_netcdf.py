import json

import netCDF4
import numpy as np
import pytest
import xarray as xr

from lowermost import __version__
from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.files.netcdf import FORMAT_VERSION, read_netcdf, variable, write_netcdf


def test_a_result_is_stamped_and_a_newer_format_is_refused(tmp_path):
    write_netcdf(xr.Dataset({"x": variable("n", [1.0], "s", "a time")}), tmp_path / "a.nc", {"band": [8, 60]})
    found = read_netcdf(tmp_path / "a.nc")
    assert (found.lowermost_version, json.loads(found.settings)) == (__version__, {"band": [8, 60]})
    found.assign_attrs(format_version=FORMAT_VERSION + 1).to_netcdf(tmp_path / "b.nc")
    with pytest.raises(InputError, match="upgrade lowermost"):
        read_netcdf(tmp_path / "b.nc")


def test_a_variable_without_units_is_not_written(tmp_path):
    with pytest.raises(ValueError, match="no units or long_name on x"):
        write_netcdf(xr.Dataset({"x": ("n", [1.0])}), tmp_path / "a.nc")


def test_a_failed_write_leaves_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(ZeroDivisionError), replacing(tmp_path / "a") as temporary:
        temporary.write_text("half")
        raise ZeroDivisionError
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


def test_coordinates_suit_cf_tools(tmp_path):
    axes = {name: variable(name, [1.0, 2.0], "km", name) for name in ("depth", "height", "distance")}
    values = variable(list(axes), np.full((2, 2, 2), np.nan), "1", "values")
    write_netcdf(xr.Dataset({"values": values}, axes), tmp_path / "a.nc")
    with netCDF4.Dataset(tmp_path / "a.nc") as file:
        assert [name for name, item in file.variables.items() if "_FillValue" in item.ncattrs()] == ["values"]
        assert [getattr(file[name], "positive", None) for name in axes] == ["down", "up", None]
