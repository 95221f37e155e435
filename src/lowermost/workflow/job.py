"""What every script does around its one call."""

import os
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr
from functools import partial
from pathlib import Path
from typing import Any, TextIO, cast

from threadpoolctl import threadpool_limits

from lowermost.errors import InputError, explained
from lowermost.workflow import notices

_SETTINGS = str(Path(__file__).parents[1] / "settings")


class _Tee:
    """Standard error, copied to the job's log."""

    def __init__(self, log: TextIO) -> None:
        self._log, self._terminal = log, sys.stderr

    def write(self, text: str) -> int:
        if not self._log.closed:
            self._log.write(text)
        return self._terminal.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._terminal, name)


def _log_warning(log: TextIO, text: str, raised_in: str) -> None:
    """Keep a warning for the end of the run.

    A job is given its settings with all defaults filled in, so what it would say of them is not about the user's study.
    """
    if not raised_in.startswith(_SETTINGS):
        log.write(f"{notices.LOGGED}{' '.join(text.split())}\n")


def _lack_of_room(error: BaseException | None) -> int | None:
    """The system's number for a lack of room, if an exception is one or was raised while one was handled."""
    while error is not None:
        if isinstance(error, OSError) and error.errno in notices.NO_ROOM:
            return error.errno
        error = error.__cause__ or error.__context__
    return None


@contextmanager
def _exit_without_room() -> Iterator[None]:
    """Tell of a full disk by the exit status, since no log can be written to it."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if number := _lack_of_room(error):
            sys.exit(number)
        raise


@contextmanager
def job(snakemake: Any) -> Iterator[None]:
    """Hold the work to the rule's threads, keep its messages in the log, and end on bad input without a traceback."""
    numba = sys.modules.get("numba")
    if numba is None:
        os.environ["NUMBA_NUM_THREADS"] = str(snakemake.threads)
    elif snakemake.threads < numba.config.NUMBA_NUM_THREADS:
        numba.set_num_threads(snakemake.threads)
    with (
        _exit_without_room(),
        Path(snakemake.log[0]).open("w", buffering=1, encoding="utf-8") as log,
        redirect_stderr(cast(TextIO, _Tee(log))),
        threadpool_limits(snakemake.threads),
        warnings.catch_warnings(),
    ):
        notices.divert(partial(_log_warning, log))
        try:
            yield
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(1)
        except OSError as error:
            log.write(traceback.format_exc())
            print(f"Error: {explained(error)}", file=sys.stderr)
            sys.exit(1)
        except Exception:
            log.write(traceback.format_exc())
            raise
