"""What the Snakefile does besides declaring rules: before it plans, before the first job, and after the last."""

import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from lowermost.errors import InputError, explained
from lowermost.workflow import notices
from lowermost.workflow.launching.ending import ENDED_BY_LAUNCHER, end_run
from lowermost.workflow.planning.code import drop_stale_compilations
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


def on_start(plan: Plan, warnings: Sequence[str]) -> None:
    """Check the input files before any job starts, and keep the warnings for the end of the run."""
    from lowermost.workflow.checking.check import check_inputs  # it imports the readers, which a dry run does without

    with exit_on_bad_input():
        notices.RunWarnings(plan.out).start([*warnings, *notices.among(check_inputs(plan))])
    drop_stale_compilations()


def on_success(plan: Plan, warnings: Sequence[str]) -> None:
    """Print the warnings of the run, unless `lowermost run` has started it and will do so."""
    drop_stale_compilations()  # it also takes note of what this run has compiled
    if not os.environ.get(ENDED_BY_LAUNCHER):
        with exit_on_bad_input():
            end_run(plan, [*warnings, *notices.RunWarnings(plan.out).read()])
