"""The joint route, with its defaults, in simulated Earths that are unlike the corridors."""

import numpy as np
import pytest
import yaml
from known_earth import interface_figures, velocity_figures

from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.earth import sphere
from lowermost.earth.mantle_files import read_mantle_model
from lowermost.files.netcdf import read_netcdf
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.joint.times import COUNTED
from lowermost.simulation.built_in import built_in_events, built_in_stations

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]

DISTURBED = {"mantle": {}, "sources": {}, "sites": {}, "noise": 0.02, "noise_spread": 1.5, "microseisms": True}
ACROSS_THE_PATHS = {"latitude": 10, "longitude": -82, "azimuth": 60, "amplitude": 50, "wavelength": 50}
EARTHS = {
    "decrease": {"height": 220, "jump": -2.5, "profile": "constant", "relief": [ACROSS_THE_PATHS]},
    "ending": {"height": 280, "jump": 2.5, "extent": {"latitude": -5, "longitude": -120, "radius": 40}, "noise": 0.005},
}
MIGRATION = {"phase": "ScS", "band": [12, 50]}
TIMES = {"basis": {"kind": "blocks", "size": 5, "centre": [10, -82], "radius": 22}}
EVERY_SETUP = {
    "picks": {"pairs": ["ScS-S", "sScS-sS"], "band": [12, 60]},
    "tomography": {
        "t": TIMES,
        "again": TIMES | {"prior_mean": "joint/all"},
        "nothing": TIMES | {"data": {"distance": [170, 180]}},
    },
    "migration": {"m": MIGRATION, "again": MIGRATION | {"mantle": "joint/all"}},
    "joint": {
        "all": {"discontinuity": True, "appraisal": {"tests": []}},
        "times": {"waveform_inversion": "none"},
        "waveforms": {"tomography": "none"},
        "empty": {"discontinuity": True, "waveform_inversion": "none", "tomography": "nothing", "migration": "none"},
    },
}


def study_of(earth, folder):
    """Six events under South America at 40 stations in the United States, with waveforms and ScS reflectors."""
    write_events([event for event in built_in_events(9) if event.latitude > -30], folder / "events.csv")
    rows = [",".join(map(str, (*code.split("."), *place))) for code, *place in built_in_stations(64) if "XA" in code]
    (folder / "stations.csv").write_text("\n".join(["network,station,latitude,longitude", *rows]))
    return {
        "study": earth,
        "events": str(folder / "events.csv"),
        "stations": {"files": str(folder / "stations.csv")},
        "simulation": {"bodies": [], "faults": False} | DISTURBED | EARTHS[earth],
        "records": {"band": [12, 200], "length": 1700},
        "synthetics": {"shortest_period": 12, "length": 1700},
        "waveform_inversion": {"w": {}},
        "migration": {"m": MIGRATION},
        "joint": {"all": {"discontinuity": True}},
    } | (EVERY_SETUP if earth == "ending" else {})


@pytest.fixture(scope="module")
def run(run_file, workplace):
    def build(earth, *targets):
        (folder := workplace / f"{earth}-inputs").mkdir(exist_ok=True)
        if not (folder / "study.yaml").exists():
            (folder / "study.yaml").write_text(yaml.safe_dump(study_of(earth, folder), sort_keys=False))
        return run_file(folder / "study.yaml", *targets)

    return build


@pytest.fixture(scope="module")
def results(run):
    """The Earth whose interface ends, with all its set-ups."""
    files = ["joint/all/emc.nc", "tomography/t/model.nc", "tomography/again/model.nc", "migration/again/image.nc"]
    files += ["waveform_inversion/w/model.nc", "joint/all/appraisal.nc", "joint/empty/appraisal.nc"]
    return run("ending", "joint", *(f"results/ending/{file}" for file in files))


def figures(results):
    model, truth = read_netcdf(results / "joint/all/model.nc"), read_netcdf(results / "simulation/truth.nc")
    return velocity_figures(model, truth) | interface_figures(model, truth)


def assert_recovered(check, earth, found, correlation=0.8):
    limits = {
        "correlation": {"least": correlation},
        "within_two_errors": {"least": 0.8},
        "median_error": {"most": max(2 * found["rms_error"], 0.35)},
        "found": {"above": 0.5},
        "height_rms": {"below": 15},
        "height_within_two_errors": {"least": 0.8},
    }
    for name, limit in limits.items():
        check(f"{earth}, joint/all: {name}", found[name], **limit)


def test_a_decrease_of_constant_size_with_relief_across_the_paths(run, check):
    assert_recovered(check, "decrease", found := figures(run("decrease", "joint")))
    check("decrease, joint/all: step", found["step"], -3, -2)


def test_an_interface_that_ends(results, check):
    # A sharp edge, under a quarter of the paths.
    assert_recovered(check, "ending", found := figures(results), correlation=0.65)
    check("ending, joint/all: false", found["false"], below=0.2)
    check("ending, joint/all: step", found["step"], 1.75, 3.25)


@pytest.mark.parametrize(("setup", "route"), [("times", "tomography/t"), ("waveforms", "waveform_inversion/w")])
def test_one_data_set_gives_its_routes_own_model(results, setup, route):
    joint, own = (read_netcdf(results / folder / "model.nc") for folder in (f"joint/{setup}", route))
    assert np.nanmax(np.abs(own.dlnvs.values)) > 0.1
    for name in ("dlnvs", "error"):
        assert joint[name].values == pytest.approx(own[name].values, abs=1e-3, nan_ok=True)


def test_no_data_give_an_empty_model_that_says_so(results):
    model = read_netcdf(results / "joint/empty/model.nc")
    assert "empty" in model.attrs["warning"] and not model.dlnvs.any() and not model.reflector_significant.any()


def test_picks_of_inverted_records_and_their_reflectors_count_once(results):
    model = read_netcdf(results / "joint/all/model.nc")
    assert (model.reason == COUNTED).sum() > 50 and "ScS reflectors" not in model.kind.values


def test_the_appraisal_recovers_relief_and_misses_the_waveforms(results):
    tests = read_netcdf(results / "joint/all/appraisal.nc")
    assert tests.relief_correlation > 0.5
    assert tests.left_out_height_error.sel(left_out="waveforms") > 1.5 * tests.left_out_height_error[0]


def test_the_export_and_the_feedback_hold_the_model(results, prem):
    model = read_netcdf(results / "joint/all/model.nc")
    level, row, column = np.nonzero(well_covered(model))
    places = sphere.unit_vectors(model.latitude.values[row], model.longitude.values[column]), model.depth.values[level]
    for name in ("emc.nc", "mantle.nc"):
        miss = (
            read_mantle_model(results / "joint/all" / name, prem).dlnvs(*places)
            - model.dlnvs.values[level, row, column]
        )
        assert np.mean(np.abs(miss)) < 0.1


def test_the_joint_model_starts_a_tomography_and_corrects_a_migration(results):
    joint = read_netcdf(results / "joint/all/model.nc")
    first, again = (read_netcdf(results / "tomography" / name / "model.nc") for name in ("t", "again"))
    means = joint.dlnvs.where(joint.depth > first.depth_top[0]).mean("depth").interp_like(first.dlnvs.isel(depth=0))
    assert ((again.dlnvs - means) ** 2).mean() < ((first.dlnvs - means) ** 2).mean()
    plain, corrected = (read_netcdf(results / "migration" / name / "image.nc") for name in ("m", "again"))
    assert not np.allclose(plain.reflectivity, corrected.reflectivity, equal_nan=True)
