"""What model.nc and appraisal.nc hold of Vsh, Vsv, Vp and Q, and of the anisotropy and the ratio that they give."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.posterior import Posterior
from lowermost.model import patterns
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.parameters import ANISOTROPY, Parameters
from lowermost.model.statistics import weighted_mean
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.model_file import volume_variable, well_covered
from lowermost.routes.common.posterior_file import cell_error, layer_averaging

_MEANINGS = {
    "dlnvs": "shear velocity anomaly",
    "dlnvsh": "anomaly of Vsh",
    "dlnvsv": "anomaly of Vsv",
    "dlnvp": "anomaly of Vp",
    "dlnq": "anomaly of the Q of shear",
    ANISOTROPY: "dlnvsh less dlnvsv",
}


@dataclass(frozen=True, eq=False)
class Fields:
    """The blocks of all `parameters` in a posterior. `means` (parameter, coefficient) is the mean of their prior."""

    parameters: Parameters
    posterior: Posterior
    basis: Basis
    means: FloatArray

    def weights(self) -> dict[str, FloatArray]:
        """Each quantity that is written, as weights of the parameters."""
        names, unit = self.parameters.names, np.eye(len(self.parameters))
        own = {"dlnvs": self.parameters.voigt} | {f"dln{name}": row for name, row in zip(names, unit, strict=True)}
        return own | ({ANISOTROPY: own["dlnvsh"] - own["dlnvsv"]} if ANISOTROPY in self.parameters.sizes else {})


def _ratio_variables(
    model: xr.Dataset, grid: Grid, shear: FloatArray, compression: FloatArray
) -> dict[str, xr.Variable]:
    """R = dlnVs / dlnVp at each place, and as one slope.

    The draws (coefficient, column) give how the errors of the two go together.
    """
    vs, vp, errors = model["dlnvs"].values, model["dlnvp"].values, (model["error"].values, model["dlnvp_error"].values)
    ratio = np.where(np.abs(vp) > 2 * errors[1], vs / np.where(vp == 0, np.nan, vp), np.nan)
    variance = errors[0] ** 2 - 2 * ratio * grid.mean_product(shear, compression) + (ratio * errors[1]) ** 2
    return {
        "vs_vp_ratio": volume_variable(ratio, "1", "dlnvs over dlnvp; NaN where dlnvp is within two errors of 0"),
        "vs_vp_ratio_error": volume_variable(
            np.sqrt(np.maximum(variance, 0)) / np.abs(vp + 0 * ratio), "1", "its standard error"
        ),
    }


def with_parameters(
    model: xr.Dataset, fields: Fields, born: FloatArray, reference: RadialModel, seed: int
) -> xr.Dataset:
    """A `model` whose dlnvs and error are those of the field s, with every parameter and the layer means of each.

    `born` (level, latitude, longitude) is the part of that error that single scattering makes. It is taken to spoil
    each other field by the same share of its expected size.
    """
    parameters, posterior, grid = fields.parameters, fields.posterior, grid_for(fields.basis)
    if parameters.names == ("vs",):
        return model
    names, size = list(parameters.sizes), fields.basis.size
    scatter = posterior.scatter(names, seed)
    draws = np.array([scatter[name][:size] for name in names])
    own = np.linalg.solve(parameters.mixing, fields.means)[1:] + np.reshape(
        [posterior.block(n) for n in names[1:]], (-1, size)
    )
    maps = np.array([model["dlnvs"].values, *(grid.maps(values[:, None])[0] for values in own)])
    # For each field, the variance that its draws do not hold.
    beyond = [np.maximum(model["error"].values ** 2 - grid.mean_product(draws[0]), 0)]
    for name, values in zip(names[1:], maps[1:], strict=True):
        omitted = posterior.modes.priors[name].omitted_variance(posterior.hyperparameters[name])
        beyond.append(
            omitted + cell_error(grid, values) ** 2 + (born * parameters.sizes[name] / parameters.sizes[VELOCITY]) ** 2
        )
    priors = np.array([posterior.modes.priors[name].point_variance(posterior.hyperparameters[name]) for name in names])
    coverage, found, mixed = model["coverage"].values * grid.inside, {}, {}
    averaging = layer_averaging(grid, coverage)
    for quantity, weights in fields.weights().items():
        shares = weights @ parameters.mixing
        values, mixed[quantity] = np.tensordot(shares, maps, 1), np.tensordot(shares, draws, 1)
        error = np.sqrt(grid.mean_product(mixed[quantity]) + np.tensordot(shares**2, beyond, 1))
        shared = np.sum(shares**2 * np.square(list(parameters.sizes.values()))) ** 0.5 / parameters.sizes[VELOCITY]
        spread = np.hypot(
            np.sqrt(np.mean((averaging @ mixed[quantity]) ** 2, axis=1)), shared * weighted_mean(born, coverage, (1, 2))
        )
        error_name = "error" if quantity == "dlnvs" else f"{quantity}_error"
        found[quantity] = volume_variable(values, "percent", _MEANINGS[quantity])
        found[error_name] = volume_variable(error, "percent", f"standard error of {quantity}, with all that is unknown")
        found[error_name].attrs["prior_error"] = float(np.sqrt(shares**2 @ priors))
        found[f"{quantity}_layer_mean"] = variable(
            "depth", weighted_mean(values, coverage, (1, 2)), "percent", "weighted by coverage"
        )
        found[f"{quantity}_layer_error"] = variable("depth", spread, "percent", "standard error of the layer mean")
    model = model.assign(found).assign_attrs(
        parameters=" ".join(parameters.names), prior_error=found["error"].attrs["prior_error"]
    )
    if ANISOTROPY in found:
        radii = reference.radius - model["depth"].values[:, None, None]
        speeds = [reference.evaluate(name, radii) * (1 + model[f"dln{name}"].values / 100) for name in ("vsh", "vsv")]
        model["xi"] = volume_variable((speeds[0] / speeds[1]) ** 2, "1", "radial anisotropy, (Vsh / Vsv)²")
        model["xi_error"] = volume_variable(
            model["xi"].values * model["anisotropy_error"].values / 50, "1", "its standard error"
        )
    return model.assign(_ratio_variables(model, grid, mixed["dlnvs"], mixed["dlnvp"])) if "dlnvp" in found else model


def leakage_variables(fields: Fields, model: xr.Dataset, cell: float) -> dict[str, xr.Variable]:
    """How much of a pattern in each parameter comes back in each, from noise-free data, where they cover it well."""
    parameters, posterior, basis = fields.parameters, fields.posterior, fields.basis
    if len(parameters) == 1:
        return {}
    grid, weights, count = grid_for(basis), well_covered(model), len(parameters)
    starts = [posterior.problem.places[name].start for name in parameters.sizes]
    places, lower = (
        np.add.outer(starts, np.arange(basis.size)),
        basis.radial.knots[0] + 0.625 * np.ptp(basis.radial.knots),
    )
    shapes = {
        "layer": basis.analyse(lambda points, radius: np.full((len(points), 1), 1.0 * (radius < lower))),
        "checkerboard": basis.analyse(patterns.checkerboard(basis, cell)),
    }
    slopes = []
    for shape in shapes.values():
        given, pattern = np.zeros((posterior.problem.size, count)), grid.maps(shape)[0]
        given[places] = np.linalg.inv(parameters.mixing)[:, None] * shape
        back = posterior.solve(posterior.problem.predict(given))[places]
        maps = [grid.maps(own) for own in np.tensordot(parameters.mixing, back, 1)]
        slopes.append(
            weighted_mean(np.array(maps) * pattern, weights, (2, 3, 4)).T / weighted_mean(pattern**2, weights)
        )
    return {
        "leakage_pattern": text_variable("leakage_pattern", list(shapes), "a uniform basal layer, or a checkerboard"),
        "put_in": text_variable("put_in", parameters.names, "the parameter that holds the pattern"),
        "comes_out": text_variable("comes_out", parameters.names, "the parameter that it is found in"),
        "leakage": variable(
            ("leakage_pattern", "put_in", "comes_out"), slopes, "1", "percent found per percent put in"
        ),
    }
