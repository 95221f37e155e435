"""Warnings of doubtful input, gathered so that the user reads each once, as a plain line."""

import errno
import json
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from lowermost.errors import InputWarning
from lowermost.files.atomic import replacing

PREFIX = "Warning: "
# Starts a line of a job's log that the user has not seen, unlike the warnings that a stage prints of its results.
LOGGED = "Input warning: "
_MOST_PRINTED = 3
# A full disk, a used-up quota and a limit on a file's size. A job that meets one exits with its number.
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def divert(take: Callable[[str, str], object]) -> None:
    """From now on, give `take` the text of each `InputWarning` and the file that raised it, and print nothing."""
    show = warnings.showwarning

    def diverted(message: Warning | str, category: type[Warning], filename: str, *rest: Any, **named: Any) -> None:
        if issubclass(category, InputWarning):
            take(str(message), filename)
        else:
            show(message, category, filename, *rest, **named)

    warnings.simplefilter("always", InputWarning)
    warnings.showwarning = diverted


def gather() -> list[str]:
    """A list to which the text of each `InputWarning` is added from now on."""
    texts: list[str] = []
    divert(lambda text, _: texts.append(text))
    return texts


@contextmanager
def gathering() -> Iterator[list[str]]:
    """As `gather`, until the block ends."""
    with warnings.catch_warnings():
        yield gather()


def as_lines(texts: Iterable[str]) -> list[str]:
    """Each warning once, as the line that the user reads."""
    return [PREFIX + text for text in dict.fromkeys(" ".join(text.split()) for text in texts)]


def among(lines: Iterable[str]) -> list[str]:
    """The texts of those lines that are warnings."""
    return [line.removeprefix(PREFIX) for line in lines if line.startswith(PREFIX)]


class RunWarnings:
    """The warnings of the latest run in a study's folder of results: those of its check, and those of its jobs."""

    def __init__(self, results: str | Path) -> None:
        self._logs = Path(results) / "logs"
        self._file = self._logs / "warnings.json"

    def start(self, texts: Iterable[str]) -> None:
        """Keep what the check before the first job found."""
        with replacing(self._file) as temporary:
            temporary.write_text(json.dumps(list(texts), indent=1))

    @property
    def started(self) -> int:
        """When the latest run started its jobs, in ns; 0 if none has."""
        return self._file.stat().st_mtime_ns if self._file.exists() else 0

    def _of_jobs(self, mark: str) -> list[tuple[Path, str]]:
        """What follows `mark` in the logs that jobs have written since the start, each with its log."""
        started = self.started
        logs = sorted(path for path in self._logs.rglob("*.log") if started and path.stat().st_mtime_ns >= started)
        lines = ((path, line) for path in logs for line in path.read_text("utf-8", "replace").splitlines())
        return [(path, line.removeprefix(mark)) for path, line in lines if line.startswith(mark)]

    def read(self) -> list[str]:
        """What the check found, and what the jobs have logged since."""
        return (
            [*json.loads(self._file.read_text()), *(text for _, text in self._of_jobs(LOGGED))] if self.started else []
        )

    def printed(self) -> Iterator[str]:
        """The warnings that jobs have printed of their results: the first few of each folder of logs."""
        by_folder: dict[Path, list[str]] = {}
        for path, text in self._of_jobs(PREFIX):
            by_folder.setdefault(path.parent, []).append(text)
        for folder, texts in by_folder.items():
            yield from texts[:_MOST_PRINTED]
            if len(texts) > _MOST_PRINTED:
                yield f"{len(texts) - _MOST_PRINTED:,} more are in the logs in {folder}."
