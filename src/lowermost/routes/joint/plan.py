"""What the rules of the joint route need to know: which set-ups feed each joint one, and their files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lowermost.errors import InputError, suggest
from lowermost.routes.migration.plan import MigrationPlan
from lowermost.routes.tomography.plan import TomographyPlan
from lowermost.routes.waveform.plan import WaveformPlan
from lowermost.settings.base import dump
from lowermost.settings.corrections import JOINT

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan


class JointPlan:
    """The set-ups of the section `joint`, checked against the rest of the study.

    Attributes:
        sources: for each set-up and route, the names of the set-ups whose data it takes.
    """

    def __init__(self, plan: Plan, times: TomographyPlan, waveforms: WaveformPlan, migrations: MigrationPlan) -> None:
        self._plan, self._times, self._waveforms, self._migrations = plan, times, waveforms, migrations
        self.setups, self.folder = plan.study.joint, f"{plan.out}/joint"
        routes = "tomography", "waveform_inversion", "migration"
        self.sources = {name: {route: self._chosen(name, route) for route in routes} for name in self.setups}
        for name in self.setups:
            self._check(name)

    def _error(self, name: str, message: str) -> InputError:
        return InputError(f"{self._plan.source}: joint.{name}: {message}")

    def _needs_joint(self, route: str, name: str) -> bool:
        """Whether a set-up is itself corrected by a joint model, or starts from one."""
        setup = getattr(self._plan.study, route)[name]
        if any((getattr(setup, key, None) or "").lower().startswith(JOINT) for key in ("mantle", "prior_mean")):
            return True
        calibrations = self._migrations.calibrated_by(name) if route == "migration" else []
        return any((self._waveforms.setups[own].mantle or "").lower().startswith(JOINT) for own in calibrations)

    def _chosen(self, name: str, route: str) -> list[str]:
        setup, known = self.setups[name], getattr(self._plan.study, route)
        if route == "migration" and not setup.discontinuity:
            return []
        if (named := getattr(setup, route)) is None:
            free = [key for key in known if not self._needs_joint(route, key)]
            return list({getattr(known[key], "phase", ""): key for key in reversed(free)}.values())[::-1]
        chosen = [key for key in (named if isinstance(named, list) else [named]) if key.lower() != "none"]
        for key in chosen:
            if key not in known:
                raise self._error(name, f"{route} has no set-up '{key}'. {suggest(key, [*known, 'none'])}")
            if self._needs_joint(route, key):
                raise self._error(name, f"{route}.{key} depends on a joint model, so it cannot feed one. Name another.")
        return chosen

    def _check(self, name: str) -> None:
        sources, study = self.sources[name], self._plan.study
        if not any(sources.values()):
            raise self._error(name, "there are no data to invert. Add a set-up of tomography or waveform_inversion.")
        if len({study.migration[key].phase for key in sources["migration"]}) < len(sources["migration"]):
            raise self._error(name, "two migrations of one phase would count its records twice. Name one of them.")
        if len({str(self._plan.mantle_input(mantle, name)) for mantle in self._mantles(name)}) > 1:
            raise self._error(
                name, "its times and waveforms have different mantle corrections. Give both one `mantle`."
            )

    def _mantles(self, name: str) -> list[str | None]:
        study, routes = self._plan.study, ("waveform_inversion", "tomography")
        return [getattr(study, route)[key].mantle for route in routes for key in self.sources[name][route]]

    def files(self, name: str) -> dict[str, Any]:
        """The argument of `routes.joint.sources.Sources.read`: the files and settings of all that feeds a set-up."""
        sources, (mantle, reading) = self.sources[name], self._plan.mantle_input([*self._mantles(name), None][0], name)
        given: dict[str, Any] = {"model": self._plan.model, "mantle": mantle, "reading": reading}
        given["images"] = {key: self._migrations.file(key, "image")[0] for key in sources["migration"]}
        for key in sources["tomography"]:
            given["times"] = self._times.joint_source(key, not sources["waveform_inversion"])
        for key in sources["waveform_inversion"]:
            settings = self._waveforms.posterior_settings(key) | self._waveforms.settings(key, "equations")
            given["waveforms"] = {"files": self._waveforms.posterior_files(key), "settings": settings}
        return given

    def inputs(self, name: str) -> list[str]:
        """All the files among those."""
        given, sources = self.files(name), self.sources[name]
        paths = [given["model"], *given["mantle"], *given["images"].values()]
        for field, item in given.get("times", {}).get("files", {}).items():
            if field != "prior_variable":
                paths += [item] if isinstance(item, str) else item
        for key in sources["waveform_inversion"]:
            paths += self._waveforms.posterior_inputs(key)
        return list(dict.fromkeys(paths))

    def settings(self, name: str, appraisal: bool = False) -> dict[str, Any]:
        """What a set-up's model depends on, or with `appraisal` its tests."""
        tests = self.setups[name].appraisal
        chosen = tests.model_dump(mode="json", exclude={"sections"}) if appraisal else dump(tests, "cell")
        return (dump(self.setups[name], "discontinuity", "priors") or {}) | {"appraisal": chosen}

    def report_sections(self) -> list[str]:
        """Each set-up's folder of figures."""
        return [f"{self._plan.out}/figures/joint/{name}" for name in self.setups]

    def appraisals(self) -> list[str]:
        """The files that the route adds to the target `appraisal`."""
        return [f"{self.folder}/{name}/appraisal.nc" for name in self.setups]

    def megabytes(self, name: str) -> float:
        """Memory of the inversion or its appraisal."""
        sources = self.sources[name]
        own = [self._times.run_megabytes(f"{key}/model") for key in sources["tomography"]]
        own += [self._waveforms.megabytes(key) for key in sources["waveform_inversion"]]
        return max(own, default=1500) + 1000

    def minutes(self, name: str) -> float:
        """A generous run time. The partials are made up to three times more, and in one job."""
        waveforms = self._waveforms
        parts = (
            waveforms.minutes(key) * waveforms.setups[key].batches for key in self.sources[name]["waveform_inversion"]
        )
        return 3 * self._times.minutes() + 6 * sum(parts)
