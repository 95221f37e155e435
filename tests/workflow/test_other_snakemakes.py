"""The rules as a module of another workflow, and under a Snakemake whose internals have other names."""

import logging
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import snakemake
from conftest import ROOT
from small_study import table_of_times
from snakemake.logging import logger

from lowermost.cli import main
from lowermost.workflow import hooks
from lowermost.workflow.launching import engine, slurm
from lowermost.workflow.launching.events import Parsed

MAIN = f"""
configfile: "s.yaml"

module lowermost:
    snakefile: "{ROOT / "Snakefile"}"
    config: config

use rule * from lowermost

onsuccess:
    print("The main handler")
"""
UNUSED = "Warning: records has no effect"


@pytest.fixture
def folder(tmp_path):
    table_of_times(tmp_path / "t.csv", 20)
    (tmp_path / "s.yaml").write_text("study: s\ntables: t.csv\nrecords: {length: 1700}\n")
    (tmp_path / "Snakefile").write_text(MAIN)
    return tmp_path


def plain_snakemake(folder, *words):
    command = [sys.executable, "-m", "snakemake", "--cores", "1", *words]
    done = subprocess.run(command, cwd=folder, text=True, capture_output=True)
    return done.returncode, done.stdout + done.stderr


def put_first(folder, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(folder), os.environ.get("PYTHONPATH", "")]))


@pytest.mark.study
def test_a_module_checks_its_input_and_ends_with_its_warnings(folder):
    status, said = plain_snakemake(folder, "reference_model")
    assert status == 0 and said.count(UNUSED) == 1 and "The main handler" in said
    (folder / "t.csv").write_text("no table\n")
    status, said = plain_snakemake(folder, "reference_model", "--force")
    assert status and "Error: t.csv" in said and "Finished" not in said


@pytest.mark.study
def test_a_module_says_that_the_package_must_be_installed(folder, monkeypatch):
    (folder / "lowermost.py").write_text("raise ModuleNotFoundError('lowermost')\n")
    put_first(folder, monkeypatch)
    status, said = plain_snakemake(folder, "--dry-run")
    assert status and "pip install" in said and "Traceback" not in said


@pytest.mark.study
def test_renamed_internals_leave_plain_jobs_and_plain_output(folder, lowermost, monkeypatch):
    later = shutil.copytree(Path(snakemake.__file__).parent, folder / "later" / "snakemake")
    for path in later.rglob("*.py"):
        text = path.read_text("utf-8")
        renamed = re.sub(r"\b(execute_script|_prepare_dag)\b", r"\1_2", text).replace("job_id=", "job_number=")
        if renamed != text:
            path.write_text(renamed, "utf-8")
    put_first(later.parent, monkeypatch)
    done = lowermost(folder, "run", "s.yaml", "reference_model", "--cores", "1")
    assert "Job stats" in done.stderr and "Traceback" not in done.stderr and "Done in" in done.stdout
    assert UNUSED in done.stderr and "--forceall" in done.stderr


def test_a_log_record_without_its_fields_ends_the_display():
    told = []
    relay = engine._Relay(told.append)
    relay.begin(Parsed(quiet=True, dry_run=False, whole=True), None)
    assert relay.filter(logging.makeLogRecord({"event": SimpleNamespace(value="job_info")}))
    assert told[-1] == Parsed(quiet=False, dry_run=False, whole=True)


def test_a_snakemake_that_cannot_be_asked_about_provenance_is_warned_of(monkeypatch):
    told, workflow = [], SimpleNamespace(_prepare_dag=lambda: None, persistence=object())
    monkeypatch.setattr(logger, "filters", [engine._Relay(told.append)])
    assert not hooks.attach(workflow, "results/s", print, print)
    workflow._prepare_dag()
    assert "--forceall" in told[0].text


def test_no_account_is_passed_to_slurm_if_none_is_wanted(monkeypatch):
    from snakemake_executor_plugin_slurm import Executor

    monkeypatch.setattr(Executor, "get_account_arg", Executor.get_account_arg)  # so that it is put back
    guessed, job = SimpleNamespace(_fallback_account_arg=" -A guessed"), SimpleNamespace(resources={})
    assert list(Executor.get_account_arg(guessed, job)) == [" -A guessed"]
    slurm.submit_without_account()
    assert list(Executor.get_account_arg(guessed, job)) == [""]


@pytest.mark.parametrize(("name", "named"), [("t {x}.csv", "{"), ("t <b>.csv", "<b>"), ("{a,b}/t.csv", "{")])
@pytest.mark.parametrize("key", ["tables", "reference_model"])
def test_a_path_that_snakemake_would_fill_in_is_refused_by_name(folder, monkeypatch, capsys, key, name, named):
    monkeypatch.chdir(folder)
    Path(name).parent.mkdir(exist_ok=True)
    shutil.copy("t.csv", name)
    Path("s.yaml").write_text(f"study: s\n{key}: '{name}'\n" + "tables: t.csv\n" * (key != "tables"))
    assert main(["check", "s.yaml"]) == 2
    assert f"'{name}' holds '{named}', which Snakemake reserves" in capsys.readouterr().err
