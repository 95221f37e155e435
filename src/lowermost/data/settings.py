"""The sections that say where data come from: events, stations, a local archive and tables of times."""

import os
from datetime import UTC, date, datetime
from fnmatch import fnmatchcase
from glob import escape, glob
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer, model_validator

from lowermost.data.events import Event
from lowermost.earth.reference import MODEL_NAMES
from lowermost.files.values import parse_time
from lowermost.settings.addresses import PathOrUrls, is_url
from lowermost.settings.base import Positive, Range, Region, Settings, listed


def _moment(value: Any) -> Any:
    return datetime.fromtimestamp(parse_time(str(value)), UTC) if isinstance(value, str | int | date) else value


Names = Annotated[list[str], BeforeValidator(listed)]
Moment = Annotated[datetime, BeforeValidator(_moment)]


def matching_files(pattern: str) -> list[str]:
    """The files that a path, a folder or a pattern with * stands for."""
    path = os.path.normpath(os.path.expanduser(pattern))
    files: set[str] = set()
    for match in [path] if os.path.exists(path) else glob(path, recursive=True):
        files.update(
            [match] if os.path.isfile(match) else filter(os.path.isfile, glob(f"{escape(match)}/**", recursive=True))
        )
    return sorted(files)


def _among(code: str, patterns: list[str]) -> bool:
    return any(fnmatchcase(code.upper(), pattern.upper()) for pattern in patterns)


class _FileSection(Settings):
    """A section that may be given as just its files."""

    @model_validator(mode="before")
    @classmethod
    def _from_files(cls, given: Any) -> Any:
        return {"files": given} if isinstance(given, str | list) else given


class EventsSettings(_FileSection):
    """The earthquakes. `events: FILE` is short for `events: {files: [FILE]}`."""

    files: Annotated[list[PathOrUrls], BeforeValidator(listed)] = Field(
        [],
        description="NDK, CMTSOLUTION, QuakeML or table files: paths, patterns with *, or URLs. "
        "A list within the list holds URLs of one file, to try in turn.",
    )
    service: str | None = Field(None, description="An FDSN centre, by name or URL, whose event service is asked.")
    region: Region = Field(Region(), description="Keep epicentres in this box.")
    depth: Range = Field((0, 800), description="Keep these centroid depths, km.")
    magnitude: Range | None = Field(None, description="Keep these magnitudes (Mw where there is a moment tensor).")
    start: Moment | None = Field(None, description="Keep events from this date and time on, UTC.")
    end: Moment | None = Field(None, description="Keep events before this date and time, UTC.")
    exclude: Names = Field([], description="Names of events to leave out.")

    @model_validator(mode="after")
    def _has_source(self) -> "EventsSettings":
        if not self.files and not self.service:
            raise ValueError("give `files` or `service`.")
        if self.start and self.end and self.start >= self.end:
            raise ValueError("`start` must come before `end`.")
        return self

    @property
    def remote(self) -> bool:
        """Whether the list of events is known only after a download."""
        return self.service is not None or any(map(is_url, self.files))

    def input_files(self) -> list[str]:
        return [name for source in self.files if not is_url(source) for name in matching_files(source) or [source]]

    def keeps(self, event: Event) -> bool:
        """Whether an event passes the selection. One of unknown magnitude fails a selection by magnitude."""
        magnitude = None if event.magnitude is None else round(event.magnitude, 2)
        return bool(
            self.region.contains(event.latitude, event.longitude)
            and self.depth[0] <= event.depth <= self.depth[1]
            and (not self.magnitude or (magnitude is not None and self.magnitude[0] <= magnitude <= self.magnitude[1]))
            and (not self.start or event.time >= self.start.timestamp())
            and (not self.end or event.time < self.end.timestamp())
            and event.id.lower() not in map(str.lower, self.exclude)
        )


class StationsSettings(_FileSection):
    """The stations. `stations: FILE` is short for `stations: {files: [FILE]}`."""

    files: Names = Field(
        [], description="Tables of the only stations to use. They also place stations whose own files do not."
    )
    exclude: Names = Field([], description="Codes NET.STA to leave out; * and ? match any characters.")
    trust: Names = Field([], description="Codes to keep even if they disagree with the synthetics.")

    def input_files(self) -> list[str]:
        return list(self.files)

    def excludes(self, code: str) -> bool:
        """Whether the station NET.STA is to be left out."""
        return _among(code, self.exclude)

    def trusts(self, code: str) -> bool:
        """Whether the station NET.STA is to be used even if it disagrees with the synthetics."""
        return _among(code, self.trust)


class SampleSettings(Settings):
    """What the samples in raw files mean."""

    units: Literal["counts", "displacement", "velocity", "acceleration", "unknown"] = Field(
        "counts",
        description="What the samples are. Counts need a response; `unknown` is taken as displacement of unknown gain.",
    )
    scale: Positive = Field(1.0, description="Metres per unit of samples that are not counts: 1e-9 for nm.")
    time_zero: Literal["header", "centroid", "origin"] = Field(
        "header",
        description="For SAC files: trust the header's date, or put O (or else time 0) at the centroid or origin.",
    )


class ArchiveSettings(SampleSettings):
    """Seismograms on disk. In paths, {event}, {year}, {month} and {day} stand for the event's name and date."""

    waveforms: Names = Field(min_length=1, description="miniSEED, full SEED, ASDF or SAC: paths, folders or patterns.")
    metadata: Names = Field([], description="StationXML, dataless SEED, RESP or SAC pole-zero files, likewise.")

    @staticmethod
    def pattern_for(pattern: str, event: Event) -> str:
        """A pattern with its placeholders filled in."""
        day = datetime.fromtimestamp(event.time - event.time_shift, UTC)
        for key, value in {"event": event.id, "year": f"{day:%Y}", "month": f"{day:%m}", "day": f"{day:%d}"}.items():
            pattern = pattern.replace(f"{{{key}}}", value)
        return pattern


class TableSettings(Settings):
    """One table of measured differential times."""

    path: str = Field(description="The table: pair, event and station positions, and residual or time.")
    holds: Annotated[list[Literal["ellipticity", "crust", "mantle", "splitting"]], BeforeValidator(listed)] = Field(
        [], description="Corrections that are already removed from its times, and so are not made again."
    )
    reference_model: str | None = Field(
        None, description="The radial model that its residuals are against, if that is not the study's."
    )
    sigma: Positive = Field(1.0, description="Error of a time for which the table gives none, s.")
    period: Positive = Field(20.0, description="Dominant period of a time for which the table gives none, s.")

    @model_serializer(mode="wrap")
    def _sigma_if_given(self, serialise: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leave out a `sigma` that is not set, since a table's own errors then take its place."""
        return {key: value for key, value in serialise(self).items() if key != "sigma" or key in self.model_fields_set}

    def input_files(self) -> list[str]:
        own = self.reference_model
        return [self.path] + ([own] if own and own.lower() not in MODEL_NAMES else [])
