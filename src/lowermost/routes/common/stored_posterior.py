"""A solved posterior in a file, so that appraisals and comparisons put their questions to it without solving again.

The names of its variables start with `stored_`. model.nc leaves them out.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.linalg import lapack

from lowermost.arrays import FloatArray
from lowermost.files.matrices import matrix_variables, stored_matrix
from lowermost.files.netcdf import open_netcdf, variable
from lowermost.inverse.factor import Factor
from lowermost.inverse.modes import Modes
from lowermost.inverse.normal import Layout
from lowermost.inverse.operators import consecutive
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem


def stored_posterior_variables(posterior: Posterior) -> dict[str, xr.Variable]:
    """The mean, the factor in single precision, and the errors that the residuals have shown."""
    factor, layout = posterior.factor, posterior.factor.layout
    inflation = [data.inflation * np.ones(len(data.errors)) for data in posterior.problem.data_sets if data.adjustable]
    between = factor.between.astype(np.float32, copy=False).ravel()
    return {
        "stored_mean": variable("stored_unknown", posterior.mean[:, 0], "1", "posterior mean of every unknown"),
        "stored_inflation": variable(
            "stored_datum", np.concatenate([[], *inflation]), "1", "factor on outliers' errors"
        ),
        "stored_local": variable("stored_local_mode", layout.local, "1", "modes that belong to one station"),
        "stored_core": variable("stored_core_mode", layout.core, "1", "modes of the dense factor"),
        "stored_diagonal": variable("stored_mode", layout.diagonal, "1", "diagonal of AᵀA for all other modes"),
        **matrix_variables("stored_stations", factor.local, "1", "inverse factor of the local modes"),
        "stored_between": variable("stored_pair", between, "1", "factor between local and core modes"),
        "stored_factor": variable("stored_packed", lapack.strttp(factor.core, "L")[0], "1", "dense factor, packed"),
    }


def stored_hyperparameters(model: xr.Dataset) -> Mapping[str, FloatArray]:
    """The hyperparameters in a file, by block."""
    block, value = model["hyperparameter_block"].values, model["hyperparameter_value"].values
    return {name: value[block == name] for name in dict.fromkeys(block)}


def stored_posterior(problem: Problem, stored: xr.Dataset) -> Posterior:
    """The posterior of a `problem`, whose data sets have their stated errors, from a file that holds it."""
    places = consecutive([len(data.errors) * data.adjustable for data in problem.data_sets])
    data_sets = [
        replace(data, noise=float(noise), inflation=stored["stored_inflation"].values[own]) if data.adjustable else data
        for data, noise, own in zip(problem.data_sets, stored["noise"].values, places, strict=True)
    ]
    problem, hyperparameters = replace(problem, data_sets=data_sets), stored_hyperparameters(stored)
    layout = Layout(*(stored[f"stored_{name}"].values for name in ("local", "core", "diagonal")))
    factor = Factor(
        layout,
        np.sqrt(Modes(problem).variances(hyperparameters)),
        stored_matrix(stored, "stored_stations"),
        stored["stored_between"]
        .values.reshape(len(layout.local), len(layout.core))
        .astype(layout.precision, copy=False),
        lapack.dtpttr(len(layout.core), stored["stored_factor"].values, "L")[0],
    )
    return Posterior(problem, hyperparameters, factor, stored["stored_mean"].values[:, None])


def read_result(path: str | Path) -> xr.Dataset:
    """A file without the variables that only later jobs need."""
    with open_netcdf(path) as stored:
        return stored.drop_vars([name for name in stored.variables if str(name).startswith("stored_")]).load()
