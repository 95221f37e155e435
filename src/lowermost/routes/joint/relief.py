"""The interface of a linear problem in thin cells, and whether the data call for one.

All other unknowns are linear, so they are integrated out first. That leaves a quadratic misfit in the cells, in which
thousands of trial surfaces cost next to nothing. The best of them start Levenberg-Marquardt steps, since a height that
is wrong by a quarter of a wavelength is a local minimum.

The least misfit has too large a step, since its heights have been moved to where the noise adds to the reflection. So
the result is the mean of the posterior around it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.evidence import infer, log_hyperprior
from lowermost.inverse.marginal import marginal_misfit
from lowermost.inverse.modes import Modes
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.inverse.sampling import sampled_mean
from lowermost.model.interface import LOWEST, Interface, InterfacePrior
from lowermost.model.unknowns import VELOCITY, Block

_TRIALS, _REFINED = 2000, 5  # random surfaces, and how many of the best are iterated
_PATCHY = 2  # how many of the best flat ones are, too
_TRIAL_MODES = 12  # the smoothest, of which those surfaces are made
_EVIDENCE_STEPS = 12
_MOST_STEPS, _SETTLED = 40, 0.05  # and the gain in χ² that is not worth another


@dataclass(frozen=True, eq=False)
class InterfaceFit:
    """The `posterior` of the departures from the mean of a `prior` that is linear about the maps that were found.

    Attributes:
        log_evidence: of the data and the hyperparameters together, in Laplace's approximation.
    """

    posterior: Posterior
    prior: InterfacePrior
    log_evidence: float

    @property
    def model(self) -> FloatArray:
        """The whole model: cells, heights and steps."""
        return np.asarray(self.prior.mean + self.posterior.block(VELOCITY))


def _log_evidence(posterior: Posterior) -> float:
    return posterior.log_evidence + log_hyperprior(posterior)


def linearised(problem: Problem, prior: InterfacePrior) -> Problem:
    """The problem for departures from the mean of `prior`."""
    return problem.shifted(VELOCITY, prior.mean).with_block(Block(VELOCITY, prior.interface.size, prior))


class _Misfit:
    """χ² of the maps, whose prior covariance is `root` times its transpose, with all else integrated out."""

    def __init__(self, problem: Problem, interface: Interface, hyperparameters: Mapping[str, FloatArray]) -> None:
        fixed = InterfacePrior(interface, interface.usual_maps, (False, False))
        self._curvature, self._pull = marginal_misfit(Posterior(linearised(problem, fixed), hyperparameters), VELOCITY)
        self._interface, self._origin, self._root = interface, fixed.mean, interface.root(hyperparameters[VELOCITY])
        self._inverse, self.doubts = np.linalg.inv(self._root), list[str]()

    def _value(self, maps: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """χ², half its gradient in the model, and the maps in units of their prior."""
        change, white = self._interface.model(maps) - self._origin, self._inverse @ (maps - self._interface.usual_maps)
        slope = self._curvature @ change - self._pull
        return float(change @ (slope - self._pull) + white @ white), slope, white

    def trials(self, given: Sequence[FloatArray], rng: np.random.Generator) -> list[FloatArray]:
        """The `given` heights and the best of many smooth ones, each with the one step that fits it best."""
        interface, count = self._interface, self._interface.columns
        modes = self._root[:count, 1 : min(_TRIAL_MODES, count)]
        relief = rng.uniform(0, 2, (_TRIALS, 1)) * rng.standard_normal((_TRIALS, modes.shape[1])) @ modes.T
        heights = np.vstack([*given, rng.uniform(LOWEST, interface.edges[-2], (_TRIALS, 1)) + relief])
        without = interface.within(np.hstack([heights, 0 * heights]))
        base = interface.model(without) - self._origin
        unit = interface.model(without + np.repeat([0, 1], count)) - self._origin - base
        curved = np.asarray(unit.astype(np.float32) @ self._curvature.astype(np.float32))
        pull = unit @ self._pull - np.sum(curved * base, axis=1)
        steps = pull / (np.sum(curved * unit, axis=1) + 1 / self._root[count, count] ** 2)
        pulled = base.astype(np.float32) @ self._curvature.astype(np.float32) - 2 * self._pull
        best = len(given) + np.argsort((np.sum(base * pulled, axis=1) - steps * pull)[len(given) :])[:_REFINED]
        return [np.append(without[k, :count], np.full(count, steps[k])) for k in (*range(len(given)), *best)]

    def _normal(self, maps: FloatArray, slope: FloatArray, white: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Half the curvature and half the gradient of χ², for the maps in units of their prior."""
        jacobian = self._interface.jacobian(maps).T.tocsr()
        normal = self._root.T @ (jacobian @ (jacobian @ self._curvature).T) @ self._root + np.eye(len(white))
        return normal, self._root.T @ (jacobian @ slope) + white

    def patchy_trials(self) -> list[FloatArray]:
        """The best of all flat surfaces when the step is a free map, as for an interface that ends."""
        count, edges, found = self._interface.columns, self._interface.edges, []
        for height in np.arange(LOWEST, edges[-2], edges[1] / 2):
            maps = np.repeat([height, 0.0], count)
            value, slope, white = self._value(maps)
            normal, gradient = self._normal(maps, slope, white)
            change = np.linalg.solve(normal[count:, count:], gradient[count:])
            cost = value - gradient[count:] @ change + np.linalg.slogdet(normal[count:, count:])[1]
            found.append((cost, maps - self._root[:, count:] @ change))
        return [maps for _, maps in sorted(found, key=lambda trial: trial[0])[:_PATCHY]]

    def descend(self, maps: FloatArray) -> tuple[float, FloatArray]:
        """Find the least χ² near some maps. Returns −2 log evidence up to a constant, and the maps there.

        Unlike χ², the evidence counts against a minimum how finely its maps must be set in order to fit.
        """
        (value, slope, white), damping = self._value(maps), 0.01
        for _ in range(_MOST_STEPS):
            normal, gradient = self._normal(maps, slope, white)
            while damping < 1e4:
                step = np.linalg.solve(normal + damping * np.diag(np.diag(normal)), gradient)
                trial = self._interface.within(maps - self._root @ step)
                if (found := self._value(trial))[0] < value:
                    break
                damping *= 5
            else:
                break
            gain, maps, (value, slope, white), damping = value - found[0], trial, found, damping / 5
            if gain < _SETTLED:
                break
        else:
            self.doubts = [f"The search for the interface had not settled after {_MOST_STEPS} steps."]
        return value + float(np.linalg.slogdet(self._normal(maps, slope, white)[0])[1]), maps

    def mean_near(self, best: FloatArray, rng: np.random.Generator) -> InterfacePrior:
        """The prior about the posterior mean of the maps near the `best`, centred so that its posterior stays there."""
        interface, (_, slope, white) = self._interface, self._value(best)
        origin, curvature = interface.model(best), self._curvature.astype(np.float32)

        def potential(maps: FloatArray) -> tuple[FloatArray, FloatArray]:
            change, white = interface.model(maps) - origin, (maps - interface.usual_maps) @ self._inverse.T
            slopes = slope + change.astype(np.float32) @ curvature
            value = np.sum(change * (slopes + slope), axis=1) + np.sum(white**2, axis=1)
            return value / 2, interface.gradient(maps, slopes) + white @ self._inverse

        root = self._root @ np.linalg.inv(np.linalg.cholesky(self._normal(best, slope, white)[0])).T
        sampled = sampled_mean(potential, best, root, rng)
        maps = interface.within(sampled.mean)
        if not sampled.converged:
            self.doubts.append(
                f"The chains that sample the interface disagree (R̂ = {sampled.disagreement:.2f}), so its errors may be "
                "too small."
            )
        pull = interface.gradient(maps, self._value(maps)[1])
        return InterfacePrior(interface, maps, centre=maps + self._root @ (self._root.T @ pull))


def without_interface(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], seed: int
) -> InterfaceFit:
    """The best smooth model. Its heights stay free, so that data on them count alike with and without a step."""
    prior = InterfacePrior(interface, interface.usual_maps * np.repeat([1, 0], interface.columns), (True, False))
    found = infer(linearised(problem, prior), seed, start, most_steps=_EVIDENCE_STEPS)
    return InterfaceFit(found, prior, _log_evidence(found))


def with_interface(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], heights: Sequence[FloatArray], seed: int
) -> InterfaceFit:
    """The best model with an interface. `start` holds hyperparameters, and `heights` surfaces to try."""
    misfit = _Misfit(problem, interface, hyperparameters := Modes(problem).starting(start))
    trials = misfit.trials(heights, rng := np.random.default_rng(seed)) + misfit.patchy_trials()
    maps = min(map(misfit.descend, trials), key=lambda found: found[0])[1]
    del misfit
    prior = InterfacePrior(interface, maps)
    found = infer(linearised(problem, prior), seed, hyperparameters, most_steps=_EVIDENCE_STEPS)
    weighted, hyperparameters = found.problem.shifted(VELOCITY, -prior.mean), dict(found.hyperparameters)
    evidence, doubts = _log_evidence(found), found.doubts
    del found
    misfit = _Misfit(weighted, interface, hyperparameters)
    prior = misfit.mean_near(misfit.descend(maps)[1], rng)
    doubts += misfit.doubts
    del misfit
    posterior = Posterior(linearised(weighted, prior), hyperparameters)
    posterior.doubts += doubts
    return InterfaceFit(posterior, prior, evidence)
