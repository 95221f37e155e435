"""What the rules need to know of a study: its events, batches and files."""

import math
import os
import re
import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from lowermost.data.acquire.catalogues.reading import read_catalogues
from lowermost.data.events import Event
from lowermost.data.settings import is_url, matching_files
from lowermost.earth.reference import MODEL_NAMES
from lowermost.errors import InputError, suggest
from lowermost.files.scope import Scope
from lowermost.settings.corrections import JOINT, ComputedMantle, MantleFile
from lowermost.simulation.built_in import built_in_events
from lowermost.study import Study
from lowermost.workflow.loading import read_study_file, validate_study
from lowermost.workflow.planning.code import PACKAGE, WORKFLOW, code_hash
from lowermost.workflow.planning.contents import content_hash
from lowermost.workflow.planning.download_plan import local_path

BUILT_IN = WORKFLOW / "config" / "config.yaml"
_SMALLEST_BATCH = 8  # events
ORIGIN = ".origin"  # the suffix of the file beside a copy of a study that names the original, for messages
# What Snakemake fills in wherever it stands in a path: a wildcard or a path variable. It has no way to escape either.
_PLACEHOLDER = re.compile(r"\{\s*\w+\s*(,.*)?\}|<[a-z][a-z0-9_]*>")


def growing(amount: float | Callable[[Any], float]) -> Callable[..., int]:
    """A resource that doubles with each attempt. `amount` may be a function of the wildcards."""
    from snakemake.exceptions import IncompleteCheckpointException  # the command line does without Snakemake itself

    def resource(wildcards: Any, attempt: int) -> int:
        try:
            return math.ceil((amount(wildcards) if callable(amount) else amount) * 2 ** (attempt - 1))
        except IncompleteCheckpointException:
            return 1  # the events are not known yet; Snakemake asks again before it starts the job

    return resource


class Plan:
    """A checked study, and the names of its results.

    Attributes:
        out: the study's folder of results.
        model, picks: the paths of the reference model that every stage reads, and of the table of all picks.
        truth, flags: the simulated Earth and the checks of stations, each as a list that is empty if there is none.
        simulated_mantles: likewise, what is known of a simulated 3-D mantle.
        model_files: the file that the reference model is read from, unless it is built in.
        own_model_files: the same, unless it is downloaded.
        pick_tables, correction_tables: the user's tables of times and edits, and those of splitting and of a slab.
        wavefield: the settings of the synthetics, with their period and length filled in if they are computed.
    """

    def __init__(self, study: Study, source: str = "the study", checkpoints: Any = None) -> None:
        self.study, self.source, self._checkpoints = study, source, checkpoints
        self.out = f"results/{study.study}"
        self.model = f"{self.out}/reference_model.poly"
        self.picks = f"{self.out}/picks.nc"
        self._downloaded_events = f"{self.out}/events.csv"
        self.truth = [f"{self.out}/simulation/truth.nc"] if study.simulation else []
        published = ComputedMantle(path=f"{self.out}/simulation/mantle.nc", name="simulated")
        self.simulated_mantles = [published] if study.simulation and study.simulation.mantle else []
        self.flags = [f"{self.out}/stations.nc"] if study.runs("synthetics") else []
        self.model_source = local_path(study, study.reference_model)
        fetched = is_url(study.reference_model) or os.path.isfile(self.model_source)
        self.model_files = [self.model_source] if fetched and self.model_source.lower() not in MODEL_NAMES else []
        self.own_model_files = [path for path in self.model_files if path == study.reference_model]
        self.environment = str(WORKFLOW / "envs" / "environment.yaml")
        self.report_template = PACKAGE / "report" / "page.html"
        self.pick_tables = [path for section in (*study.tables, study.picks) for path in section.input_files()]
        self.correction_tables = [part.path for part in (study.corrections.splitting, study.corrections.slab) if part]
        self.wavefield = study.synthetics.covering(study.records) if study.runs("synthetics") else study.synthetics
        self._matched: dict[str, list[str]] = {}
        self._stamps: dict[str, str] = {}
        self._require_literal("reference_model", study.reference_model)
        if study.download:
            self._require_literal("download.cache", study.download.cache)
        for key, section in study.sections():
            for path in section.input_files():
                self._require_literal(key, path)
                if Path(path).is_dir():
                    raise InputError(f"{source}: {key}: '{path}' is a folder. Name a file in it.")
                if not Path(path).is_file():
                    raise InputError(f"{source}: {key}: there is no file '{path}'. Paths start from {Path.cwd()}.")
                if not os.access(path, os.R_OK):
                    raise InputError(f"{source}: {key}: '{path}' cannot be read. Check its permissions.")
        if not (study.events and study.events.remote):
            self.events()  # an error in a catalogue must not wait for Snakemake, which would bury it

    def _require_literal(self, key: str, path: str) -> None:
        if found := _PLACEHOLDER.search(path):
            raise InputError(
                f"{self.source}: {key}: Snakemake would take {found[0]} in '{path}' for a name to fill in. "
                f"Rename it without {found[0][0]} and {found[0][-1]}, or name a link to it."
            )

    @classmethod
    def from_config(
        cls, config: Mapping[str, Any], files: Sequence[Any], checkpoints: Any, as_module: bool = False
    ) -> "Plan":
        """The plan for Snakemake's `config`. The built-in study is loaded only if no study is given.

        Args:
            as_module: whether another workflow has given the `config`, which is then a whole study.
        """
        if as_module and files and not config:
            raise InputError("The module lowermost is given no study. Add `config: config` to its declaration.")
        if as_module and config and not files:
            return cls(validate_study(config, "the module's config"), "the module's config", checkpoints)
        for file in files:
            read_study_file(file)  # Snakemake keeps the last of two equal keys without a word
        source = str(files[-1] if files else BUILT_IN)
        if (origin := Path(source).with_suffix(ORIGIN)).is_file():
            source = os.fsdecode(origin.read_bytes())
        return cls(
            validate_study(config if files else read_study_file(BUILT_IN) | dict(config), source), source, checkpoints
        )

    @staticmethod
    def code(script: str) -> str:
        """Hash of scripts/<script>.py and the library code that it uses."""
        return code_hash(WORKFLOW / "scripts" / f"{script}.py")

    digest = staticmethod(content_hash)

    def mantle_named(self, name: str | None, key: str) -> MantleFile | None:
        """The model of `corrections.mantle` that the set-up `key` names: the first by default, and None for none.

        The name may also be joint/NAME, for the model of a joint set-up. A simulated mantle follows the study's own.
        """
        models = {model.label.lower(): model for model in self.study.corrections.mantle}
        for model in self.simulated_mantles:
            models.setdefault(model.label, model)
        if name is None:
            return next(iter(models.values()), None)
        for joint in self.study.joint:
            models[f"{JOINT}{joint}".lower()] = ComputedMantle(
                path=f"{self.out}/joint/{joint}/mantle.nc", name=JOINT + joint
            )
        if name.lower() not in (*models, "none"):
            known = [model.label for model in models.values()] + ["none"]
            raise InputError(f"{self.source}: {key}: corrections.mantle has no model '{name}'. {suggest(name, known)}")
        return models.get(name.lower())

    def mantle_input(self, name: str | None, key: str) -> tuple[list[str], dict[str, Any]]:
        """The same model as a rule takes it: its path, if there is one, and how to read it with a hash of it."""
        model = self.mantle_named(name, key)
        if model is None:
            return [], {"variable": None}
        return [self.model_path(model)], {"variable": model.variable, "content": self.digest(model.input_files())}

    def model_path(self, model: MantleFile) -> str:
        """Where a published mantle model lies, or will lie once it is downloaded."""
        return local_path(self.study, model.path)

    def log(self, name: str) -> str:
        """Path of a job's log."""
        return f"{self.out}/logs/{name}.log"

    @cached_property
    def _events(self) -> dict[str, Event]:
        selection = self.study.events
        if not self.study.has_waveforms:
            return {}
        if selection is None:
            assert self.study.simulation is not None
            return {event.id: event for event in built_in_events(self.study.simulation.events)}
        # Until the checkpoint has run, asking for its output makes Snakemake put off the rule that asks.
        if selection.remote and self._checkpoints:
            self._checkpoints.download_events.get()
        files = [self._downloaded_events] if selection.remote else selection.input_files()
        listed = read_catalogues(files, selection.keeps)
        events = {event.id: event for event in listed if selection.keeps(event)}
        if not events:
            raise InputError(f"{self.source}: events: none of the {len(listed)} events listed passes the selection.")
        return events

    def events_known(self) -> bool:
        """Whether the events can be listed without a download."""
        return not (self.study.events and self.study.events.remote) or os.path.isfile(self._downloaded_events)

    def write_scope(self, at_start: bool = False) -> None:
        """Note in the folder of results which events and set-ups the study has now.

        Args:
            at_start: whether a download may yet change the events, so that those noted before must do.
        """
        pending = self.study.events and self.study.events.remote and (at_start or not self.events_known())
        events = Scope.read(self.out).events if pending else self.events()
        Scope(events, [f"{route}/{name}" for route, name in self.study.setups()]).write(self.out)

    def events(self) -> list[str]:
        """Names of the study's events, in order of time. Call it within input or params functions only."""
        return list(self._events)

    def event(self, name: str) -> dict[str, Any]:
        """One event as a rule's parameter, from which `Event(**values)` rebuilds it."""
        return asdict(self._events[name])

    @cached_property
    def _batches(self) -> dict[str, list[str]]:
        wanted = len(self._events) / max(_SMALLEST_BATCH, math.sqrt(len(self._events)))
        count = 2 ** math.ceil(math.log2(max(wanted, 1)))
        batches: dict[str, list[str]] = {}
        for name in self._events:
            batches.setdefault(f"{zlib.crc32(name.encode()) % count}-of-{count}", []).append(name)
        return dict(sorted(batches.items()))

    def batches(self) -> dict[str, list[str]]:
        """Events by batch. A new event changes one batch, unless it doubles their number."""
        return self._batches

    def records(self, events: Iterable[str] | None = None) -> list[str]:
        """The records of some events, or of all."""
        return [f"{self.out}/records/{name}.nc" for name in (self._events if events is None else events)]

    def synthetics(self, events: Iterable[str] | None = None) -> list[str]:
        """The synthetics of some events, or of all."""
        return [f"{self.out}/synthetics/{name}.nc" for name in (self._events if events is None else events)]

    def batched(self, folder: str) -> list[str]:
        """The files results/<study>/<folder>/<batch>.nc of all batches."""
        return [f"{self.out}/{folder}/{batch}.nc" for batch in self._batches]

    def download_listings(self) -> list[str]:
        """For each event, the list of its downloaded files, if the study downloads its seismograms."""
        return [f"{self.out}/download/{name}.json" for name in self._events if self.study.download]

    def raw_files(self, name: str) -> dict[str, list[str]]:
        """An event's simulated `waveforms` and `metadata`, or the `listing` of those that its download writes."""
        files: dict[str, list[str]] = {"waveforms": [], "metadata": [], "listing": []}
        if self.study.download:
            files["listing"] = [f"{self.out}/download/{name}.json"]
        if self.study.simulation:
            raw = f"{self.out}/simulation"
            files |= {"waveforms": [f"{raw}/{name}.mseed"], "metadata": [f"{raw}/stations.xml"]}
        return files

    def archive_patterns(self, name: str) -> dict[str, list[str]]:
        """The patterns of an event's `waveforms` and `metadata` in the archive, if the study has one."""
        archive = self.study.archive
        if archive is None:
            return {}
        patterns = {"waveforms": archive.waveforms, "metadata": archive.metadata}
        return {kind: [archive.pattern_for(text, self._events[name]) for text in patterns[kind]] for kind in patterns}

    def archive_stamp(self, name: str) -> list[str]:
        """Hashes of the names, dates and contents of an event's files in the archive.

        They stand in for the files as the rule's input, since Snakemake plans slowly with a million of those.
        """
        return [self._stamp(text) for patterns in self.archive_patterns(name).values() for text in patterns]

    def _stamp(self, pattern: str) -> str:
        if pattern not in self._stamps:
            files = [path for path in self._files(pattern) if os.access(path, os.R_OK)]
            dates = [(path, int(os.stat(path).st_mtime)) for path in files]
            self._stamps[pattern] = f"{zlib.crc32(repr(dates).encode())} {content_hash(files)}"
        return self._stamps[pattern]

    def _files(self, pattern: str) -> list[str]:
        if pattern not in self._matched:
            self._matched[pattern] = matching_files(pattern)
        return self._matched[pattern]

    def matched(self, pattern: str) -> tuple[int, list[str]]:
        """The number of files that a pattern stands for, and their paths."""
        return len(self._files(pattern)), self._files(pattern)
