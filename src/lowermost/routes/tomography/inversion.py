"""The papers' inversions of a set-up's times: damped least squares for the target alone, in one step or two."""

import sys
from collections.abc import Sequence

import numpy as np
import xarray as xr

from lowermost.arrays import FloatArray, Mask
from lowermost.errors import InputError
from lowermost.files.netcdf import text_variable
from lowermost.inverse.choice import Inversion, TradeOff, choose, trade_off
from lowermost.inverse.groups import deal_folds
from lowermost.inverse.solvers import Solver, damped_solver
from lowermost.inverse.staged import Truncated, TwoStep
from lowermost.inverse.systems import RowSystem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.combined import Combined
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.lateral import Local
from lowermost.model.patterns import CELL_OVER_SPACING, default_cell
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.common.inversion_settings import Damping
from lowermost.routes.common.model_file import build_prior, empty_model, model_dataset
from lowermost.routes.tomography.data import Times, explained, fit_dataset
from lowermost.routes.tomography.settings import MOST_DIRECT, TomographySetup


def _step(times: Times, setup: TomographySetup, first: Inversion | None) -> tuple[Solver, Basis]:
    """The solver and basis of the first step, or of both once the `first` is settled."""
    basis, data = times.bases[-1 if first else 0], times.data_sets[-1 if first else 0]
    if setup.solver == "data_space" and (count := len(data.residuals)) > MOST_DIRECT:
        raise InputError(
            f"data_space would need about {40e-9 * count**2:,.0f} GB for {count:,} times. "
            f"The limit is {MOST_DIRECT:,}: use `solver: auto`."
        )
    settings = setup.refinement.regularisation if first and setup.refinement else setup.regularisation
    solver = damped_solver(data.alone(VELOCITY), build_prior(basis, settings), setup.solver)
    if first and isinstance(basis.lateral, Local):
        return TwoStep(first.solver, first.parameter, solver), Basis(
            Combined(first.basis.lateral, basis.lateral), basis.radial
        )
    if setup.keep_degree and isinstance(basis.lateral, Harmonics):
        solver = Truncated(solver, np.repeat(basis.lateral.degrees <= setup.keep_degree, basis.radial.size))
    return solver, basis


def rebuild(times: Times, setup: TomographySetup, dampings: Sequence[float]) -> Inversion:
    """The inversion at the damping already chosen for each step."""
    inversion = Inversion(*_step(times, setup, None), dampings[0])
    return Inversion(*_step(times, setup, inversion), dampings[1]) if setup.refinement else inversion


def _predicted(times: Times, solver: Solver, models: FloatArray) -> FloatArray:
    """Return the delays (time, column) in s that models (coefficient, column) in percent predict."""
    assert isinstance(solver.system, RowSystem)
    return np.asarray(times.sigma[:, None] * solver.system.predict(models))


def _settle(
    times: Times, solver: Solver, basis: Basis, damping: Damping, seed: int, lenient: bool
) -> tuple[Inversion, TradeOff, str]:
    """Choose the damping, and name the rule that did. If `lenient`, a target out of reach gives way to the default."""
    folds = deal_folds(len(solver.system.counts), damping.folds, seed)
    curve = trade_off(solver, basis.rms, folds if damping.kind == "cross_validation" else None)
    rule = "trade_off" if damping.kind == "cross_validation" and not folds.size else damping.kind

    def fit(models: FloatArray) -> FloatArray:
        return explained(times.observed, times.outside, _predicted(times, solver, models))

    try:
        chosen = choose(solver, basis, curve, rule, damping.value, fit, damping.tolerance)
    except InputError:
        if not lenient:
            raise
        return _settle(times, solver, basis, Damping(folds=damping.folds), seed, False)
    return chosen, curve, rule


def _held_out(times: Times, inversion: Inversion, folds: Mask) -> FloatArray:
    """Each time as predicted, in s, by the model that did not see its event."""
    if not folds.size:
        return np.full(len(times.sigma), np.nan)
    predicted = _predicted(times, inversion.solver, inversion.reweighted((~folds).astype(float)))
    return np.asarray(predicted[folds[times.data_sets[0].group]])


def invert(times: Times, setup: TomographySetup, seed: int, lenient: bool = False) -> xr.Dataset:
    """The contents of model.nc."""
    reason = {"reason": text_variable("pick", times.reason, "why the pick is left out; empty if it is used")}
    if len(times.used) == 0:
        why = f"No times are left to invert ({times.reasons}), so the model is empty."
        print(f"Warning: {why}", file=sys.stderr)
        return empty_model(times.bases[0], times.rays.model.radius, why).assign(reason)
    inversion, dampings = None, []
    for damping in [setup.damping] + ([setup.refinement.damping] if setup.refinement else []):
        inversion, curve, rule = _settle(times, *_step(times, setup, inversion), damping, seed, lenient)
        dampings.append(inversion.parameter)
    assert inversion is not None
    finest = CELL_OVER_SPACING * 180 / setup.keep_degree if setup.keep_degree and not setup.refinement else 0
    cell = setup.appraisal.cell or max(default_cell(inversion.basis), finest)
    model = model_dataset(inversion, curve, times.rays.model.radius, seed, min(cell, 90.0))
    held_out = _held_out(times, inversion, deal_folds(len(inversion.solver.system.counts), damping.folds, seed))
    fit = fit_dataset(times, _predicted(times, inversion.solver, inversion.model)[:, 0], held_out)
    described = {"dampings": dampings, "rule": rule}
    return model.assign(fit.data_vars).assign(reason).assign_attrs(fit.attrs | described)
