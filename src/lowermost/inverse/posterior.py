"""The Gaussian posterior of a problem whose priors and noise levels are settled.

With the priors' modes R and deviations S, the model is m = R S x, where x solves (I + S RᵀAᵀA R S) x = S RᵀAᵀd.
A Cholesky factor solves that at once if it can hold all modes. Otherwise, and whenever events are reweighted, it
preconditions conjugate gradients.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy import linalg

from lowermost.arrays import FloatArray
from lowermost.inverse.factor import Factor
from lowermost.inverse.krylov import conjugate_steps
from lowermost.inverse.modes import Hyperparameters, Modes
from lowermost.inverse.normal import Layout, Normal
from lowermost.inverse.problem import Problem

_MOST_DRAWS, _ITERATED_DRAWS = 1024, 384  # which give errors to 2% and 4%
_PROBES = 64  # that estimate a trace
_AT_ONCE = 64  # draws that are iterated together
# The relative residual of a model that is used by itself, and of many that are used for their spread alone.
_TOLERANCE, _TOLERANCE_OF_MANY, _MANY, _MOST_STEPS = 1e-3, 3e-2, 9, 400


class Posterior:
    """The posterior mean and covariance.

    Attributes:
        hyperparameters: their values, by block.
        doubts: a sentence for each iteration that has not converged.
    """

    def __init__(
        self,
        problem: Problem,
        hyperparameters: Hyperparameters,
        factor: Factor | Layout | None = None,
        mean: FloatArray | None = None,
    ) -> None:
        """A `factor` and a `mean` that are known already are not computed again. A layout says what to factor."""
        self.problem, self.hyperparameters, self.modes = problem, hyperparameters, Modes(problem)
        if not isinstance(factor, Factor):
            normal = Normal.of(problem.data_sets, self.modes, factor or Layout.of(problem, self.modes))
            factor = Factor.of(normal, np.sqrt(self.modes.variances(hyperparameters)), overwrite=True)
        self.factor, self.doubts = factor, list[str]()
        self._scattered: dict[tuple, dict[str, FloatArray]] = {}
        if mean is not None:
            self.mean = mean

    def _models(self, amplitudes: FloatArray) -> FloatArray:
        """R S x."""
        return self.modes.synthesise(self.factor.deviations[:, None] * amplitudes)

    def _right_side(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """S RᵀAᵀW d."""
        return self.factor.deviations[:, None] * self.modes.project(self.problem.gradient(observations, weights))

    def _precision(self, amplitudes: FloatArray, weights: FloatArray | None) -> FloatArray:
        """(I + S RᵀAᵀWA R S) x."""
        return amplitudes + self._right_side(self.problem.predict(self._models(amplitudes)), weights)

    def _amplitudes(self, right: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """The solution x for each column of a `right` side, and of `weights` on the events."""
        if weights is None and self.factor.layout.complete:
            return self.factor.solve(right)
        tolerance = _TOLERANCE_OF_MANY if right.shape[1] >= _MANY else _TOLERANCE
        steps = conjugate_steps(self.factor.solve, lambda x: self._precision(x, weights), right, 0.0)
        for _, (solution, residual) in zip(range(_MOST_STEPS), steps, strict=False):
            if residual < tolerance:
                return solution
        self.doubts.append(
            f"Conjugate gradients stopped after {_MOST_STEPS} steps with a residual of {residual:.1g}, "
            f"where {tolerance:g} is needed."
        )
        return solution

    def _refined(self, observations: FloatArray, weights: FloatArray | None) -> FloatArray:
        """The solution, iterated from the factor's own so that the tolerance applies to what that lacks."""
        first = self.factor.solve(self._right_side(observations))
        if weights is None and self.factor.layout.complete:
            return first
        left = self._right_side(observations - self.problem.predict(self._models(first)), weights) - first
        return np.asarray(first + self._amplitudes(left, weights))

    @cached_property
    def mean(self) -> FloatArray:
        """The most probable model, as one column."""
        return self.solve(self.problem.observed)

    @property
    def log_evidence(self) -> float:
        """The log probability of the data at these hyperparameters, up to a constant."""
        observed = self.problem.observed
        misfit = np.sum(observed * (observed - self.problem.predict(self.mean)))
        scales = sum(data.log_errors for data in self.problem.data_sets)
        return float(-(misfit + self.factor.log_determinant) / 2 - scales)

    def block(self, name: str) -> FloatArray:
        """The posterior mean of one block."""
        return self.mean[self.problem.places[name], 0]

    def _draws_by_factor(self, first: int, rng: np.random.Generator) -> FloatArray:
        """Draws of x, which are 0 before the core mode `first`. Their mean square is exact if the modes are few."""
        core = self.factor.layout.core
        start = int(np.searchsorted(core, first))
        count = len(core) - start
        white = (
            np.sqrt(count) * np.eye(count) if count <= _MOST_DRAWS else rng.choice([-1.0, 1.0], (count, _MOST_DRAWS))
        )
        drawn = np.zeros((self.modes.size, white.shape[1]))
        trailing = self.factor.core[start:, start:]
        drawn[core[start:]] = linalg.solve_triangular(trailing, white, "T", lower=True, check_finite=False)
        return drawn

    def _draws_by_iteration(self, rng: np.random.Generator) -> FloatArray:
        """Draws of x, each the solution for random data and a random prior mean (Papandreou & Yuille 2010)."""
        parts = []
        for _ in range(_ITERATED_DRAWS // _AT_ONCE):
            noise, prior = (
                rng.choice([-1.0, 1.0], (n, _AT_ONCE)) for n in (len(self.problem.observed), self.modes.size)
            )
            parts.append(self._amplitudes(self._right_side(noise) + prior))
        return np.hstack(parts)

    def scatter(self, names: Iterable[str], seed: int = 0) -> dict[str, FloatArray]:
        """For some blocks, departures (coefficient, column) from the mean whose mean square is the posterior variance.

        That holds for any linear function of these blocks, such as a value on a map. It is exact if the modes from the
        first of them on are few, so put the blocks of the image last. Otherwise the columns are random draws.
        """
        places, layout = {name: self.modes.places[name] for name in names}, self.factor.layout
        if (key := (seed, *places)) not in self._scattered:
            rng, starts = np.random.default_rng(seed), [place.start for place in places.values()]
            direct = layout.complete and not np.isin(starts, layout.local).any()
            drawn = self._draws_by_factor(min(starts), rng) if direct else self._draws_by_iteration(rng)
            self._scattered[key] = {
                name: self.modes.priors[name].synthesise(self.factor.deviations[place, None] * drawn[place])
                for name, place in places.items()
            }
        return self._scattered[key]

    def errors(self, name: str) -> FloatArray:
        """The posterior standard deviation of each coefficient of one block."""
        return np.sqrt(np.mean(self.scatter([name])[name] ** 2, axis=1))

    def resolved(self, name: str) -> float:
        """The number of a block's modes that the data determine: the trace of its resolution matrix."""
        place, probes = self.modes.places[name], np.zeros((self.modes.size, _PROBES))
        probes[place] = np.random.default_rng(0).choice([-1.0, 1.0], probes[place].shape)
        return float(np.sum(probes**2 - self.factor.whitened(probes) ** 2) / _PROBES)

    def solve(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """The models (coefficient, column) for each column of `observations`, or of `weights` (event, column)."""
        if weights is not None and observations.shape[1] == 1 and weights.shape[1] > max(len(weights), 2 * _MANY):
            # There are more resamples than events. Only their spread matters, so each event's own effect is added up.
            full = self.solve(observations)
            return np.asarray(full + (self.solve(observations, 1 - np.eye(len(weights))) - full) @ (1 - weights))
        return self._models(self._refined(observations, weights))
