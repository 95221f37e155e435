"""The joint inversion: linear at first, then with sharp structures, and new partials as the model outgrows them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.evidence import infer
from lowermost.inverse.modes import Modes
from lowermost.inverse.posterior import Posterior
from lowermost.model.bases.lateral import Local
from lowermost.model.expectations import BASAL_HINT
from lowermost.model.unknowns import VELOCITY
from lowermost.rays.tables import Rays
from lowermost.routes.joint import relinearisation as anew
from lowermost.routes.joint.assembly import JointProblem, assemble
from lowermost.routes.joint.basal import BasalSearch, BasalTable, Zone
from lowermost.routes.joint.basal_waves import Footprints, exact_changes, reflected
from lowermost.routes.joint.reflectors import Reflectors
from lowermost.routes.joint.relief import InterfaceFit, interface_about, mean_interface, widened
from lowermost.routes.joint.solution import Solution, Verdict, significant
from lowermost.routes.joint.sources import Sources
from lowermost.routes.joint.weighing import Candidate, undisputed, weigh
from lowermost.routes.waveform.bayesian.calibration import LOWEST_CHANGE

_MOST_PASSES = 3  # with new partials, of a smooth model


def _profiles(sources: Sources, solution: Solution, layers: int) -> FloatArray:
    """Each record's own profile (record, parameter × layer) against the waveforms' start, in so many `layers`.

    Each parameter is in units of its `Parameters.scales`.
    """
    waveforms = solution.joint.waveforms
    assert waveforms is not None
    data = waveforms.given.data
    cells = waveforms.in_voxels(solution.posterior, solution.change[: solution.joint.basis.size])
    cells = cells / waveforms.parameters.scales[:, None, None]
    if layers < cells.shape[2]:
        cells = cells.reshape(*cells.shape[:2], layers, -1).mean(axis=3)
    cells = np.repeat(cells, layers // cells.shape[2], axis=2)
    return anew.record_profiles(data, Rays(sources.reference, 200.0), data.voxels, np.hstack(list(cells)))


def _with_departure(sources: Sources, solution: Solution, earlier: list[float]) -> Solution:
    if solution.joint.waveforms is None:
        return solution
    waveforms, about = solution.joint.waveforms, solution.joint.waveforms.about
    layers = len(waveforms.given.data.edges) - 1
    backgrounds = anew.Backgrounds(about.profiles / np.repeat(waveforms.parameters.scales, layers), about.member)
    own = _profiles(sources, solution, layers)
    return replace(solution, departures=[*earlier, anew.departure(own, backgrounds)])


def _reassembled(
    sources: Sources, last: Solution, refinement: anew.Refinement | None, threads: int, table: BasalTable | None = None
) -> tuple[JointProblem, BasalSearch | None]:
    """The problem with partials about the `last` solution, and its search for a basal layer if there is a `table`.

    With a `refinement` it has an interface. If the solution has a basal layer, the table is computed again beneath the
    new radial models, and the layer's waves become part of the synthetics.
    """
    assert sources.waveforms is not None and last.joint.waveforms is not None
    grid = refinement or anew.Refinement()
    layers = (len(sources.waveforms.given.data.edges) - 1) * grid.radial
    scaled, scales = (
        anew.regional_backgrounds(_profiles(sources, last, layers)),
        sources.waveforms.given.parameters.scales,
    )
    backgrounds = replace(scaled, profiles=np.maximum(scaled.profiles * np.repeat(scales, layers), LOWEST_CHANGE))
    basal = np.zeros_like(last.joint.waveforms.about.radial.change)
    if table and last.zone:
        profile = backgrounds.profiles[backgrounds.member].mean(axis=0)
        table = replace(table, changes=exact_changes(grid.applied(sources.waveforms.given), profile, threads))
        basal = table.waves(last.zone)
    return _assembled_about(sources, last, refinement, backgrounds, table, basal, threads)


def _assembled_about(
    sources: Sources,
    last: Solution,
    refinement: anew.Refinement | None,
    backgrounds: anew.Backgrounds,
    table: BasalTable | None,
    basal: FloatArray,
    threads: int,
) -> tuple[JointProblem, BasalSearch | None]:
    """The same about any `backgrounds`, with the waves (record, sample) of a `basal` layer in the synthetics."""
    assert sources.waveforms is not None and last.joint.waveforms is not None
    waveforms = anew.relinearised(
        sources.waveforms, refinement, backgrounds, last.joint.waveforms.about, threads, basal
    )
    same_basis = waveforms.basis.size == last.joint.basis.size and bool(refinement) == bool(last.joint.interface)
    joint = assemble(sources, waveforms, bool(refinement), threads, last.joint.times if same_basis else None)
    assert joint is not None
    search = BasalSearch(table, waveforms) if table else None
    return joint.holding(search.rows(basal)) if search and basal.any() else joint, search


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
        joint = _reassembled(sources, solution, None, threads)[0]
        found = Solution(joint, infer(joint.problem, seed, solution.posterior.hyperparameters))
        solution = _with_departure(sources, found, solution.departures)
    return solution


def _basal_table(sources: Sources, threads: int) -> BasalTable | None:
    """Beneath the radial model of the waveform inversion. None if no waveform holds ScS."""
    if not sources.waveforms or not reflected((given := sources.waveforms.given).data).any():
        return None
    return BasalTable(Footprints(given.data, given.reference), exact_changes(given, given.about.profiles[0], threads))


def _smooth_with_zone(
    joint: JointProblem, search: BasalSearch, zone: Zone, start: Mapping[str, FloatArray], seed: int
) -> Solution:
    """The smooth model with a basal layer. `zone` gives its first kind, which may change with the priors."""
    found = infer(search.with_zone(joint.problem, zone), seed, start)
    if (renewed := search.zone_beside(found)).best != zone.best:
        found = infer(search.with_zone(joint.problem, renewed), seed, found.hyperparameters)
    return Solution(joint, found, zone=renewed)


def _layer_in_place_of_the_base(
    sources: Sources, smooth: Solution, table: BasalTable, threads: int
) -> tuple[JointProblem, BasalSearch | None] | None:
    """The problem about a radial model whose base is smooth, beneath which lies the basal layer most like that base.

    The waveform inversion turns a wide layer into a strong lowest shell, about which the layer's waves are no longer
    linear. None if it has no such shell.
    """
    assert sources.waveforms is not None
    given = sources.waveforms.given
    about, windows = given.about, given.data.windows
    layers, shear = about.profiles[0].reshape(len(given.parameters), -1).copy(), given.parameters.voigt
    if layers.shape[1] < 3 or abs(shear @ (layers[:, 0] - layers[:, 1])) < BASAL_HINT.usual:
        return None
    layers[:, :3] = layers[:, 1:3].mean(axis=1, keepdims=True)
    table = replace(table, changes=exact_changes(given, layers.ravel(), threads))
    weights = windows.inside / np.abs(windows.synthetic).max(axis=1, keepdims=True)
    basal = table.most_like((about.profiles[0] - layers.ravel()) @ about.shells, weights)
    backgrounds = anew.Backgrounds(layers.reshape(1, -1), about.member)
    return _assembled_about(sources, smooth, None, backgrounds, table, basal, threads)


def _first_look(sources: Sources, smooth: Solution, table: BasalTable | None, seed: int, threads: int) -> Solution:
    """The `smooth` solution, with a basal layer if it calls for one. That keeps the layer out of the radial models."""
    if table is None:
        return smooth
    assert smooth.joint.waveforms is not None
    joint, search, start = smooth.joint, BasalSearch(table, smooth.joint.waveforms), smooth.posterior.hyperparameters
    if not (zone := search.zone(smooth.posterior)).called_for:
        if not (trial := _layer_in_place_of_the_base(sources, smooth, table, threads)) or trial[1] is None:
            return smooth
        joint, search, start = trial[0], trial[1], {name: own for name, own in start.items() if name != VELOCITY}
        zone = search.zone(Posterior(joint.problem, Modes(joint.problem).starting(start)))
    found = _smooth_with_zone(joint, search, zone, start, seed)
    return _with_departure(sources, found, []) if found.zone and found.zone.called_for else smooth


def _starts(sources: Sources, joint: JointProblem) -> list[FloatArray]:
    """The surfaces of the migrations' reflectors of each sign."""
    interface, lateral = joint.interface, joint.basis.lateral
    assert interface is not None and isinstance(lateral, Local)
    found = (
        Reflectors.of(image, lateral, interface.edges[-2], sign)
        for image in sources.images.values()
        for sign in (1, -1)
    )
    return [own.surface(lateral) for own in found if len(own.points)]


def _solution(joint: JointProblem, fit: InterfaceFit, zone: Zone | None) -> Solution:
    return Solution(replace(joint, interface=fit.prior.interface), fit.posterior, fit.prior, zone=zone)


def _holds(joint: JointProblem, candidate: Candidate, seed: int) -> bool:
    """Whether each structure of a set is significant somewhere.

    The bottom of a lens never is above a basal layer, since what the layer's waves miss can pass for it.
    """
    if candidate.zone and (candidate.interfaces == 2 or not candidate.zone.significant.any()):
        return False
    if not candidate.interfaces:
        return True
    solution = _solution(joint, candidate.fit, None)
    pairs = zip(solution.maps[1::2], np.split(solution.map_errors(seed), candidate.interfaces), strict=True)
    return all(significant(steps, errors).any() for steps, errors in pairs)


def _verdict(joint: JointProblem, winner: Candidate, candidates: Sequence[Candidate]) -> Verdict:
    others = [own for own in candidates if own is not winner]
    none = next(own for own in candidates if not own.interfaces and not own.zone)
    without, with_one = (
        max(own.log_evidence for own in candidates if bool(own.interfaces) == wanted) for wanted in (False, True)
    )
    return Verdict(
        {own.name: own.log_evidence - none.log_evidence for own in (winner, *others)},
        winner.score - others[0].score,
        with_one - without,
        joint.basis.lateral,
        undisputed(winner, candidates),
        next((own.zone for own in candidates if own.zone), None),
    )


def _refined(
    joint: JointProblem, search: BasalSearch | None, last: Solution, seed: int
) -> tuple[InterfaceFit, Zone | None]:
    """The structures of the `last` solution, fitted again in a new problem."""
    assert joint.interface is not None and last.prior is not None and isinstance(joint.basis.lateral, Local)
    interface = replace(joint.interface, count=last.prior.interface.count)
    problem, start = widened(joint.problem, interface), last.posterior.hyperparameters
    maps = last.joint.basis.lateral.synthesise(last.maps.T, joint.basis.lateral.centres).T.ravel()
    if not (search and last.zone):
        return interface_about(problem, interface, start, maps, seed), None
    fit = interface_about(search.with_zone(problem, last.zone), interface, start, maps, seed)
    if (zone := search.zone_beside(fit.posterior)).best != last.zone.best:
        problem = search.with_zone(problem, zone)
        fit = interface_about(problem, interface, fit.posterior.hyperparameters, fit.prior.maps, seed)
    return fit, zone


def invert(sources: Sources, discontinuity: bool, seed: int, threads: int) -> Solution | None:
    """The joint model, or None if there are no data. It has only the sharp structures that the data call for.

    That is decided in thin layers under the route's own columns, where it is quick. One more set of partials, about the
    structures that were chosen, then gives the model: in narrower columns if it has an interface.
    """
    smooth = _smooth(sources, seed, threads, not discontinuity)
    if not discontinuity:
        return smooth
    table, search = _basal_table(sources, threads), None
    fine = anew.Refinement.for_relief(sources.waveforms.given) if sources.waveforms else None
    look = smooth and _first_look(sources, smooth, table, seed, threads)
    if look and fine:
        joint, search = _reassembled(sources, look, replace(fine, lateral=1), threads, table)
    elif assembled := assemble(sources, None, True, threads):
        joint = assembled
    else:
        return None
    assert joint.interface is not None
    start, earlier = (look.posterior.hyperparameters, look.departures) if look else ({}, [])
    known = look.zone if look else None
    candidates = weigh(joint.problem, joint.interface, search, start, _starts(sources, joint), seed, known)
    winner = next(own for own in candidates if _holds(joint, own, seed))
    verdict, fit, zone = _verdict(joint, winner, candidates), winner.fit, winner.zone
    if not winner.interfaces and not zone:
        return smooth and replace(_relinearised(sources, smooth, seed, threads), verdict=verdict)
    del smooth, look, candidates
    last = _with_departure(sources, _solution(joint, fit, zone), earlier)
    if not winner.interfaces:
        joint, search = _reassembled(sources, last, None, threads, table)
        assert search is not None and zone is not None
        found = _smooth_with_zone(joint, search, zone, start, seed)
        return replace(_with_departure(sources, found, last.departures), verdict=verdict)
    if fine and (zone or fine.lateral > 1 or _worth_new_partials(sources, last)):
        joint, search = _reassembled(sources, last, fine, threads, table)
        (fit, zone), earlier = _refined(joint, search, last, seed), last.departures
    del last, winner, search
    return replace(
        _with_departure(sources, _solution(joint, mean_interface(fit, seed), zone), earlier), verdict=verdict
    )
