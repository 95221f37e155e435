"""Jobs that are forked from the warm process."""

import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from lowermost.workflow.launching import warm

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked only on Linux")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setattr(warm, "COMMON", ())
    process = warm.WarmProcess()

    def run(source, name="job", imports=(), **environment):
        (tmp_path / f"{name}.py").write_text(source)
        script = warm.Script(f"{name}.py", imports, str(tmp_path), os.environ | environment, str(tmp_path / "said"))
        return process.run(script)

    yield run
    process.close()


def test_a_job_ends_as_a_new_interpreter_would(run, tmp_path):
    assert run("import os; os.write(2, b'a remark')") == 0 and (tmp_path / "said").read_text() == "a remark"
    assert run("raise SystemExit(3)") == 3
    assert run("import no_such_module", imports=["no_such_module"]) == 1
    assert run("import os; os.kill(os.getpid(), 9)") == -signal.SIGKILL


def test_a_job_leaves_nothing_to_the_next(run):
    assert run("import json, os; json.spoilt = True; assert os.environ['ONE'] == '1'", imports=["json"], ONE="1") == 0
    assert run("import json, os; assert not hasattr(json, 'spoilt') and 'ONE' not in os.environ") == 0


def test_jobs_run_side_by_side_and_each_gets_its_own_status(run):
    source = "import os, time\nopen('{0}', 'w').close()\nfor _ in range(2000):\n"
    source += "    if os.path.exists('{1}'): raise SystemExit({0})\n    time.sleep(0.01)"
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda own: run(source.format(own, 9 - own), f"job{own}"), (4, 5))) == [4, 5]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_job_has_the_threads_of_its_rule(run, threads):
    source = f"""
from types import SimpleNamespace
from threadpoolctl import threadpool_info
from lowermost.workflow.job import job
with job(SimpleNamespace(threads={threads}, log=["log"])):
    assert {{pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}} == {{{threads}}}
"""
    assert run(source, imports=["scipy.linalg"]) == 0


def test_the_end_of_the_warm_process_fails_its_job_and_does_not_hang(run):
    assert run("import os; os.kill(os.getppid(), 9)") == -signal.SIGKILL
