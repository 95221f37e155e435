"""The linear problem of a joint set-up: all its data, in one basis, with shared nuisance unknowns."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr
from scipy import sparse

from lowermost.arrays import FloatArray
from lowermost.earth import sphere
from lowermost.inverse.joining import joined
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.lateral import Cap, Local
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import USUAL_HEIGHT
from lowermost.model.interface import Interface, InterfacePrior
from lowermost.model.outer_mantle import OuterMantle
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.rays.phases import TRIPLICATION
from lowermost.rays.tables import Rays
from lowermost.routes.joint.basal import with_rows_added
from lowermost.routes.joint.reflectors import Reflectors
from lowermost.routes.joint.sources import Sources
from lowermost.routes.joint.times import reflection_delays, retargeted, stored_times, with_parameters
from lowermost.routes.tomography.paths import paths_of
from lowermost.routes.tomography.posterior import TimeProblem
from lowermost.routes.waveform.bayesian.problem import WaveformProblem
from lowermost.routes.waveform.data.files import ends_of

THIN_LAYER = 25.0  # km: the layers of a model with an interface, for waves of 12.5 s or rays
_LEAST_HEIGHT = 400.0  # km: of such a model without waveforms
_MOST_COLUMNS, _FINEST = 300, 3.0  # of such a model, and their least size in degrees


@dataclass(frozen=True, eq=False)
class JointProblem:
    """The `problem`, and the parts that it is made of.

    Attributes:
        mean: the coefficients in `basis` that the block `VELOCITY` departs from.
        kinds: the names of the data sets of each kind of data.
        bounce_points: unit vectors at which the data are reflected by the interface, if there is one.
        basal_rows: the whitened waves of a basal layer that the waveforms are linear about. The `problem` has them
            added to its residuals again, so that a layer in it is the whole one.
    """

    problem: Problem
    basis: Basis
    mean: FloatArray
    waveforms: WaveformProblem | None
    times: TimeProblem | None
    interface: Interface | None
    kinds: dict[str, list[str]]
    bounce_points: FloatArray
    basal_rows: FloatArray | None = None

    def holding(self, basal_rows: FloatArray) -> "JointProblem":
        """The same, for waveforms whose synthetics hold a basal layer with these `basal_rows`."""
        return replace(self, problem=with_rows_added(self.problem, basal_rows), basal_rows=basal_rows)

    @property
    def mantle(self) -> OuterMantle | None:
        """The mantle above, as the leading data sense it."""
        return self.waveforms.given.mantle if self.waveforms else self.times.mantle if self.times else None


def _thin_basis(sources: Sources) -> Basis:
    """The cells of a model with an interface but no waveforms: the tomography's if they serve, or else blocks."""
    top, cap = _LEAST_HEIGHT, None
    if sources.times:
        own = sources.times.times.bases[0]
        top, cap = max(top, float(np.ptp(own.radial.knots))), own.lateral.cap
    elif len(points := np.concatenate([np.empty((0, 3)), *(Reflectors.of(x).points for x in sources.images.values())])):
        centre = sphere.normalised(points.sum(axis=0) + 1e-9)
        radius = float(sphere.distance(points, centre).max()) + 2 * _FINEST
        cap = Cap(centre, radius) if radius < 80 else None
    radial = Radial(sources.reference.cmb + np.linspace(0, top, min(round(top / THIN_LAYER), 24) + 1))
    if sources.times and isinstance(own.lateral, Local) and own.lateral.size <= _MOST_COLUMNS:
        return Basis(own.lateral, radial)
    area = 41253 * (1 - np.cos(np.radians(cap.radius if cap else 180))) / 2
    return Basis(Blocks(max(float(np.sqrt(area / _MOST_COLUMNS)), _FINEST), cap), radial)


def _interface(sources: Sources, basis: Basis) -> Interface:
    """An interface that is expected where the reference model has its own, if it has one."""
    model, radius, top = sources.reference, Rays(sources.reference, 200.0).discontinuity, np.ptp(basis.radial.knots)
    if radius is None or radius >= basis.radial.knots[-2]:
        return Interface(basis, (min(sources.priors[USUAL_HEIGHT].usual, 0.65 * float(top)), 0.0))
    step = model.evaluate("vs", radius, "below") / model.evaluate("vs", radius, "above") - 1
    return Interface(basis, (radius - model.cmb, 100 * float(step)))


def _with_reflections(times: TimeProblem, problem: Problem, interface: Interface) -> Problem:
    """The `problem` of the times for a whole model of an interface."""
    paths, data_sets = paths_of(times.times.picks.isel(pick=times.times.used)), []
    by_height = reflection_delays(times.times.rays, paths, interface)
    for data, rows in zip(problem.data_sets, times.rows, strict=True):
        operator = sparse.hstack([data.operators[VELOCITY], by_height[rows], 0 * by_height[rows]], "csr")
        residuals = data.residuals + interface.usual[0] * by_height[rows].sum(axis=1)
        data_sets.append(replace(data, residuals=residuals, operators={**data.operators, VELOCITY: operator}))
    whole = Block(VELOCITY, interface.size, InterfacePrior(interface, interface.usual_maps))
    return Problem([whole if block.name == VELOCITY else block for block in problem.blocks], data_sets)


def _time_problem(
    sources: Sources, waveforms: WaveformProblem | None, basis: Basis | None, threads: int, stored: xr.Dataset | None
) -> TimeProblem | None:
    """The times in a `basis`, or in their own. None if none is left."""
    if sources.times is None or (stored is not None and "outside" not in stored):
        return None
    if stored is not None:
        return stored_times(
            sources.times, basis or sources.times.times.bases[0], waveforms.mean if waveforms else None, stored
        )
    if basis is None:
        return TimeProblem(sources.times.times, sources.times.setup)
    records: xr.Dataset | None = waveforms.given.data.records if waveforms else None
    times = retargeted(sources.times, basis, sources.mantle, records, threads)
    return TimeProblem(times, sources.times.setup, waveforms.mean if waveforms else None) if len(times.used) else None


def _bounce_points(waveforms: WaveformProblem | None, times: TimeProblem | None) -> list[FloatArray]:
    """The midpoints of the paths of the shear waveforms, and of those of Scd+Sbc."""
    points: list[FloatArray] = [np.empty((0, 3))]
    if waveforms:
        records = waveforms.given.data.records
        points.append(sphere.midpoint(*ends_of(records))[records["component"].values != "Z"])
    if times:
        paths = paths_of(times.times.picks.isel(pick=times.times.used))
        points.append(sphere.midpoint(paths.source, paths.receiver)[[TRIPLICATION in pair for pair in paths.pair]])
    return points


def assemble(
    sources: Sources,
    waveforms: WaveformProblem | None,
    discontinuity: bool,
    threads: int,
    times: TimeProblem | None = None,
    stored: xr.Dataset | None = None,
) -> JointProblem | None:
    """The problem in the basis of the `waveforms`, if there are any. None if there are no data.

    Reflectors of ScS are data only without T waveforms, since both are made of the same stretch of the records.
    `times` may be those of an earlier problem in the same basis, which saves their kernels. So does a file
    that holds their `time_variables`.
    """
    basis = waveforms.basis if waveforms else _thin_basis(sources) if discontinuity else None
    times = times or _time_problem(sources, waveforms, basis, threads, stored)
    parts = {kind: own.problem for kind, own in (("waveforms", waveforms), ("times", times)) if own}
    if waveforms and times and sources.times:
        parts["times"] = with_parameters(times, sources.times.setup.kernel, waveforms, threads)
    image = [block for problem in list(parts.values())[:1] for block in problem.blocks if not block.nuisance]
    leading, interface = waveforms or times, _interface(sources, basis) if discontinuity and basis else None
    bounces = _bounce_points(waveforms, times)
    if interface:
        whole = Block(VELOCITY, interface.size, InterfacePrior(interface, interface.usual_maps))
        image = [*(block for block in image if block.name != VELOCITY), whole]
        parts |= {"times": _with_reflections(times, parts["times"], interface)} if times else {}
        assert isinstance(interface.basis.lateral, Local)
        transverse = waveforms and "T" in waveforms.given.data.records["component"].values
        for name, stored in sources.images.items():
            found = Reflectors.of(stored, interface.basis.lateral, interface.edges[-2])
            if len(found.points) and not (stored.attrs["phase"] == "ScS" and transverse):
                parts[f"{stored.attrs['phase']} reflectors"] = found.problem(name, interface)
                bounces.append(found.points)
    if not parts:
        return None
    basis = leading.basis if leading else basis
    assert basis is not None
    problem = joined(list(parts.values()), image) if len(parts) > 1 or interface else next(iter(parts.values()))
    problem = replace(problem, priors=sources.priors)
    kinds = {kind: [data.name for data in own.data_sets] for kind, own in parts.items()}
    mean = leading.mean if leading else np.zeros(basis.size)
    return JointProblem(problem, basis, mean, waveforms, times, interface, kinds, np.concatenate(bounces))
