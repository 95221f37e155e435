"""Priors and noise levels set from the data, by the evidence.

The evidence is the probability of the data once all unknowns are integrated out (MacKay 1992). Its product with the
hyperparameters' own priors is maximised by Newton steps with the average information matrix (Gilmour et al. 1995).
Between rounds of such steps, each data set is given the errors that its residuals show.
"""

from dataclasses import dataclass, replace

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.factor import Factor
from lowermost.inverse.modes import Hyperparameters, Modes
from lowermost.inverse.normal import MOST_FACTORED, Layout, Normal
from lowermost.inverse.operators import consecutive
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.expectations import LEAST_NOISE

MOST_STEPS = 24
_STEPS_PER_ROUND = 4  # after which the errors of the data are renewed
_SETTLED = 0.05  # gain in log evidence, or relative change of an error, that is not worth another step
_UNSETTLED = 1.0  # the gain that is still to be had when a search counts as not converged
_LONGEST_STEP = 1.0  # in the logarithm of a hyperparameter
_CAUTION = 0.15  # share of MacKay's curvature, which never overshoots, that is added to the average information
_PROBES = 64


class _Hyperparameters:
    """The logarithms of all blocks' hyperparameters as one vector, and the prior of that vector."""

    def __init__(self, modes: Modes) -> None:
        self._modes = modes
        every = [item for items in modes.expected.values() for item in items]
        self.usual = np.log([item.usual for item in every])
        self._spreads = np.log([(item.factor, item.factor_above or item.factor) for item in every]).T
        self._places = consecutive([len(items) for items in modes.expected.values()])

    def precision(self, logs: FloatArray) -> FloatArray:
        """The inverse variance of each prior, on the side of its usual value that `logs` lies on."""
        return np.asarray(np.maximum(np.where(logs > self.usual, self._spreads[1], self._spreads[0]), 1e-6) ** -2)

    def by_block(self, logs: FloatArray) -> dict[str, FloatArray]:
        return {name: np.exp(logs[place]) for name, place in zip(self._modes.priors, self._places, strict=True)}

    def log_variances(self, logs: FloatArray) -> FloatArray:
        return np.log(np.maximum(self._modes.variances(self.by_block(logs)), 1e-300))

    def slopes(self, logs: FloatArray) -> FloatArray:
        """The derivatives (mode, hyperparameter) of `log_variances`."""
        nudges = 1e-4 * np.eye(len(logs))
        return np.stack([self.log_variances(logs + h) - self.log_variances(logs - h) for h in nudges], axis=1) / 2e-4


@dataclass(frozen=True, eq=False)
class _Fit:
    """The posterior at one set of hyperparameters. Modes are in units of their prior deviations.

    Only the modes that the factor holds take part. The data say too little of the others to move a hyperparameter.

    Attributes:
        probes, smoothed: random signs (mode, probe), and the posterior covariance times them. They estimate traces.
    """

    factor: Factor
    mean: FloatArray
    probes: FloatArray
    smoothed: FloatArray

    @classmethod
    def of(cls, normal: Normal, gradient: FloatArray, deviations: FloatArray, probes: FloatArray) -> "_Fit":
        factor = Factor.of(normal, deviations)
        solved = factor.solve(np.column_stack([deviations * gradient, probes]))
        return cls(factor, solved[:, 0], probes, solved[:, 1:])

    @property
    def resolved(self) -> FloatArray:
        """The share of each mode that the data determine: the diagonal of the resolution matrix."""
        return np.asarray(np.mean(self.probes * (self.probes - self.smoothed), axis=1))


def _newton_step(fit: _Fit, hyperparameters: _Hyperparameters, logs: FloatArray) -> tuple[FloatArray, float]:
    """The change of the hyperparameters' logarithms, and the gain in log evidence that it promises."""
    slopes, resolved, precision = hyperparameters.slopes(logs), fit.resolved, hyperparameters.precision(logs)
    gradient = (fit.mean**2 - resolved) @ slopes / 2 - precision * (logs - hyperparameters.usual)
    precision = hyperparameters.precision(logs + 1e-9 * np.sign(gradient))  # of the side that the step goes to
    moved = slopes * fit.mean[:, None]
    average = moved.T @ (moved - fit.factor.solve(moved))
    cautious = slopes.T @ (np.maximum(resolved, 0)[:, None] * slopes)
    step = np.linalg.solve((average + _CAUTION * cautious) / 2 + np.diag(precision), gradient)
    return np.clip(step, -_LONGEST_STEP, _LONGEST_STEP), float(gradient @ step / 2)


def _reweighted(problem: Problem, modes: Modes, fit: _Fit) -> Problem:
    """The problem with the errors that each data set's residuals show, given the degrees of freedom that it spent."""
    parts = (fit.mean[:, None], fit.probes, fit.smoothed)
    mean, probes, smoothed = (modes.synthesise(fit.factor.deviations[:, None] * part) for part in parts)
    data_sets = list(problem.data_sets)
    for number, data in enumerate(data_sets):
        if data.adjustable:
            if len(data_sets) == 1:  # the same trace as below, with far less scatter
                fitted = fit.resolved.sum()
            else:
                fitted = np.sum(data.predict(smoothed, problem.places) * data.predict(probes, problem.places)) / _PROBES
            predicted = data.predict(mean, problem.places)[:, 0]
            data_sets[number] = data.reweighted(predicted, float(np.clip(fitted, 0, data.counts.sum())))
    return replace(problem, data_sets=data_sets)


def _fitted_exactly(posterior: Posterior, fitted: float) -> bool:
    """Whether all data leave less than half the floor of their noise, as made-up numbers do and no measurements."""
    problem = posterior.problem
    if not all(data.adjustable and data.noise < 1.01 * LEAST_NOISE.usual for data in problem.data_sets):
        return False
    return bool(problem.misfits(posterior.mean).sum() < (problem.counts.sum() - fitted) / 4)


def log_hyperprior(posterior: Posterior) -> float:
    """The log prior probability of a posterior's hyperparameters, over that of the usual ones."""
    expected = _Hyperparameters(posterior.modes)
    logs = np.log(np.concatenate([posterior.hyperparameters[name] for name in posterior.modes.priors]))
    return float(-expected.precision(logs) @ (logs - expected.usual) ** 2 / 2)


def infer(
    problem: Problem,
    seed: int = 0,
    start: Hyperparameters | None = None,
    most_steps: int = MOST_STEPS,
    most_factored: int = MOST_FACTORED,
) -> Posterior:
    """The posterior of a problem whose blocks all have a `GaussianPrior`, at the most probable hyperparameters.

    `start` may give some blocks' hyperparameters from a like problem, which saves steps. If `most_steps` do not settle
    them, the posterior's `doubts` say so.
    """
    modes = Modes(problem)
    hyperparameters, layout = _Hyperparameters(modes), Layout.of(problem, modes, most_factored)
    held = np.isin(np.arange(modes.size), np.append(layout.local, layout.core))
    probes = held[:, None] * np.random.default_rng(seed).choice([-1.0, 1.0], (modes.size, _PROBES))
    logs = np.log(np.concatenate(list(modes.starting(start).values())))
    fixed = [data for data in problem.data_sets if not data.adjustable]
    known = Normal.of(fixed, modes, layout) if fixed else None
    normal, last, renewed, change = None, 0 * logs, 0, 0.0
    for step in range(most_steps):
        if normal is None:
            adjustable = [data for data in problem.data_sets if data.adjustable]
            normal = known if known and not adjustable else Normal.of(adjustable, modes, layout, known)
            gradient = held * modes.project(problem.gradient(problem.observed))[:, 0]
        fit = None  # the last factor is freed before the next is made
        fit = _Fit.of(normal, gradient, np.exp(hyperparameters.log_variances(logs) / 2), probes)
        move, gain = _newton_step(fit, hyperparameters, logs)
        settled = gain < max(_SETTLED, 3e-4 * fit.resolved.sum())
        following = problem
        if adjustable and (settled or step == 0 or step - renewed >= _STEPS_PER_ROUND):
            following = _reweighted(problem, modes, fit)
            pairs = zip(following.data_sets, problem.data_sets, strict=True)
            change = max(abs(np.log(new.noise / old.noise)) for new, old in pairs)
            settled = settled and step > 0 and change < _SETTLED
        if settled or step == most_steps - 1:
            break
        if following is not problem:
            problem, normal, renewed = following, None, step
        last = np.where(move * last < 0, move / 2, move)  # one that turns back has overshot
        logs = logs + last
    assert fit is not None
    posterior = Posterior(problem, hyperparameters.by_block(logs), fit.factor)
    if _fitted_exactly(posterior, fit.resolved.sum()):  # the evidence would shrink every prior, and so every error
        posterior = Posterior(problem, hyperparameters.by_block(np.maximum(logs, hyperparameters.usual)), layout)
        posterior.doubts.append(
            f"The data are fitted to less than {LEAST_NOISE.usual / 2:.0%} of their stated errors. They were not "
            "allowed to make any prior smaller than expected. Check the data and their errors."
        )
    if not settled and (gain > _UNSETTLED or change > 2 * _SETTLED):
        posterior.doubts.append(
            f"The sizes of the priors and of the noise had not settled after {most_steps} steps: the log evidence "
            f"could still rise by {gain:.1f}, and the noise change by {change:.0%}."
        )
    return posterior
