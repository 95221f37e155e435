"""The unknowns of a problem as amplitudes of its priors' modes, in which the prior covariance is diagonal."""

from collections.abc import Mapping

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.operators import consecutive
from lowermost.inverse.problem import Problem
from lowermost.model.expectations import Hyperparameter
from lowermost.model.gaussian_priors import GaussianPrior

Hyperparameters = Mapping[str, FloatArray]  # their values, by block


class Modes:
    """The modes R of the priors of all blocks, laid end to end.

    Attributes:
        expected: each block's hyperparameters, as the problem's `priors` expect them.
    """

    def __init__(self, problem: Problem) -> None:
        self.priors: dict[str, GaussianPrior] = {}
        for block in problem.blocks:
            if not isinstance(block.prior, GaussianPrior):
                raise TypeError(f"the block '{block.name}' needs a GaussianPrior")
            self.priors[block.name] = block.prior
        self.expected: dict[str, list[Hyperparameter]] = {
            name: [problem.priors[item] for item in prior.hyperparameters] for name, prior in self.priors.items()
        }
        counts = [len(prior.variances(prior.usual)) for prior in self.priors.values()]
        self.places, self.size = dict(zip(self.priors, consecutive(counts), strict=True)), sum(counts)
        self._coefficients = problem.places

    def starting(self, start: Hyperparameters | None = None) -> dict[str, FloatArray]:
        """The hyperparameters of every block: those of `start` where it has them, and else the expected ones."""
        usual = {name: np.array([item.usual for item in items]) for name, items in self.expected.items()}
        return usual | {name: own for name, own in (start or {}).items() if len(own) == len(usual.get(name, ()))}

    def variances(self, hyperparameters: Hyperparameters) -> FloatArray:
        """The prior variance of each mode."""
        return np.concatenate([prior.variances(hyperparameters[name]) for name, prior in self.priors.items()])

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        """R a: models (coefficient, column) from amplitudes (mode, column)."""
        return np.concatenate([prior.synthesise(amplitudes[self.places[name]]) for name, prior in self.priors.items()])

    def project(self, gradients: FloatArray) -> FloatArray:
        """Rᵀ g, the adjoint of `synthesise`."""
        parts = [prior.project(gradients[self._coefficients[name]]) for name, prior in self.priors.items()]
        return np.concatenate(parts)
