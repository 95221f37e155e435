"""Ending Snakemake and every process of its jobs, when the command line is told to stop or is killed."""

import contextlib
import os
import signal
import threading
import time
from multiprocessing.connection import Connection

import psutil

INTERRUPTED = 130
# In s: for a job to remove what it has half written, and for Snakemake to tidy up and cancel the jobs on a cluster.
_JOBS_GRACE, GRACE = 1.5, 8.0
_POLL = 0.05  # s


def descendants(pid: int) -> list[psutil.Process]:
    """The processes that one has started, and those that they have."""
    with contextlib.suppress(psutil.Error):
        return list(psutil.Process(pid).children(recursive=True))
    return []


def send(processes: list[psutil.Process], number: int) -> None:
    """Send a signal to those of the processes that still run."""
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.send_signal(number)


class Lifeline:
    """Stops this process and its jobs once the other end of a pipe is closed, as it is by any death of its owner.

    Make it in the main thread, after the last fork.
    """

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._interrupted = pipe, False
        self._jobs: list[psutil.Process] = []
        # SIGINT may be ignored, and Snakemake takes SIGTERM to mean that it should wait for its jobs.
        signal.signal(signal.SIGUSR1, self._interrupt)
        if signal.getsignal(signal.SIGINT) != signal.SIG_IGN:
            signal.signal(signal.SIGINT, self._interrupt)
        threading.Thread(target=self._watch, daemon=True).start()

    def _interrupt(self, *_: object) -> None:
        """Interrupt the main thread once, so that nothing breaks off its tidying up."""
        if not self._interrupted:
            self._interrupted = True
            raise KeyboardInterrupt

    def _watch(self) -> None:
        self._pipe.poll(None)
        time.sleep(_POLL)
        self._jobs = descendants(os.getpid())
        if not self._interrupted:  # or else Ctrl-C has reached every process by itself
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGUSR1)
            send(self._jobs, signal.SIGINT)
        time.sleep(_JOBS_GRACE)
        send(self._jobs, signal.SIGKILL)
        time.sleep(GRACE - _JOBS_GRACE)
        self.close()
        os._exit(INTERRUPTED)

    def close(self) -> None:
        """Leave no process behind, if the run was stopped."""
        stopped, self._interrupted = self._interrupted, True
        if stopped:
            send([*self._jobs, *descendants(os.getpid())], signal.SIGKILL)
