"""Migration of an independent code's records and of real ones, through the whole workflow."""

import json

import numpy as np
import pytest

from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.routes.migration.data import prepare_batch
from lowermost.routes.migration.run import make_image
from lowermost.routes.migration.settings import MigrationSetup
from lowermost.routes.migration.survey import read_earth

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]
TRUE_HEIGHT = 250.0


def well_sampled(results, name):
    """The points with at least half the greatest fold."""
    image = read_netcdf(results / "migration" / name / "image.nc")
    image["any_significant"] = (
        "point",
        np.isin(np.arange(image.sizes["point"]), image["pick_point"][image["pick_significant"]]),
    )
    return image.isel(point=image["fold"] >= image["fold"].max() / 2)


def strongest(image, low, high):
    return image["reflectivity"].sel(height=slice(low, high)).idxmax("height").values


@pytest.mark.parametrize("name", ["scs", "skks"])
def test_reflector_is_at_its_true_height(run_study, name, check):
    image = well_sampled(run_study("peer-reflector", "migration"), name)
    assert image.sizes["point"] >= 20
    assert strongest(image, 120, 450) == pytest.approx(TRUE_HEIGHT, abs=25)
    miss = np.abs(image["reflector_height"].values - TRUE_HEIGHT).max()
    check(f"peer-reflector, migration/{name}: largest miss of the height, km", miss, most=25)
    check(f"peer-reflector, migration/{name}: step, percent", np.median(image["reflector_contrast"]), 1.75, 3.25)
    assert image["reflector_significant"].any()
    assert strongest(image, -100, 100) == pytest.approx(0, abs=10)


@pytest.mark.parametrize("name", ["scs", "skks"])
def test_prem_shows_no_reflector(run_study, name, check):
    image = well_sampled(run_study("peer-prem", "migration"), name)
    assert image.sizes["point"] >= 20
    check(f"peer-prem, migration/{name}: share that is significant", image["any_significant"].mean(), most=0.1)
    searched = image.sel(height=slice(120, 450))
    assert np.nanstd(searched["reflectivity"]) < np.nanstd(searched["plain"]) / 2


@pytest.mark.parametrize(("study", "name"), [("bolivia", "scs"), ("kaapvaal", "skks")])
def test_real_records_show_the_cmb_and_claim_nothing_else(run_study, study, name, check):
    results = run_study(study, "migration", f"results/{study}/figures/migration/{name}")
    image = well_sampled(results, name)
    image = image.isel(point=np.isfinite(image["reflectivity"].sel(height=0).values))
    assert image.sizes["point"] >= 3
    check(f"{study}, migration: largest miss of the CMB, km", np.abs(strongest(image, -100, 100)).max(), most=10)
    gathers = read_netcdf(results / "migration" / name / "gathers.nc").sel(height=slice(-100, 100))
    best = gathers.isel(gathers["illumination"].sel(height=0, drop=True).argmax(["point", "angle"]))
    assert abs((best["gather"] * best["pattern"]).idxmax("height")) <= 10
    above = image.sel(height=slice(120, 450))
    assert not ((above["lower"] > 0) | (above["upper"] < 0)).mean() > 0.05
    assert not image["any_significant"].any()
    section = json.loads((results / "figures" / "migration" / name / "section.json").read_text())
    assert "too few for a band" in section["warnings"][0]


@pytest.mark.parametrize("tensor", [True, False])
def test_without_synthetics_no_wrong_reflector_is_claimed(run_study, tmp_path, tensor, check):
    results, setup = run_study("peer-reflector", "migration"), MigrationSetup(phase="ScS")
    model, records = str(results / "reference_model.poly"), []
    for path in sorted((results / "records").glob("*.nc")):
        event = read_netcdf(path)
        event["moment"].values *= 1 if tensor else np.nan
        write_netcdf(event, tmp_path / path.name)
        records.append(tmp_path / path.name)
    prepare_batch(records, [], [], model, setup, tmp_path / "traces.nc")
    folder = tmp_path / "migration" / "scs"
    files = folder / "image.nc", folder / "gathers.nc"
    make_image([tmp_path / "traces.nc"], read_earth(model, None, False), setup, 0, 1, *files)
    heights = well_sampled(tmp_path, "scs")["reflector_height"].values  # NaN where clutter hides the peak
    label = f"migration without synthetics, {'with' if tensor else 'without'} tensors: share within 8 km"
    check(label, np.mean(np.abs(heights - TRUE_HEIGHT) < 8), least=0.75)
    image = read_netcdf(files[0])
    assert (np.abs(image["pick_height"][image["pick_significant"]] - TRUE_HEIGHT) < 15).all()
