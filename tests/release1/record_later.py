"""Record a release after the first in later/COMMIT.tar.xz. Only that release may write its record.

    PYTHONPATH=RELEASE/src python record_later.py RELEASE RESULTS_OF_ITS_BUILT_IN_STUDY

The record holds what the release offered, its example studies, and one result of each kind with every variable, but
with few values of each.
"""

import json
import runpy
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import xarray as xr

HERE = Path(__file__).resolve().parent
SURFACE = runpy.run_path(HERE / "surface.py")
MOST = 3  # values along a dimension


def write_results(results, folder):
    for kind, path in SURFACE["result_files"](results).items():
        copy = folder / path.relative_to(results)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if kind.endswith(".nc"):
            with xr.open_dataset(path, decode_cf=False) as whole:
                steps = {name: max(-(-size // MOST), 1) for name, size in whole.sizes.items()}
                whole.thin(steps).drop_encoding().to_netcdf(copy)
        elif kind.endswith(".poly"):
            shutil.copy(path, copy)
        else:  # of a table its header, and of a page its name
            copy.write_text(path.read_text().partition("\n")[0] if kind.endswith(".csv") else "")


def record(release, results, folder):
    (folder / "offered.json").write_text(json.dumps(SURFACE["offered"](release)))
    shutil.copytree(release / "config" / "studies", folder / "studies")
    shutil.copy(release / "config" / "config.yaml", folder / "studies" / "built-in.yaml")
    write_results(results, folder / "results")
    commit = subprocess.check_output(["git", "rev-parse", "--short=7", "HEAD"], cwd=release, text=True).strip()
    with tarfile.open(HERE / "later" / f"{commit}.tar.xz", "w:xz") as archive:
        for path in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.add(path, path.relative_to(folder), filter=anonymous)


def anonymous(member):
    return member.replace(mtime=0, mode=0o644, uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(Path(sys.argv[1]), Path(sys.argv[2]), Path(temporary))
