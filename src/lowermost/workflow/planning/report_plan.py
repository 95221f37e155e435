"""What the rules of the report and its views need to know of a study."""

from lowermost.rays.phases import split_pair
from lowermost.report.settings import USUAL_PHASES
from lowermost.workflow.planning.code import PACKAGE
from lowermost.workflow.planning.contents import content_hash
from lowermost.workflow.planning.plan import Plan

_WITH_MODELS = ("joint", "tomography", "waveform_inversion")


class ReportPlan:
    """The files of the views.

    Attributes:
        phases: those that the study measures, fits or migrates.
        images: every model.nc and image.nc.
        views: the pages that the study has data for.
        assets: a hash of the views' templates and scripts.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, study = plan, plan.study
        phases = [phase for pair in study.picks.pairs for phase in split_pair(pair)] if study.runs("picks") else []
        phases += ["S", "ScS"] * bool(study.waveform_inversion) + [setup.phase for setup in study.migration.values()]
        self.phases = sorted(set(phases or USUAL_PHASES))
        self.images = [
            *(f"{plan.out}/{route}/{name}/model.nc" for route in _WITH_MODELS for name in getattr(study, route, {})),
            *(f"{plan.out}/migration/{name}/image.nc" for name in study.migration),
        ]
        wanted = {"picks": study.has_waveforms, "models": self.images}
        self.views = [f"{plan.out}/views/{name}.html" for name in wanted if wanted[name]]
        folder = PACKAGE / "report" / "views"
        self.assets = content_hash(sorted([*folder.glob("*.html"), *folder.glob("*.js")]))

    def traces(self) -> list[str]:
        """The folders of the traces that the view of picks shows, one for each batch of events."""
        return [f"{self._plan.out}/views/traces/{batch}" for batch in self._plan.batches()]
