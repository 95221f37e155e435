"""The sets of sharp structures, weighed against each other in one linear problem of thin cells.

A set has no, one or two interfaces, with or without a basal layer. Each gets its own best surfaces and its own sizes of
the priors, and its evidence in Laplace's approximation. Every structure then costs `NEEDED` in log evidence, which is
its prior odds, and the set with the most left wins.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.problem import Problem
from lowermost.model.expectations import NEEDED, SAME_INTERFACE
from lowermost.model.interface import Interface
from lowermost.routes.joint.basal import BasalSearch, Zone
from lowermost.routes.joint.relief import InterfaceFit, best_interface, widened, without_interface

_INTERFACES = ("", "one interface", "two interfaces")


@dataclass(frozen=True, eq=False)
class Candidate:
    """A set of structures: the number of its `interfaces` with their `fit`, and its basal layer, if it has one."""

    interfaces: int
    fit: InterfaceFit
    zone: Zone | None
    log_evidence: float

    @property
    def name(self) -> str:
        """The set in words."""
        parts = _INTERFACES[self.interfaces], "a basal layer" if self.zone else ""
        return " and ".join(filter(None, parts)) or "no sharp structure"

    @property
    def score(self) -> float:
        """The log evidence, less the cost of the structures."""
        return self.log_evidence - NEEDED.usual * (self.interfaces + bool(self.zone))


def _fits(
    problem: Problem, interface: Interface, start: Mapping[str, FloatArray], heights: Sequence[FloatArray], seed: int
) -> list[InterfaceFit]:
    """The best models with no, one and two interfaces. The last is left out if the cells have no room for it."""
    fits = [
        without_interface(problem, interface, start, seed),
        best_interface(problem, interface, start, heights, seed),
    ]
    if (two := replace(interface, count=2)).has_room:
        heights = [*heights, *(maps[: interface.columns] for _, maps in fits[1].minima)]
        fits.append(best_interface(widened(problem, two), two, fits[1].posterior.hyperparameters, heights, seed))
    return fits


def weigh(
    problem: Problem,
    interface: Interface,
    search: BasalSearch | None,
    start: Mapping[str, FloatArray],
    heights: Sequence[FloatArray],
    seed: int,
    known: Zone | None = None,
) -> list[Candidate]:
    """All sets, best first. `start` holds hyperparameters, and `heights` surfaces to try.

    Unless a basal layer is `known` already, one is sought beside the best set without it. If there is one anywhere,
    all interfaces are sought again beside it, since they may have stood in for it. Otherwise it adds the same to the
    evidence of every set.
    """
    fits = _fits(problem, interface, start, heights, seed)
    found = [Candidate(count, fit, None, fit.log_evidence) for count, fit in enumerate(fits)]
    if search:
        best = max(found, key=lambda own: own.score)
        zone = known or search.zone(best.fit.posterior)
        if zone.log_factor > 0 and zone.significant.any():
            if known:  # its kind was chosen in another problem
                smooth = without_interface(search.with_zone(problem, zone), interface, start, seed)
                zone = search.zone_beside(smooth.posterior)
            fits = _fits(search.with_zone(problem, zone), interface, start, heights, seed)
            any_kind = zone.log_factor - zone.log_factors.max()
            found += [Candidate(count, fit, zone, fit.log_evidence + any_kind) for count, fit in enumerate(fits)]
        else:
            found += [replace(own, zone=zone, log_evidence=own.log_evidence + zone.log_factor) for own in found]
    return sorted(found, key=lambda own: -own.score)


def undisputed(winner: Candidate, candidates: Sequence[Candidate]) -> Mask:
    """Mark (interface, column) where every model with interfaces that fits nearly as well has one like the winner's.

    Those are the other sets, and the other local minima of each, whose log evidence is within `NEEDED` of the winner's.
    So a step is not claimed if one of the other sign, a quarter of a wavelength away, would do as well.
    """
    heights, steps = winner.fit.prior.interface.surfaces(winner.fit.prior.maps)
    agreed = np.ones(heights.shape, bool)
    for rival in candidates:
        for loss, maps in rival.fit.minima if rival.interfaces >= winner.interfaces else ():
            if rival.log_evidence - loss > winner.log_evidence - NEEDED.usual:
                own_heights, own_steps = (part[:, None] for part in rival.fit.prior.interface.surfaces(maps))
                agreed &= np.any(
                    (np.abs(own_heights - heights) < SAME_INTERFACE.usual) & (own_steps * steps > 0), axis=0
                )
    return agreed
