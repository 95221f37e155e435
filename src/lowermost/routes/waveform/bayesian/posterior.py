"""waveform_inversion/<name>/posterior.nc: the waveforms inverted together with pulses, echoes and the mantle."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from lowermost.arrays import FloatArray
from lowermost.earth.mantle import MantleModel
from lowermost.files.netcdf import text_variable, variable, write_netcdf
from lowermost.inverse.choice import akaike
from lowermost.inverse.evidence import infer
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.grid import grid_for
from lowermost.model.expectations import PARTIALS_ERROR
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.mantle_file import mantle_variables
from lowermost.routes.common.model_file import empty_model
from lowermost.routes.common.parameter_file import with_parameters
from lowermost.routes.common.posterior_file import (
    Image,
    expanded,
    held_out_models,
    posterior_dataset,
    with_doubts,
    with_error,
    with_shared_errors,
)
from lowermost.routes.common.stored_posterior import read_result, stored_posterior_variables
from lowermost.routes.waveform.bayesian.calibration import LAYERS
from lowermost.routes.waveform.bayesian.calibration_file import shared_error_variables, tap_variables
from lowermost.routes.waveform.bayesian.problem import WaveformFiles, WaveformProblem
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.examples import example_records, example_variables
from lowermost.routes.waveform.record.linearisation import DELAY, Linearised, RadialWaves
from lowermost.routes.waveform.record.unknowns import ECHOES, PULSES
from lowermost.routes.waveform.settings import POSTERIOR_KEYS, SOLVE_KEYS, WaveformSetup
from lowermost.routes.waveform.start import survey_of


def born_error(model: xr.Dataset, departure: FloatArray, nonlinearity: float) -> FloatArray:
    """The error (level, latitude, longitude) in percent that single scattering makes.

    The waveforms of a `departure` from the 1-D model are wrong by a share that grows with its rms in the column:
    `nonlinearity` per percent. All records share that error, so no number of them averages it out. Half of its variance
    lies where the departure does, and half is spread through the column. The error of the partials themselves is added.
    """
    thickness = (model["depth_bottom"] - model["depth_top"]).values
    power = np.tensordot(thickness / thickness.sum(), departure**2, 1)
    whole = np.tensordot(thickness / thickness.sum(), model["dlnvs"].values ** 2, 1)
    return np.asarray(
        np.sqrt((power + departure**2) / 2 * np.minimum(nonlinearity**2 * power, 1) + PARTIALS_ERROR.usual**2 * whole)
    )


def _examples(problem: WaveformProblem, posterior: Posterior) -> dict[str, xr.Variable]:
    """The records of one event, less their statics and the mantle's delay, beside the synthetics of three models."""
    given, about, tied, shown = (
        problem.given,
        problem.about,
        problem.given.tied,
        example_records(survey_of(problem.given.data)),
    )
    own = about.terms.own.copy()
    own[:, DELAY] = sum(matrix @ posterior.block(block.name) for block, matrix in given.delays)
    terms, unchanged = replace(about.terms, own=own), RadialWaves(0 * about.radial.change, about.radial.moveout)
    linear, reference = (Linearised(tied, terms, waves, shown) for waves in (about.radial, unchanged))
    lateral = problem.left(problem.with_radial(posterior.mean, about.profiles[0])) - problem.left(posterior.mean)
    final, places = linear.predicted.copy(), np.argsort(problem.equations.records)[shown]
    for trace, scattered, kept in zip(final, lateral[places], tied.inside[shown], strict=True):
        trace += CubicSpline(tied.kept[kept], scattered[kept], bc_type="natural")(np.arange(len(trace)))
    inside = np.where(tied.windows.inside[shown], 1.0, np.nan)
    scale = inside / np.nanmax(np.abs(linear.observed * inside), axis=1, keepdims=True)
    traces = {"observed": linear.observed, "reference": reference.predicted, "start": linear.predicted, "final": final}
    return example_variables(given.data, shown, {name: values * scale for name, values in traces.items()})


def _variances(problem: WaveformProblem, posterior: Posterior, setup: WaveformSetup, seed: int) -> xr.Dataset:
    """What each stage leaves of the records, measured on the waveforms as in equation 7 of Konishi et al. (2014).

    From the third on, each stage has the pulses and echoes of the posterior, and each record its own gain and static.
    """
    given, whole, windows, sampled = problem.given, problem.problem, problem.given.data.windows, problem.sampled
    nothing = problem.with_image(posterior.mean, 0 * problem.means)
    nothing[whole.places[LAYERS]] = 0
    layers, rows = len(problem.about.profiles[0]), {}
    rows["reference model"] = windows.fit(False).variance, np.nan
    rows["reference model, with statics"] = windows.fit(True).variance, 0
    rows["reference model, with all that is solved for beside the image"] = sampled.variance(problem.left(nothing)), 0
    rows["1-D model, with corrections, pulses and echoes"] = float(given.calibration["variance"][-1]), layers
    resolved = sum(map(posterior.resolved, problem.parameters.sizes))
    rows["3-D model, with the error of the corrections"] = sampled.variance(problem.left(posterior.mean)), resolved
    variance, freedom = np.array(list(rows.values())).T
    aic = akaike(variance, windows.duration / setup.redundancy, freedom)
    end, reference = whole.misfits(np.hstack([posterior.mean, nothing])).sum(axis=0)
    attributes = {
        "variance_before": variance[-2],
        "variance_after": variance[-1],
        "variance_reduction": float(1 - end / reference),
        "explained_by_image": variance[2] - variance[-1],
        "explained_by_nuisance": variance[1] - variance[2],
        "independent_data": float(whole.counts.sum()),
        "records": given.data.records.sizes["record"],
    }
    models, left_out = held_out_models(posterior, setup.damping.folds, seed)
    if left_out.size:  # an event that was left out must still be given its own pulse
        models[whole.places[PULSES]] = posterior.mean[whole.places[PULSES]]
        unseen = (whole.observed - whole.predict(models))[left_out[whole.data_sets[0].group]]
        attributes["variance_held_out"] = sampled.variance(problem.whitening.restored(unseen))
    variables = {
        "stage": text_variable("stage", list(rows), "model whose synthetics are set against the records"),
        "variance": variable("stage", variance, "1", "power of the residuals over that of the data"),
        "aic": variable("stage", aic, "1", "Akaike's information criterion, for the modes that the data resolve"),
        "trial_variance": variable("trial", variance[-1:], "1", "that of the one model that is tried"),
        "trial_aic": variable("trial", aic[-1:], "1", "that of the one model that is tried"),
    }
    return xr.Dataset(variables, attrs=attributes)


def infer_waveforms(problem: WaveformProblem, setup: WaveformSetup, seed: int) -> xr.Dataset:
    """The contents of posterior.nc."""
    given, about, surface, grid = problem.given, problem.about, problem.given.reference.radius, grid_for(problem.basis)
    posterior = infer(problem.problem, seed)
    image = Image(posterior, problem.basis, problem.mean)
    model = posterior_dataset(image, surface, seed, setup.appraisal.cell)
    radial = grid.maps(problem.parameters.leading(problem.radial(about.profiles[0]))[:, None])[0]
    born = born_error(model, model["dlnvs"].values - radial, given.calibration.attrs["nonlinearity"])
    model = with_shared_errors(model, image, born, seed)
    model = with_parameters(model, problem.fields(posterior), born, given.reference, seed)
    start = np.nanmean(radial, axis=(1, 2)) * problem.parameters.voigt.sum()
    taps = (
        posterior.block(name).reshape(old.shape)
        for name, old in ((PULSES, about.terms.pulses), (ECHOES, about.terms.echoes))
    )
    own = {
        "start_dlnvs": variable("depth", start, "percent", "that of the 1-D model"),
        "solution": variable("unknown", posterior.mean[:, 0], "1", "every unknown, in the order of the equations"),
    }
    own |= _examples(problem, posterior) | tap_variables(given.data, given.tied, *taps)
    own |= mantle_variables(given.mantle, posterior, surface) | shared_error_variables(about.noise)
    variances = _variances(problem, posterior, setup, seed)
    attributes = variances.attrs | given.data.voxels.attributes | {"band": list(given.data.windows.band)}
    attributes["neighbours"] = float(np.median(given.errors.neighbours))
    model = model.assign(own | stored_posterior_variables(posterior)).assign(variances.variables)
    return with_doubts(model.assign_attrs(attributes), given.calibration.attrs["doubts"], *posterior.doubts)


def make_posterior(files: WaveformFiles, setup: WaveformSetup, seed: int, output: str | Path) -> None:
    """Write posterior.nc. It is empty if no record is left."""
    empty = WaveformData.read(files.data).warning
    found = xr.Dataset() if empty else infer_waveforms(WaveformProblem.read(files, setup), setup, seed)
    write_netcdf(found, output, setup.model_dump(mode="json", include={*POSTERIOR_KEYS}) | {"seed": seed})


def make_model(
    surface: float, data: str | Path, posterior: str | Path, setup: WaveformSetup, output: str | Path
) -> None:
    """Write model.nc: the `posterior` without what only later jobs need, in an Earth of radius `surface` km."""
    model, settings = read_result(posterior), setup.model_dump(include={*SOLVE_KEYS})
    settings |= json.loads(model.attrs["settings"])
    if "dlnvs" not in model:
        given = WaveformData.read(data)
        model = with_error(empty_model(given.basis, surface, given.every.attrs["warning"]), model)
    write_netcdf(model, output, settings)


def variance_reductions(
    files: WaveformFiles, setup: WaveformSetup, own: xr.Dataset, others: Sequence[MantleModel]
) -> list[float]:
    """The share of the whitened misfit that each of `others` removes in place of a set-up's `own` model.

    Pulses, echoes and the mantle stay as they were found. The results are NaN if the set-up has no records.
    """
    if own.attrs.get("warning"):
        return [np.nan] * len(others)
    problem = WaveformProblem.read(files, setup)
    models = np.tile(own["solution"].values[:, None], len(others) + 1)
    for column, other in enumerate([*others, None]):
        expansion = expanded(other, problem.basis, problem.given.reference.radius)
        models[problem.problem.places[VELOCITY], column] = expansion - problem.mean
    models[problem.problem.places[LAYERS], -1] = 0
    *misfits, reference = problem.problem.misfits(models).sum(axis=0)
    return [float(1 - misfit / reference) for misfit in misfits]
