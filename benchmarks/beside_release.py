"""The built-in study and a corridor, under the last release and under this checkout, one after the other.

    python benchmarks/beside_release.py [--versions now] [--seed 1]

Each version starts from a copy of its source without compiled code, as `make` does after the install. It runs the
built-in study, runs it with nothing to do, and runs it after a change of damping. Then it takes the rough corridor of
../shared/data to its joint model. The release comes from the git history.
"""

import argparse
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from measuring import ROOT, SHARED, report, run_measured

from lowermost.files.netcdf import read_netcdf

VERSIONS = {"release": "bc4dbc9", "now": "HEAD"}
JUDGE = runpy.run_path(str(ROOT / "tests" / "known_earth.py"))
CORRIDOR = SHARED / "corridor"
EARTH = CORRIDOR / "ramp-rough"


def edit(study: Path, old: str, new: str) -> None:
    """Replace the one place where a study file says `old`."""
    if (text := study.read_text()).count(old) != 1:
        raise SystemExit(f"{study} does not say '{old}' exactly once.")
    study.write_text(text.replace(old, new))


def run(source: Path, *arguments: str) -> tuple[float, float]:
    """Seconds and peak GB of `lowermost run` in the folder of a version's `source`."""
    return run_measured(
        ["env", f"PYTHONPATH={source / 'src'}", sys.executable, "-m", "lowermost", "run", *arguments], source
    )


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def built_in(source: Path, seed: int) -> dict[str, float]:
    """Its costs, and the figures of each inversion against the truth."""
    study, results = source / "config" / "config.yaml", source / "results" / "built-in"
    edit(study, "seed: 0", f"seed: {seed}")
    seconds, gigabytes = run(source, str(study))
    figures = {
        "s": seconds,
        "gigabytes": gigabytes,
        "megabytes": megabytes(results),
        "again_s": run(source, str(study))[0],
    }
    truth = read_netcdf(results / "simulation" / "truth.nc")
    for path in sorted(results.glob("*/*/model.nc")):
        model = read_netcdf(path)
        own = JUDGE["velocity_figures"](model, truth)
        own |= JUDGE["interface_figures"](model, truth) if "reflector_height" in model else {}
        figures |= {f"{path.parent.parent.name}_{name}": value for name, value in own.items()}
    edit(study, "# damping: 0.01", "damping: 0.01")
    return figures | {"damping_s": run(source, str(study))[0]}


def corridor(source: Path) -> dict[str, float]:
    """Its costs up to the joint model, and that model's scores."""
    study = yaml.safe_load((CORRIDOR / "study.yaml").read_text().replace("EARTH/", f"{EARTH}/"))
    study |= {"reference_model": str(SHARED / "peer" / "prem.poly"), "joint": {"all": {"discontinuity": True}}}
    (source / "corridor.yaml").write_text(yaml.safe_dump(study))
    (seconds, gigabytes), results = run(source, "corridor.yaml", "joint"), source / "results" / "corridor"
    scores = runpy.run_path(str(CORRIDOR / "score.py"))["score"](results, EARTH)["joint/all"]
    return {"s": seconds, "gigabytes": gigabytes, "megabytes": megabytes(results)} | scores


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--versions", nargs="+", default=list(VERSIONS), choices=list(VERSIONS))
    parser.add_argument("--seed", type=int, default=0, help="of the built-in mantle, sources, stations and noise")
    given, figures = parser.parse_args(), {}
    for version in given.versions:
        with tempfile.TemporaryDirectory() as folder:
            archive = subprocess.run(["git", "archive", VERSIONS[version]], cwd=ROOT, check=True, capture_output=True)
            subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
            for case, own in (("make", built_in(Path(folder), given.seed)), ("corridor", corridor(Path(folder)))):
                figures |= {f"{version}_{case}_{name}": value for name, value in own.items()}
        report(**figures)
