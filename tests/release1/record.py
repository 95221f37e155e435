"""How offered.json and stored.tar.xz were made. Only the first release may write them, so never record them anew.

    PYTHONPATH=RELEASE/src:RELEASE/tests python record.py EMPTY_FOLDER

All the data are invented or simulated.
"""

import json
import re
import runpy
import subprocess
import sys
import tarfile
from pathlib import Path

import netCDF4
import numpy as np
import obspy
import xarray as xr
import yaml
from fdsn_server import Centre
from lowermost.stages.synthetics import make_synthetics
from lowermost.workflow.code import WORKFLOW

import lowermost

HERE = Path(__file__).resolve().parent
EDITS = """event,station,pair,action,residual,sigma
*,XA.*,ScS-S,accept,,
E01,XA.A001,,veto,,
E03,XA.A002,ScS-S,override,1.25,0.5
"""
MANTLE = "1\n" + "0.002 0.004 -0.003 0.001\n" * 21
IMAGE = {"band": [20, 50], "spacing": 8, "height_step": 25, "angle_step": 15, "min_fold": 0.5, "replicates": 50}
SIMULATED = {
    "study": "simulated",
    "simulation": {"method": "rays", "events": 3, "stations": 7, "faults": False},
    "records": {"band": [20, 200], "length": 1700, "sampling_interval": 4},
    "synthetics": {"shortest_period": 20, "length": 1700},
    "picks": {"pairs": ["ScS-S"], "band": [20, 60], "edits": "edits.csv"},
    "corrections": {"mantle": "invented.sph"},
    "tomography": {
        "t": {
            "kernel": "ray",
            "basis": {"kind": "blocks", "size": 12, "centre": [10, -82], "radius": 26},
            "damping": 0.01,
            "appraisal": {"tests": ["point"], "thicknesses": [200]},
        }
    },
    "waveform_inversion": {
        "w": {
            "band": [30, 200],
            "grid": {"size": 15, "layer": 200},
            "iterations": 1,
            "vectors": 2,
            "appraisal": {"tests": ["point"], "checks": []},
        }
    },
    "migration": {
        "scs": {"phase": "ScS", "appraisal": {"height": 250}, **IMAGE},
        "skks": {"phase": "SKKS", "combine_with": "scs", "radon": False, **IMAGE},
    },
    "comparison": {"spacing": 8},
}
# Logs, figures and raw simulated files are no part of the promise. The second study has a far smaller wavefield.
LEFT_OUT = re.compile(r"\.snakemake|/logs/|/figures/|simulated/wavefield|simulation/.*\.(mseed|xml)")


def run(folder, study, *targets):
    name = f"{study['study']}.yaml"
    (folder / name).write_text(yaml.safe_dump(study, sort_keys=False))
    subprocess.run([sys.executable, "-m", "lowermost", "run", name, *targets, "--keep-going"], cwd=folder, check=True)


def write_results(folder):
    (folder / "edits.csv").write_text(EDITS)
    (folder / "invented.sph").write_text(MANTLE)
    files = [f"results/simulated/{name}.nc" for name in ("comparison", "waveform_inversion/w/radial")]
    run(folder, SIMULATED, "appraisal", "export", "migration", *files)


def write_downloads(folder):
    raw = folder / "results" / "simulated" / "simulation"
    inventory = obspy.read_inventory(raw / "stations.xml").select(station="A00[12]")
    events, files = lowermost.read_events(raw / "events.csv")[:1], {"/invented.sph": MANTLE.encode()}
    with Centre(inventory, obspy.read(raw / "E01.mseed"), events, files) as centre:
        study = {
            "study": "downloaded",
            "events": {"service": centre.url, "start": "2020-01-01", "end": "2020-01-02"},
            "download": {"centres": [centre.url], "phases": ["S", "ScS"]},
            "records": {"band": [200, 300], "length": 1400, "sampling_interval": 10},
            "synthetics": {"shortest_period": 200, "length": 1400},
            "corrections": {"mantle": f"{centre.url}/invented.sph"},
        }
        run(folder, study, "download", "synthetics")


def cut_down(folder):
    """Thin the largest grids. Of the wavefield keep what one event's toroidal motion needs, and synthesise that."""
    steps = {
        "simulation/truth.nc": {"depth": 10, "latitude": 20, "longitude": 20},
        "comparison.nc": {"section_height": 10, "along": 10},
        "tomography/t/appraisal.nc": {"along": 10, "across": 10},
    }
    for name, step in steps.items():
        path = folder / "results" / "simulated" / name
        xr.load_dataset(path, decode_cf=False).thin(step).drop_encoding().to_netcdf(path)
    results = folder / "results" / "downloaded"
    (event,), band = lowermost.read_events(results / "events.csv"), results / "wavefield" / "band-1.nc"
    with netCDF4.Dataset(band, "a") as file:
        above, sizes = np.sum(file["level"][:] > event.depth), 2 * file["shape"][:].prod(axis=1)
        for (_, part, level), size, end in zip(file["key"][:], sizes, sizes.cumsum(), strict=True):
            if part or level not in (above - 1, above):
                file["field"][end - size : end] = 0
    model, name = lowermost.load_model(str(results / "reference_model.poly")), f"{event.id}.nc"
    make_synthetics(model, [band], results / "records" / name, "triangle", results / "synthetics" / name)


def write_archive(folder):
    with tarfile.open(HERE / "stored.tar.xz", "w:xz") as archive:
        for path in sorted(folder.rglob("*")):
            name = path.relative_to(folder).as_posix()
            if path.is_file() and not LEFT_OUT.search(name):
                member = tarfile.TarInfo(name)
                member.size = path.stat().st_size
                with path.open("rb") as file:
                    archive.addfile(member, file)


def write_offered():
    offered = runpy.run_path(HERE / "surface.py")["offered"](WORKFLOW)
    (HERE / "offered.json").write_text(json.dumps(offered, indent=1, ensure_ascii=False) + "\n", "utf-8")


if __name__ == "__main__":
    for step in (write_results, write_downloads, cut_down, write_archive):
        step(Path(sys.argv[1]))
    write_offered()
