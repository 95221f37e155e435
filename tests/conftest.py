import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from hypothesis import settings

from lowermost.earth.reference import load_model
from lowermost.rays.tables import Rays

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and independent results, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        if os.environ.get("LOWERMOST_REQUIRE_SHARED"):
            pytest.fail(f"{SHARED} is missing")
        pytest.skip("needs the reference data in ../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def prem():
    return load_model("prem")


@pytest.fixture(scope="session")
def prem_rays(prem):
    return Rays(prem)


@pytest.fixture(scope="session")
def lowermost():
    """Run the command line in a folder, and return the finished process."""

    def run(folder, *arguments, check=True):
        command = [sys.executable, "-m", "lowermost", *map(str, arguments)]
        done = subprocess.run(command, cwd=folder, text=True, capture_output=True)
        assert done.returncode == 0 or not check, done.stdout[-2000:] + done.stderr[-6000:]
        return done

    return run


@pytest.fixture(scope="session")
def run_study(shared, lowermost, tmp_path_factory):
    """Build targets of a study in tests/studies, and return its results. Tests share what is already built."""
    base = tmp_path_factory.mktemp("studies")
    (base / "shared").symlink_to(SHARED)
    folder = base / "work"
    folder.mkdir()

    def run(name, *targets, **sections):
        study = yaml.safe_load((ROOT / "tests" / "studies" / f"{name}.yaml").read_text()) | sections
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(study))
        lowermost(folder, "run", f"{name}.yaml", *targets)
        return folder / "results" / study["study"]

    return run
