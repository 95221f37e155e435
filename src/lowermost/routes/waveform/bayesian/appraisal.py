"""waveform_inversion/<name>/appraisal.nc for the default method: the shared tests, and subsets of the events."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.files.netcdf import read_netcdf, variable, write_netcdf
from lowermost.routes.common.appraisal import appraise
from lowermost.routes.common.model_file import volume_variable
from lowermost.routes.common.parameter_file import leakage_variables
from lowermost.routes.common.posterior_file import Image, with_doubts
from lowermost.routes.common.stored_posterior import stored_posterior
from lowermost.routes.waveform.bayesian.posterior import born_error
from lowermost.routes.waveform.bayesian.problem import WaveformFiles, WaveformProblem
from lowermost.routes.waveform.settings import POSTERIOR_KEYS, WaveformSetup
from lowermost.routes.waveform.variants import HALVES, Variant, random_halves, recoveries, thirds, variant_variables


def _subsets(check: str, problem: WaveformProblem, rng: np.random.Generator) -> dict[str, FloatArray]:
    """The weights of the events in each model of the check `halves` or `splits`."""
    tied = problem.given.tied
    events, first = np.unique(tied.event, return_index=True)
    if check == "halves":
        halves = random_halves(events, HALVES, rng)
        return {f"half {number}": 1.0 * np.isin(events, half) for number, half in enumerate(halves, 1)}
    third = thirds(sphere.normalised(tied.ends[first, 0]))
    return {f"event third {number}": 1.0 * (third == own) for number, own in enumerate(np.unique(third), 1)}


def _variants(check: str, problem: WaveformProblem, image: Image, rng: np.random.Generator) -> Iterator[Variant]:
    inversion = image.inversion
    if check in ("noise", "block"):
        yield from recoveries(check, inversion, problem.given.data.voxels, len(problem.problem.observed), rng)
    elif check in ("halves", "splits") and len(problem.problem.events) > 1:
        subsets = _subsets(check, problem, rng)
        models = image.mean[:, None] + inversion.reweighted(np.stack(list(subsets.values()), axis=1))
        yield from (Variant(check, name, models[:, [k]], image.model) for k, name in enumerate(subsets))


def make_appraisal(
    files: WaveformFiles,
    setup: WaveformSetup,
    results: tuple[str | Path, str | Path],
    compare: Sequence[str],
    seed: int,
    output: str | Path,
) -> None:
    """Run the tests on the `results` model.nc and posterior.nc.

    `compare` holds the local paths of `setup.appraisal.compare`.
    """
    model = read_netcdf(results[0])
    if model.attrs.get("warning"):
        write_netcdf(xr.Dataset(attrs={"warning": model.attrs["warning"]}), output)
        return
    problem, rng = WaveformProblem.read(files, setup), np.random.default_rng(seed)
    image = Image(stored_posterior(problem.problem, read_netcdf(results[1])), problem.basis, problem.mean)
    inversion = image.inversion
    result = appraise(inversion, model, setup.appraisal, problem.given.reference, compare, seed)
    result = result.assign(leakage_variables(problem.fields(image.posterior), model, result.attrs["cell"]))
    wanted = [] if setup.basis else dict.fromkeys(setup.appraisal.checks)
    if variants := [variant for check in wanted for variant in _variants(check, problem, image, rng)]:
        result = result.assign(variant_variables(variants, inversion))
    if "born_error" in setup.appraisal.checks:
        nonlinearity, departure = problem.given.calibration.attrs["nonlinearity"], model["dlnvs"] - model["start_dlnvs"]
        part = born_error(model, departure.values, nonlinearity)
        result["nonlinearity"] = variable(
            (), nonlinearity, "1/percent", "share by which Born waveforms of 1% are wrong"
        )
        result["linearisation_error"] = volume_variable(part, "percent", "that part of the error")
    write_netcdf(
        with_doubts(result, *image.posterior.doubts),
        output,
        setup.model_dump(mode="json", include={*POSTERIOR_KEYS, "appraisal"}),
    )
