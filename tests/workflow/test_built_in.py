"""The built-in study, whole: one known Earth that is imaged in three ways and by all data together."""

import re
from html.parser import HTMLParser

import numpy as np
import pytest
import xarray as xr
from known_earth import interface_figures, velocity_figures

from lowermost.files.netcdf import open_netcdf, read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long]


@pytest.fixture(scope="module")
def results(run_built_in):
    return run_built_in()


@pytest.fixture(scope="module")
def truth(results):
    return read_netcdf(results / "simulation" / "truth.nc")


@pytest.mark.parametrize(
    ("setup", "least"), [("tomography/times", 0.5), ("waveform_inversion/voxels", 0.7), ("joint/all", 0.8)]
)
def test_each_inversion_holds_the_truth_where_it_is_well_covered(results, truth, check, setup, least):
    found = velocity_figures(read_netcdf(results / setup / "model.nc"), truth)
    check(f"built-in, {setup}: correlation", found["correlation"], least)
    check(f"built-in, {setup}: share within two errors", found["within_two_errors"], 0.8)
    check(f"built-in, {setup}: median error", found["median_error"], most=max(2 * found["rms_error"], 0.35))


def test_the_joint_model_finds_the_relief_and_predicts_events_left_out(results, truth, check):
    model = read_netcdf(results / "joint/all/model.nc")
    found = interface_figures(model, truth)
    check("built-in, joint/all: share of the interface that is found", found["found"], above=0.5)
    check("built-in, joint/all: rms miss of its height, km", found["height_rms"], below=20)
    check("built-in, joint/all: share of heights within two errors", found["height_within_two_errors"], 0.8)
    check("built-in, joint/all: median error of heights, km", found["height_error"], most=3 * found["height_rms"])
    assert (model.kind_held_out.sel(kind=["waveforms", "times"]) > 0).all()


def misses(results, truth, setup):
    """How far each significant reflector of a migration lies from the discontinuity, and the number of its points."""
    image = read_netcdf(results / "migration" / setup / "image.nc")
    known = truth.reflector_height.interp(latitude=image.latitude, longitude=image.longitude)
    return np.abs(image.reflector_height - known)[image.reflector_significant].values, image.sizes["point"]


def test_what_the_migration_of_scs_calls_significant_is_the_discontinuity(results, truth, check):
    miss, _ = misses(results, truth, "scs")
    check("built-in, migration/scs: significant points", len(miss), least=20)
    check("built-in, migration/scs: share of those that is off by 25 km", np.mean(miss > 25), most=0.05)


def test_the_migration_of_skks_shows_nothing_false(results, truth, check):
    """Its precursors are no larger than the noise, so it need not find the discontinuity."""
    miss, points = misses(results, truth, "skks")
    check("built-in, migration/skks: points", points, least=20)
    check("built-in, migration/skks: significant points off by 25 km", np.sum(miss > 25), most=0.05 * len(miss))


def test_the_faulty_stations_are_the_ones_flagged(results, truth):
    stations = read_netcdf(results / "stations.nc").to_dataframe()
    assert len(truth.fault) == 4
    assert stations.fault[stations.flagged].to_dict() == dict(
        zip(truth.faulty_station.values, truth.fault.values, strict=True)
    )


def test_the_routes_agree_and_predict_each_others_data(results):
    found, times, voxels = read_netcdf(results / "comparison.nc"), "tomography/times", "waveform_inversion/voxels"
    assert found.correlation.sel(model="joint/all", other_model=voxels) > 0.5
    assert found.height_rms.sel(reflector="migration/scs", other_reflector="joint/all") < 25
    assert (found.variance_reduction.sel(data=[times, voxels]) > 0.3).all()


def test_every_result_is_described_and_stamped(results):
    paths = [path for path in results.rglob("*.nc") if path.name != "emc.nc"]
    assert len(paths) > 50
    for path in paths:
        with open_netcdf(path) as dataset:
            assert {"format_version", "lowermost_version", "settings"} <= set(dataset.attrs)
            assert all({"units", "long_name"} <= set(item.attrs) for item in dataset.variables.values()), path
    with xr.open_dataset(results / "records" / "E01.nc") as records:
        assert records.displacement.dims == ("record", "component", "time")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags = []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))


def test_the_report_is_one_page_with_findings_first(results):
    text = (results / "report.html").read_text()
    tags = Page(text).tags
    sources = [attributes["src"] for _, attributes in tags if "src" in attributes]
    assert len(sources) > 30 and all(source.startswith("data:image/png") for source in sources)
    anchors = {f"#{attributes['id']}" for _, attributes in tags if "id" in attributes}
    for link in (attributes["href"] for tag, attributes in tags if tag == "a"):
        assert link in anchors or (results / link).read_bytes().startswith((b"%PDF", b"<!doctype html>"))
    titles = re.findall("<h2>(.*?)</h2>", text)
    assert text.index("<img") < text.index("<details") and "Data" in titles[:2]
    assert titles[-4:] == ["Comparison", "Settings", "Versions", "What to cite"]
    assert "flatters" in text and "Konishi" in (results / "citations.txt").read_text()
