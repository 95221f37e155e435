"""Snakemake in a process of its own, which tells the command line what it does."""

import atexit
import contextlib
import gc
import io
import logging
import multiprocessing
import os
import re
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path

from lowermost.errors import InputError
from lowermost.workflow.launching.events import Complaint, Event, Parsed, event_of
from lowermost.workflow.launching.forked_jobs import fork_jobs
from lowermost.workflow.launching.preloading import preload_shared
from lowermost.workflow.launching.warm import WarmProcess, can_fork, send_messages_to
from lowermost.workflow.planning.rule_files import require_targets

INTERRUPTED = 130
_TICK = 0.5  # s
# Snakemake's options, by their names once parsed: those that ask for its output, and those that hold jobs back.
_PRINTING = ("verbose", "printshellcmds", "debug_dag", "debug", "logger", "show_failed_logs", "immediate_submit")
_PARTIAL = ("until", "omit_from", "allowed_rules", "batch", "immediate_submit", "target_jobs")


@dataclass(frozen=True)
class Invocation:
    """Snakemake's arguments, and what to add to its environment.

    Attributes:
        messages: the file for its standard error, unless an option asks to see that.
        warm: whether jobs are to be expected, so that their libraries are worth importing.
    """

    words: Sequence[str]
    environment: Mapping[str, str]
    messages: str | None = None
    warm: bool = False


def _parsed(given: Namespace, invocation: Invocation) -> Parsed:
    dry_run = bool(given.dryrun or given.touch or given.executor in ("dryrun", "touch"))
    quiet = bool(invocation.messages) and not dry_run and not any(getattr(given, name, None) for name in _PRINTING)
    wanted = {Path(target).name for target in given.targets or ["all"]} & {"all", "report", "report.html"}
    return Parsed(quiet, dry_run, bool(wanted) and not any(getattr(given, name, None) for name in _PARTIAL))


@contextlib.contextmanager
def _held_back() -> Iterator[None]:
    """Write standard error only at the end of the block, by when it is known where it should go."""
    try:
        with contextlib.redirect_stderr(io.StringIO()) as early:
            yield
    finally:
        # Snakemake puts a hundred lines of usage before a mistake in its options.
        sys.stderr.write(re.sub(r"(?ms)^usage: .*^snakemake: error: ", "Error: ", early.getvalue()))


def _snakemake(invocation: Invocation, warm: WarmProcess | None, tell: Callable[[Event], None]) -> bool:
    from snakemake import cli
    from snakemake.exceptions import print_exception
    from snakemake.logging import logger

    def relay(record: logging.LogRecord) -> bool:
        if event := event_of(record):
            tell(event)
        return True

    logger.addFilter(relay)  # Snakemake removes all handlers as it starts, but leaves filters
    try:
        with _held_back():
            parser, given = cli.parse_args(list(invocation.words))
            tell(parsed := _parsed(given, invocation))
            if parsed.quiet and invocation.messages:
                send_messages_to(invocation.messages)
        gc.freeze()
        gc.enable()
        require_targets(given.targets or [])
        if warm and not given.debug:
            fork_jobs(warm, invocation.messages if parsed.quiet else None)
        return bool(cli.args_to_api(given, parser))
    except InputError as error:
        sys.exit(f"Error: {error}")
    except Exception as error:
        print_exception(error)
        return False


def _main(invocation: Invocation, events: Connection, other_end: Connection) -> None:
    other_end.close()
    lock = threading.Lock()

    def tell(event: Event) -> None:
        with lock, contextlib.suppress(ConnectionError):
            events.send(event)

    os.environ.update(invocation.environment)
    sys.argv = ["snakemake", *invocation.words]
    gc.disable()
    warm = WarmProcess() if invocation.warm and can_fork() else None
    try:
        sys.exit(0 if _snakemake(invocation, warm, tell) else 1)
    except SystemExit as ending:
        if isinstance(ending.code, str):
            tell(Complaint(ending.code))
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        if warm:
            warm.close()
        atexit._run_exitfuncs()  # Snakemake tidies up in these, which multiprocessing would skip


def run_snakemake(invocation: Invocation, hear: Callable[[Event | None], None] = lambda _: None) -> int:
    """Run Snakemake to its end, and return its exit status. `hear` gets each event, and None while there is none."""
    if invocation.warm and can_fork():
        preload_shared()
    events, theirs = multiprocessing.Pipe(duplex=False)
    context = multiprocessing.get_context("fork") if can_fork() else multiprocessing.get_context("spawn")
    process = context.Process(target=_main, args=(invocation, theirs, events))
    process.start()
    theirs.close()
    # Ctrl-C reaches Snakemake and the jobs by itself. They are given the time to remove what is half written.
    stops: list[int] = []

    def stop(number: int, _: object) -> None:
        stops.append(number)
        if number == signal.SIGTERM:
            process.terminate()

    heeded = [number for number in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        with events, contextlib.suppress(EOFError):
            while process.is_alive() or events.poll():
                hear(events.recv() if events.poll(_TICK) else None)
        process.join()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    return INTERRUPTED if stops else abs(process.exitcode or 0)
