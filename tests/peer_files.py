"""Reading the files that DSMsynTI computed."""

import numpy as np
import xarray as xr

from lowermost.dsm.solver.excitation import Source
from lowermost.earth.reference import load_model


def peer_case(shared, name):
    """The contents of a file, with its model and source."""
    dataset = xr.load_dataset(shared / "peer" / name, decode_times=False)
    given = dataset.attrs
    moment = [given[f"m_{element}"] for element in ("rr", "tt", "pp", "rt", "rp", "tp")]
    source = Source(given["depth_km"], moment, given["gaussian_sigma_s"] * np.sqrt(6), "gaussian")
    return dataset, load_model(str(shared / "peer" / given["model"])), source


def misfit(found, expected, axis=None):
    """Relative L2 misfit."""
    return np.sqrt(np.sum(np.abs(found - expected) ** 2.0, axis, float) / np.sum(np.abs(expected) ** 2.0, axis, float))
