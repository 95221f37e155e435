"""posterior.nc: an image with all that is unknown solved for, its errors, and the priors that the data chose."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from scipy import sparse
from scipy.ndimage import uniform_filter

from lowermost.arrays import FloatArray, Mask, quotient
from lowermost.earth.mantle import MantleModel
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.choice import Inversion, TradeOff
from lowermost.inverse.groups import deal_folds
from lowermost.inverse.marginal import Marginal
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.bases.voxels import Voxels
from lowermost.model.expectations import BEYOND_CHANCE
from lowermost.model.statistics import weighted_mean
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.model_file import model_dataset, volume_variable, well_covered
from lowermost.routes.common.self_checks import self_checks


@dataclass(frozen=True, eq=False)
class Image:
    """The block `VELOCITY` of a posterior, in a basis, about the prior's `mean` (coefficient) in percent."""

    posterior: Posterior
    basis: Basis
    mean: FloatArray

    @cached_property
    def inversion(self) -> Inversion:
        """What the appraisal takes. Its models are departures from the prior's mean."""
        return Inversion(Marginal(self.posterior, VELOCITY, self.basis.size), self.basis, 1.0)

    @property
    def model(self) -> FloatArray:
        """The coefficients against the reference model, as one column."""
        return np.asarray((self.mean + self.posterior.block(VELOCITY)[: self.basis.size])[:, None])


def expanded(model: MantleModel | None, basis: Basis, surface: float) -> FloatArray:
    """The coefficients of a gridded model in a basis, in an Earth of radius `surface` km; zeros if there is none."""
    if model is None:
        return np.zeros(basis.size)
    return basis.analyse(lambda points, radius: model.dlnvs(points, surface - radius)[:, None])[:, 0]


def held_out_models(posterior: Posterior, folds: int, seed: int) -> tuple[FloatArray, Mask]:
    """The models (coefficient, fold) without each fold of the events, and the mask (group, fold) of those left out."""
    left_out = deal_folds(len(posterior.problem.counts), folds, seed)
    if not left_out.size:
        return np.zeros((posterior.problem.size, 0)), left_out
    return posterior.solve(posterior.problem.observed, (~left_out).astype(float)), left_out


def between_cells(grid: Grid, maps: FloatArray) -> FloatArray:
    """Maps (level, latitude, longitude) of cells, made to vary linearly from one to the next. Others do already."""
    lateral = grid.basis.lateral
    if not isinstance(lateral, Blocks | Voxels):
        return maps
    width = 2 * round(lateral.spacing / (grid.latitude[1] - grid.latitude[0]) / 2) + 1
    total, cover = (
        uniform_filter(x, (1, width, width), mode="nearest") for x in (np.nan_to_num(maps), 1.0 * np.isfinite(maps))
    )
    return np.asarray(quotient(total, cover) + 0 * maps)


def cell_error(grid: Grid, maps: FloatArray) -> FloatArray:
    """How far the Earth may be from a cell's one value at each place in it."""
    return np.abs(maps - between_cells(grid, maps))


def hyperparameter_variables(posterior: Posterior) -> dict[str, xr.Variable]:
    """What the evidence chose for each prior and each data set, beside what was expected."""
    rows = [
        (block, item.name, item.units, item.usual, value)
        for block, expected in posterior.modes.expected.items()
        for item, value in zip(expected, posterior.hyperparameters[block], strict=True)
    ]
    block, name, units, usual, value = zip(*rows, strict=True)
    data_sets, every = posterior.problem.data_sets, posterior.problem.priors.every()
    return {
        "hyperparameter": text_variable("hyperparameter", name, "size or length of a prior"),
        "hyperparameter_block": text_variable("hyperparameter", block, "the unknowns that it belongs to"),
        "hyperparameter_units": text_variable("hyperparameter", units, "its units"),
        "hyperparameter_usual": variable("hyperparameter", usual, "1", "what was expected, in those units"),
        "hyperparameter_value": variable("hyperparameter", value, "1", "what the data chose, in those units"),
        "data_set": text_variable("data_set", [data.name for data in data_sets], "data with one level of noise"),
        "noise": variable("data_set", [data.noise for data in data_sets], "1", "their noise over their stated errors"),
        "constant": text_variable("constant", [item.key for item in every], "key of a prior or constant in the manual"),
        "constant_value": variable("constant", [item.usual for item in every], "1", "its value, in its units there"),
        "constant_factor": variable("constant", [item.factor for item in every], "1", "its width; 1 if it is fixed"),
    }


def layer_averaging(grid: Grid, weights: FloatArray) -> FloatArray:
    """The matrix (level, coefficient) that takes the mean of each level under `weights` on the grid."""
    flat = weights.reshape(len(weights), -1)
    sums = grid.basis.lateral.integrate(
        sparse.csr_array(flat / np.maximum(flat.sum(axis=1, keepdims=True), 1e-300)), grid.points
    )
    lateral = sums if isinstance(sums, np.ndarray) else sums.toarray()
    return np.asarray((lateral[:, :, None] * np.eye(len(weights))[::-1, None]).reshape(len(weights), -1))


def posterior_dataset(image: Image, surface: float, seed: int, cell: float | None) -> xr.Dataset:
    """The image as model.nc holds it, with `error`, `prior_error` and the hyperparameters."""
    posterior, grid, inversion = image.posterior, grid_for(image.basis), image.inversion
    nothing = np.full(1, np.nan)
    model = model_dataset(inversion, TradeOff(np.ones(1), nothing, nothing, nothing), surface, seed, cell)
    maps, prior, chosen = (
        grid.maps(image.model)[0],
        posterior.modes.priors[VELOCITY],
        posterior.hyperparameters[VELOCITY],
    )
    omitted = prior.omitted_variance(chosen)
    variance = (
        grid.mean_product(posterior.scatter([VELOCITY], seed)[VELOCITY][: image.basis.size])
        + omitted
        + cell_error(grid, maps) ** 2
    )
    return (
        model.assign(hyperparameter_variables(posterior))
        .assign(
            dlnvs=model["dlnvs"].copy(data=maps.astype(np.float32)),
            coefficients=model["coefficients"].copy(data=image.model.reshape(image.basis.lateral.size, -1)[:, ::-1]),
            error=volume_variable(np.sqrt(variance), "percent", "standard error of dlnvs, with all that is unknown"),
        )
        .assign_attrs(
            rule="evidence",
            rms=float(image.basis.rms(image.model)[0]),
            prior_error=float(np.sqrt(prior.point_variance(chosen))),
            omitted_modes=prior.omitted_modes,
            omitted_error=float(np.sqrt(omitted)),
            events=len(posterior.problem.events),
        )
    )


def with_shared_errors(model: xr.Dataset, image: Image, born: FloatArray | float, seed: int) -> xr.Dataset:
    """A `posterior_dataset` whose error also holds `born` (level, latitude, longitude) and what the self-checks find.

    Those two are taken to be alike across a layer, so they do not average out of the layer means, which are added too.
    """
    grid, weights = grid_for(image.basis), well_covered(model)
    draws = image.posterior.scatter([VELOCITY], seed)[VELOCITY][: image.basis.size]
    known, largest, rows = model["error"].values ** 2 + born**2, 0 * model["error"].values, []
    coverage, variance = model["coverage"].values * grid.inside, grid.mean_product(draws)
    beyond_draws = np.maximum(known - variance, 0)
    for name, change, own in self_checks(image.posterior, image.basis.size, seed):
        apart, own_variance = np.abs(grid.maps(change)[0]), grid.mean_product(own)
        excess = (np.maximum(apart - np.sqrt(own_variance + beyond_draws), 0)) ** 2 - known
        found, chance = (weighted_mean(x, coverage, (1, 2)) for x in (apart**2, np.abs(own_variance - variance)))
        unexplained = np.where(found > BEYOND_CHANCE.usual * chance, found - chance, 0)
        largest = np.maximum(largest, np.maximum(excess, unexplained[:, None, None]))
        rows.append((name, np.sqrt(weighted_mean(apart**2, weights)), weighted_mean(1.0 * (excess > 0), weights)))
    names, changes, shares = zip(*rows, strict=True)
    shared = weighted_mean(np.sqrt(born**2 + largest), coverage, (1, 2))
    spread = np.sqrt(np.mean((layer_averaging(grid, coverage) @ draws) ** 2, axis=1) + shared**2)
    means = weighted_mean(model["dlnvs"].values, coverage, (1, 2))
    return model.assign(
        error=model["error"].copy(data=np.sqrt(known + largest).astype(np.float32)),
        check_error=volume_variable(np.sqrt(largest), "percent", "the part of error that the self-checks add"),
        check=text_variable("check", names, "what a self-check takes in place of all data and the usual priors"),
        check_change=variable("check", changes, "percent", "rms change of dlnvs where well covered"),
        check_share=variable("check", shares, "1", "share of that volume that changes by more than the errors"),
        layer_mean=variable("depth", means, "percent", "coverage-weighted mean of dlnvs"),
        layer_mean_error=variable("depth", spread, "percent", "its standard error"),
    )


def with_doubts(dataset: xr.Dataset, *doubts: str) -> xr.Dataset:
    """A dataset whose attribute `doubts` also has these lines, on iterations that have not converged."""
    lines = [line for text in (dataset.attrs.get("doubts", ""), *doubts) for line in text.splitlines()]
    return dataset.assign_attrs(doubts="\n".join(dict.fromkeys(lines)))


def with_error(model: xr.Dataset, posterior: xr.Dataset) -> xr.Dataset:
    """A model that was made in any other way, with the error that it has under the posterior.

    Its expected squared distance from the Earth is the posterior variance plus its squared distance from the posterior
    mean. So the error holds the damping, and all that the other method left out.
    """
    if "error" not in posterior or model.attrs.get("warning"):
        return model.assign(error=volume_variable(np.nan * model["dlnvs"].values, "percent", "standard error of dlnvs"))
    there = posterior[["dlnvs", "error"]].reindex_like(model["dlnvs"], method="nearest")
    error = np.hypot(there["error"].values, model["dlnvs"].values - there["dlnvs"].values)
    described = volume_variable(error, "percent", posterior["error"].attrs["long_name"])
    if "layer_mean" in model and "layer_mean_error" in posterior:
        spread = np.hypot(
            posterior["layer_mean_error"].values, model["layer_mean"].values - posterior["layer_mean"].values
        )
        model = model.assign(layer_mean_error=posterior["layer_mean_error"].variable.copy(data=spread))
    return (
        with_doubts(model, posterior.attrs.get("doubts", ""))
        .assign(error=described)
        .assign_attrs(prior_error=posterior.attrs["prior_error"])
    )
