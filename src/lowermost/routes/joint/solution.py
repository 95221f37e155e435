"""A solved joint problem, and which of its sharp structures are significant."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.lateral import Lateral
from lowermost.model.expectations import CLEAR_STEP, STRONGEST_STEP, VAGUEST_HEIGHT, WEAKEST_STEP
from lowermost.model.interface import InterfacePrior
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.joint.assembly import JointProblem
from lowermost.routes.joint.basal import Zone
from lowermost.routes.joint.placing import interface_draws


@dataclass(frozen=True, eq=False)
class Verdict:
    """How the sets of sharp structures were weighed.

    Attributes:
        log_factors: the log evidence of each set less that of none, by its name. The model's own comes first, and the
            others follow from the best down.
        margin: by how much the second lost, with the prior odds of both.
        bayes_factor: the log evidence of the best set with an interface, less that of the best without.
        lateral, undisputed: the columns in which they were weighed, and `weighing.undisputed` in those.
        sought: what the data say of a basal layer, whether or not the model has one. None if they cannot show one.
    """

    log_factors: Mapping[str, float]
    margin: float
    bayes_factor: float
    lateral: Lateral
    undisputed: Mask
    sought: Zone | None


@dataclass(frozen=True, eq=False)
class Solution:
    """A posterior of a joint problem.

    Attributes:
        prior: that of the interfaces, if the model has any.
        departures: the rms in percent between the records' own profiles and the radial models of their partials: for
            the route's own partials, and after each pass with new ones.
        zone: the basal layer, if the model has one. The posterior holds its most probable kind.
        verdict: None if no sharp structure was asked for.
    """

    joint: JointProblem
    posterior: Posterior
    prior: InterfacePrior | None = None
    departures: list[float] = field(default_factory=list)
    zone: Zone | None = None
    verdict: Verdict | None = None

    @property
    def change(self) -> FloatArray:
        """The block `VELOCITY`, against the joint problem's mean."""
        return np.asarray(self.posterior.block(VELOCITY) + (self.prior.mean if self.prior else 0))

    @property
    def maps(self) -> FloatArray:
        """The heights and the steps of each interface in turn, as (2 × interface, column)."""
        return self.change[self.joint.basis.size :].reshape(-1, self.joint.basis.lateral.size)

    def draws(self, seed: int) -> FloatArray:
        """Departures (coefficient, draw) of the block `VELOCITY` whose mean square is its variance."""
        if self.prior is None:
            return self.posterior.scatter([VELOCITY], seed)[VELOCITY]
        return interface_draws(self.posterior, self.prior, self.joint.bounce_points, seed)

    def map_errors(self, seed: int) -> FloatArray:
        """The posterior deviations of the `maps`."""
        draws = self.draws(seed)[self.joint.basis.size :]
        return np.asarray(np.sqrt(np.mean(draws**2, axis=1)).reshape(self.maps.shape))


def significant(steps: FloatArray, errors: FloatArray) -> Mask:
    """Mark where an interface is there, and can be placed. `errors` holds those of the heights and of the steps.

    A step of three times its prior is beyond single scattering, and stands in for something that the model lacks.
    """
    least = np.maximum(WEAKEST_STEP.usual, CLEAR_STEP.usual * errors[1])
    return np.asarray(
        (np.abs(steps) > least) & (np.abs(steps) < STRONGEST_STEP.usual) & (errors[0] < VAGUEST_HEIGHT.usual)
    )
