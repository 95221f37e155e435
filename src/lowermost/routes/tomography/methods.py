"""tomography/<name>/model.nc, by the method that a set-up's `damping` chooses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import numpy as np
import xarray as xr

from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.inverse.choice import Inversion
from lowermost.routes.common.posterior_file import with_error
from lowermost.routes.common.stored_posterior import read_result
from lowermost.routes.tomography.data import TimeFiles, Times, load_times
from lowermost.routes.tomography.inversion import invert, rebuild
from lowermost.routes.tomography.posterior import stored_image
from lowermost.routes.tomography.settings import TomographySetup


class Method(Protocol):
    """A way from the times to a model. `posterior` holds the path of posterior.nc, if the run has one."""

    def model(self, files: TimeFiles, posterior: Sequence[str], seed: int, lenient: bool) -> xr.Dataset:
        """The contents of model.nc. If `lenient`, a target of the damping that is out of reach gives way."""

    def inversion(self, times: Times, model: xr.Dataset, posterior: Sequence[str]) -> Inversion:
        """The inversion that gave a `model`, for its appraisal."""


class LeastSquares:
    """The papers' methods. They take their errors from the posterior."""

    def __init__(self, setup: TomographySetup) -> None:
        self._setup = setup

    def model(self, files: TimeFiles, posterior: Sequence[str], seed: int, lenient: bool) -> xr.Dataset:
        found = invert(load_times(files, self._setup), self._setup, seed, lenient)
        return with_error(found, read_result(posterior[0]) if posterior else xr.Dataset())

    def inversion(self, times: Times, model: xr.Dataset, posterior: Sequence[str]) -> Inversion:
        return rebuild(times, self._setup, np.atleast_1d(model.attrs["dampings"]).tolist())


class Bayesian:
    """The default, whose model is the stored posterior's mean."""

    def __init__(self, setup: TomographySetup) -> None:
        self._setup = setup

    def model(self, files: TimeFiles, posterior: Sequence[str], seed: int, lenient: bool) -> xr.Dataset:
        found = read_result(posterior[0])
        # Without times there is no posterior, and every method gives the same empty model.
        return found if "dlnvs" in found else LeastSquares(self._setup).model(files, posterior, seed, lenient)

    def inversion(self, times: Times, model: xr.Dataset, posterior: Sequence[str]) -> Inversion:
        return stored_image(times, self._setup, read_netcdf(posterior[0])).inversion


def method_of(setup: TomographySetup) -> Method:
    """The method of a set-up."""
    return Bayesian(setup) if setup.bayesian is setup else LeastSquares(setup)


def write_model(
    files: TimeFiles,
    setup: TomographySetup,
    posterior: Sequence[str],
    seed: int,
    output: str | Path,
    lenient: bool = False,
) -> None:
    """Write the model of a set-up, or with `lenient` that of one member of a scan."""
    settings = setup.model_dump(mode="json", exclude={"appraisal"}) | {"cell": setup.appraisal.cell, "seed": seed}
    write_netcdf(method_of(setup).model(files, posterior, seed, lenient), output, settings)
