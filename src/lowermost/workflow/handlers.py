"""What the Snakefile does besides declaring rules: before it plans, before the first job, and after the last."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from lowermost.errors import InputError, explained
from lowermost.workflow import hooks, notices
from lowermost.workflow.launching.ending import ENDED_BY_LAUNCHER, end_run
from lowermost.workflow.planning.compilations import drop_stale_compilations
from lowermost.workflow.planning.plan import Plan


@contextmanager
def exit_on_bad_input() -> Iterator[None]:
    """End with a plain message, which Snakemake would otherwise bury in a traceback."""
    try:
        yield
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        sys.exit(f"Error: {explained(error)}")


class Handlers:
    """The check before the first job and the warnings after the last. Each happens once, whoever calls it.

    Args:
        warnings: those of the study's settings, and any that are added while Snakemake plans.
    """

    def __init__(self, plan: Plan, warnings: Sequence[str]) -> None:
        self._plan, self._warnings = plan, warnings
        self._started = self._ended = False

    def attach(self, workflow: Any, as_module: bool) -> None:
        """Hook into Snakemake. A module that cannot have its handlers called checks its input at once."""
        if not hooks.attach(workflow, self._plan.out, self.on_start, self.on_success) and as_module:
            lines = notices.as_lines(self._checked())
            sys.stderr.writelines(f"{line}\n" for line in lines)

    def _checked(self) -> list[str]:
        # This imports the readers, which a dry run does without.
        from lowermost.workflow.checking.check import check_inputs

        drop_stale_compilations()
        with exit_on_bad_input():
            return [*self._warnings, *notices.among(check_inputs(self._plan))]

    def on_start(self) -> None:
        """Check the input files before any job starts, and keep the warnings for the end of the run."""
        if self._started:
            return
        self._started = True
        with exit_on_bad_input():
            notices.RunWarnings(self._plan.out).start(self._checked())
            self._plan.write_scope(at_start=True)

    def on_success(self) -> None:
        """Print the warnings of the run, unless `lowermost run` has started it and will do so."""
        if self._ended:
            return
        self._ended = True
        drop_stale_compilations()  # it also takes note of what this run has compiled
        if not os.environ.get(ENDED_BY_LAUNCHER):
            with exit_on_bad_input():
                end_run(self._plan, [*self._warnings, *notices.RunWarnings(self._plan.out).read()])
