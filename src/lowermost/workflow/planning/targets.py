"""The files of those targets that gather from every route."""

from collections.abc import Sequence
from typing import Protocol

from lowermost.workflow.planning.plan import Plan


class RoutePlan(Protocol):
    """What each route adds to the targets `report` and `appraisal`."""

    def report_sections(self) -> list[str]:
        """The folders of figures, each of which becomes a section of the report."""

    def appraisals(self) -> list[str]:
        """The files that say how far the route's images can be trusted."""


class Targets:
    """Lists of files, by the target that builds them.

    Attributes:
        report_sections: the folders of figures, in the order of the report.
        appraisals, exports: the files of the targets `appraisal` and `export`.
    """

    def __init__(self, plan: Plan, routes: Sequence[RoutePlan]) -> None:
        self._plan = plan
        self.report_sections = [f"{plan.out}/figures/data"]
        self.report_sections += [folder for route in routes for folder in route.report_sections()]
        if plan.study.comparison:
            self.report_sections.append(f"{plan.out}/figures/comparison")
        self.appraisals = [path for route in routes for path in route.appraisals()]
        self.exports = [
            path for route in ("tomography", "waveform_inversion", "joint") for path in self.of_setups(route, "emc.nc")
        ]

    def of_setups(self, route: str, file: str) -> list[str]:
        """The file of this name in the folder of each of a route's set-ups."""
        return [f"{self._plan.out}/{route}/{name}/{file}" for name in getattr(self._plan.study, route)]
