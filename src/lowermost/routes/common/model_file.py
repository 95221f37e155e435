"""model.nc: the result of any linear inversion, on a regular grid beside its own coefficients."""

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, Mask
from lowermost.files.netcdf import variable
from lowermost.inverse.choice import Inversion, TradeOff
from lowermost.inverse.resolution import RESOLVED, recovered_share, sampling_density
from lowermost.inverse.solvers import ConjugateGradients
from lowermost.inverse.systems import data_power
from lowermost.model import priors
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.field_prior import FieldPrior
from lowermost.model.patterns import default_cell
from lowermost.model.priors import Spectrum
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.common.inversion_settings import Regularisation

VOLUME = ("depth", "latitude", "longitude")
_CASTLE_CORNER = 15.0
_FEWEST_CELLS = 8
_WELL_COVERED = 0.2  # of the greatest coverage


def build_prior(basis: Basis, settings: Regularisation) -> priors.Prior:
    """The prior covariance that the settings describe."""
    if settings.kind == "matern":
        return FieldPrior(basis, basis.size)
    if settings.kind == "norm":
        return priors.minimum_norm(basis)
    if settings.kind == "quelling":
        return priors.quelling(basis, settings.lateral_length, settings.radial_length)
    return priors.minimum_roughness(basis, *_roughness(settings), settings.radial_length)


def _roughness(settings: Regularisation) -> tuple[int, float]:
    """The order of the derivative that is kept small, and the corner degree."""
    corner = _CASTLE_CORNER * (settings.kind == "castle") if settings.corner_degree is None else settings.corner_degree
    return 1 if settings.kind == "gradient" else 2, corner


def image_block(basis: Basis, settings: Regularisation, most_modes: int) -> Block:
    """The unknowns of the image for the evidence, whose prior has the shape that the settings describe."""
    spectrum: Spectrum | None = None
    if settings.kind in ("norm", "quelling"):
        lengths = np.array([settings.lateral_length / basis.radial.knots[0], settings.radial_length])
        spectrum = priors.quelling_spectrum(*lengths * (settings.kind == "quelling"))
    elif settings.kind != "matern":
        spectrum = priors.roughness_spectrum(*_roughness(settings), settings.radial_length)
    return Block(VELOCITY, basis.size, FieldPrior(basis, most_modes, spectrum))


def volume_variable(values: FloatArray, units: str, long_name: str, *leading: str) -> xr.Variable:
    """A variable on the grid, after any `leading` dimensions."""
    return variable((*leading, *VOLUME), values.astype(np.float32), units, long_name)


def volumes(model: xr.Dataset) -> FloatArray:
    """The relative volume of each node; 0 outside the model."""
    thickness = (model.depth_bottom - model.depth_top).values[:, None, None]
    return np.asarray(thickness * np.cos(np.radians(model.latitude.values))[:, None] * np.isfinite(model.dlnvs.values))


def well_covered(model: xr.Dataset) -> FloatArray:
    """The `volumes` of the columns that the data cover well, and 0 elsewhere."""
    coverage = np.tensordot((model.depth_bottom - model.depth_top).values, model.coverage.values, 1)
    return np.asarray(volumes(model) * (coverage >= _WELL_COVERED * coverage.max()))


def enough_cells(model: xr.Dataset, part: Mask) -> bool:
    """Whether a `part` (level, latitude, longitude) of a model spans enough cells of its basis for a statistic."""
    columns = volumes(model).sum(axis=0)
    share = columns[part.any(axis=0)].sum() / max(columns.sum(), 1e-300)
    return bool(share * model.sizes["function"] >= min(_FEWEST_CELLS, model.sizes["function"]))


def resolved_part(model: xr.Dataset) -> Mask:
    """Mark where a model is resolved, or nothing if that is only a handful of cells."""
    resolved = model.resolution.values >= model.attrs["resolved_above"]
    return np.asarray(resolved & enough_cells(model, resolved))


def grid_coordinates(grid: Grid, surface: float) -> dict[str, xr.Variable]:
    """The coordinates of a grid in an Earth of radius `surface` km."""
    radial = grid.basis.radial
    edges = surface - radial.edges[::-1]
    return {
        "depth": variable("depth", surface - radial.centres[::-1], "km", "depth of a node, or of a layer's middle"),
        "depth_top": variable("depth", edges[:-1], "km", "top of the interval that the level stands for"),
        "depth_bottom": variable("depth", edges[1:], "km", "bottom of the interval that the level stands for"),
        "latitude": variable("latitude", grid.latitude, "degrees_north", "geographic latitude"),
        "longitude": variable("longitude", grid.longitude, "degrees_east", "longitude"),
    }


def _curve_variables(curve: TradeOff, meaning: str) -> dict[str, xr.Variable]:
    return {
        "trial_parameter": variable("trial", curve.parameters, "1", meaning),
        "trial_misfit": variable("trial", curve.misfit, "1", "weighted misfit over that of no model"),
        "trial_held_out": variable("trial", curve.held_out, "1", "the same for events left out"),
        "trial_rms": variable("trial", curve.rms, "percent", "rms of the model about its mean at each depth"),
    }


def _attributes(basis: Basis, surface: float, cell: float) -> dict[str, str | float]:
    radial = "nodes" if basis.radial.linear else "layers"
    return {"radial": radial, "cell": cell, "resolved_above": RESOLVED, "surface_radius": surface}


def _model_variables(
    grid: Grid, model: FloatArray, coverage: FloatArray, resolution: FloatArray
) -> dict[str, xr.Variable]:
    coefficients = model.reshape(grid.basis.lateral.size, -1)[:, ::-1]
    return {
        "dlnvs": volume_variable(grid.maps(model)[0], "percent", "shear velocity anomaly"),
        "coverage": volume_variable(coverage, "1", "sampling density over its peak"),
        "resolution": volume_variable(resolution, "1", "recovered share of the amplitude of cell-sized anomalies"),
        "coefficients": variable(("function", "depth"), coefficients, "percent", "coefficients in the model's basis"),
    }


def empty_model(basis: Basis, surface: float, why: str) -> xr.Dataset:
    """The result of no data: no anomaly, no coverage, and the attribute `warning` that says `why`."""
    grid = grid_for(basis)
    nothing = np.zeros(grid.weights.shape)
    attributes = _attributes(basis, surface, default_cell(basis)) | {
        "variance_reduction": 0.0,
        "rms": 0.0,
        "warning": why,
    }
    variables = _model_variables(grid, np.zeros((basis.size, 1)), nothing, nothing)
    return xr.Dataset(variables, grid_coordinates(grid, surface), attributes)


def model_dataset(
    inversion: Inversion, curve: TradeOff, surface: float, seed: int, cell: float | None = None
) -> xr.Dataset:
    """The model with its coverage, resolution and trade-off curve, in an Earth of radius `surface` km.

    `cell` is the size in degrees of the anomalies whose recovery `resolution` maps.
    """
    basis, system, rng = inversion.basis, inversion.solver.system, np.random.default_rng(seed)
    grid, cell = grid_for(basis), cell or default_cell(basis)
    resolution = recovered_share(inversion, grid, cell, rng)
    meaning = "number of CG vectors" if isinstance(inversion.solver, ConjugateGradients) else "damping"
    variables = _model_variables(grid, inversion.model, sampling_density(system, grid, rng), resolution)
    attributes = _attributes(basis, surface, cell) | {
        "variance_reduction": float(1 - system.misfits(inversion.model).sum() / (data_power(system) or 1.0)),
        "parameter": inversion.parameter,
        "rms": float(basis.rms(inversion.model)[0]),
    }
    return xr.Dataset(variables | _curve_variables(curve, meaning), grid_coordinates(grid, surface), attributes)
