"""Solvers of a regularised linear problem.

Each has one parameter. For all but `ConjugateGradients` it is the damping ε² of Kuo et al. (2000): a singular value s
of A·C^½ is inverted as s / (s² + ε² s_max²), so ε² has no unit and carries over between bases and data sets.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np
from scipy import linalg

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.krylov import Subspace, conjugate_steps, converged, lanczos
from lowermost.inverse.operators import dense
from lowermost.inverse.systems import RowSystem, System
from lowermost.model.priors import Prior

DAMPINGS = np.logspace(1, -6, 29)
_MODEL_SPACE_LIMIT, _DATA_SPACE_LIMIT = 4000, 2500
_LANCZOS_STEPS, _MODE_STEPS = 300, 200


class Solver(ABC):
    """Turns observations into models.

    Attributes:
        candidates: values of the parameter worth trying, from the strongest regularisation to the weakest.
        cheap: how many of them to cross-validate first, if the weaker ones cost much more.
        doubts: a sentence for each iteration that has not converged, unless the solver raises an error for those.
    """

    system: System
    candidates: FloatArray = DAMPINGS
    cheap: int | None = None
    doubts: Sequence[str] = ()

    @abstractmethod
    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Return the models (coefficient, column) that fit the data at one value of the parameter.

        There is one model for each column of `observations`, or for each column of `weights` (group, column).
        """

    @abstractmethod
    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        """Return the models (coefficient, parameter) that fit one column of observations.

        Only the groups in the mask `groups` are fitted, if it is given. A model that the solver cannot reach is NaN.
        """


def _column(groups: Mask | None) -> FloatArray | None:
    """Turn a mask of groups into one column of weights (group, 1)."""
    return None if groups is None else groups[:, None].astype(float)


def _eigen(matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the ascending eigenvalues and the eigenvectors of a matrix that is positive but for rounding."""
    values, vectors = linalg.eigh(matrix, driver="evd", check_finite=False)
    return np.maximum(values, 0), vectors


class ModelSpace(Solver):
    """Damped SVD, through the eigenvectors of C^½ᵀ AᵀA C^½. For up to a few thousand coefficients."""

    def __init__(self, system: System, prior: Prior) -> None:
        self.system = system
        covariance = prior(np.eye(system.size))
        covariance[np.diag_indices_from(covariance)] *= 1 + 1e-10  # a Gaussian prior is singular within rounding
        covariance[np.diag_indices_from(covariance)] += 1e-200
        root = linalg.cholesky(covariance, lower=True, overwrite_a=True)
        self._values, rotation = _eigen(root.T @ system.gram() @ root)
        self._vectors = root @ rotation

    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Reweighted problems are near the full one, whose inverse preconditions them all at once."""
        gain = 1 / (self._values + parameter * self._values[-1])[:, None]

        def inverse(gradients: FloatArray) -> FloatArray:
            return np.asarray(self._vectors @ (gain * (self._vectors.T @ gradients)))

        right = self.system.gradient(observations, weights)
        if weights is None:
            return inverse(right)
        return converged(conjugate_steps(inverse, lambda models: self.system.apply(models, weights - 1), right, 1.0))

    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        right = self._vectors.T @ self.system.gradient(observations, _column(groups))
        shifts = parameters * self._values[-1]
        if groups is None:
            return np.asarray(self._vectors @ (right / (self._values[:, None] + shifts)))
        values, rotation = _eigen(np.diag(self._values) - self._vectors.T @ self.system.gram(~groups) @ self._vectors)
        return np.asarray(self._vectors @ (rotation @ (rotation.T @ right / (values[:, None] + shifts))))


class DataSpace(Solver):
    """The same solution as m = C Aᵀ(A C Aᵀ + λ)⁻¹ d. For up to a few thousand data, and any number of coefficients."""

    system: RowSystem

    def __init__(self, system: RowSystem, prior: Prior) -> None:
        self.system, self._prior = system, prior
        rows = np.arange(len(system.data))
        chunks = np.array_split(rows, min(len(rows), len(rows) * system.size // 4_000_000 + 1))
        self._kernel = np.hstack([system.predict(prior(dense(system.matrix[chunk]).T.copy())) for chunk in chunks])
        self._values, self._vectors = _eigen(self._kernel)

    def _models(self, multipliers: FloatArray) -> FloatArray:
        return self._prior(self.system.gradient(multipliers))

    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        shift = parameter * self._values[-1]
        if weights is None:
            return self._models(self._vectors @ (self._vectors.T @ observations / (self._values[:, None] + shift)))
        multipliers = np.zeros((len(observations), weights.shape[1]))
        data = np.broadcast_to(observations, multipliers.shape)
        for column, weight in enumerate(weights[self.system.group].T):
            rows = np.flatnonzero(weight)
            factors = linalg.cho_factor(self._kernel[np.ix_(rows, rows)] + np.diag(shift / weight[rows]))
            multipliers[rows, column] = linalg.cho_solve(factors, data[rows, column])
        return self._models(multipliers)

    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        rows = np.arange(len(observations)) if groups is None else np.flatnonzero(groups[self.system.group])
        values, vectors = (self._values, self._vectors) if groups is None else _eigen(self._kernel[np.ix_(rows, rows)])
        multipliers = np.zeros((len(observations), len(parameters)))
        gain = 1 / (values[:, None] + parameters * self._values[-1])
        multipliers[rows] = vectors @ (gain * (vectors.T @ observations[rows]))
        return self._models(multipliers)


class Iterative(Solver):
    """The same solution by Krylov methods, for problems that are large both ways. It only multiplies by A and Aᵀ."""

    cheap = int(np.sum(DAMPINGS > 0.9e-4))

    def __init__(self, system: System, prior: Prior) -> None:
        self.system, self._prior = system, prior
        self._last: tuple[FloatArray, Subspace] | None = None

    @cached_property
    def _modes(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        start = self.system.apply(self._prior(np.random.default_rng(0).standard_normal((self.system.size, 1))))
        return lanczos(self._prior, self.system.apply, start, _MODE_STEPS, None).modes()

    @property
    def _largest(self) -> float:
        return float(self._modes[0][-1])

    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """The best determined modes, which slow the iteration most, are moved into its preconditioner."""
        values, vectors, duals = self._modes
        right, shift = self.system.gradient(observations, weights), parameter * self._largest

        def preconditioner(gradients: FloatArray) -> FloatArray:
            return self._prior(gradients) - vectors.T @ ((values / (values + shift))[:, None] * (vectors @ gradients))

        def remainder(models: FloatArray) -> FloatArray:
            return self.system.apply(models, weights) - duals.T @ (values[:, None] * (duals @ models))

        return converged(conjugate_steps(preconditioner, remainder, right, shift), parameter)

    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        weights = _column(groups)
        right = self.system.gradient(observations, weights)
        if groups is not None or self._last is None or not np.array_equal(self._last[0], right):
            least = (self.candidates if groups is None else parameters).min() * self._largest
            space = lanczos(self._prior, lambda model: self.system.apply(model, weights), right, _LANCZOS_STEPS, least)
            if groups is not None:
                return space.solutions(parameters * self._largest)
            self._last = right, space  # the search for a target asks for the full data's path many times
        return self._last[1].solutions(parameters * self._largest)


class ConjugateGradients(Solver):
    """Undamped conjugate gradients, regularised by stopping early: the parameter is the number of vectors."""

    def __init__(self, system: System, prior: Prior, most_vectors: int = 30) -> None:
        self.system, self._prior = system, prior
        self.candidates = np.arange(1.0, min(most_vectors, system.size) + 1)

    def _iterates(self, count: int, observations: FloatArray, weights: FloatArray | None) -> list[FloatArray]:
        right = self.system.gradient(observations, weights)
        steps = conjugate_steps(self._prior, lambda models: self.system.apply(models, weights), right, 0.0, True)
        return [np.zeros_like(right)] + [solution for solution, _ in islice(steps, count)]

    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return self._iterates(round(parameter), observations, weights)[-1]

    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        iterates = self._iterates(round(parameters.max()), observations, _column(groups))
        return np.hstack([iterates[round(count)] for count in parameters])


def damped_solver(system: System, prior: Prior, form: str = "auto") -> Solver:
    """The solver of a `form`: model_space, data_space, iterative, or auto for the cheapest at this size."""
    if isinstance(system, RowSystem):
        few_data = len(system.data) < min(system.size, _DATA_SPACE_LIMIT)
        if form == "data_space" or (form == "auto" and few_data):
            return DataSpace(system, prior)
    if form == "model_space" or (form != "iterative" and system.size <= _MODEL_SPACE_LIMIT):
        return ModelSpace(system, prior)
    return Iterative(system, prior)
