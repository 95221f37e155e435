"""An image checks itself: against a longer band, against near and far distances alone, and against other priors.

Each check solves the same problem again with that one change. If the errors are right, the error bars of its model and
of the whole one overlap nearly everywhere. Where they do not, there is an error that the posterior does not know of,
and the whole model's error is raised until they meet.

The two models share most of their errors, so by chance they differ only by the difference of their variances (Hausman
1978). If a layer's mean squared change is well beyond that, the rest is added to its error, though the bars overlap.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.factor import Factor
from lowermost.inverse.normal import Normal
from lowermost.inverse.posterior import Posterior
from lowermost.model.expectations import LONGER_BAND, OTHER_PRIORS
from lowermost.model.outer_mantle import MANTLE
from lowermost.model.unknowns import VELOCITY

_DRAWS = 192  # from which the errors of a check are known to 5%


def _subsets(data: DataSet) -> dict[str, Mask]:
    """The data that each check keeps of a data set. Near and far are split at its mean distance."""
    subsets = {}
    if "period" in data.tags:
        subsets["a longer band"] = data.tags["period"] >= LONGER_BAND.usual
    if "distance" in data.tags:
        near = data.tags["distance"] <= data.tags["distance"].mean()
        subsets |= {"near distances": near, "far distances": ~near} if 0 < near.sum() < len(near) else {}
    return subsets


def _variants(posterior: Posterior) -> Iterator[tuple[str, Posterior]]:
    problem, modes, layout = posterior.problem, posterior.modes, posterior.factor.layout
    subsets = [_subsets(data) for data in problem.data_sets]
    for name in dict.fromkeys(name for own in subsets for name in own):
        pairs = zip(problem.data_sets, subsets, strict=True)
        some = replace(problem, data_sets=[data.subset(own[name]) if name in own else data for data, own in pairs])
        yield name, Posterior(some, posterior.hyperparameters, layout)
    normal, changed = Normal.of(problem.data_sets, modes, layout), np.zeros(modes.size)
    for block in problem.blocks:
        changed[modes.places[block.name]] = block.name == MANTLE or not block.nuisance
    for name, power in (("wider priors", 1), ("narrower priors", -1)):
        deviations = posterior.factor.deviations * OTHER_PRIORS.usual ** (power * changed)
        yield name, Posterior(problem, posterior.hyperparameters, Factor.of(normal, deviations, overwrite=power < 0))


def self_checks(posterior: Posterior, size: int, seed: int) -> Iterator[tuple[str, FloatArray, FloatArray]]:
    """For each check: its name, how it changes the first `size` coefficients of the image, and draws of its error.

    Both arrays are (coefficient, column). Iterations that fail are added to the posterior's `doubts`.
    """
    place = posterior.modes.places[VELOCITY]
    white = np.random.default_rng(seed).choice([-1.0, 1.0], (posterior.modes.size, _DRAWS))
    for name, other in _variants(posterior):
        drawn = other.factor.deviations[place, None] * other.factor.coloured(white)[place]
        change = other.block(VELOCITY) - posterior.block(VELOCITY)
        posterior.doubts += other.doubts
        draws = other.modes.priors[VELOCITY].synthesise(drawn)[:size]
        del other
        yield name, change[:size, None], draws
