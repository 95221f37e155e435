"""Settings that are valid, but have no effect beside the others."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from lowermost.routes.common.appraisal_settings import AppraisalSettings
from lowermost.routes.joint.settings import JointSetup
from lowermost.routes.migration.settings import MigrationSetup
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.settings.base import Settings

# Keys, whether they have an effect, and what they need in order to have one.
Need = tuple[str, Any, str]


def _changed(section: Settings, key: str) -> bool:
    """Whether the study gives a dotted `key` of the section a value other than its default."""
    *parents, name = key.split(".")
    owner: Any = section
    for parent in parents:
        owner = getattr(owner, parent, None)
    if owner is None or name not in owner.model_fields_set:
        return False
    return bool(getattr(owner, name) != type(owner).model_fields[name].default)


def _appraisal_needs(appraisal: AppraisalSettings) -> Iterator[Need]:
    users = {
        "degree": ("harmonic",),
        "cylinders": ("cylinders",),
        "disk": ("disk",),
        "height": ("point",),
        "deleted": ("jackknife",),
        "resamples": ("bootstrap", "jackknife"),
        "noise": ("checkerboard", "harmonic", "cylinders", "disk", "own_model", "degrees"),
    }
    for key, tests in users.items():
        yield f"appraisal.{key}", set(tests) & set(appraisal.tests), f"{' or '.join(tests)} in `appraisal.tests`"


def _tomography_needs(setup: TomographySetup) -> Iterator[Need]:
    yield from _appraisal_needs(setup.appraisal)
    yield "prior_mean", setup.damping.kind == "evidence", "`damping: evidence`"
    yield "data.error_floor", setup.data.weights == "sigma", "`weights: sigma`"
    yield "kernel.period kernel.onset_factor", setup.kernel.kind != "ray", "a kernel other than `ray`"
    others = not setup.data.pairs or set(setup.data.pairs) - set(setup.data.distance_by_pair)
    yield "data.distance", others, "a pair that is not in `distance_by_pair`"
    chosen = not setup.data.pairs or set(setup.data.distance_by_pair) <= set(setup.data.pairs)
    yield "data.distance_by_pair", chosen, "each of its pairs in `data.pairs`"
    for prefix, step in (("", setup), ("refinement.", setup.refinement)):
        if step:
            yield f"{prefix}damping.tolerance", step.damping.kind == "cross_validation", "the kind `cross_validation`"
            layered = step.basis.layers > 1 or step.basis.linear
            yield f"{prefix}regularisation.radial_length", layered, "more than one layer"


def _waveform_needs(setup: WaveformSetup) -> Iterator[Need]:
    yield from _appraisal_needs(setup.appraisal)
    yield (
        "appraisal.tests",
        "degrees" not in setup.appraisal.tests,
        "a global basis for `degrees`, which voxels are not",
    )
    yield "prior_mean", setup.solver == "bayesian", "`solver: bayesian`"
    yield "priors.anisotropy", {"vsh", "vsv"} <= set(setup.solved), "vsh and vsv in `parameters`"
    yield "priors.vp priors.vp_per_vs", "vp" in setup.solved, "vp in `parameters`"
    yield "priors.q priors.q_per_vs", "q" in setup.solved, "q in `parameters`"
    yield "redundancy appraisal.other_start", setup.solver != "bayesian", "the solver cg or damped"
    yield "appraisal.other_start", "other_start" in setup.appraisal.checks, "other_start in `appraisal.checks`"
    yield "damping.tolerance", setup.damping.kind == "cross_validation", "the kind `cross_validation`"
    yield "regularisation.radial_length", setup.grid.layers > 1, "more than one layer"


def _migration_needs(setup: MigrationSetup) -> Iterator[Need]:
    yield "radon_cut", setup.radon, "`radon: true`"
    yield "lag_layer", setup.phase == "ScS", "`phase: ScS`"
    plane = "appraisal.height appraisal.dip appraisal.dip_azimuth"
    yield plane, not (setup.appraisal and setup.appraisal.surface), "no `surface` beside it"


def _joint_needs(setup: JointSetup) -> Iterator[Need]:
    yield from _appraisal_needs(setup.appraisal)
    yield "migration", setup.discontinuity, "`discontinuity: true`"


_NEEDS: dict[type[Settings], Callable[[Any], Iterator[Need]]] = {
    TomographySetup: _tomography_needs,
    WaveformSetup: _waveform_needs,
    MigrationSetup: _migration_needs,
    JointSetup: _joint_needs,
}


def unused_settings(study: Settings, needs: Iterable[Need], sections: Iterable[tuple[str, Settings]]) -> list[str]:
    """One sentence for each key that is set in vain, given the study's own `needs` and its `sections` by their keys."""
    parts = [("", study, needs)]
    parts += [(f"{key}.", own, _NEEDS[type(own)](own)) for key, own in sections if type(own) in _NEEDS]
    return [
        f"{prefix}{key} has no effect: it needs {needed}."
        for prefix, section, its_needs in parts
        for keys, effective, needed in its_needs
        for key in keys.split()
        if not effective and _changed(section, key)
    ]
