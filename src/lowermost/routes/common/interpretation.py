"""The variables of appraisal.nc that describe the model itself."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.data.stations import read_points
from lowermost.earth.mantle import MantleModel, gridded
from lowermost.earth.mantle_files import read_mantle_model
from lowermost.earth.radial import RadialModel
from lowermost.earth.sphere import unit_vectors
from lowermost.errors import InputError
from lowermost.files.netcdf import text_variable, variable
from lowermost.inverse.choice import Inversion
from lowermost.model import statistics
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.grid import Grid
from lowermost.model.bases.harmonics import Harmonics
from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.common.model_file import resolved_part, volume_variable

_HIGHEST_DEGREE = 60
_BASAL_LAYER = 300.0  # km: places are tested against the mean over this much of the model's base


def check(settings: AppraisalSettings, reference: RadialModel) -> None:
    """Read the local files that an appraisal names, and refuse any that is unusable."""
    for model in settings.compare:
        if not model.remote:
            read_mantle_model(model.path, reference, model.variable)
    for places in settings.points:
        if read_points(places.path).empty:
            raise InputError(f"{places.path} lists no places. Add rows of latitude and longitude.")


def _profiles(dlnvs: FloatArray, weights: FloatArray) -> dict[str, xr.Variable]:
    """Describe each level of `dlnvs` (level, latitude, longitude), in percent, by its moments and extremes."""
    mean, rms, skewness = statistics.moments(dlnvs, weights)
    counted = pd.DataFrame(np.where(weights > 0, dlnvs, np.nan).reshape(len(dlnvs), -1))
    return {
        "mean": variable("depth", mean, "percent", "mean anomaly"),
        "rms": variable("depth", rms, "percent", "rms about the mean"),
        "skewness": variable("depth", skewness, "1", "skewness"),
        "lowest": variable("depth", counted.min(axis=1), "percent", "slowest anomaly"),
        "highest": variable("depth", counted.max(axis=1), "percent", "fastest anomaly"),
    }


def _level_means(other: MantleModel, model: xr.Dataset, points: FloatArray) -> FloatArray:
    """A published model (point, level), averaged over the depths that each level of ours stands for."""
    return other.layer_means(points, model.depth_top.values, model.depth_bottom.values)


def _spectra(
    basis: Basis, coefficients: FloatArray, model: xr.Dataset, others: list[MantleModel]
) -> dict[str, xr.Variable]:
    """Power, and correlation with the other models, by degree."""
    sphere = Harmonics(min(round(180 / basis.lateral.spacing), _HIGHEST_DEGREE))
    ours = sphere.analyse(lambda points: basis.synthesise(coefficients, points)[:, ::-1, 0])
    dims = ("degree", "depth")
    variables = {
        "degree": variable("degree", np.arange(1, sphere.degree + 1), "1", "spherical harmonic degree"),
        "power": variable(dims, statistics.cross_power(ours, ours)[1:], "percent^2", "mean square in each degree"),
    }
    if others:
        theirs = [sphere.analyse(partial(_level_means, other, model)) for other in others]
        single, cumulative = np.array([statistics.correlation_by_degree(ours, one) for one in theirs]).swapaxes(0, 1)
        variables["degree_correlation"] = variable(("compared", *dims), single, "1", "correlation at each degree")
        variables["cumulative_correlation"] = variable(("compared", *dims), cumulative, "1", "from degree 1 up to each")
        chance = statistics.chance_correlation(np.arange(1, sphere.degree + 1))
        variables["chance_correlation"] = variable("degree", chance, "1", "exceeded by 5% of unrelated models")
    return variables


def _comparisons(grid: Grid, model: xr.Dataset, others: list[MantleModel], names: list[str]) -> dict[str, xr.Variable]:
    """Put published models on our grid, and correlate them with ours at each level where it is resolved."""
    maps = np.array([_level_means(other, model, grid.points).T.reshape(model.dlnvs.shape) for other in others])
    levels = list(zip(model.dlnvs.values, grid.weights * resolved_part(model), strict=True))
    correlation = [[statistics.agreement(one[k], *level)[0] for k, level in enumerate(levels)] for one in maps]
    return {
        "compared": text_variable("compared", names, "published model"),
        "compared_dlnvs": volume_variable(maps, "percent", "published model at our levels", "compared"),
        "correlation": variable(("compared", "depth"), correlation, "1", "correlation where ours is resolved"),
    }


def _places(grid: Grid, model: xr.Dataset, settings: AppraisalSettings, seed: int) -> dict[str, xr.Variable]:
    """Test whether each list of places lies above slow or fast mantle at the base of the model."""
    cmb = float(model.depth_bottom[-1])
    overlap = np.maximum(model.depth_bottom.values - np.maximum(model.depth_top.values, cmb - _BASAL_LAYER), 0)
    basal = np.average(model.dlnvs.values, axis=0, weights=overlap)
    flat = gridded(np.array([0.0, 1.0]), grid.latitude, grid.longitude, np.stack([basal, basal]))
    tables = [read_points(places.path) for places in settings.points]
    cap, tests = grid.basis.lateral.cap, []
    for table in tables:
        points = unit_vectors(table.latitude.to_numpy(), table.longitude.to_numpy())
        tests.append(statistics.beneath(lambda at: flat.dlnvs(at, 0, np.nan), points, cap, np.random.default_rng(seed)))
    names, rows = [places.name or Path(places.path).stem for places in settings.points], pd.concat(tables)
    return {
        "list": text_variable("list", names, "list of places"),
        "list_mean": variable("list", [pd.Series(test.values).mean() for test in tests], "percent", "mean beneath"),
        "list_slow": variable("list", [test.slow for test in tests], "1", "chance of so slow a mean"),
        "list_fast": variable("list", [test.fast for test in tests], "1", "chance of so fast a mean"),
        "list_chance": variable(
            ("list", "move"), [test.chance for test in tests], "percent", "mean after a random move"
        ),
        "place_list": variable(
            "place", np.repeat(range(len(tables)), [len(table) for table in tables]), "1", "its list"
        ),
        "place_name": text_variable("place", rows["name"], "name of the place"),
        "place_latitude": variable("place", rows.latitude, "degrees_north", "geographic latitude"),
        "place_longitude": variable("place", rows.longitude, "degrees_east", "longitude"),
        "place_dlnvs": variable("place", np.concatenate([test.values for test in tests]), "percent", "anomaly beneath"),
        "basal_dlnvs": variable(("latitude", "longitude"), basal, "percent", "mean anomaly of the lowest 300 km"),
    }


def interpretation(
    inversion: Inversion,
    grid: Grid,
    model: xr.Dataset,
    settings: AppraisalSettings,
    reference: RadialModel,
    compare: Sequence[str | Path],
    seed: int,
) -> dict[str, xr.Variable]:
    """Profiles, temperature, spectra, comparisons and places.

    The profiles of a global model are over the globe, and those of a regional one over its resolved part.
    """
    is_global, dlnvs = inversion.basis.lateral.cap is None, model.dlnvs.values
    variables = _profiles(dlnvs, grid.weights * (is_global | resolved_part(model)))
    variables["temperature"] = volume_variable(settings.kelvin_per_percent * dlnvs, "K", "anomaly, if purely thermal")
    given = zip(compare, settings.compare, strict=True)
    others = [read_mantle_model(path, reference, other.variable) for path, other in given]
    if others:
        variables |= _comparisons(grid, model, others, [other.label for other in settings.compare])
    if is_global:
        variables |= _spectra(inversion.basis, inversion.model, model, others)
    if settings.points:
        variables |= _places(grid, model, settings, seed)
    return variables
