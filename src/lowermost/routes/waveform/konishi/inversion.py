"""waveform_inversion/<name>/model.nc: the 3-D model, with its variances and example waveforms."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray
from lowermost.earth.mantle import MantleModel
from lowermost.files.netcdf import read_netcdf, text_variable, variable, write_netcdf
from lowermost.inverse.choice import Inversion, TradeOff, akaike, choose, trade_off
from lowermost.inverse.groups import deal_folds
from lowermost.inverse.solvers import ConjugateGradients, Solver, damped_solver
from lowermost.inverse.systems import System
from lowermost.model.bases.grid import grid_for
from lowermost.model.priors import Prior
from lowermost.routes.common.model_file import build_prior, empty_model, model_dataset, volume_variable
from lowermost.routes.common.posterior_file import with_error
from lowermost.routes.common.stored_posterior import read_result
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.examples import example_variables
from lowermost.routes.waveform.konishi.files import Equations
from lowermost.routes.waveform.settings import SOLVE_KEYS, WaveformSetup

_VECTORS = 40  # tried, unless more are asked for


def solver_for(system: System, prior: Prior, setup: WaveformSetup) -> Solver:
    """The set-up's solver."""
    if setup.solver == "cg":
        return ConjugateGradients(system, prior, max(_VECTORS, setup.vectors or 0))
    return damped_solver(system, prior)


def invert(data: WaveformData, equations: Equations, setup: WaveformSetup, seed: int) -> tuple[Inversion, TradeOff]:
    """Solve for the change of the starting model, with the number of vectors or the damping settled."""
    system = equations.system(setup.redundancy)
    solver = solver_for(system, build_prior(data.basis, setup.regularisation), setup)
    curve = trade_off(solver, data.basis.rms, deal_folds(len(system.counts), setup.damping.folds, seed))
    if setup.solver == "damped":
        rule = setup.damping
        return choose(solver, data.basis, curve, rule.kind, rule.value, tolerance=rule.tolerance), curve
    vectors = setup.vectors and min(setup.vectors, system.size)
    return choose(solver, data.basis, curve, "fixed" if vectors else "aic", vectors), curve


def layer_means(inversion: Inversion, model: FloatArray) -> FloatArray:
    """The mean of one `model` in each layer from the CMB up, weighted by coverage: √diag(AᵀA)."""
    weights = np.sqrt(inversion.solver.system.diagonal()).reshape(-1, inversion.basis.radial.size)
    return np.asarray(np.sum(weights * model.reshape(weights.shape), axis=0) / np.maximum(weights.sum(axis=0), 1e-300))


def _variance_table(
    data: WaveformData, equations: Equations, radial: xr.Dataset, inversion: Inversion, curve: TradeOff, cg: bool
) -> dict[str, xr.Variable]:
    """Table 2 and figure 2 of Konishi et al. (2014)."""
    count, shifted = inversion.solver.system.counts.sum(), ", with statics" if data.statics else ""
    before, after = equations.sums.variances(equations.groups("event"), inversion.model)
    vectors = np.array(inversion.parameter if cg else np.nan)
    rows = {"reference model": (data.windows.fit(False).variance, np.nan)}
    rows[f"reference model{shifted}"] = float(radial["variance"][0]), float(radial["aic"][0])
    rows[f"1-D inversion{shifted}"] = float(radial["variance"][-1]), float(radial["aic"][-1])
    rows[f"starting model{shifted}"] = before, float(akaike(np.array(before), count, np.array(0)))
    rows[f"3-D model{shifted}"] = after, float(akaike(np.array(after), count, vectors))
    variance, aic = np.array(list(rows.values())).T
    trials = curve.misfit * before
    return {
        "stage": text_variable("stage", list(rows), "model whose synthetics are set against the records"),
        "variance": variable("stage", variance, "1", "power of the residuals over that of the data"),
        "aic": variable("stage", aic, "1", "Akaike's information criterion"),
        "trial_variance": variable("trial", trials, "1", "power of the residuals over that of the data"),
        "trial_aic": variable("trial", akaike(trials, count, curve.parameters + 0 * vectors), "1", "AIC, for CG"),
    }


def _example_variables(data: WaveformData, equations: Equations, model: FloatArray) -> dict[str, xr.Variable]:
    """Weighted waveforms of one event (figure 23 there); NaN outside the windows."""
    shown = equations.dataset["example_record"].values
    fit = data.windows.take(shown).fit(data.statics, equations.dataset["start_change"].values[shown])
    scale = np.where(fit.weights > 0, fit.weights, np.nan)
    final = fit.synthetic * scale + model[:, 0] @ equations.dataset["example_rows"].values
    return example_variables(
        data, shown, {"observed": fit.observed * scale, "start": fit.synthetic * scale, "final": final}
    )


def make_model(
    surface: float,
    data_path: str | Path,
    radial: str | Path,
    parts: Sequence[str | Path],
    posterior: str | Path,
    setup: WaveformSetup,
    seed: int,
    output: str | Path,
) -> None:
    """Solve, and write the model against the reference model, in an Earth of radius `surface` km.

    The `posterior` of the default method gives it its errors.
    """
    data, inferred = WaveformData.read(data_path), read_result(posterior)
    settings = setup.model_dump(include={*SOLVE_KEYS})
    if data.warning:
        write_netcdf(with_error(empty_model(data.basis, surface, data.warning), inferred), output, settings)
        return
    equations = Equations.read(parts)
    inversion, curve = invert(data, equations, setup, seed)
    result = model_dataset(inversion, curve, surface, seed, setup.appraisal.cell)
    total = equations.against_reference(inversion.model)
    table = _variance_table(data, equations, read_netcdf(radial), inversion, curve, setup.solver == "cg")
    result = result.assign(
        dlnvs=volume_variable(grid_for(data.basis).maps(total)[0], "percent", "shear velocity anomaly"),
        coefficients=result["coefficients"].copy(data=total.reshape(data.voxels.size, -1)[:, ::-1]),
        start_dlnvs=variable("depth", equations.dataset["start_dlnvs"][::-1], "percent", "that of the starting model"),
        layer_mean=variable("depth", layer_means(inversion, total)[::-1], "percent", "coverage-weighted mean of dlnvs"),
    ).assign(table | _example_variables(data, equations, inversion.model))
    attributes = data.voxels.attributes
    attributes |= {"records": data.records.sizes["record"], "independent_data": inversion.solver.system.counts.sum()}
    attributes |= {"variance_before": table["variance"].values[-2], "variance_after": table["variance"].values[-1]}
    write_netcdf(
        with_error(result, inferred).assign_attrs(attributes, variance_reduction=equations.variance_reduction(total)),
        output,
        settings,
    )


def variance_reduction(data_path: str | Path, parts: Sequence[str | Path], other: MantleModel, surface: float) -> float:
    """The share of a set-up's residual power that any `other` model explains, as a fraction; negative if it adds some.

    The model is averaged over each voxel, and counts as 0 where it has no value. What lies outside the grid is ignored.
    The result is NaN if the set-up has no records.
    """
    data, equations = WaveformData.read(data_path), Equations.read(parts)
    if data.warning:
        return np.nan
    voxels = data.basis.analyse(lambda points, radius: other.dlnvs(points, surface - radius)[:, None])
    return equations.variance_reduction(voxels)
