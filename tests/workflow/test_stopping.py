"""A signal to the command line alone ends the whole run, and a full disk is named."""

import errno
import os
import resource
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import psutil
import pytest
from small_study import table_of_times

from lowermost.errors import InputError
from lowermost.workflow.job import job
from lowermost.workflow.launching.lock import alone

COMMAND = [sys.executable, "-m", "lowermost", "run", "s.yaml", "--cores", "1"]
# Makes the first job start a program, and then wait as deaf to signals as compiled code is.
DEAF = """
import signal, subprocess, sys, time

def hear(event, arguments):
    if event == "open" and ".reference_model.poly." in str(arguments[0]):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, signal.SIG_IGN)
        subprocess.Popen(["sleep", "600"])
        open("waiting", "w").close()
        time.sleep(600)

sys.addaudithook(hear)
"""


@pytest.fixture
def folder(tmp_path):
    table_of_times(tmp_path / "t.csv", 20)
    (tmp_path / "s.yaml").write_text("study: s\ntables: t.csv\n")
    return tmp_path


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def default_signals():
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@pytest.mark.study
@pytest.mark.parametrize(("name", "fork"), [("SIGINT", "1"), ("SIGTERM", "0"), ("SIGKILL", "1")])
def test_a_signal_to_the_command_line_leaves_no_process(folder, name, fork):
    (folder / "sitecustomize.py").write_text(DEAF)
    path = os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")])
    environment, lock = (
        os.environ | {"PYTHONPATH": path, "LOWERMOST_FORK": fork},
        folder / ".snakemake/lowermost/s.lock",
    )
    with subprocess.Popen(COMMAND, cwd=folder, env=environment, preexec_fn=default_signals) as run:
        while not (folder / "waiting").exists():
            assert run.poll() is None
            time.sleep(0.02)
        started = psutil.Process(run.pid).children(recursive=True)
        try:
            with pytest.raises(InputError, match=f"as process {run.pid} "), alone(lock, "s"):
                pass
            run.send_signal(getattr(signal, name))
            assert run.wait(60) == (-signal.SIGKILL if name == "SIGKILL" else 130)
            with alone(lock, "s"):
                deadline = time.monotonic() + 30
                while any(map(is_running, started)):
                    assert time.monotonic() < deadline
                    time.sleep(0.02)
        finally:
            for process in filter(is_running, started):
                process.kill()
            run.kill()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs the device that is always full")
def test_a_job_tells_of_a_full_disk_even_if_its_log_is_on_it():
    with pytest.raises(SystemExit) as ending, job(SimpleNamespace(threads=os.cpu_count(), log=["/dev/full"])):
        raise RuntimeError("the figure could not be saved")
    assert ending.value.code == errno.ENOSPC


@pytest.mark.study
def test_a_run_names_a_lack_of_room_that_hdf5_hides(folder, lowermost):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (16_000, 16_000))

    lowermost(folder, "run", "s.yaml", "picks", "--cores", "1")  # what is cached on first use is larger
    command = [*COMMAND, "picks", "--forcerun", "gather_picks"]
    done = subprocess.run(command, cwd=folder, preexec_fn=limit, text=True, capture_output=True)
    assert done.returncode and os.strerror(errno.EFBIG) in done.stderr and "room" in done.stderr
