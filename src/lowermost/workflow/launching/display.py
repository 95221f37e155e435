"""The progress of a run: one line that is rewritten on a terminal, and a line for each stage anywhere else."""

import os
import shutil
from typing import TextIO

from lowermost.workflow.launching.tally import Tally
from lowermost.workflow.planning.rule_files import rules

_BAR = 16  # characters
_LONGEST_SILENCE = 600.0  # s
_CLEAR = "\r\x1b[K"


def duration(seconds: float) -> str:
    """A time in the unit that suits it."""
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _stages(tally: Tally) -> list[str]:
    """The stages of the jobs that are running, the oldest first."""
    names = (rules()[rule].stage for rule, _ in tally.running.values() if rule in rules() and rule != "all")
    return list(dict.fromkeys(names))


def _status(tally: Tally, stages: list[str], now: float) -> str:
    left = tally.seconds_left(now)
    failed = f", {len(tally.failed)} failed" * bool(tally.failed)
    estimate = "" if left is None else f", about {duration(left)} left"
    return f"{tally.done}/{tally.total} jobs{failed}{estimate}: {', '.join(stages)}"


class Display:
    """Shows a tally on a stream."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._rewrites = stream.isatty() and os.environ.get("TERM") != "dumb"
        self._line, self._written = "", 0.0
        self._seen: set[str] = set()

    def show(self, tally: Tally, now: float) -> None:
        """Bring the display up to date."""
        stages = _stages(tally)
        if self._rewrites and (stages or not tally.planned):
            filled = "#" * (_BAR * tally.done // max(tally.total, 1))
            line = f"[{filled:{_BAR}}] {_status(tally, stages, now)}" if stages else "Finding what has to be done"
            self._rewrite(line[: shutil.get_terminal_size().columns - 1])
        elif stages and (set(stages) - self._seen or now - self._written > _LONGEST_SILENCE):
            new = [stage for stage in stages if stage not in self._seen]
            print(_status(tally, new or stages, now), file=self._stream, flush=True)
            self._seen.update(stages)
            self._written = now

    def _rewrite(self, line: str) -> None:
        if line != self._line:
            print(_CLEAR + line, end="", file=self._stream, flush=True)
            self._line = line

    def close(self) -> None:
        """Leave the terminal's line empty."""
        self._rewrite("")
