"""The package away from its checkout. With LOWERMOST_WHOLE_STUDY set, each install runs the whole built-in study."""

import os
import shutil
import subprocess
import sys

import pytest
import yaml
from conftest import ROOT
from small_study import SMALL, jobs

from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]
PIP, OFFLINE = [sys.executable, "-m", "pip"], ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]
SOURCES = (
    "src",
    "rules",
    "profiles",
    "scripts",
    "config",
    "envs",
    "Snakefile",
    "pyproject.toml",
    "README.md",
    "LICENSE",
    ".gitignore",
)


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("*.whl"))


def git_url(folder):
    for name in SOURCES:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, folder / name)
    for words in (["init"], ["add", "."], ["-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Test"]):
        subprocess.run(["git", *words], cwd=folder, check=True, capture_output=True)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_install_runs_in_an_empty_folder(source, lowermost, tmp_path, monkeypatch):
    built, site, work = (tmp_path / name for name in ("built", "site", "work"))
    built.mkdir()
    work.mkdir()
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, source(built)], check=True)
    monkeypatch.setenv("PYTHONPATH", str(site))
    where = [sys.executable, "-c", "import lowermost.workflow.planning.code as code; print(code.WORKFLOW)"]
    assert subprocess.check_output(where, cwd=work, text=True).startswith(str(site))
    assert (site / "bin" / "lowermost").exists()
    for name in ("_workflow/profiles/default/config.yaml", "report/views/picks.js", "report/views/models.html"):
        assert (site / "lowermost" / name).is_file()
    lowermost(work, "init")
    assert jobs(lowermost(work, "check", "study.yaml"))["comparison"] == 1
    if not os.environ.get("LOWERMOST_WHOLE_STUDY"):
        quick = {"study": "built-in", "simulation": SMALL["simulation"] | {"events": 2}, "picks": {"calibrate": False}}
        (work / "study.yaml").write_text(yaml.safe_dump(quick))
    lowermost(work, "run", "study.yaml")
    assert read_netcdf(work / "results" / "built-in" / "picks.nc").accepted.sum() > 5
    assert "differential times are accepted" in (work / "results" / "built-in" / "report.html").read_text()
