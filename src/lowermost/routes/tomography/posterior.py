"""tomography/<name>/posterior.nc: the times inverted together with everything else that delays them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, Mask
from lowermost.files.netcdf import text_variable, write_netcdf
from lowermost.inverse.evidence import infer
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.outer_mantle import MANTLE, OuterMantle
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.mantle_file import mantle_variables, stored_mantle, stored_mantle_variables
from lowermost.routes.common.model_file import image_block
from lowermost.routes.common.posterior_file import (
    Image,
    expanded,
    held_out_models,
    posterior_dataset,
    with_doubts,
    with_shared_errors,
)
from lowermost.routes.common.stored_posterior import stored_posterior, stored_posterior_variables
from lowermost.routes.tomography.data import TimeFiles, Times, explained, fit_dataset, load_times, per_pick
from lowermost.routes.tomography.nuisance import time_data_sets, time_table
from lowermost.routes.tomography.paths import paths_of
from lowermost.routes.tomography.settings import TomographySetup

_MOST_MODES = 3000


class TimeProblem:
    """A set-up's times with all their unknowns.

    Attributes:
        mean: the coefficients of the prior's mean.
        rows: for each data set, the mask of its times.
    """

    def __init__(
        self, times: Times, setup: TomographySetup, mean: FloatArray | None = None, mantle: OuterMantle | None = None
    ) -> None:
        """A `mantle` that an earlier job has traced for these times is not traced again."""
        self.times, self.basis, kernel = times, times.bases[0], times.data_sets[0].operators[VELOCITY]
        self.mean = expanded(times.prior_mean, self.basis, times.rays.model.radius) if mean is None else mean
        self.mantle = mantle or OuterMantle.along(times.rays, [paths_of(times.picks.isel(pick=times.used))], self.basis)
        self._expected = kernel @ self.mean
        residuals = times.observed - times.outside - self._expected
        self.rows, self._data_sets, own = zip(
            *time_data_sets(times, kernel, residuals, self.mantle.delays), strict=True
        )
        image = image_block(self.basis, setup.regularisation, _MOST_MODES)
        self.problem = Problem(
            [*(block for blocks in own for block in blocks), self.mantle.block, image],
            self._data_sets,
            setup.priors.expected,
        )

    def image(self, posterior: Posterior) -> Image:
        """The velocities of a posterior of this problem."""
        return Image(posterior, self.basis, self.mean)

    def delays(self, models: FloatArray, kind: str = "") -> FloatArray:
        """The delays (time, column) in s that whole models give, or only their blocks whose names start with `kind`."""
        total = np.zeros((len(self.times.sigma), models.shape[1])) + self._expected[:, None] * VELOCITY.startswith(kind)
        for data, rows in zip(self._data_sets, self.rows, strict=True):
            for name, operator in data.operators.items():
                if name.startswith(kind):
                    total[rows] += operator @ models[self.problem.places[name]]
        return total


def _added_by_image(
    problem: TimeProblem, posterior: Posterior, held_out: FloatArray, unseen: Mask, left_out: Mask
) -> float:
    """The share of the variance of events left out that is explained with the image, but not without it.

    Without it, the mantle and all terms are solved for again at the same sizes, and take up what they can of D''.
    `held_out` holds the delays with it, and `unseen` (time, fold) marks the fold that leaves out each time.
    """
    whole, times = posterior.problem, problem.times
    data_sets = [
        replace(data, operators={name: own for name, own in data.operators.items() if name != VELOCITY}, cache={})
        for data in whole.data_sets
    ]
    blocks = [block for block in whole.blocks if block.nuisance]
    reduced = Posterior(replace(whole, blocks=blocks, data_sets=data_sets), posterior.hyperparameters)
    models = np.zeros((whole.size, left_out.shape[1]))
    models[: reduced.problem.size] = reduced.solve(reduced.problem.observed, 1.0 * ~left_out)
    posterior.doubts += reduced.doubts
    with_it, without = explained(
        times.observed, times.outside, np.column_stack([held_out, problem.delays(models)[unseen]])
    )
    return float(with_it - without)


def _fit(problem: TimeProblem, posterior: Posterior, folds: int, seed: int) -> xr.Dataset:
    """The variables per pick: what each kind of unknown explains, and the errors that the residuals showed."""
    times, table = problem.times, time_table(problem.times)
    models, left_out = held_out_models(posterior, folds, seed)
    held_out, sigma = np.full(len(table), np.nan), np.zeros(len(table))
    if left_out.size:
        number = {name: index for index, name in enumerate(posterior.problem.events)}
        held_out = problem.delays(models)[left_out[table["event"].astype(str).map(number).to_numpy()]]
    for data, rows in zip(posterior.problem.data_sets, problem.rows, strict=True):
        sigma[rows] = data.sigma
    parts = {
        "event_term": ("events", "the part of predicted that is the event's term"),
        "station_term": ("stations", "the part that is the station's term"),
        "patch_term": ("patches", "the part that the event shares with neighbouring stations"),
        "path_term": ("paths", "the part that neighbouring events share at neighbouring stations"),
        "bias": ("bias", "the part that is the table's smooth bias with distance and depth"),
        "mantle_error": (MANTLE, "the part that is the error of the mantle correction"),
        "target": (VELOCITY, "the part that comes from dlnvs"),
    }
    fit = fit_dataset(replace(times, sigma=sigma), problem.delays(posterior.mean)[:, 0], held_out)
    names = np.full(len(times.reason), "", object)
    names[times.used] = table["data_set"]
    variables = {
        name: per_pick(times, problem.delays(posterior.mean, kind)[:, 0], text) for name, (kind, text) in parts.items()
    }
    if left_out.size:
        unseen = left_out[table["event"].astype(str).map(number).to_numpy()]
        fit.attrs["variance_reduction_of_image"] = _added_by_image(problem, posterior, held_out, unseen, left_out)
    nuisance = problem.delays(posterior.mean) - problem.delays(posterior.mean, VELOCITY)
    alone, partly, whole = explained(
        times.observed, times.outside, np.hstack([0 * nuisance, nuisance, problem.delays(posterior.mean)])
    )
    fit.attrs |= {"explained_by_nuisance": partly - alone, "explained_by_image": whole - partly}
    variables["pick_data_set"] = text_variable("pick", names, "the data set that the pick belongs to")
    places = ("distance", "event_depth", "station_latitude", "station_longitude")
    return fit.assign(variables | {name: times.picks[name].variable for name in places})


def infer_times(times: Times, setup: TomographySetup, seed: int) -> xr.Dataset:
    """The contents of posterior.nc, for one or more times."""
    problem, surface = TimeProblem(times, setup), times.rays.model.radius
    posterior = infer(problem.problem, seed)
    image = problem.image(posterior)
    model = with_shared_errors(posterior_dataset(image, surface, seed, setup.appraisal.cell), image, 0.0, seed)
    fit = _fit(problem, posterior, setup.damping.folds, seed)
    model = model.assign(fit.data_vars).assign(mantle_variables(problem.mantle, posterior, surface))
    model = model.assign(stored_posterior_variables(posterior) | stored_mantle_variables(problem.mantle))
    return with_doubts(model.assign_attrs(fit.attrs, omitted_scales=problem.mantle.omitted_scales), *posterior.doubts)


def stored_image(times: Times, setup: TomographySetup, stored: xr.Dataset) -> Image:
    """The image that a posterior.nc of these times holds."""
    problem = TimeProblem(times, setup, mantle=stored_mantle(stored))
    return problem.image(stored_posterior(problem.problem, stored))


def write_posterior(files: TimeFiles, setup: TomographySetup, seed: int, output: str | Path) -> None:
    """Write posterior.nc. It is empty if no time is left."""
    times = load_times(files, setup)
    found = infer_times(times, setup, seed) if len(times.used) else xr.Dataset()
    write_netcdf(found, output, setup.model_dump(mode="json", exclude={"appraisal"}) | {"seed": seed})
