import contextlib
import fcntl
import os
import runpy
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest
import yaml
from hypothesis import settings

from lowermost.earth.reference import load_model
from lowermost.rays.tables import Rays

pytest_plugins = ["limits"]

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
def workplace(tmp_path_factory):
    """One working directory, beside ../shared, for all workers. LOWERMOST_TEST_FOLDER keeps it between runs."""
    base = tmp_path_factory.getbasetemp()
    base = Path(
        os.environ.get("LOWERMOST_TEST_FOLDER") or (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base)
    )
    (base / "work").mkdir(parents=True, exist_ok=True)
    with contextlib.suppress(FileExistsError):
        (base / "shared").symlink_to(SHARED)
    return base / "work"


@pytest.fixture(scope="session")
def run_file(lowermost, workplace):
    """Build targets of a study file, with `sections` in place of its own, and return the folder of its results."""
    done = set()

    def run(path, *targets, **sections):
        study = yaml.safe_load(path.read_text()) | sections
        name, text = study["study"], yaml.safe_dump(study, sort_keys=False)
        if sections or (name, targets) not in done:
            with (workplace / f"{name}.lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                (workplace / f"{name}.yaml").write_text(text)
                lowermost(workplace, "run", f"{name}.yaml", *targets)
            done.add((name, targets))
        return workplace / "results" / name

    return run


@pytest.fixture(scope="session")
def run_study(shared, run_file):
    """`run_file` for a study in tests/studies. Give another `study` name with any other change."""
    return lambda name, *targets, **sections: run_file(
        ROOT / "tests" / "studies" / f"{name}.yaml", *targets, **sections
    )


@pytest.fixture(scope="session")
def run_built_in(run_file):
    """`run_file` for the built-in study."""
    return partial(run_file, ROOT / "config" / "config.yaml")


@pytest.fixture(scope="session")
def run_corridor(shared, run_file, workplace):
    """`run_file` for ../shared/data/corridor/study.yaml in one of its Earths, with a joint set-up added."""

    def run(earth, *targets, **sections):
        text = (shared / "corridor" / "study.yaml").read_text().replace("EARTH/", f"{shared}/corridor/{earth}/")
        study = yaml.safe_load(text) | {"study": earth, "joint": {"all": {"discontinuity": True}}}
        if not Path(study["corrections"]["mantle"]).exists():
            del study["corrections"]["mantle"]
        (path := workplace / f"{earth}-{os.getpid()}.yaml").write_text(yaml.safe_dump(study))
        return run_file(path, *targets, **sections)

    return run


@pytest.fixture(scope="session")
def score_corridor(shared):
    """The corridors' own judge: from a folder of results and the name of an Earth, the figures of each image."""
    score = runpy.run_path(str(shared / "corridor" / "score.py"))["score"]
    return lambda results, earth: score(results, shared / "corridor" / earth)
