"""joint/<name>/model.nc: the velocities with their errors, the interface, and how well each kind of data is fitted."""

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.files.netcdf import text_variable, variable
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.bases.radial import Radial
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.mantle_file import mantle_variables
from lowermost.routes.common.parameter_file import with_parameters
from lowermost.routes.common.posterior_file import (
    Image,
    between_cells,
    cell_error,
    held_out_models,
    posterior_dataset,
    with_doubts,
    with_shared_errors,
)
from lowermost.routes.joint.arrivals import SURFACES, Arrivals
from lowermost.routes.joint.solution import Solution
from lowermost.routes.joint.structure_file import (
    MAP,
    interface_variables,
    no_structures,
    support,
    with_verdict,
    with_zone,
)
from lowermost.routes.waveform.bayesian.posterior import born_error
from lowermost.routes.waveform.record.unknowns import ECHOES, PULSES

_FOLDS = 5
_PLACING = 0.25  # of a layer: the error of a height that no data can remove, since the cells hold no finer profile


def image_of(solution: Solution) -> Image:
    """The velocities. With an interface, each cell has the true mean of its two sides."""
    joint, prior = solution.joint, solution.prior
    if prior is None:
        return Image(solution.posterior, joint.basis, joint.mean)
    departures = solution.posterior.block(VELOCITY)
    cells = prior.smooth_part(departures[:, None])[:, 0] + prior.interface.layer_means(solution.maps.ravel())
    return Image(solution.posterior, joint.basis, joint.mean + cells - departures[: joint.basis.size])


def map_grid(grid: Grid) -> Grid:
    """The same places, for one value per column."""
    return Grid(Basis(grid.basis.lateral, Radial(grid.basis.radial.knots[[0, -1]])), grid.latitude, grid.longitude)


def _born_departure(solution: Solution, grid: Grid) -> FloatArray:
    """How far each column (level, latitude, longitude) is from the nearest of the waveforms' radial models."""
    waveforms = solution.joint.waveforms
    assert waveforms is not None
    radials = [waveforms.parameters.leading(waveforms.radial(own)) for own in waveforms.about.profiles]
    apart = grid.maps((solution.joint.mean + solution.change[: grid.basis.size])[:, None] - np.transpose(radials))
    nearest = np.nan_to_num(np.sum(apart**2, axis=1)).argmin(axis=0)
    return np.asarray(np.take_along_axis(apart, nearest[None, None], 0)[0])


def _with_moving_step(solution: Solution, model: xr.Dataset, grid: Grid, draws: FloatArray) -> xr.Dataset:
    """The model with the mean and the error of its cells over Gaussian `draws`, each of which moves the step.

    So the step is sharp where its height is known, and spread over the heights that it may have elsewhere.
    """
    prior = solution.prior
    assert prior is not None
    maps, means = solution.maps.ravel(), prior.interface.layer_means
    moved = prior.smooth_part(draws) + (means(maps + draws[grid.basis.size :].T) - means(maps)).T
    shift = moved.mean(axis=1, keepdims=True)
    cells = image_of(solution).model + shift
    dlnvs, omitted = grid.maps(cells)[0], prior.omitted_variance(solution.posterior.hyperparameters[VELOCITY])
    values = {
        "dlnvs": dlnvs,
        "error": np.sqrt(grid.mean_product(moved - shift) + omitted + cell_error(grid, dlnvs) ** 2),
        "coefficients": cells.reshape(grid.basis.lateral.size, -1)[:, ::-1],
    }
    changed = {name: model[name].copy(data=own.astype(model[name].dtype)) for name, own in values.items()}
    return model.assign(changed).assign_attrs(rms=float(grid.basis.rms(cells)[0]))


def _interface_maps(
    solution: Solution, grid: Grid, draws: FloatArray, born: FloatArray, arrivals: Arrivals | None
) -> dict[str, xr.Variable]:
    """`born` (level, latitude, longitude) is the error in percent that single scattering makes.

    That error misjudges the step by as much, and moves the interface by a quarter of a layer for each step's worth.
    """
    flat, layer = map_grid(grid), float(np.diff(grid.basis.radial.knots).max())
    cells = flat.maps(solution.maps.T)[:, 0]
    maps, own = between_cells(flat, cells), np.split(draws[grid.basis.size :], len(cells))
    variances = np.array([flat.mean_product(part)[0] for part in own]) + (maps - cells) ** 2 / 4
    single = np.sqrt(np.mean(born**2, axis=0))
    variances[::2] += (_PLACING * layer) ** 2 + (layer * single / np.maximum(np.abs(maps[1::2]), single + 1e-9)) ** 2
    variances[1::2] += single**2
    found = dict[str, xr.Variable]()
    for which, name in enumerate(SURFACES[: len(maps) // 2]):
        pair, (clearness, supported) = slice(2 * which, 2 * which + 2), support(solution, arrivals, grid, which)
        found |= interface_variables(maps[pair], np.sqrt(variances[pair]), name, supported)
        found[f"{name}_arrival"] = variable(MAP, clearness, "1", "amplitude of its own arrival over its error")
    return found


def _fit_variables(solution: Solution, seed: int) -> dict[str, xr.Variable]:
    """The share of each kind's weighted misfit that the model removes, for all events and for those left out.

    Every event keeps its own pulse and every station its echoes, with and without the model.
    """
    posterior, problem, kinds = solution.posterior, solution.posterior.problem, solution.joint.kinds
    nothing, (folds, left_out) = np.zeros_like(posterior.mean), held_out_models(posterior, _FOLDS, seed)
    if solution.prior:
        nothing[problem.places[VELOCITY], 0] = (
            solution.prior.interface.model(solution.prior.interface.usual_maps) - solution.prior.mean
        )
    for name in {PULSES, ECHOES} & problem.places.keys():
        nothing[problem.places[name]] = posterior.mean[problem.places[name]]
    if PULSES in problem.places:
        folds[problem.places[PULSES]] = posterior.mean[problem.places[PULSES]]
    sums, counts = np.zeros((len(kinds), 3)), np.zeros(len(kinds))
    for data in problem.data_sets:
        row, (kind, _) = next(item for item in enumerate(kinds.items()) if data.name in item[1][1])
        misfits = data.misfits(np.hstack([nothing, posterior.mean, folds]), problem.places)
        unseen = (
            misfits[:, 2:][left_out[problem.groups(data)]].sum()
            if left_out.size and "reflectors" not in kind
            else np.nan
        )
        sums[row] += *misfits[:, :2].sum(axis=0), unseen
        counts[row] += data.counts.sum()
    if waveforms := solution.joint.waveforms:
        counts[0] = waveforms.given.data.records.sizes["record"]
    return {
        "kind": text_variable("kind", list(kinds), "kind of data"),
        "kind_count": variable("kind", counts, "1", "number of records, times, or heights and steps"),
        "kind_explained": variable("kind", 1 - sums[:, 1] / sums[:, 0], "1", "share of the weighted misfit removed"),
        "kind_held_out": variable("kind", 1 - sums[:, 2] / sums[:, 0], "1", "the same for events left out"),
    }


def _stored_state(solution: Solution) -> dict[str, xr.Variable]:
    """The errors of the data, and the surface that the posterior is linear about."""
    rows = [data.sigma for data in solution.posterior.problem.data_sets if data.adjustable]
    state = {"datum_error": variable("datum", np.concatenate([[], *rows]), "1", "error of each time and reflector")}
    if solution.prior:
        state["linearised_at"] = variable(
            "map_coefficient", solution.prior.maps, "1", "heights in km and steps, in turn"
        )
        state["prior_centre"] = variable("map_coefficient", solution.prior.centre, "1", "the same of their prior")
    if times := solution.joint.times:
        state["reason"] = text_variable("pick", times.times.reason, "why the pick is left out; empty if it is used")
    return state


def joint_dataset(solution: Solution, surface: float, seed: int, cell: float | None, discontinuity: bool) -> xr.Dataset:
    """The contents of model.nc, in an Earth of radius `surface` km."""
    joint, grid = solution.joint, grid_for(solution.joint.basis)
    model = posterior_dataset(image := image_of(solution), surface, seed, cell)
    born = 0 * model["dlnvs"].values
    if joint.waveforms:
        born = born_error(
            model, _born_departure(solution, grid), joint.waveforms.given.calibration.attrs["nonlinearity"]
        )
    model, arrivals = model.assign(no_structures(model) if discontinuity else {}), None
    if joint.waveforms and (solution.prior or solution.zone):
        arrivals = Arrivals(joint.waveforms, solution.posterior, solution.prior)
        model = model.assign(arrivals.stacks())
    if solution.prior:
        draws = solution.draws(seed)
        model = _with_moving_step(solution, model, grid, draws)
        model = model.assign(_interface_maps(solution, grid, draws, born, arrivals))
    model = with_shared_errors(model, image, born, seed)
    if joint.waveforms:
        model = with_parameters(
            model, joint.waveforms.fields(solution.posterior), born, joint.waveforms.given.reference, seed
        )
    own = _fit_variables(solution, seed) | _stored_state(solution)
    if joint.waveforms:
        own["linearisation_error"] = model["error"].variable.copy(data=born.astype(np.float32))
        own["linearisation_error"].attrs = {"units": "percent", "long_name": "the part of error from single scattering"}
        own["departure"] = variable("pass", solution.departures, "percent", "rms of the model about its radial models")
    own |= mantle_variables(joint.mantle, solution.posterior, surface) if joint.mantle else {}
    model = model.assign(own).assign_attrs(variance_reduction=float(own["kind_explained"][0]))
    model = with_zone(model, solution.zone, grid) if solution.zone else model
    model = with_verdict(model, solution.verdict, solution.zone) if solution.verdict else model
    inherited = joint.waveforms.given.calibration.attrs["doubts"] if joint.waveforms else ""
    if "lower_reflector_significant" in model and (model["lower_reflector_significant"] > 0).any():
        model = with_doubts(model, "The lower interface may be false: clean records of a single one have given two.")
    return with_doubts(model, inherited, *solution.posterior.doubts)
