"""joint/<name>/appraisal.nc: the shared tests, what each kind of data adds, and how relief trades off with velocity."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.posterior import Posterior
from lowermost.model import patterns
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.statistics import agreement, weighted_mean
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.appraisal import appraise
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.common.parameter_file import leakage_variables
from lowermost.routes.common.posterior_file import with_doubts
from lowermost.routes.joint.model_file import image_of, map_grid
from lowermost.routes.joint.solution import Solution
from lowermost.routes.joint.structure_file import MAP

RELIEF, BODY = 30.0, 1.0  # km and percent of the patterns that are put in
_LEAST_CELL = 10.0  # degrees: a reflection averages over a Fresnel zone


def _contributions(solution: Solution, grid: Grid, weights: FloatArray, seed: int) -> dict[str, xr.Variable]:
    """The model and its errors from all data, and without each kind of them, under the same priors."""
    posterior, kinds, cells = solution.posterior, solution.joint.kinds, grid.basis.size
    full, flat, rows = grid.maps(image_of(solution).model)[0], map_grid(grid), []
    left_out = ["nothing", *(kinds if len(kinds) > 1 else ())]
    for kind in left_out:
        kept = [data for data in posterior.problem.data_sets if data.name not in kinds.get(kind, ())]
        own = (
            Posterior(replace(posterior.problem, data_sets=kept), posterior.hyperparameters)
            if kind in kinds
            else posterior
        )
        draws = replace(solution, posterior=own).draws(seed)
        error, height = np.sqrt(grid.mean_product(draws[:cells])), np.full(weights.shape[1:], np.nan)
        if solution.prior:
            height = np.sqrt(flat.mean_product(draws[cells:][: flat.basis.size]))[0]
        correlation = agreement(full, grid.maps(image_of(replace(solution, posterior=own)).model)[0], weights)[0]
        rows.append((weighted_mean(error, weights), weighted_mean(height, weights.sum(axis=0)), correlation))
    error, height, correlation = np.array(rows, float).T
    return {
        "left_out": text_variable("left_out", left_out, "the kind of data that is left out"),
        "left_out_error": variable(
            "left_out", error, "percent", "mean posterior deviation of dlnvs where well covered"
        ),
        "left_out_height_error": variable("left_out", height, "km", "the same of the interface's height"),
        "left_out_correlation": variable("left_out", correlation, "1", "of that model with the whole one"),
    }


def _relief_tests(
    solution: Solution, grid: Grid, cell: float, weights: FloatArray, seed: int
) -> dict[str, xr.Variable]:
    """What comes back from noise-free data of a checkerboard of relief, and of one of velocity through all layers."""
    prior, posterior, flat = solution.prior, solution.posterior, map_grid(grid)
    assert prior is not None
    cells, columns, place = grid.basis.size, flat.basis.size, posterior.problem.places[VELOCITY]
    board = flat.basis.analyse(patterns.checkerboard(flat.basis, cell))[:, 0] / 2
    given = np.zeros((posterior.problem.size, 2))
    given[place, 0] = prior.interface.jacobian(prior.maps) @ np.pad(RELIEF * board, (0, len(prior.maps) - columns))
    given[place.start : place.start + cells, 1] = np.repeat(BODY * board, grid.basis.radial.size)
    found = posterior.solve(posterior.problem.predict(given))[place]

    def column_means(models: FloatArray) -> FloatArray:
        return np.asarray(grid.basis.radial.shares @ prior.smooth_part(models).reshape(columns, -1, models.shape[1]))

    pattern, (relief, false_relief) = flat.maps(board[:, None])[0, 0], flat.maps(found[cells:][:columns])[:, 0]
    draws = posterior.scatter([VELOCITY], seed)[VELOCITY]
    height, velocity = draws[cells:][:columns], column_means(draws)
    trade_off = flat.mean_product(height, velocity) / np.sqrt(flat.mean_product(height) * flat.mean_product(velocity))
    correlation, slope = agreement(RELIEF * pattern, relief, weights)
    return {
        "relief_input": variable(MAP, RELIEF * pattern, "km", "relief put in"),
        "relief_output": variable(MAP, relief, "km", "relief recovered"),
        "relief_as_velocity": variable(MAP, flat.maps(column_means(found))[0, 0], "percent", "false velocity from it"),
        "velocity_as_relief": variable(MAP, false_relief, "km", f"false relief from cells of ±{BODY:g}%"),
        "relief_trade_off": variable(MAP, trade_off[0], "1", "posterior correlation of height and mean velocity"),
        "relief_correlation": variable((), correlation, "1", "of output with input, where significant"),
        "relief_amplitude": variable((), slope, "1", "slope of output on input, where significant"),
        "relief_cell": variable((), cell, "degree", "side of the cells of both patterns"),
    }


def appraise_jointly(
    solution: Solution,
    model: xr.Dataset,
    settings: AppraisalSettings,
    reference: RadialModel,
    compare: Sequence[str],
    seed: int,
) -> xr.Dataset:
    """Run all tests on a solution whose `joint_dataset` is `model`. They are linear about its interface."""
    grid, weights = grid_for(solution.joint.basis), well_covered(model)
    found = appraise(image_of(solution).inversion, model, settings, reference, compare, seed)
    found = found.assign(_contributions(solution, grid, weights, seed))
    if waveforms := solution.joint.waveforms:
        found = found.assign(leakage_variables(waveforms.fields(solution.posterior), model, found.attrs["cell"]))
    if solution.prior:
        cell, where = max(found.attrs["cell"], _LEAST_CELL), grid.weights[0] * model["reflector_significant"].values
        found = found.assign(_relief_tests(solution, grid, cell, where, seed))
    return with_doubts(found, *solution.posterior.doubts)
