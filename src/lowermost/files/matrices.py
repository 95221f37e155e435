"""Sparse matrices as variables of a netCDF file."""

import numpy as np
import xarray as xr
from scipy import sparse

from lowermost.files.netcdf import variable


def matrix_variables(name: str, matrix: sparse.sparray, units: str, long_name: str) -> dict[str, xr.Variable]:
    """The three arrays of a matrix in compressed rows, each with a name that starts with `name`."""
    rows, entry = sparse.csr_array(matrix), f"{name}_entry"
    values = variable(entry, rows.data, units, long_name)
    values.attrs["columns"] = rows.shape[1]
    return {
        f"{name}_value": values,
        f"{name}_column": variable(entry, rows.indices.astype(np.int32), "1", "column of each entry"),
        f"{name}_count": variable(f"{name}_row", np.diff(rows.indptr), "1", "number of entries in each row"),
    }


def stored_matrix(stored: xr.Dataset, name: str) -> sparse.csr_array:
    """The inverse of `matrix_variables`."""
    values, starts = stored[f"{name}_value"], np.append(0, np.cumsum(stored[f"{name}_count"].values, dtype=np.int64))
    starts = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    shape = len(starts) - 1, int(values.attrs["columns"])
    return sparse.csr_array((values.values, stored[f"{name}_column"].values, starts), shape)
