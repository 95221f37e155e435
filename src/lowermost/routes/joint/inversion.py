"""The joint inversion: linear at first, then with an interface, and with new partials while the model outgrows them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.evidence import infer
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.lateral import Local
from lowermost.model.expectations import CLEAR_STEP, NEEDED, VAGUEST_HEIGHT, WEAKEST_STEP
from lowermost.model.interface import InterfacePrior
from lowermost.model.unknowns import VELOCITY
from lowermost.rays.tables import Rays
from lowermost.routes.joint import relinearisation as anew
from lowermost.routes.joint.assembly import JointProblem, assemble
from lowermost.routes.joint.placing import interface_draws
from lowermost.routes.joint.reflectors import Reflectors
from lowermost.routes.joint.relief import with_interface, without_interface
from lowermost.routes.joint.sources import Sources
from lowermost.routes.waveform.bayesian.calibration import LOWEST_CHANGE

_MOST_PASSES = 3  # with new partials


@dataclass(frozen=True, eq=False)
class Solution:
    """A posterior of a joint problem.

    Attributes:
        prior: that of the interface, if the model has one.
        departures: the rms in percent between the records' own profiles and the radial models of their partials: for
            the route's own partials, and after each pass with new ones.
        bayes_factor: the log evidence for an interface less that for none; NaN if none was asked for.
    """

    joint: JointProblem
    posterior: Posterior
    prior: InterfacePrior | None = None
    departures: list[float] = field(default_factory=list)
    bayes_factor: float = np.nan

    @property
    def change(self) -> FloatArray:
        """The block `VELOCITY`, against the joint problem's mean."""
        return np.asarray(self.posterior.block(VELOCITY) + (self.prior.mean if self.prior else 0))

    @property
    def maps(self) -> FloatArray:
        """The heights and the steps (2, column)."""
        return self.change[self.joint.basis.size :].reshape(2, -1)

    def draws(self, seed: int) -> FloatArray:
        """Departures (coefficient, draw) of the block `VELOCITY` whose mean square is its variance."""
        if self.prior is None:
            return self.posterior.scatter([VELOCITY], seed)[VELOCITY]
        return interface_draws(self.posterior, self.prior, self.joint.bounce_points, seed)

    def map_errors(self, seed: int) -> FloatArray:
        """The posterior deviations of the `maps`."""
        draws = self.draws(seed)[self.joint.basis.size :]
        return np.asarray(np.sqrt(np.mean(draws**2, axis=1)).reshape(2, -1))


def significant(steps: FloatArray, errors: FloatArray) -> FloatArray:
    """Mark where an interface is there, and can be placed. `errors` holds those of the heights and of the steps."""
    least = np.maximum(WEAKEST_STEP.usual, CLEAR_STEP.usual * errors[1])
    return np.asarray((np.abs(steps) > least) & (errors[0] < VAGUEST_HEIGHT.usual))


def _profiles(sources: Sources, solution: Solution, layers: int) -> FloatArray:
    """Each record's own profile (record, parameter × layer) against the waveforms' start, in so many `layers`.

    Each parameter is in units of its `Parameters.scales`.
    """
    waveforms = solution.joint.waveforms
    assert waveforms is not None
    data = waveforms.given.data
    cells = waveforms.in_voxels(solution.posterior, solution.change[: solution.joint.basis.size])
    cells = np.repeat(cells / waveforms.parameters.scales[:, None, None], layers // cells.shape[2], axis=2)
    return anew.record_profiles(data, Rays(sources.reference, 200.0), data.voxels, np.hstack(list(cells)))


def _with_departure(sources: Sources, solution: Solution, earlier: list[float]) -> Solution:
    if solution.joint.waveforms is None:
        return solution
    waveforms, about = solution.joint.waveforms, solution.joint.waveforms.about
    layers = len(waveforms.given.data.edges) - 1
    backgrounds = anew.Backgrounds(about.profiles / np.repeat(waveforms.parameters.scales, layers), about.member)
    own = _profiles(sources, solution, layers)
    return replace(solution, departures=[*earlier, anew.departure(own, backgrounds)])


def _reassembled(sources: Sources, last: Solution, refinement: anew.Refinement | None, threads: int) -> JointProblem:
    """The problem with partials about the `last` solution. With a `refinement` it has an interface."""
    assert sources.waveforms is not None and last.joint.waveforms is not None
    grid = refinement or anew.Refinement()
    layers = (len(sources.waveforms.given.data.edges) - 1) * grid.radial
    scaled, scales = (
        anew.regional_backgrounds(_profiles(sources, last, layers)),
        sources.waveforms.given.parameters.scales,
    )
    backgrounds = replace(scaled, profiles=np.maximum(scaled.profiles * np.repeat(scales, layers), LOWEST_CHANGE))
    waveforms = anew.relinearised(sources.waveforms, refinement, backgrounds, last.joint.waveforms.about, threads)
    same_basis = waveforms.basis.size == last.joint.basis.size and bool(refinement) == bool(last.joint.interface)
    joint = assemble(sources, waveforms, bool(refinement), threads, last.joint.times if same_basis else None)
    assert joint is not None
    return joint


def _worth_new_partials(sources: Sources, solution: Solution) -> bool:
    """Whether the records are far from their backgrounds, and new ones would bring them much nearer."""
    if not solution.departures or not sources.waveforms or solution.departures[-1] < anew.WORTHWHILE:
        return False
    assert solution.joint.waveforms is not None
    profiles = _profiles(sources, solution, len(solution.joint.waveforms.given.data.edges) - 1)
    return anew.departure(profiles, anew.regional_backgrounds(profiles)) < solution.departures[-1] * 2 / 3


def _smooth(sources: Sources, seed: int, threads: int, relinearise: bool) -> Solution | None:
    """The solution without an interface. With one kind of data it is that route's own."""
    source = sources.waveforms
    waveforms = anew.stored_waveforms(source, None) if source else None
    if (joint := assemble(sources, waveforms, False, threads)) is None:
        return None
    solution = _with_departure(sources, Solution(joint, infer(joint.problem, seed)), [])
    return _relinearised(sources, solution, seed, threads) if relinearise else solution


def _relinearised(sources: Sources, solution: Solution, seed: int, threads: int) -> Solution:
    while (
        len(solution.joint.kinds) > 1
        and len(solution.departures) <= _MOST_PASSES
        and _worth_new_partials(sources, solution)
    ):
        joint = _reassembled(sources, solution, None, threads)
        found = Solution(joint, infer(joint.problem, seed, solution.posterior.hyperparameters))
        solution = _with_departure(sources, found, solution.departures)
    return solution


def _fitted(
    sources: Sources, joint: JointProblem, start: Mapping[str, FloatArray], last: Solution | None, seed: int
) -> Solution:
    """The interface, from among random surfaces, the migrations' reflectors and the `last` solution's heights."""
    interface, lateral = joint.interface, joint.basis.lateral
    assert interface is not None and isinstance(lateral, Local)
    found = [Reflectors.of(image, lateral, interface.edges[-2]) for image in sources.images.values()]
    heights = [own.surface(lateral) for own in found if len(own.points)]
    if last and last.prior:
        heights.append(last.joint.basis.lateral.synthesise(last.maps[0][:, None], lateral.centres)[:, 0])
    fit = with_interface(joint.problem, interface, start, heights, seed)
    factor = (
        last.bayes_factor
        if last and last.prior
        else fit.log_evidence - without_interface(joint.problem, interface, start, seed).log_evidence
    )
    return _with_departure(
        sources, Solution(joint, fit.posterior, fit.prior, [], factor), last.departures if last else []
    )


def invert(sources: Sources, discontinuity: bool, seed: int, threads: int) -> Solution | None:
    """The joint model, or None if there are no data. It has an interface only if the data call for one.

    That is decided in the route's own columns, where it is quick. Only then are the columns made narrower.
    """
    smooth = _smooth(sources, seed, threads, not discontinuity)
    if not discontinuity:
        return smooth
    fine = anew.Refinement.for_relief(sources.waveforms.given) if sources.waveforms else None
    first = (
        _reassembled(sources, smooth, replace(fine, lateral=1), threads)
        if smooth and fine
        else assemble(sources, None, True, threads)
    )
    if first is None:
        return None
    solution = _fitted(sources, first, smooth.posterior.hyperparameters if smooth else {}, smooth, seed)
    if solution.bayes_factor < NEEDED.usual or not significant(solution.maps[1], solution.map_errors(seed)).any():
        return smooth and replace(_relinearised(sources, smooth, seed, threads), bayes_factor=solution.bayes_factor)
    del smooth, first
    for number in range(1, _MOST_PASSES):
        if not fine or not (_worth_new_partials(sources, solution) or (number == 1 and fine.lateral > 1)):
            break
        joint = _reassembled(sources, solution, fine, threads)
        solution = _fitted(sources, joint, solution.posterior.hyperparameters, solution, seed)
    return solution
