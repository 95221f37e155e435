"""What joint/<name>/model.nc holds of sharp structures: their maps, and how they were weighed."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from lowermost.arrays import FloatArray, Mask
from lowermost.files.netcdf import text_variable, variable
from lowermost.model.bases.grid import Grid
from lowermost.model.expectations import BASAL_DENSITY, CLEAR_ARRIVAL, NEEDED, REFLECTION_REACH
from lowermost.model.statistics import weighted_mean
from lowermost.routes.joint.arrivals import SURFACES, Arrivals
from lowermost.routes.joint.basal import DLNVS, THICKNESS, Zone
from lowermost.routes.joint.solution import Solution, Verdict, significant

MAP = ("latitude", "longitude")
_BASAL = {
    "thickness": ("km", "thickness of the basal layer"),
    "dlnvs": ("percent", "its change of Vs, times the share of it that is present"),
    "strength": ("percent km", "the product of the two"),
}


def interface_variables(
    maps: FloatArray, errors: FloatArray, name: str = SURFACES[0], supported: Mask | bool = True
) -> dict[str, xr.Variable]:
    """The maps (2, latitude, longitude) of height and step, and their errors, as model.nc names them."""
    where = significant(maps[1], errors) & supported
    return {
        f"{name}_height": variable(MAP, maps[0], "km", "height of the interface above the CMB"),
        f"{name}_height_error": variable(MAP, errors[0], "km", "its standard error"),
        f"{name}_step": variable(MAP, maps[1], "percent", "step of Vs downward across the interface"),
        f"{name}_step_error": variable(MAP, errors[1], "percent", "its standard error"),
        f"{name}_significant": variable(MAP, where, "1", "the data call for an interface here"),
    }


def _basal_variables(maps: FloatArray, where: Mask) -> dict[str, xr.Variable]:
    """`maps` is (thickness, dlnvs and strength; value and error; latitude; longitude)."""
    found = {"ulvz_significant": variable(MAP, where, "1", "the data call for a basal layer here")}
    for (name, (units, text)), (value, error) in zip(_BASAL.items(), maps, strict=True):
        found[f"ulvz_{name}"] = variable(MAP, value, units, text)
        found[f"ulvz_{name}_error"] = variable(MAP, error, units, "its standard error")
    return found


def no_structures(model: xr.Dataset) -> dict[str, xr.Variable]:
    """The maps of a model without any: heights, thicknesses and errors are NaN, and the changes of Vs are 0."""
    unknown, nothing = np.nan * model["dlnvs"].values[0], 0 * model["dlnvs"].values[0]
    absent, errors = np.array([unknown, nothing]), np.array([unknown, unknown])
    found = _basal_variables(np.array([errors, absent[::-1], absent[::-1]]), np.zeros(unknown.shape, bool))
    for name in SURFACES:
        found |= interface_variables(absent, errors, name)
    return found


def support(solution: Solution, arrivals: Arrivals | None, grid: Grid, which: int) -> tuple[FloatArray, Mask]:
    """Maps of the `Arrivals.clearness` of an interface, and of where it is both seen and undisputed.

    A migrated reflector or a time of Scd+Sbc that is among the data is a sighting of the upper interface by itself.
    """
    joint, verdict, shape = solution.joint, solution.verdict, grid.inside.shape
    clearness, seen = np.full(len(grid.points), np.nan), np.ones(len(grid.points), bool)
    if arrivals and joint.waveforms:
        clearness = arrivals.clearness(SURFACES[which], grid.points)
        picked = joint.bounce_points[np.sum(joint.waveforms.given.data.records["component"].values != "Z") :]
        near = KDTree(picked).query(grid.points)[0] < np.radians(REFLECTION_REACH.usual)
        seen = (clearness > CLEAR_ARRIVAL.usual) | (near & (which == 0))
    if verdict:
        seen &= verdict.lateral.synthesise(1.0 * verdict.undisputed[which, :, None], grid.points)[:, 0] > 0.5
    return np.where(grid.inside, clearness.reshape(shape), np.nan), seen.reshape(shape)


def _at(zone: Zone, points: FloatArray, values: FloatArray) -> FloatArray:
    """`values` (..., site) at unit vectors. They are NaN where no site is within one spacing."""
    apart, site = KDTree(zone.sites).query(points)
    return np.where(apart < np.radians(zone.spacing), values[..., site], np.nan)


def with_zone(model: xr.Dataset, zone: Zone, grid: Grid) -> xr.Dataset:
    """The model with the maps of a zone, and with its mean over each of the lowest levels in `dlnvs` and `error`."""
    shape, radial = grid.inside.shape, grid.basis.radial
    maps = _at(zone, grid.points, np.array([zone.thickness, zone.dlnvs, zone.strength])).reshape(3, 2, *shape)
    maps, where = (
        np.where(grid.inside, maps, np.nan),
        _at(zone, grid.points, 1.0 * zone.significant).reshape(shape) == 1,
    )
    heights = np.linspace(0, zone.thickness[0, 0], 41)[1::2]
    # The profile of a unit strength, in percent per percent km.
    profile = radial.matrix(radial.knots[0] + heights).mean(axis=0) / (radial.shares * np.ptp(radial.knots))
    change, error = profile[::-1, None, None] * np.nan_to_num(maps[2, :, None])
    lateral = grid.basis.analyse(lambda points, _: np.nan_to_num(_at(zone, points, zone.strength[0]))[:, None])
    coverage = np.nan_to_num(model["coverage"].values) * grid.inside
    mean, mean_error = (weighted_mean(own, coverage, (1, 2)) for own in (change, error))
    values = {
        "dlnvs": model["dlnvs"].values + change,
        "error": np.hypot(model["error"].values, error),
        "coefficients": model["coefficients"].values + lateral.reshape(grid.basis.lateral.size, -1) * profile[::-1],
        "layer_mean": model["layer_mean"].values + mean,
        "layer_mean_error": np.hypot(model["layer_mean_error"].values, mean_error),
    }
    changed = {name: model[name].copy(data=own.astype(model[name].dtype)) for name, own in values.items()}
    rms = grid.basis.rms(values["coefficients"][:, ::-1].reshape(-1, 1))[0]
    return model.assign(changed | _basal_variables(maps, where & grid.inside)).assign_attrs(rms=float(rms))


def with_verdict(model: xr.Dataset, verdict: Verdict, zone: Zone | None) -> xr.Dataset:
    """The model with the evidence of each set of structures and each kind of basal layer. `zone` is the model's own."""
    names, factors = list(verdict.log_factors), list(verdict.log_factors.values())
    found = {
        "structures": text_variable("structures", names, "set of sharp structures; the first is the model's"),
        "structures_log_factor": variable("structures", factors, "1", "its log evidence, less that of none"),
    }
    if zone := zone or verdict.sought:
        found |= {
            "basal_thickness": variable("basal_kind", THICKNESS, "km", "of each kind of basal layer that was tried"),
            "basal_dlnvs": variable("basal_kind", DLNVS, "percent", "its change of Vs"),
            "basal_dlnrho": variable("basal_kind", BASAL_DENSITY.usual * np.maximum(-DLNVS, 0), "percent", "assumed"),
            "basal_log_factor": variable("basal_kind", zone.log_factors, "1", "its log evidence, less that of none"),
            "basal_detectable": variable("basal_kind", zone.detectable, "1", "a small patch of it would be found"),
        }
    return model.assign(found).assign_attrs(
        bayes_factor=verdict.bayes_factor, bayes_factor_needed=NEEDED.usual, runner_up=names[1], margin=verdict.margin
    )
