"""What the rules of the migration route need to know: each set-up's files, settings and size."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from lowermost.errors import InputError, suggest
from lowermost.routes.migration.settings import IMAGE_KEYS, MOST_GIGABYTES, TraceSettings
from lowermost.settings.base import dump

if TYPE_CHECKING:
    from lowermost.workflow.planning.plan import Plan

_RECORDS_PER_EVENT = 300  # for sizing jobs before the records exist
_POINTS_PER_EVENT = 150  # at 2° spacing, where there is no region


class MigrationPlan:
    """The set-ups of the section `migration`, checked against the rest of the study."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.setups = plan, plan.study.migration
        self.mantles = {
            name: plan.mantle_named(setup.mantle, f"migration.{name}") for name, setup in self.setups.items()
        }
        for name, setup in self.setups.items():
            self.calibrated_by(name)
            others = [key for key, other in self.setups.items() if other.phase != setup.phase]
            if setup.combine_with is not None and setup.combine_with not in others:
                mend = suggest(setup.combine_with, others) if others else "Add one, or remove `combine_with`."
                raise self._error(name, f"'{setup.combine_with}' is no set-up of the other phase. {mend}")

    def calibrated_by(self, name: str) -> list[str]:
        """The name of the waveform inversion that gives a set-up its pulses and echoes, if any."""
        setup, known = self.setups[name], list(self.plan.study.waveform_inversion)
        if setup.calibration is None or setup.calibration.lower() == "none":
            return known[:1] if setup.calibration is None and setup.phase == "ScS" else []
        if setup.phase != "ScS":
            raise self._error(name, "`calibration` is for ScS. Remove it.")
        if setup.calibration not in known:
            mend = suggest(setup.calibration, [*known, "none"])
            raise self._error(name, f"waveform_inversion has no set-up '{setup.calibration}'. {mend}")
        return [setup.calibration]

    def _error(self, name: str, message: str) -> InputError:
        return InputError(f"{self.plan.source}: migration.{name}: {message}")

    def file(self, name: str, kind: str) -> list[str]:
        """A set-up's `image`, `gathers`, `joint` or `appraisal`, or its `partner`'s image; empty if it has none."""
        setup = self.setups[name]
        if (kind in ("joint", "partner") and not setup.combine_with) or (kind == "appraisal" and not setup.appraisal):
            return []
        place = f"{setup.combine_with}/image" if kind == "partner" else f"{name}/{kind}"
        return [f"{self.plan.out}/migration/{place}.nc"]

    def files(self, *kinds: str) -> list[str]:
        """The same for all set-ups."""
        return [path for name in self.setups for kind in kinds for path in self.file(name, kind)]

    def report_sections(self) -> list[str]:
        """Each set-up's folder of figures."""
        return [f"{self.plan.out}/figures/migration/{name}" for name in self.setups]

    def appraisals(self) -> list[str]:
        """The files that the route adds to the target `appraisal`."""
        return self.files("appraisal")

    def traces(self, name: str) -> list[str]:
        """A set-up's prepared traces, one file per batch of events."""
        return self.plan.batched(f"migration/{name}/traces")

    def synthetics(self, name: str, batch: str) -> list[str]:
        """The synthetics that are subtracted from a batch's records."""
        subtracts = self.setups[name].preparation.interference == "subtract"
        return self.plan.synthetics(self.plan.batches()[batch] if subtracts else [])

    def mantle_path(self, name: str) -> list[str]:
        """The 3-D model that corrects a set-up's legs, if any."""
        model = self.mantles[name]
        return [self.plan.model_path(model)] if model else []

    def mantle_settings(self, name: str) -> dict[str, Any] | None:
        """How to read that model, and a hash of it."""
        model = self.mantles[name]
        return {"variable": model.variable, "content": self.plan.digest(model.input_files())} if model else None

    def trace_settings(self, name: str) -> dict[str, Any] | None:
        """What the prepared traces depend on."""
        return dump(self.setups[name], *TraceSettings.model_fields)

    def image_settings(self, name: str, *more: str) -> dict[str, Any] | None:
        """What the image depends on, and any `more` keys."""
        return dump(self.setups[name], *IMAGE_KEYS, *more)

    def _points(self, name: str) -> float:
        setup = self.setups[name]
        near = _POINTS_PER_EVENT * len(self.plan.events()) * (2 / setup.spacing) ** 2
        return setup.most_points if setup.region else min(setup.most_points, near)

    def megabytes(self, name: str) -> float:
        """Memory for a set-up's image or appraisal."""
        return 1500 + 1000 * min(self.setups[name].gigabytes(int(self._points(name))), MOST_GIGABYTES)

    def minutes(self, name: str) -> float:
        """Run time of the same on one core."""
        return 15 + self._points(name) * (1e-3 + 5e-8 * _RECORDS_PER_EVENT * len(self.plan.events()))
