"""The top level of a study file, and the checks that span its sections."""

import re
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from lowermost.data.acquire.settings import DownloadSettings
from lowermost.data.picks.settings import PicksSettings
from lowermost.data.records.settings import RecordsSettings
from lowermost.data.settings import ArchiveSettings, EventsSettings, StationsSettings, TableSettings
from lowermost.data.synthetics.settings import SyntheticsSettings
from lowermost.earth.reference import MODEL_NAMES
from lowermost.errors import warn
from lowermost.report.settings import ReportSettings
from lowermost.routes.joint.comparison.settings import ComparisonSettings
from lowermost.routes.joint.settings import JointSetup
from lowermost.routes.migration.settings import MigrationSetup
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.settings.addresses import PathOrUrls
from lowermost.settings.base import Settings
from lowermost.settings.corrections import CorrectionsSettings
from lowermost.simulation.settings import SimulationSettings
from lowermost.unused_settings import Need, unused_settings

ROUTES = ("tomography", "waveform_inversion", "migration", "joint")
_SOURCES = ("archive", "download", "simulation")


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+-]{0,79}", name):
        raise ValueError(f"'{name}' names a folder: use only letters, digits and _ . + -")
    return name


def _tables(given: Any) -> Any:
    return [
        {"path": item} if isinstance(item, str) else item for item in (given if isinstance(given, list) else [given])
    ]


Name = Annotated[str, AfterValidator(_folder_name)]


class Study(Settings):
    """The top level of a study file."""

    study: Name = Field(description="The study's name, and that of its folder under results/.")
    reference_model: PathOrUrls = Field(
        "prem",
        description=f"{', '.join(MODEL_NAMES)}, or a file (.nd, .tvel, DSM polynomials, or a MINEOS or AxiSEM card): "
        "its path, or URLs to try in turn.",
    )
    seed: int = Field(0, ge=0, description="Seed of everything random.")
    events: EventsSettings | None = Field(None, description="The earthquakes.")
    stations: StationsSettings = Field(StationsSettings(), description="Which stations to use.")
    archive: ArchiveSettings | None = Field(None, description="Take seismograms from files on disk.")
    download: DownloadSettings | None = Field(None, description="Take seismograms from FDSN centres.")
    simulation: SimulationSettings | None = Field(None, description="Take seismograms from a known Earth.")
    tables: Annotated[list[TableSettings], BeforeValidator(_tables)] = Field([], description="Times already measured.")
    records: RecordsSettings = Field(RecordsSettings(), description="Response removal and rotation.")
    synthetics: SyntheticsSettings = Field(SyntheticsSettings(), description="DSM synthetics of the reference model.")
    picks: PicksSettings = Field(PicksSettings(), description="Differential times.")
    corrections: CorrectionsSettings = Field(CorrectionsSettings(), description="Corrections of times.")
    tomography: dict[Name, TomographySetup] = Field({}, description="Set-ups of travel-time tomography, by name.")
    waveform_inversion: dict[Name, WaveformSetup] = Field({}, description="Set-ups of waveform inversion, by name.")
    migration: dict[Name, MigrationSetup] = Field({}, description="Set-ups of GRT imaging, by name.")
    joint: dict[Name, JointSetup] = Field({}, description="Set-ups of one inversion of all the data, by name.")
    comparison: ComparisonSettings | None = Field(None, description="The images side by side.")
    report: ReportSettings = Field(ReportSettings(), description="The page that sums up the study.")

    @model_validator(mode="before")
    @classmethod
    def _bare_sections(cls, given: Any) -> Any:
        """A section with nothing under it is asked for, with its defaults."""
        if not isinstance(given, dict):
            return given
        sections = (*_SOURCES, *ROUTES, "events", "comparison")
        return {key: {} if value is None and str(key).lower() in sections else value for key, value in given.items()}

    @model_validator(mode="after")
    def _has_data(self) -> "Study":
        sources = [name for name in _SOURCES if getattr(self, name)]
        if len(sources) > 1:
            raise ValueError(f"seismograms come from one place: keep one of {' and '.join(sources)}.")
        if not sources and not self.tables:
            raise ValueError("there are no data. Add one of the sections archive, download, simulation or tables.")
        if (self.archive or self.download) and not self.events:
            raise ValueError(f"the section {sources[0]} needs `events`: a catalogue file or service.")
        if self.simulation and self.events and self.events.remote:
            raise ValueError("a simulation needs its events in local files.")
        if not sources and (self.waveform_inversion or self.migration):
            raise ValueError("waveform inversion and migration need seismograms: add archive, download or simulation.")
        if self.comparison and len(list(self.setups())) < 2:
            raise ValueError("a comparison needs at least two set-ups. Add one, or remove the section.")
        return self

    @model_validator(mode="after")
    def _bands_fit(self) -> "Study":
        shortest, longest = self.records.band
        for key, section in self.sections():
            band = getattr(section, "band", None)
            used = self.has_waveforms and (key != "picks" or self.runs("picks"))
            if used and band and (band[0] < shortest or band[1] > longest):
                raise ValueError(f"{key}.band {list(band)} reaches beyond records.band. Widen the latter.")
        if self.runs("synthetics") or self.simulation:
            self.synthetics.covering(self.records)
        return self

    @model_validator(mode="after")
    def _simulated_earth_is_round(self) -> "Study":
        if self.simulation and "ellipticity" not in self.corrections.model_fields_set:
            object.__setattr__(self, "corrections", self.corrections.model_copy(update={"ellipticity": False}))
        return self

    @model_validator(mode="after")
    def _data_reach_all_components(self) -> "Study":
        components = {letter for setup in self.waveform_inversion.values() for letter in setup.data.components}
        if self.download and "Z" in components and not {"P", "Pdiff"} & set(self.download.phases):
            phases = [*self.download.phases, "P"]
            object.__setattr__(self, "download", self.download.model_copy(update={"phases": phases}))
        if self.simulation and components - {"T"}:
            if self.simulation.method == "rays":
                raise ValueError("waveform inversion of R or Z needs `simulation.method: dsm`.")
            object.__setattr__(self, "simulation", self.simulation.model_copy(update={"scattering": "complete"}))
        return self

    @model_validator(mode="after")
    def _warn_of_unused_settings(self) -> "Study":
        for sentence in unused_settings(self, self._needs(), self.sections()):
            warn(sentence)
        return self

    def _needs(self) -> Iterator[Need]:
        measuring = " ".join(f"picks.{key}" for key in type(self.picks).model_fields if key != "edits")
        yield f"events stations records synthetics {measuring}", self.has_waveforms, "seismograms, and not only tables"
        yield "corrections.splitting corrections.slab", self.runs("corrections"), "a set-up of `tomography`"
        yield "corrections.mantle", list(self.setups()), "a set-up of one of the routes"

    @property
    def has_waveforms(self) -> bool:
        """Whether the study has seismograms, and not only tables."""
        return any(getattr(self, name) for name in _SOURCES)

    def runs(self, stage: str) -> bool:
        """Whether `records`, `synthetics`, `picks` or `corrections` is asked for, or needed by what is."""
        given = stage in self.model_fields_set
        if stage == "records":
            return self.has_waveforms
        if stage == "synthetics":
            calibrates = self.runs("picks") and self.picks.calibrate
            return self.has_waveforms and (given or calibrates or bool(self.waveform_inversion or self.migration))
        if stage == "picks":
            return given or bool(self.tomography or self.tables)
        return bool(self.tomography) or (given and self.runs("picks"))

    def setups(self) -> Iterator[tuple[str, str]]:
        """The route and name of every set-up."""
        return ((route, name) for route in ROUTES for name in getattr(self, route))

    def sections(self) -> Iterator[tuple[str, Settings]]:
        """Every section and set-up that is there, with its key."""
        yield from ((key, value) for key, value in self if isinstance(value, Settings))
        yield from ((f"tables.{index}", table) for index, table in enumerate(self.tables))
        yield from ((f"{route}.{name}", getattr(self, route)[name]) for route, name in self.setups())
