"""The stage's steps on one small event of ray synthetics."""

import json

import numpy as np
import pytest
from migration_rays import PREM

from lowermost.data.events import Event
from lowermost.data.records.dataset import Record, records_dataset
from lowermost.data.stations import Station
from lowermost.errors import InputError
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.routes.migration.appraisal import appraise, read_surface
from lowermost.routes.migration.data import prepare_batch
from lowermost.routes.migration.figures.section import MigrationFiles, draw_migration
from lowermost.routes.migration.plan import MigrationPlan
from lowermost.routes.migration.run import make_image, make_joint
from lowermost.routes.migration.settings import MigrationSetup
from lowermost.routes.migration.survey import Earth
from lowermost.study import Study
from lowermost.workflow.planning.plan import Plan

TIME = np.arange(1500.0)
MASKING = {"phase": "ScS", "preparation": {"interference": "mask"}}


def write_event(path, rays, longitude, stations=16):
    """ScS with a ringing source and station delays, at 55° to 60° across the date line. One station is dead."""
    rng, event = np.random.default_rng(longitude), Event(path.stem, 0.0, 0.0, longitude, 500.0, 2.0)
    distance, delay = np.linspace(55, 60, stations), rng.uniform(-3, 3, stations)
    lag = TIME - (rays.arrivals("ScS", 500.0, distance).time + delay)[:, None]
    traces = np.exp(-((lag / 3) ** 2)) - 0.5 * np.exp(-(((lag - 8) / 3) ** 2)) + 0.003 * rng.standard_normal(lag.shape)
    traces[:1] = 0
    records = [
        Record(Station(f"XX.S{i}", 0.0, longitude + degrees - 360), ".BH", np.tile(trace, (3, 1)), 30.0, 1470.0)
        for i, (degrees, trace) in enumerate(zip(distance, traces, strict=True))
    ]
    write_netcdf(records_dataset(event, records, [], TIME, (8, 200)), path)
    return delay


def run(folder, records, setup):
    files = {name: str(folder / f"{name}.nc") for name in ("traces", "image", "gathers", "joint", "appraisal")}
    prepare_batch(records, [], [], "prem", setup, files["traces"])
    make_image([files["traces"]], Earth(PREM), setup, 0, 2, files["image"], files["gathers"])
    make_joint(files["image"], files["image"], setup, files["joint"])
    appraise([files["traces"]], "prem", setup, 0, 2, files["appraisal"])
    lists = {name: [files[name]] for name in ("traces", "joint", "appraisal")}
    draw_migration(folder, "x", setup, MigrationFiles(**files | lists, model="prem", partner=[files["image"]]))
    return {name: read_netcdf(path) for name, path in files.items()}, json.loads((folder / "section.json").read_text())


def test_records_are_aligned_and_a_trial_surface_is_recovered_across_the_date_line(prem_rays, tmp_path):
    records = [tmp_path / f"E{longitude}.nc" for longitude in range(149, 155)]
    delays = [write_event(path, prem_rays, int(path.stem[1:])) for path in records]
    corners = "".join(f"{lat};{lon};300\n" for lat in (-25, 25) for lon in (150, -150))
    (tmp_path / "top.csv").write_text("Lat;Lon;Height\n" + corners)
    trial = {"surface": str(tmp_path / "top.csv"), "contrast": -2}
    results, section = run(
        tmp_path, records, MigrationSetup(**MASKING, appraisal=trial, gathers_at=[(0, 180), (60, 0)])
    )
    traces = results["traces"]
    assert list(traces["rejected_reason"]) == 6 * ["component missing"]
    assert np.std(traces["shift"][:15] - delays[0][1:]) < 0.1
    assert np.abs(traces["raw"].idxmax("time")).max() == 0
    assert np.abs(traces["clean"]).max() < 0.1
    assert results["image"]["longitude"].min() < -175 and results["image"]["longitude"].max() > 175
    trial = results["appraisal"]
    best = trial.isel(point=trial["fold"].values.argmax())
    assert best["true_height"] == pytest.approx(300)
    assert best["reflectivity"].sel(height=slice(120, 450)).idxmin("height") == pytest.approx(300, abs=10)
    assert best["reflectivity"].sel(height=300) == pytest.approx(-2, rel=0.25)
    unreached, *images = section["warnings"]  # the records themselves hold no reflector
    assert unreached == "No record reaches 60°N 0°E, so its gather is not drawn."
    assert len(images) == 2 and all("shows no significant increase of Vs" in line for line in images)


@pytest.mark.parametrize("region", [None, {"south": 0, "north": 4, "west": 0, "east": 4}])
@pytest.mark.parametrize("stations", [0, 1])
def test_no_usable_record_gives_an_empty_image_that_says_so(prem_rays, tmp_path, region, stations):
    write_event(tmp_path / "E.nc", prem_rays, 150, stations)
    results, section = run(tmp_path, [tmp_path / "E.nc"], MigrationSetup(**MASKING, region=region, appraisal={}))
    assert np.isnan(results["image"]["reflectivity"]).all()
    assert (results["image"]["status"] == "too few records").all()
    assert "has no image" in section["warnings"][0]


def test_surface_in_a_line_is_refused(tmp_path):
    (tmp_path / "top.csv").write_text("latitude,longitude,height\n0,0,200\n0,10,250\n")
    with pytest.raises(InputError, match="three places"):
        read_surface(tmp_path / "top.csv")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"combine_with": "skk"}, "Did you mean 'skks'"),
        ({"combine_with": "scs"}, "no set-up of the other phase"),
        ({"mantle": "S40RTS"}, "corrections.mantle has no model"),
        ({"radon": True}, "multiples of SKKS"),
        ({"distance": [100, 140]}, "ScS needs a `distance`"),
        ({"region": {}, "spacing": 0.1}, r"would need [\d,]+ GB"),
    ],
)
def test_impossible_set_up_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        migration = {"scs": {"phase": "ScS"} | change, "skks": {"phase": "SKKS"}}
        MigrationPlan(Plan(Study(study="x", simulation={}, migration=migration)))
