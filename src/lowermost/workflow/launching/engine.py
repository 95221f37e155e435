"""Snakemake in a process of its own, which tells the command line what it does."""

import atexit
import contextlib
import gc
import io
import logging
import multiprocessing
import os
import re
import runpy
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

from lowermost.errors import InputError
from lowermost.workflow.launching.ending import ENDED_BY_LAUNCHER
from lowermost.workflow.launching.events import Complaint, Event, Parsed, event_of, log_is_known
from lowermost.workflow.launching.forked_jobs import fork_jobs
from lowermost.workflow.launching.preloading import preload_shared
from lowermost.workflow.launching.slurm import submit_without_account
from lowermost.workflow.launching.stopping import GRACE, INTERRUPTED, Lifeline, descendants, send
from lowermost.workflow.launching.warm import WarmProcess, can_fork, send_messages_to
from lowermost.workflow.planning.rule_files import require_targets

_STOPPING = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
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
    option = vars(given).get
    dry_run = bool(option("dryrun") or option("touch") or option("executor") in ("dryrun", "touch"))
    quiet = bool(invocation.messages) and not dry_run and not any(map(option, _PRINTING)) and log_is_known()
    asked = option("targets", ["unknown"]) or ["all"]
    wanted = {Path(target).name for target in asked} & {"all", "report", "report.html"}
    return Parsed(quiet, dry_run, bool(wanted) and not any(map(option, _PARTIAL)))


@contextlib.contextmanager
def _held_back() -> Iterator[None]:
    """Write standard error only at the end of the block, by when it is known where it should go."""
    try:
        with contextlib.redirect_stderr(io.StringIO()) as early:
            yield
    finally:
        # Snakemake puts a hundred lines of usage before a mistake in its options.
        sys.stderr.write(re.sub(r"(?ms)^usage: .*^snakemake: error: ", "Error: ", early.getvalue()))


class _Relay:
    """Turns Snakemake's log into events, with its own output in a file for as long as the log is understood."""

    def __init__(self, tell: Callable[[Event], None]) -> None:
        self._tell, self._terminal = tell, os.dup(2)
        self._parsed = Parsed(quiet=False, dry_run=False, whole=False)
        self.messages: str | None = None

    def begin(self, parsed: Parsed, messages: str | None) -> None:
        self._parsed = parsed
        self._tell(parsed)
        if parsed.quiet and messages:
            self.messages = messages
            send_messages_to(messages)

    def filter(self, record: logging.LogRecord) -> bool:
        try:
            event = event_of(record)
        except (LookupError, AttributeError, TypeError):
            event = replace(self._parsed, quiet=False)
            self._show_output()
        if event:
            self._tell(event)
        return True

    def _show_output(self) -> None:
        if self.messages:
            sys.stderr.flush()
            os.dup2(self._terminal, 2)
            sys.stderr.write(Path(self.messages).read_text("utf-8", "replace"))
            self.messages = None


def _plain_snakemake() -> None:
    """Run Snakemake as its own command would, with its own handlers at the end."""
    gc.enable()
    os.environ[ENDED_BY_LAUNCHER] = ""
    runpy.run_module("snakemake", run_name="__main__")


def _snakemake(invocation: Invocation, warm: WarmProcess | None, tell: Callable[[Event], None]) -> bool:
    try:
        from snakemake.cli import args_to_api, parse_args
        from snakemake.exceptions import print_exception
        from snakemake.logging import logger
    except ImportError:
        tell(Parsed(quiet=False, dry_run=True, whole=False))  # so that the command line adds nothing
        _plain_snakemake()
        return True

    relay = _Relay(tell)
    logger.addFilter(relay)  # Snakemake removes all handlers as it starts, but leaves filters
    try:
        with _held_back():
            parser, given = parse_args(list(invocation.words))
            relay.begin(_parsed(given, invocation), invocation.messages)
        gc.freeze()
        gc.enable()
        require_targets(getattr(given, "targets", None) or [])
        if getattr(given, "slurm_no_account", False):
            submit_without_account()
        if warm and not getattr(given, "debug", False):
            fork_jobs(warm, lambda: relay.messages)
        return bool(args_to_api(given, parser))
    except InputError as error:
        sys.exit(f"Error: {error}")
    except Exception as error:
        print_exception(error)
        return False


def _main(invocation: Invocation, events: Connection, pipe: Connection, other_ends: Sequence[Connection]) -> None:
    for end in other_ends:
        end.close()
    lock = threading.Lock()

    def tell(event: Event) -> None:
        with lock, contextlib.suppress(ConnectionError):
            events.send(event)

    os.environ.update(invocation.environment)
    sys.argv = ["snakemake", *invocation.words]
    gc.disable()
    warm = WarmProcess() if invocation.warm and can_fork() else None
    lifeline = Lifeline(pipe)
    try:
        sys.exit(0 if _snakemake(invocation, warm, tell) else 1)
    except SystemExit as ending:
        if isinstance(ending.code, str):
            tell(Complaint(ending.code))
        raise
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        lifeline.close()
        if warm:
            warm.close()
        atexit._run_exitfuncs()  # Snakemake tidies up in these, which multiprocessing would skip


def run_snakemake(invocation: Invocation, hear: Callable[[Event | None], None] = lambda _: None) -> int:
    """Run Snakemake to its end, and return its exit status. `hear` gets each event, and None while there is none."""
    if invocation.warm and can_fork():
        preload_shared()
    events, theirs = multiprocessing.Pipe(duplex=False)
    watched, lifeline = multiprocessing.Pipe(duplex=False)
    context = multiprocessing.get_context("fork") if can_fork() else multiprocessing.get_context("spawn")
    process = context.Process(target=_main, args=(invocation, theirs, watched, (events, lifeline)))
    process.start()
    theirs.close()
    watched.close()
    stops: list[float] = []

    def stop(*_: object) -> None:
        stops.append(time.monotonic())
        lifeline.close()

    heeded = [number for number in _STOPPING if signal.getsignal(number) != signal.SIG_IGN]
    before = {number: signal.signal(number, stop) for number in heeded}
    try:
        with events, contextlib.suppress(EOFError):
            while process.is_alive() or events.poll():
                hear(events.recv() if events.poll(_TICK) else None)
                if stops and time.monotonic() > stops[0] + GRACE + 1:  # it is too busy even to stop itself
                    send(descendants(process.pid or 0), signal.SIGKILL)
                    process.kill()
        process.join()
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        lifeline.close()
    return INTERRUPTED if stops else abs(process.exitcode or 0)
