"""Jobs that start at once, as forks of a process that has already imported their libraries.

The warm process only ever imports. It has one thread, opens no result and runs no job itself, so each job starts from
the state that a new interpreter would reach, and leaves nothing behind for the next.
"""

import contextlib
import gc
import itertools
import multiprocessing
import os
import runpy
import signal
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from typing import Any

from lowermost.workflow.launching.preloading import COMMON, preload


def can_fork() -> bool:
    """Whether to fork. The system libraries of macOS may crash in a fork, so there it must be asked for."""
    return os.environ.get("LOWERMOST_FORK", str(int(sys.platform == "linux"))) == "1"


@dataclass(frozen=True)
class Script:
    """A file to run in `folder`, the modules that it `imports`, and a file for its standard error, if any."""

    path: str
    imports: Sequence[str]
    folder: str
    environment: Mapping[str, str]
    messages: str | None = None


def send_messages_to(path: str) -> None:
    """Append this process's standard error, and that of the programs that it starts, to a file."""
    sys.stderr.flush()
    with open(path, "ab") as file:
        os.dup2(file.fileno(), 2)


def _run(script: Script, requests: Connection, on_interrupt: Any) -> None:
    requests.close()
    signal.signal(signal.SIGINT, on_interrupt)
    if script.messages:
        send_messages_to(script.messages)
    os.chdir(script.folder)
    os.environ.clear()
    os.environ.update(script.environment)
    tempfile.tempdir = None  # so that it follows the job's TMPDIR
    gc.enable()
    runpy.run_path(script.path, run_name="__main__")


def _serve(requests: Connection, other_end: Connection) -> None:
    """Fork a process for each script that comes in, and answer with its exit status. Import while there is none."""
    other_end.close()
    gc.disable()  # imports make no garbage to speak of, and looking for it takes a quarter of their time
    interrupts: list[int] = []
    on_interrupt = signal.getsignal(signal.SIGINT)
    if on_interrupt != signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda number, _: interrupts.append(number))
    ahead = list(COMMON)
    running: dict[Any, tuple[int, Any]] = {}
    with contextlib.suppress(EOFError, ConnectionError):  # Snakemake has ended
        while True:
            ready = wait([requests, *running], 0 if ahead else None)
            if not ready:
                preload([ahead.pop(0)])
            for source in ready:
                if source is not requests:
                    number, process = running.pop(source)
                    process.join()
                    requests.send((number, process.exitcode))
                    continue
                number, script = requests.recv()
                preload(script.imports)
                if interrupts:
                    requests.send((number, -signal.SIGINT))
                    continue
                gc.freeze()  # or else a job's collector would copy every page of memory that it looks at
                process = multiprocessing.get_context("fork").Process(
                    target=_run, args=(script, requests, on_interrupt)
                )
                process.start()
                running[process.sentinel] = number, process
    for _, process in running.values():
        process.kill()


class WarmProcess:
    """Runs scripts for any number of threads. Make it before starting any of them."""

    def __init__(self) -> None:
        self._requests, theirs = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("fork").Process(target=_serve, args=(theirs, self._requests))
        self._process.start()
        theirs.close()
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._waiting: dict[int, Future[int]] = {}
        self.alive = True
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with contextlib.suppress(EOFError, OSError):
            while True:
                number, status = self._requests.recv()
                self._waiting.pop(number).set_result(status)
        with self._lock:
            self.alive = False
            for answer in self._waiting.values():
                answer.set_result(-signal.SIGKILL)

    def run(self, script: Script) -> int:
        """Run a script to its end. Returns its exit status, or minus the signal that ended it."""
        answer: Future[int] = Future()
        with self._lock:
            if not self.alive:
                return -signal.SIGKILL
            number = next(self._numbers)
            self._waiting[number] = answer
            with contextlib.suppress(ConnectionError):  # the listener finds that out too
                self._requests.send((number, script))
        return answer.result()

    def close(self) -> None:
        """End the process, which may still be importing what no job has asked for."""
        self._process.kill()
        self._process.join()
