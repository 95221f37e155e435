"""The stage `joint`: its files in and out."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from lowermost.earth.mantle_files import read_mantle_model
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import open_netcdf, read_netcdf, variable, write_netcdf
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.radial import Radial
from lowermost.model.interface import InterfacePrior
from lowermost.routes.common.model_file import empty_model
from lowermost.routes.common.posterior_file import hyperparameter_variables, with_error
from lowermost.routes.common.stored_posterior import stored_posterior, stored_posterior_variables
from lowermost.routes.joint.appraisal import appraise_jointly
from lowermost.routes.joint.assembly import assemble
from lowermost.routes.joint.basal import BASAL, with_basal_block
from lowermost.routes.joint.feedback import whole_mantle
from lowermost.routes.joint.inversion import invert
from lowermost.routes.joint.model_file import joint_dataset
from lowermost.routes.joint.relief import linearised, widened
from lowermost.routes.joint.relinearisation import stored_waveforms, waveform_variables
from lowermost.routes.joint.settings import JointSetup
from lowermost.routes.joint.solution import Solution
from lowermost.routes.joint.sources import Sources
from lowermost.routes.joint.structure_file import no_structures
from lowermost.routes.joint.times import time_variables

_NO_DATA = "No times or waveforms are left to invert, and no reflector calls for an interface, so the model is empty."


def _basal_variables(solution: Solution) -> dict[str, xr.Variable]:
    """What `stored_solution` needs of a basal layer."""
    found, rows = dict[str, xr.Variable](), solution.joint.basal_rows
    if rows is not None:
        found["basal_rows"] = variable("row", rows, "1", "whitened waves of the basal layer in the synthetics")
    if solution.zone:
        operator = solution.posterior.problem.data_sets[0].operators[BASAL]
        found["basal_partials"] = variable(("row", "basal_mode"), np.asarray(operator), "1", "by its unknowns")
    return found


def write_model(
    given: Mapping[str, Any],
    setup: JointSetup,
    seed: int,
    threads: int,
    model_path: str | Path,
    equations_path: str | Path,
) -> None:
    """Write model.nc, and equations.nc: the solved posterior, with the kernels and partials that were made for it.

    `given` is what `JointPlan.files` gives.
    """
    sources, equations = Sources.read(given, setup.priors.expected), xr.Dataset()
    reference, solution = sources.reference, invert(sources, setup.discontinuity, seed, threads)
    if solution is None:
        print(f"Warning: {_NO_DATA}", file=sys.stderr)
        basis = Basis(Harmonics(0), Radial(reference.cmb + np.array([0, 400.0])))
        model = with_error(empty_model(basis, reference.radius, _NO_DATA), xr.Dataset())
        model = model.assign(no_structures(model)) if setup.discontinuity else model
    else:
        model = joint_dataset(solution, reference.radius, seed, setup.appraisal.cell, setup.discontinuity)
        if sources.waveforms and solution.joint.waveforms and len(solution.departures) > 1:
            equations = waveform_variables(sources.waveforms, solution.joint.waveforms)
        equations = equations.assign(time_variables(solution.joint.times) if solution.joint.times else {})
        equations = equations.assign(
            stored_posterior_variables(solution.posterior)
            | hyperparameter_variables(solution.posterior)
            | _basal_variables(solution)
        )
    settings = setup.model_dump(mode="json", include={"discontinuity", "priors"}) | {"seed": seed}
    write_netcdf(equations, equations_path, settings)
    write_netcdf(model, model_path, settings)


def stored_solution(sources: Sources, model: xr.Dataset, equations: str | Path, threads: int) -> Solution:
    """The solution that `write_model` stored. Nothing is solved again."""
    has_interface, prior = "linearised_at" in model, None
    waveforms = stored_waveforms(sources.waveforms, equations, not has_interface) if sources.waveforms else None
    with open_netcdf(equations) as stored:
        joint = assemble(sources, waveforms, has_interface, threads, stored=stored)
        assert joint is not None
        joint = joint.holding(stored["basal_rows"].values) if "basal_rows" in stored else joint
        problem = joint.problem
        if joint.interface:
            maps = model["linearised_at"].values
            interface = replace(joint.interface, count=len(maps) // (2 * joint.interface.columns))
            joint, problem = replace(joint, interface=interface), widened(problem, interface)
            prior = InterfacePrior(interface, maps, centre=model["prior_centre"].values)
        if "basal_partials" in stored:
            problem = with_basal_block(problem, stored["basal_partials"].values)
        return Solution(joint, stored_posterior(linearised(problem, prior) if prior else problem, stored), prior)


def write_appraisal(
    given: Mapping[str, Any],
    setup: JointSetup,
    results: tuple[str | Path, str | Path],
    compare: Sequence[str],
    seed: int,
    threads: int,
    output: str | Path,
) -> None:
    """Run the tests on the `results` of `write_model`. `compare` holds the local paths of `setup.appraisal.compare`."""
    model = read_netcdf(results[0])
    found = xr.Dataset(attrs={"warning": model.attrs.get("warning", "")})
    if not model.attrs.get("warning"):
        sources = Sources.read(given, setup.priors.expected)
        solution = stored_solution(sources, model, results[1], threads)
        found = appraise_jointly(solution, model, setup.appraisal, sources.reference, compare, seed)
    write_netcdf(found, output, setup.model_dump(mode="json") | {"seed": seed})


def write_mantle(given: Mapping[str, Any], model_path: str | Path, output: str | Path) -> None:
    """Write mantle.nc."""
    reference = load_model(given["model"])
    published = [read_mantle_model(path, reference, given["reading"]["variable"]) for path in given["mantle"]]
    write_netcdf(whole_mantle(read_netcdf(model_path), published[0] if published else None), output, {})
