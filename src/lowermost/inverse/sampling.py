"""The mean of a posterior that is not Gaussian, by Hamiltonian Monte Carlo (Neal 2011) in many chains at once."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from lowermost.arrays import FloatArray

# From models (chain, unknown): minus the logarithm of their density (chain,), and its gradient (chain, unknown).
Potential: TypeAlias = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_CHAINS, _DISCARDED, _KEPT = 32, 12, 24  # and the moves of each that are discarded and kept
_LEAPS, _FIRST_LEAP = 6, 0.3  # in a move, and the length of one in posterior deviations
_ACCEPTED = 0.75  # the share of moves that the length is tuned to while they are discarded
_AGREED, _SHARE = 1.2, 0.9  # R̂ below which chains agree, and the share of the unknowns in which they must


class Sample(NamedTuple):
    """The `mean` (unknown,) of all chains, and their `disagreement`: R̂ of Gelman & Rubin (1992), for most unknowns."""

    mean: FloatArray
    disagreement: float

    @property
    def converged(self) -> bool:
        """Whether the chains have forgotten where they started, and agree."""
        return self.disagreement < _AGREED


def sampled_mean(potential: Potential, start: FloatArray, root: FloatArray, rng: np.random.Generator) -> Sample:
    """Return the mean around the mode `start`, to about a twentieth of a standard deviation.

    `root` times its transpose is a guess at the covariance. The chains do not reach modes that lie far apart.
    """
    models = np.tile(start, (_CHAINS, 1))
    (values, gradients), length, kept = potential(models), _FIRST_LEAP, []
    for move in range(_DISCARDED + _KEPT):
        momenta, leap = rng.standard_normal(models.shape), length * rng.uniform(0.6, 1.4, (_CHAINS, 1))
        energy, trials, slopes = values + np.sum(momenta**2, axis=1) / 2, models, gradients
        for _ in range(_LEAPS):
            momenta = momenta - leap / 2 * slopes @ root
            trials = trials + leap * momenta @ root.T
            found, slopes = potential(trials)
            momenta = momenta - leap / 2 * slopes @ root
        accepted = rng.exponential(size=_CHAINS) > found + np.sum(momenta**2, axis=1) / 2 - energy
        models[accepted], values[accepted], gradients[accepted] = trials[accepted], found[accepted], slopes[accepted]
        if move < _DISCARDED:
            length *= np.exp(accepted.mean() - _ACCEPTED)
        else:
            kept.append(models.copy())
    within, between = np.var(kept, axis=0, ddof=1).mean(axis=0), np.var(np.mean(kept, axis=0), axis=0, ddof=1)
    ratios = np.divide(between, within, out=np.full_like(within, 1e6), where=within > 0)
    return Sample(np.mean(kept, axis=(0, 1)), float(np.sqrt(1 - 1 / _KEPT + np.quantile(ratios, _SHARE))))
