"""appraisal.nc: recovery tests and errors of any linear inversion, with its interpretation."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, Mask
from lowermost.earth.radial import RadialModel
from lowermost.earth.sphere import geographic, normalised, unit_vectors
from lowermost.errors import InputError
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse import resolution
from lowermost.inverse.choice import Inversion
from lowermost.model import patterns
from lowermost.model.bases.grid import Grid, grid_for
from lowermost.model.statistics import agreement, lateral_correlation
from lowermost.progress import progress
from lowermost.routes.common.appraisal_settings import AppraisalSettings, RecoveryBody
from lowermost.routes.common.interpretation import interpretation
from lowermost.routes.common.model_file import grid_coordinates, resolved_part, volume_variable

_RECOVERY_TESTS = ("checkerboard", "harmonic", "cylinders", "disk", "own_model", "point")


def _best_resolved(grid: Grid, model: xr.Dataset) -> FloatArray:
    """The place nearest to the middle of the best resolved and best sampled hundredth of the map."""
    score = (model.resolution * model.coverage).mean("depth").values.ravel()
    best = grid.points[(score >= np.quantile(score[grid.inside.ravel()], 0.99)) & grid.inside.ravel()]
    return np.asarray(best[np.argmax(best @ normalised(best.sum(axis=0) + 1e-12))])


def _pattern(
    test: str, inversion: Inversion, settings: AppraisalSettings, centre: FloatArray, cell: float
) -> FloatArray:
    """The input model of one recovery test."""
    basis = inversion.basis
    bottom, thickness = basis.radial.knots[0], np.ptp(basis.radial.knots)

    def body(
        given: RecoveryBody, width: float, shares: tuple[float, float]
    ) -> tuple[FloatArray, float, tuple[float, float], float]:
        low, high = given.heights or thickness * np.array(shares if basis.radial.size > 2 else (0, 1))
        width = np.degrees(given.diameter / bottom) if given.diameter else width
        return centre, width, (bottom + low, bottom + high), given.amplitude

    if test == "own_model":
        return inversion.model
    if test == "point":
        height = min(thickness / 2, 125.0) if settings.height is None else settings.height
        return patterns.spike(basis, centre, bottom + height)
    fields = {
        "checkerboard": patterns.checkerboard(basis, cell),
        "harmonic": patterns.harmonic(settings.degree),
        "cylinders": patterns.cylinders(*body(settings.cylinders, 2 * cell, (0, 0.5))),
        "disk": patterns.ringed_disk(*body(settings.disk, cell, (0.2, 0.5))),
    }
    return basis.analyse(fields[test])


def _recovery_variables(tests: Sequence[str], given: FloatArray, found: FloatArray, grid: Grid, resolved: Mask) -> dict:
    """Describe the maps `given` to recovery tests and those `found`, both (test, level, latitude, longitude)."""
    variables = {
        "test": text_variable("test", tests, "recovery test"),
        "test_input": volume_variable(given, "percent", "anomaly put in", "test"),
        "test_output": volume_variable(found, "percent", "anomaly recovered", "test"),
    }
    for suffix, where, weights in (("", "where resolved", grid.weights * resolved), ("_all", "overall", grid.weights)):
        correlation, slope = np.array([agreement(a, b, weights) for a, b in zip(given, found, strict=True)]).T
        variables[f"test_correlation{suffix}"] = variable("test", correlation, "1", f"output with input, {where}")
        lateral = [lateral_correlation(a, b, weights) for a, b in zip(given, found, strict=True)]
        variables[f"test_lateral_correlation{suffix}"] = variable("test", lateral, "1", "the same without layer means")
        variables[f"test_amplitude{suffix}"] = variable("test", slope, "1", f"slope of output on input, {where}")
    return variables


def _degree_variables(found: resolution.DegreeRecovery) -> dict[str, xr.Variable]:
    surface = ("latitude", "longitude")
    return {
        "test_degree": variable("test_degree", found.degrees, "1", "degree of the harmonic put in"),
        "degree_error": variable("test_degree", found.error, "percent", "rms error of its recovery"),
        "resolved_degree": variable((), found.resolved, "1", "highest degree recovered to within half its rms"),
        "recovery_error": variable(surface, found.error_map, "percent", "local rms error at the resolved degree"),
    }


def _error_variables(inversion: Inversion, grid: Grid, settings: AppraisalSettings, seed: int) -> dict:
    """Standard errors from resampling the events, of which there must be two or more."""
    variables = {}
    for test in progress([test for test in ("bootstrap", "jackknife") if test in settings.tests], "Resampling"):
        rng = np.random.default_rng(seed)
        if len(inversion.solver.system.counts) < 2:
            error = np.full(grid.weights.shape, np.nan)
        elif test == "bootstrap":
            error = resolution.bootstrap(inversion, grid, settings.resamples, rng)
        else:
            error = resolution.jackknife(inversion, grid, settings.resamples, settings.deleted, rng)
        variables[f"{test}_error"] = volume_variable(error, "percent", f"standard error, by {test} over events")
    return variables


def appraise(
    inversion: Inversion,
    model: xr.Dataset,
    settings: AppraisalSettings,
    reference: RadialModel,
    compare: Sequence[str | Path],
    seed: int,
) -> xr.Dataset:
    """Run the tests on an inversion whose `model_dataset` is `model`.

    `compare` holds the local path of each model in `settings.compare`.
    """
    grid, rng = grid_for(inversion.basis), np.random.default_rng(seed)
    centre = _best_resolved(grid, model) if settings.centre is None else unit_vectors(*settings.centre)
    if not inversion.basis.lateral.contains(centre[None])[0]:
        raise InputError(f"appraisal.centre {settings.centre} lies outside the model. Give latitude, then longitude.")
    cell = settings.cell or model.attrs["cell"]
    noise = {"misfit": inversion.noise, "errors": 1.0, "none": 0.0}[settings.noise]
    variables = interpretation(inversion, grid, model, settings, reference, compare, seed)
    if tests := [test for test in _RECOVERY_TESTS if test in settings.tests]:
        given = np.hstack([_pattern(test, inversion, settings, centre, cell) for test in tests])
        system = inversion.solver.system
        noisy = np.array(tests) != "point"  # the resolution kernel is the response to a spike alone
        observations = system.synthetic(given, 0.0, rng) + noisy * system.synthetic(0 * given, noise, rng)
        found = inversion.solver.solve(inversion.parameter, observations)
        variables |= _recovery_variables(tests, grid.maps(given), grid.maps(found), grid, resolved_part(model))
    if "degrees" in settings.tests and inversion.basis.lateral.cap is None:
        found_degrees = resolution.recovery_by_degree(inversion.solver.system, grid, noise, np.random.default_rng(seed))
        variables |= _degree_variables(found_degrees)
    variables |= _error_variables(inversion, grid, settings, seed)
    latitude, longitude = geographic(centre)
    attributes = {"centre": [float(latitude), float(longitude)], "cell": cell, "noise": noise}
    attributes |= {name: model.attrs[name] for name in ("radial", "surface_radius")}
    attributes["doubts"] = "\n".join(dict.fromkeys(inversion.solver.doubts))
    return xr.Dataset(variables, grid_coordinates(grid, reference.radius), attributes)
