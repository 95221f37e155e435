"""One block of a posterior, offered as a problem of its own, so that every test of an image also serves a joint one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.normal import in_modes
from lowermost.inverse.operators import as_array
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.products import Factors, cross
from lowermost.inverse.solvers import Solver


@dataclass(frozen=True, eq=False)
class BlockSystem:
    """The equations of a posterior's problem in the first `size` coefficients of the block `name`.

    The other coefficients are 0 in synthetic data, and stay at their posterior mean in the misfits.
    """

    posterior: Posterior
    name: str
    size: int

    @property
    def place(self) -> slice:
        """Where the coefficients lie among all."""
        first = self.posterior.problem.places[self.name].start
        return slice(first, first + self.size)

    @property
    def counts(self) -> FloatArray:
        return self.posterior.problem.counts

    @property
    def observed(self) -> FloatArray:
        return self.posterior.problem.observed

    def _embedded(self, models: FloatArray, others: FloatArray | float = 0.0) -> FloatArray:
        every = np.zeros((self.posterior.problem.size, models.shape[1])) + others
        every[self.place] = models
        return every

    def gram(self, groups: Mask | None = None) -> FloatArray:
        return self.apply(np.eye(self.size), None if groups is None else 1.0 * groups[:, None])

    @cached_property
    def _diagonal(self) -> FloatArray:
        return self.posterior.problem.diagonal(self.name)[: self.size]

    def diagonal(self) -> FloatArray:
        return self._diagonal

    def apply(self, models: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return self.posterior.problem.apply(self._embedded(models), weights)[self.place]

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return self.posterior.problem.gradient(observations, weights)[self.place]

    def misfits(self, models: FloatArray) -> FloatArray:
        return self.posterior.problem.misfits(self._embedded(models, self.posterior.mean))

    def synthetic(self, models: FloatArray, noise: float, rng: np.random.Generator) -> FloatArray:
        return self.posterior.problem.synthetic(self._embedded(models), noise, rng)


class Marginal(Solver):
    """Solves for all blocks of a posterior, and returns the first `size` coefficients of the one called `name`."""

    candidates = np.ones(1)  # there is no parameter left to choose
    system: BlockSystem

    def __init__(self, posterior: Posterior, name: str, size: int) -> None:
        self.posterior, self.system, self.doubts = posterior, BlockSystem(posterior, name, size), posterior.doubts

    def solve(self, parameter: float, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        if weights is None and observations is self.system.observed:
            return self.posterior.mean[self.system.place]
        return self.posterior.solve(observations, weights)[self.system.place]

    def path(self, parameters: FloatArray, observations: FloatArray, groups: Mask | None = None) -> FloatArray:
        model = self.solve(1.0, observations, None if groups is None else groups[:, None].astype(float))
        return np.repeat(model, len(parameters), axis=1)


def marginal_misfit(posterior: Posterior, name: str) -> tuple[FloatArray, FloatArray]:
    """Return Q and q, with which a further change v of one block adds vᵀQv − 2qᵀv to the least misfit.

    That is with all the posterior's unknowns free to follow, at the cost that their priors set. With B for the block's
    columns of A, and C for the posterior covariance, Q = BᵀB − BᵀA C AᵀB.
    """
    problem, modes, factor = posterior.problem, posterior.modes, posterior.factor
    place = problem.places[name]
    curvature, coupling = np.zeros(2 * (place.stop - place.start,)), np.zeros((modes.size, place.stop - place.start))
    for data in problem.sensing(name):
        own = Factors.of(data.operators[name]).weighted(data.sigma)
        curvature += as_array(cross(own, own))
        for other in data.operators:
            held = factor.layout.place(modes.places[other])[2]
            product = cross(in_modes(data, other, modes.priors[other], held), own)
            coupling[modes.places[other].start + held] += as_array(product)
    absorbed = factor.whitened(factor.deviations[:, None] * coupling)
    curvature -= absorbed.T @ absorbed
    return curvature, problem.gradient(problem.observed - problem.predict(posterior.mean))[place, 0]
