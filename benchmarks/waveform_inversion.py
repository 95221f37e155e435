"""Waveform inversions in the geometry of Konishi et al. (2014), from the radial model to the 3-D model with its errors.

    python benchmarks/waveform_inversion.py [konishi paper complete tenth large solvers]

The paper's 35 events and stations in Japan, at 12.5 s. Mechanisms and stations are invented, and the records are
synthetics of a known model with noise. `konishi` is the default method on 1,600 records and 144 voxels. `paper` adds
their own method. `complete` has T, R and Z, and Vsh, Vsv and Vp. `large` has 20,000 records of 200 events at 2,000
stations, and 20,000 voxels. `tenth` has a tenth of its events. `solvers` has coarser voxels than that, and sets the
solver for large problems against the complete factor. The baseline makes the partials of each record from a solve of
its own.
"""

import argparse
import json
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from measuring import report, run_measured, timed
from threadpoolctl import threadpool_limits

from lowermost.data.events import Event
from lowermost.data.records.dataset import Record, records_dataset
from lowermost.data.stations import Station
from lowermost.data.synthetics.run import make_synthetics
from lowermost.data.synthetics.settings import SyntheticsSettings
from lowermost.data.synthetics.wavefield import make_wavefield
from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.inverse.evidence import infer
from lowermost.model.unknowns import VELOCITY
from lowermost.routes.waveform.bayesian import posterior as bayesian
from lowermost.routes.waveform.bayesian.calibration_file import CalibratedData, Surroundings, make_calibration
from lowermost.routes.waveform.bayesian.equations import make_full_equations
from lowermost.routes.waveform.bayesian.problem import WaveformFiles, WaveformProblem
from lowermost.routes.waveform.data.files import WaveformData
from lowermost.routes.waveform.data.selection import make_data
from lowermost.routes.waveform.konishi.equations import make_equations
from lowermost.routes.waveform.konishi.inversion import make_model
from lowermost.routes.waveform.konishi.radial import make_radial
from lowermost.routes.waveform.partials import Partials
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.routes.waveform.start import survey_of

# Latitude, longitude and depth, from table 1 of the paper.
TABLE = """
-17.72 -178.31 539.8  -25.45 178.38 615.4  -21.11 -178.98 655.7  -18.07 -176.68 367.4  -20.25 -177.65 413.9
-20.84 -178.90 634.1  -17.12 -178.96 579.7  -17.63 178.84 680.8  -22.13 179.43 631.6  -16.25 -175.85 381.3
-20.86 -178.74 650.8  -19.80 -178.23 621.9  -24.02 179.28 538.8  -20.72 -177.32 394.7  -17.50 -174.77 282.4
-21.09 -176.12 215.6  -13.22 167.16 226.3  -21.88 -179.27 609.2  -19.60 -175.35 217.7  -19.80 -177.72 589.5
-17.77 -178.13 611.6  -17.94 -179.42 640.9  -23.59 -179.82 553.9  -20.77 -178.54 584.6  -17.36 -178.62 585.9
-19.44 -179.04 690.8  -25.27 179.50 540.8  -21.05 -178.63 562.5  -22.05 -179.34 603.3  -17.26 -178.98 577.8
-23.41 -179.69 589.9  -17.72 -178.36 546.4  -23.19 179.26 581.6  -20.74 -178.67 604.0  -23.48 -179.72 571.3
"""
JAPAN = ([31, 34, 35.5, 39, 43.5], [130.5, 133, 138, 140.7, 143])  # latitudes and longitudes along the islands
PREM, TIME = load_model("prem"), np.arange(2000.0)
DATA = {"distance": [54, 76], "correlation": -1, "amplitude_ratio": [0.01, 100]}
GRID = {"centre": [7.5, 162.5], "shape": [6, 3]}
SETUPS = {
    "konishi": WaveformSetup(data=DATA, grid=GRID),
    "paper": WaveformSetup(data=DATA, grid=GRID, solver="cg"),
    "complete": WaveformSetup(data=DATA | {"components": "TRZ"}, grid=GRID, parameters=["vsh", "vsv", "vp"]),
    "tenth": WaveformSetup(data=DATA, grid=GRID | {"size": 1, "shape": [50, 50]}),
    "large": WaveformSetup(data=DATA, grid=GRID | {"size": 1, "shape": [50, 50]}),
    "solvers": WaveformSetup(data=DATA, grid=GRID | {"size": 2, "shape": [25, 20]}),
}
SIZES = {
    "tenth": (20, 2000, 2000),
    "large": (200, 2000, 20_000),
    "solvers": (20, 200, 2000),
}  # events, stations, records
COARSE = 144  # the most unknowns for which the known model varies sideways; beyond, it has two radial halves


def lay_out(folder, events, stations, count):
    """Write blank records: of all pairs whose ScS is clear of sS, `count` at random.

    Unless the `events` are the paper's 35, they are its deep ones, moved at random.
    """
    rng, places = np.random.default_rng(0), np.array(TABLE.split(), float).reshape(-1, 3)
    deep = places[places[:, 2] > 500]
    more = deep[rng.integers(len(deep), size=events)] + rng.normal(0, [1, 1, 5], (events, 3))
    places, along = places if events == len(places) else more, rng.uniform(0, 4, stations)
    latitude, longitude = (np.interp(along, range(5), line) + rng.normal(0, 0.6, len(along)) for line in JAPAN)
    distance = sphere.distance(sphere.unit_vectors(*places.T[:2])[:, None], sphere.unit_vectors(latitude, longitude))
    clear = (distance > np.maximum(54, 84 - places[:, 2:] / 18)) & (distance < 76)
    chosen = rng.permutation(np.argwhere(clear))[:count]
    blank = np.zeros((3, len(TIME)), np.float32)
    for index, place in enumerate(places):
        event = Event(f"E{index}", 0.0, *place, 4.0, tuple(2e18 * rng.standard_normal(6)))
        stations = [Station(f"XX.S{k}", latitude[k], longitude[k]) for k in chosen[chosen[:, 0] == index, 1]]
        records = [Record(station, "BH", blank, 0.0, TIME[-1]) for station in stations]
        write_netcdf(records_dataset(event, records, [], TIME, (8, 200)), folder / f"{event.id}.records")


def one_event(folder, records):
    with threadpool_limits(1):
        make_synthetics(PREM, [folder / "field.nc"], records, "boxcar", records.with_suffix(".synthetics"))


def synthetics(folder, setup):
    """The synthetics stand in for the records too, which `perturb` changes once they are cut."""
    with threadpool_limits(1):
        make_wavefield(PREM, SyntheticsSettings(), 0, folder / "field.nc", threads=2)
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(partial(one_event, folder), sorted(folder.glob("*.records"))))
    files = sorted(folder.glob("*.synthetics"))
    make_data(PREM, files, files, [], setup, folder / "data.nc")


def perturb(folder, setup):
    """Add the waves of a known model, and noise. Returns its dlnVs (column, layer) and the baseline, s per record."""
    data, rng = WaveformData.read(folder / "data.nc"), np.random.default_rng(1)
    survey, profile = survey_of(data), np.cos(np.pi * (np.arange(8) + 0.5) / 8)
    partials = Partials(survey, data.windows, 2, setup.solved)
    quadrature = partials.quadrature(PREM, data.voxels, data.edges)
    if len(setup.solved) * data.basis.size <= COARSE:
        truth = 3 * np.outer(np.repeat(np.sin(np.pi * (np.arange(6) + 0.5) / 3), 3), profile)
        change = partials.forward(PREM, quadrature, truth.ravel())
    else:
        ahead = np.subtract(*data.voxels.points(np.array([1.0, -1.0]), np.zeros(2)))
        bounces = sphere.midpoint(*survey.ends) @ ahead
        truth = np.outer(np.where(data.voxels.centres @ ahead > np.median(bounces), 1, 0.3), profile)
        strong, weak = (partials.exact(PREM.changed(data.edges, {"vs": size * profile / 100})) for size in (1, 0.3))
        change = np.where(bounces[:, None] > np.median(bounces), strong, weak) - partials.exact(PREM)
    noise = 0.02 * np.abs(data.windows.synthetic).max(axis=1, keepdims=True) * rng.standard_normal(change.shape)
    data.every["observed"].values[data.every["reason"].values == ""] += change + noise
    write_netcdf(data.every, folder / "data.nc")
    alone = Partials(survey.take([0]), data.windows.take([0]), 2, setup.solved)
    return truth, timed(lambda: list(alone.cells(PREM, quadrature, np.arange(1))))[1]


def calibration(folder, setup):
    make_calibration(
        folder / "data.nc", Surroundings(PREM, None, False), PREM, 5, folder / "calibration.nc", setup.solved, threads=2
    )


def equations(folder, setup):
    given = CalibratedData.read("prem", folder / "data.nc", folder / "calibration.nc", "reference")
    make_full_equations(given, setup.quadrature, (0, 1), 2, folder / "full.nc")


def files_in(folder):
    return WaveformFiles("prem", folder / "data.nc", folder / "calibration.nc", "reference", [folder / "full.nc"])


def solution(folder, setup):
    data, radial, own, posterior = (folder / f"{name}.nc" for name in ("data", "radial", "equations", "posterior"))
    bayesian.make_posterior(files_in(folder), setup.bayesian, 0, posterior)
    if setup is setup.bayesian:
        bayesian.make_model(PREM.radius, data, posterior, setup, folder / "model.nc")
    else:
        make_radial(PREM, data, setup, radial, folder / "radial.poly")
        make_equations(PREM, PREM, data, setup, 0, 0, own, threads=2)
        make_model(PREM.radius, data, radial, [own], posterior, setup, 0, folder / "model.nc")


def solvers_compared(folder, setup):
    """How far the solver for large problems, whose factor holds a third of the image, is from the complete one."""
    problem = WaveformProblem.read(files_in(folder), setup).problem
    whole = infer(problem)
    part = infer(
        problem, most_factored=len(whole.factor.layout.core) - 2 * setup.grid.layers * np.prod(setup.grid.shape) // 3
    )
    assert whole.factor.layout.complete and not part.factor.layout.complete
    errors = whole.errors(VELOCITY)
    means, ratios = (
        np.abs(part.block(VELOCITY) - whole.block(VELOCITY)) / errors,
        np.abs(part.errors(VELOCITY) / errors - 1),
    )
    return {
        "worst_mean_in_errors": means.max(),
        "rms_change_of_errors": np.sqrt(np.mean(ratios**2)),
        "errors_within_a_tenth": np.mean(ratios < 0.1),
    }


STEPS = {step.__name__: step for step in (synthetics, calibration, equations, solution)}


def measure(case):
    """Each step is timed in a process of its own, as the workflow would run it."""
    with tempfile.TemporaryDirectory() as name:
        folder, costs, cpu = Path(name), {}, {}
        lay_out(folder, *SIZES.get(case, (35, 70, 1600)))
        for step in STEPS:
            before = sum(os.times()[2:4])
            costs[step] = run_measured([sys.executable, Path(__file__).resolve(), case, "--step", step], folder)
            cpu[step] = sum(os.times()[2:4]) - before
            print(case, step, "{:.0f} s, {:.1f} GB, {:.0f} s of CPU".format(*costs[step], cpu[step]), flush=True)
            if step == "synthetics":
                with threadpool_limits(1):
                    truth, per_record = perturb(folder, SETUPS[case])
        model = read_netcdf(folder / "model.nc")
        compared = solvers_compared(folder, SETUPS[case]) if case == "solvers" else {}
        data, disk = WaveformData.read(folder / "data.nc"), sum(path.stat().st_size for path in folder.iterdir())
    covered = np.unique(data.voxels.matrix(sphere.midpoint(*survey_of(data).ends)).indices)
    truth, found = truth[covered], model["coefficients"].values[covered, ::-1]
    figures = {
        "records": int(model.attrs["records"]),
        "events": len(np.unique(data.records["event"])),
        "stations": len(np.unique(data.records["station"])),
        "disk_gigabytes": disk / 1e9,
        "doubts": model.attrs["doubts"],
        "seconds": sum(seconds for seconds, _ in costs.values()),
        "cpu_seconds": sum(cpu.values()),
        "gigabytes": max(gigabytes for _, gigabytes in costs.values()),
        "baseline_seconds": float(per_record * model.attrs["records"]),
        "correlation_with_truth": float(np.corrcoef(truth.ravel(), found.ravel())[0, 1]),
    } | compared
    print(json.dumps(figures), flush=True)
    return {f"{case}_{key}": value for key, value in figures.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(SETUPS), help=f"of {', '.join(SETUPS)}")
    parser.add_argument("--step", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.step:
        STEPS[given.step](Path.cwd(), SETUPS[given.cases[0]])
        return
    figures = {}
    for case in given.cases:
        figures |= measure(case)
    report(**figures)


if __name__ == "__main__":
    main()
