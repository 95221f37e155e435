"""The one or two interfaces that fit a linear problem in thin cells best, and their evidence.

All other unknowns are linear, so they are integrated out first. That leaves a quadratic misfit in the cells, in which
thousands of trial surfaces cost next to nothing. The best of them start Levenberg-Marquardt steps, since a height that
is wrong by a quarter of a wavelength is a local minimum.

The least misfit has too large a step, since its heights have been moved to where the noise adds to the reflection. So
the result is the mean of the posterior around it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.evidence import infer, log_hyperprior
from lowermost.inverse.joining import joined
from lowermost.inverse.marginal import marginal_misfit
from lowermost.inverse.modes import Modes
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.inverse.sampling import sampled_mean
from lowermost.model.expectations import LOWEST_OF_TWO, THINNEST_LENS
from lowermost.model.interface import LOWEST, Interface, InterfacePrior
from lowermost.model.unknowns import VELOCITY, Block

_TRIALS, _REFINED = 2000, 5  # random surfaces, and how many of the best are iterated
_PATCHY = 2  # how many of the best flat ones are, too
_PAIRED, _UNLIKE = 600, 20.0  # random surfaces of which all pairs are tried; km between the pairs that are iterated
_TRIAL_MODES = 12  # the smoothest, of which those surfaces are made
_EVIDENCE_STEPS = 12
_MOST_STEPS, _SETTLED = 40, 0.05  # and the gain in χ² that is not worth another


@dataclass(frozen=True, eq=False)
class InterfaceFit:
    """The `posterior` of the departures from the mean of a `prior` that is linear about the maps that were found.

    Attributes:
        log_evidence: of the data and the hyperparameters together, in Laplace's approximation.
        minima: the maps at which the search ended, each with the log evidence by which it falls short of the best.
    """

    posterior: Posterior
    prior: InterfacePrior
    log_evidence: float
    minima: Sequence[tuple[float, FloatArray]] = ()

    @property
    def model(self) -> FloatArray:
        """The whole model: cells, heights and steps."""
        return np.asarray(self.prior.mean + self.posterior.block(VELOCITY))


def _log_evidence(posterior: Posterior) -> float:
    return posterior.log_evidence + log_hyperprior(posterior)


def linearised(problem: Problem, prior: InterfacePrior) -> Problem:
    """The problem for departures from the mean of `prior`."""
    return problem.shifted(VELOCITY, prior.mean).with_block(Block(VELOCITY, prior.interface.size, prior))


def widened(problem: Problem, interface: Interface) -> Problem:
    """A problem of one interface, for an `interface` of two. Data on heights and steps hold for the upper."""
    if interface.count == 1:
        return problem
    whole = Block(VELOCITY, interface.size, InterfacePrior(interface, interface.usual_maps))
    image = [whole if block.name == VELOCITY else block for block in problem.blocks if not block.nuisance]
    return replace(joined([problem], image), priors=problem.priors)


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

    def _surfaces(
        self, given: Sequence[FloatArray], lowest: float, number: int, rng: np.random.Generator
    ) -> FloatArray:
        """The `given` heights, and then a `number` of smooth random ones, as (surface, column)."""
        count, top = self._interface.columns, self._interface.edges[-2]
        modes = self._root[:count, 1 : min(_TRIAL_MODES, count)]
        relief = rng.uniform(0, 2, (number, 1)) * rng.standard_normal((number, modes.shape[1])) @ modes.T
        return np.asarray(np.clip(np.vstack([*given, rng.uniform(lowest, top, (number, 1)) + relief]), lowest, top))

    def _unit_steps(self, heights: FloatArray, which: int) -> tuple[FloatArray, FloatArray]:
        """The changes (surface, coefficient) of the model by one interface at `heights`: with no step, and per step."""
        interface = self._interface
        maps = np.tile(interface.usual_maps, (len(heights), 1))
        own_heights, own_steps = interface.surfaces(maps)
        own_heights[:, which], own_steps[:] = heights, 0
        base = interface.model(maps)
        own_steps[:, which] = 1
        return base - self._origin, interface.model(maps) - base

    def _curved(self, changes: FloatArray) -> FloatArray:
        return np.asarray(changes.astype(np.float32) @ self._curvature.astype(np.float32))

    def trials(self, given: Sequence[FloatArray], rng: np.random.Generator) -> list[FloatArray]:
        """The `given` heights and the best of many smooth ones, each with the one step that fits it best."""
        count, heights = self._interface.columns, self._surfaces(given, LOWEST, _TRIALS, rng)
        base, unit = self._unit_steps(heights, 0)
        curved = self._curved(unit)
        pull = unit @ self._pull - np.sum(curved * base, axis=1)
        steps = pull / (np.sum(curved * unit, axis=1) + 1 / self._root[count, count] ** 2)
        costs = np.sum(base * (self._curved(base) - 2 * self._pull), axis=1) - steps * pull
        best = len(given) + np.argsort(costs[len(given) :])[:_REFINED]
        return [np.append(heights[k], np.full(count, steps[k])) for k in (*range(len(given)), *best)]

    def paired_trials(self, given: Sequence[FloatArray], rng: np.random.Generator) -> list[FloatArray]:
        """The best of all pairs of the `given` and of random surfaces, each with the two steps that fit it best."""
        count, heights = self._interface.columns, self._surfaces(given, LOWEST_OF_TWO.usual, _PAIRED, rng)
        (base, upper), lower = self._unit_steps(heights, 0), self._unit_steps(heights, 1)[1]
        damping, left, curved = 1 / self._root[count, count] ** 2, self._pull - self._curved(base), self._curved(upper)
        # The normal equations [[a, b], [b, c]] (upper step, lower step) = (p, q), as (upper surface, lower surface).
        a, b = np.sum(curved * upper, axis=1)[:, None] + damping, curved @ lower.T
        c = np.sum(self._curved(lower) * lower, axis=1) + damping
        p, q = np.sum(left * upper, axis=1)[:, None], left @ lower.T
        steps = np.array([c * p - b * q, a * q - b * p]) / (a * c - b**2)
        rough = np.sum(((heights - heights.mean(axis=1, keepdims=True)) @ self._inverse[:count, :count].T) ** 2, axis=1)
        rough[: len(given)] = np.minimum(rough[: len(given)], _TRIAL_MODES)
        costs = (rough - np.sum(base * (left + self._pull), axis=1))[:, None] + rough - steps[0] * p - steps[1] * q
        mean, found = heights.mean(axis=1), list[FloatArray]()
        costs[mean[:, None] - mean < THINNEST_LENS.usual] = np.inf
        while len(found) < _REFINED and np.isfinite(costs).any():
            i, j = np.unravel_index(costs.argmin(), costs.shape)
            found.append(self._interface.maps(heights[[i, j]], np.repeat(steps[:, i, j, None], count, axis=1)))
            costs[np.ix_(np.abs(mean - mean[i]) < _UNLIKE, np.abs(mean - mean[j]) < _UNLIKE)] = np.inf
        return [self._interface.within(maps) for maps in found]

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


def interface_about(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], maps: FloatArray, seed: int
) -> InterfaceFit:
    """The model that is linear about some `maps`, with the hyperparameters that suit it, sought from `start`."""
    prior = InterfacePrior(interface, interface.within(maps))
    found = infer(linearised(problem, prior), seed, start, most_steps=_EVIDENCE_STEPS)
    return InterfaceFit(found, prior, _log_evidence(found))


def best_interface(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], heights: Sequence[FloatArray], seed: int
) -> InterfaceFit:
    """The most probable model with the interfaces. `start` holds hyperparameters, and `heights` surfaces to try."""
    misfit, rng = _Misfit(problem, interface, Modes(problem).starting(start)), np.random.default_rng(seed)
    if interface.count == 1:
        trials = misfit.trials(heights, rng) + misfit.patchy_trials()
    else:
        trials = misfit.paired_trials(heights, rng)
    ends, doubts = sorted(map(misfit.descend, trials), key=lambda end: end[0]), misfit.doubts
    del misfit
    fit = interface_about(problem, interface, start, ends[0][1], seed)
    fit.posterior.doubts += doubts
    return replace(fit, minima=[((cost - ends[0][0]) / 2, maps) for cost, maps in ends])


def mean_interface(best: InterfaceFit, seed: int) -> InterfaceFit:
    """The model whose maps are the mean of the posterior around the `best` ones."""
    weighted, hyperparameters = (
        best.posterior.problem.shifted(VELOCITY, -best.prior.mean),
        best.posterior.hyperparameters,
    )
    misfit = _Misfit(weighted, best.prior.interface, hyperparameters)
    prior = misfit.mean_near(misfit.descend(best.prior.maps)[1], np.random.default_rng(seed))
    doubts = best.posterior.doubts + misfit.doubts
    del misfit
    posterior = Posterior(linearised(weighted, prior), hyperparameters)
    posterior.doubts += doubts
    return InterfaceFit(posterior, prior, best.log_evidence)


def with_interface(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], heights: Sequence[FloatArray], seed: int
) -> InterfaceFit:
    """The `mean_interface` about the `best_interface`."""
    return mean_interface(best_interface(problem, interface, start, heights, seed), seed)
