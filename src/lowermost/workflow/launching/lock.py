"""The lock that keeps two runs of a study in one folder apart."""

import contextlib
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from pathlib import Path

import psutil

from lowermost.errors import InputError
from lowermost.workflow.launching.stopping import GRACE


def _is_ending(pid: str, host: str) -> bool:
    """Whether the run that holds a lock was killed, so that its jobs are about to let go of it."""
    try:
        return host == socket.gethostname() and psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
    except (psutil.Error, ValueError):
        return False


@contextlib.contextmanager
def alone(path: Path, name: str) -> Iterator[None]:
    """Hold the lock of the study `name`, which is a file that names the process and its machine."""
    deadline = time.monotonic() + GRACE + 1
    with path.open("a") as lock:
        while True:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                pid, _, host = path.read_text().partition(" ")
                if _is_ending(pid, host) and time.monotonic() < deadline:
                    time.sleep(0.05)
                    continue
                who = f", as process {pid} on {host}" * bool(pid)
                raise InputError(f"The study '{name}' is already running here{who}. Wait for it, or stop it.") from None
            except OSError:
                pass  # some cluster file systems have no locks
            break
        lock.truncate(0)
        print(os.getpid(), socket.gethostname(), end="", file=lock, flush=True)
        yield
