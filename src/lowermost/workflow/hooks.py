"""The Snakefile's hold on Snakemake's internals: reruns by provenance, and handlers that a module keeps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from lowermost.workflow.launching.events import CAUTION
from lowermost.workflow.planning.provenance import Hashes, Recipe

_OF_PERSISTENCE = ("has_metadata", "params_changed", "started", "finished")
_UNHOOKED = (
    "This version of Snakemake cannot be told what results were made from, so a change may go unnoticed once "
    ".snakemake is lost. Run with --forceall after such a loss, or install the version in envs/requirements.txt."
)


@dataclass(frozen=True)
class _Change:
    """A reason to rerun, in the form in which Snakemake prints one and lists its files."""

    reason: str
    files: Sequence[str]

    def __str__(self) -> str:
        return self.reason

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)


def _caution() -> None:
    """Warn through Snakemake's log, since no handler is called if it finds nothing to do."""
    from snakemake.logging import logger

    logger.warning(_UNHOOKED, extra={CAUTION: True})


def _recipe(job: Any, folder: str) -> Recipe | None:
    """A job's recipe, if its results belong to the study in `folder`."""
    outputs = [str(path) for path in job.output]
    if not outputs or not outputs[0].startswith(f"{folder}/"):
        return None
    params = {name: repr(value) for name, value in job.params.items()}
    return Recipe(folder, params, [str(path) for path in job.input], outputs)


def _judge_by_provenance(persistence: Any, folder: str) -> None:
    """Answer Snakemake's question whether a job's parameters have changed from the study's own records."""
    has_metadata, params_changed, started, finished = (getattr(persistence, name) for name in _OF_PERSISTENCE)
    at_start: dict[str, Hashes] = {}

    def is_known(job: Any) -> bool:
        return any(path.startswith(f"{folder}/") for path in job.output[:1]) or has_metadata(job)

    def changed(job: Any, *rest: Any, **named: Any) -> Any:
        if recipe := _recipe(job, folder):
            return _Change(reason, recipe.outputs) if (reason := recipe.change()) else ()
        return params_changed(job, *rest, **named)

    def start(job: Any, *rest: Any, **named: Any) -> Any:
        if recipe := _recipe(job, folder):
            at_start[recipe.outputs[0]] = recipe.input_hashes()
        return started(job, *rest, **named)

    def finish(job: Any, *rest: Any, **named: Any) -> Any:
        if recipe := _recipe(job, folder):
            recipe.record(at_start.pop(recipe.outputs[0], None))
        return finished(job, *rest, **named)

    for name, method in zip(_OF_PERSISTENCE, (is_known, changed, start, finish), strict=True):
        setattr(persistence, name, method)


def _put_before(workflow: Any, name: str, ours: Callable[[], None]) -> None:
    theirs = getattr(workflow, name)

    def both(*arguments: Any) -> None:
        ours()
        theirs(*arguments)

    setattr(workflow, name, both)


def attach(workflow: Any, folder: str, on_start: Callable[[], None], on_success: Callable[[], None]) -> bool:
    """Have Snakemake judge the results in `folder` by their provenance, and call the handlers before its own.

    Both wait until every Snakefile is read, since the main one may declare handlers after it has used ours as a module.

    Returns:
        whether this version of Snakemake will call the handlers.
    """
    prepare = getattr(workflow, "_prepare_dag", None)
    if prepare is None:
        _caution()
        return False
    handlers = {"_onstart": on_start, "_onsuccess": on_success}
    calls_handlers = all(hasattr(workflow, name) for name in handlers)

    def prepare_and_hook(*arguments: Any, **named: Any) -> Any:
        prepared = prepare(*arguments, **named)
        persistence = getattr(workflow, "persistence", None)
        if all(hasattr(persistence, name) for name in _OF_PERSISTENCE):
            _judge_by_provenance(persistence, folder)
        else:
            _caution()
        for name, handler in handlers.items() if calls_handlers else ():
            _put_before(workflow, name, handler)
        return prepared

    workflow._prepare_dag = prepare_and_hook
    return calls_handlers
