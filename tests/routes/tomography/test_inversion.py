"""The travel-time stages, from picks through a known Earth to the figures, without Snakemake."""

import json
from dataclasses import replace

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from lowermost.data.picks.dataset import picks_dataset
from lowermost.data.picks.gathering import table_picks
from lowermost.data.settings import TableSettings
from lowermost.earth import sphere
from lowermost.earth.mantle_files import from_result, read_mantle_model
from lowermost.errors import InputError, InputWarning
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.rays.corrections import ellipticity_delays
from lowermost.rays.delays import ray_delays
from lowermost.routes.common.export import write_emc
from lowermost.routes.common.model_file import well_covered
from lowermost.routes.tomography.appraisal import write_appraisal
from lowermost.routes.tomography.corrections import check, write_corrections, write_mantle_delays
from lowermost.routes.tomography.cross_prediction import variance_reductions
from lowermost.routes.tomography.data import TimeFiles, errors, load_times
from lowermost.routes.tomography.examples import write_examples
from lowermost.routes.tomography.figures.section import TomographyResults, draw_tomography
from lowermost.routes.tomography.kernel_files import write_kernels
from lowermost.routes.tomography.methods import write_model
from lowermost.routes.tomography.paths import paths_of
from lowermost.routes.tomography.posterior import write_posterior
from lowermost.routes.tomography.settings import DataSelection, TomographySetup
from lowermost.settings.corrections import CorrectionsSettings

FREQUENCY, TOP = np.linspace(0, 1, 2), 3770.0
REGION = {"centre": [10, 175], "radius": 50}
RAY = {"kernel": "ray", "basis": {"degree": 6}}


def basal(points):
    return 0.3 + 3 * points[..., 0] * points[..., 1] + 1.5 * points[..., 2]


def above(points):
    return 2 * points[..., 0] * points[..., 2]


def gridded_earth():
    latitude, longitude = np.arange(-90.0, 91, 3), np.arange(0.0, 360, 3)
    points = sphere.unit_vectors(latitude[:, None], longitude)
    values = np.array([above(points)] * 2 + [basal(points)] * 2)
    axes = {"depth": [0, 2601, 2601, 2891], "latitude": latitude, "longitude": longitude}
    return xr.Dataset({"dlnvs": (tuple(axes), values, {"units": "percent"})}, axes)


@pytest.fixture(scope="module")
def table(prem_rays):
    """600 times of 60 events all over the globe, with 0.2 s of noise."""
    rng, event = np.random.default_rng(0), np.repeat(np.arange(60), 10)
    source, pair = sphere.normalised(rng.standard_normal((60, 3)))[event], rng.choice(["ScS-S", "S-SKS"], 600)
    distance = np.where(pair == "ScS-S", rng.uniform(45, 75, 600), rng.uniform(90, 115, 600))
    table = pd.DataFrame({"event": event.astype(str), "pair": pair, "distance": distance, "event_depth": 10.0 * event})
    table["event_latitude"], table["event_longitude"] = sphere.geographic(source)
    table["station_latitude"], table["station_longitude"] = sphere.geographic(
        sphere.travel(source, rng.uniform(0, 360, 600), distance)
    )
    paths = paths_of(picks_dataset(table, FREQUENCY))
    delays = ray_delays(
        prem_rays, paths, lambda at, radius: np.where(radius < TOP, basal(at), above(at)), np.array([0, TOP, 6371])
    )
    residual = delays + ellipticity_delays(prem_rays, paths) + rng.normal(0, 0.2, 600)
    return table.assign(residual=residual, sigma=0.2, period=8.0, grade="A", accepted=True)


def prepared(folder, table, damping="cross_validation", **settings):
    setup, picks = TomographySetup.model_validate(settings | {"damping": damping}), str(folder / "picks.nc")
    write_netcdf(picks_dataset(table, FREQUENCY), picks)
    gridded_earth().to_netcdf(folder / "earth.nc")
    write_corrections(picks, "prem", CorrectionsSettings(), folder / "corrections.nc")
    region = setup.basis if setup.basis.radius else None
    write_mantle_delays(picks, "prem", str(folder / "earth.nc"), None, setup.thickness, region, folder / "mantle.nc")
    kernels = []
    for basis in setup.bases:
        for batch in range(setup.kernel.batches):
            kernels.append(str(folder / f"kernels-{len(kernels)}.nc"))
            write_kernels(picks, "prem", setup.kernel, basis, setup.thickness, batch, kernels[-1])
    return TimeFiles(picks, "prem", str(folder / "corrections.nc"), [str(folder / "mantle.nc")], kernels), setup


def posterior_of(folder, setup):
    """The papers' methods go without one here, and so without errors."""
    return [folder / "posterior.nc"] if setup.bayesian is setup else []


def inverted(folder, files, setup):
    for path in posterior_of(folder, setup):
        write_posterior(files, setup, 0, path)
    write_model(files, setup, posterior_of(folder, setup), 0, folder / "model.nc")
    return read_netcdf(folder / "model.nc")


def drawn(folder, files, setup, truth=None, scans=()):
    write_examples(files, setup, folder / "examples.nc")
    compare = [file.path for file in setup.appraisal.compare]
    made = folder / "model.nc", folder / "examples.nc"
    write_appraisal(files, setup, made, posterior_of(folder, setup), compare, 0, folder / "tests.nc")
    results = [read_netcdf(folder / name) for name in ("model.nc", "tests.nc", "corrections.nc")]
    draw_tomography(folder / "figures", "trial", setup, TomographyResults(*results, scans, truth))
    return results[1], json.loads((folder / "figures/section.json").read_text())


@pytest.mark.parametrize(
    "settings",
    [
        RAY | {"kernel": {"kind": "ray", "batches": 3}},
        {
            "kernel": "fresnel",
            "basis": {"kind": "blocks", "size": 15},
            "regularisation": "curvature",
            "solver": "iterative",
        },
        {
            "kernel": "finite_frequency",
            "basis": {"kind": "mesh", "level": 2, "layers": 2},
            "regularisation": {"kind": "quelling", "lateral_length": 900, "radial_length": 500},
        },
        {
            "kernel": "ray",
            "basis": {"degree": 8},
            "keep_degree": 1,
            "regularisation": "norm",
            "damping": 0.01,
            "refinement": {"basis": {"kind": "blocks", "size": 12}},
        },
        {
            "kernel": "ray",
            "basis": {"kind": "mesh", "level": 2, "radial": "layers"} | REGION,
            "regularisation": "gradient",
        },
        RAY | {"damping": "evidence"},
    ],
    ids=["harmonics", "blocks", "mesh", "hybrid", "regional", "evidence"],
)
def test_a_known_earth_is_recovered_and_exported(tmp_path, table, prem_rays, settings):
    files, setup = prepared(tmp_path, table, **settings)
    model = inverted(tmp_path, files, setup)
    points = sphere.normalised(np.random.default_rng(1).standard_normal((3000, 3)))
    found = from_result(model).dlnvs(points, 2750.0, np.nan)
    assert np.sqrt(np.nanmean((found - basal(points)) ** 2)) < 0.25 * basal(points).std()
    assert model.attrs["variance_reduction"] > model.attrs["variance_reduction_held_out"] > 0.96

    write_emc(tmp_path / "model.nc", "trial", "prem", tmp_path / "emc.nc")
    exported = read_mantle_model(tmp_path / "emc.nc", prem_rays.model)
    np.testing.assert_allclose(exported.dlnvs(points, 2750.0, np.nan), found, atol=1e-5)
    assert not exported.dlnvs(points, 2590.0).any()
    with netCDF4.Dataset(tmp_path / "emc.nc") as emc:
        assert emc.file_format == "NETCDF4_CLASSIC" and emc.geospatial_vertical_max == 2891
        assert np.all(np.diff(emc["depth"][:]) > 0) and not any("doi" in name.lower() for name in emc.ncattrs())
        assert (emc.repository_name, emc.repository_institution) == ("EMC", "EarthScope DS")
        assert emc.model_type and emc.model_subtype and isinstance(emc.year, str) and int(emc.year) > 2024
        assert all(emc[name].source for name in emc.variables.keys() - emc.dimensions.keys())


@pytest.mark.parametrize(
    "more", [{}, {"basis": {"degree": 1}, "refinement": {"basis": {"kind": "mesh", "level": 3, "radial": "layers"}}}]
)
def test_any_gridded_model_predicts_the_times(tmp_path, table, more):
    files, setup = prepared(tmp_path, table, **RAY | more)
    model, truth = inverted(tmp_path, files, setup), gridded_earth()
    own, true, none = variance_reductions(files, setup, model, [model, truth, 0 * truth])
    assert own == pytest.approx(model.attrs["variance_reduction"], abs=0.002)  # by way of the grid
    assert 1 - true == pytest.approx(0.2**2 / np.mean(model.observed.values**2), rel=0.15)
    assert none == pytest.approx(model.attrs["variance_reduction_corrections"])


def test_each_pick_left_out_has_its_reason_and_held_corrections_are_not_repeated(tmp_path, table):
    some = table[table.pair == "ScS-S"].head(8).reset_index().assign(holds_ellipticity=False, holds_mantle=False)
    some.loc[0, "accepted"], some.loc[1, "grade"], some.loc[2, "residual"] = False, "C", 40.0
    some.loc[3, "pair"], some.loc[4, "pair"], some.loc[5, "distance"] = "sScS-sS", "SKKS-SKS", 20.0
    some.loc[6, ["holds_ellipticity", "holds_mantle"]] = True
    some.loc[4, ["station_latitude", "station_longitude"]] = some.event_latitude[4] * 0.9, some.event_longitude[4]
    data = {
        "pairs": ["ScS-S", "SKKS-SKS"],
        "worst_grade": "B",
        "largest_residual": 20,
        "distance_by_pair": {"scs-s": [30, 80]},
    }
    times = load_times(*prepared(tmp_path, some, data=data, **RAY))
    assert times.reason.tolist() == [
        "rejected pick",
        "grade too low",
        "residual too large",
        "pair not chosen",
        "no ray in the reference model",
        "distance not chosen",
        "",
        "",
    ]
    assert (times.observed[0], times.outside[0]) == (some.residual[6], 0)
    assert times.observed[1] != some.residual[7] and times.outside[1] != 0


def test_kuos_error_budget():
    picks = picks_dataset(pd.DataFrame({"pair": ["S-SKS", "S-SKS", "ScS-S"], "grade": list("ACB")}), FREQUENCY)
    shared = 0.5**2 + 0.2**2 + 1.25**2
    np.testing.assert_allclose(errors(picks, DataSelection(weights="kuo")) ** 2, np.add(shared, [1.25, 9.25, 4]))


def test_a_target_out_of_reach_is_named_but_does_not_stop_a_scan(tmp_path, table):
    files, setup = prepared(tmp_path, table.head(200), damping={"kind": "rms", "value": 40}, **RAY)
    with pytest.raises(InputError, match="no damping gives the target rms of 40"):
        inverted(tmp_path, files, setup)
    write_model(files, setup, [], 0, tmp_path / "scan.nc", lenient=True)
    assert read_netcdf(tmp_path / "scan.nc").attrs["rule"] == "cross_validation"


@pytest.mark.parametrize(("count", "damping"), [(0, "evidence"), (5, "evidence"), (5, 0.1)])
@pytest.mark.parametrize("basis", [{"degree": 4}, {"kind": "blocks", "size": 10} | REGION])
def test_no_usable_times_give_an_empty_model_that_says_so(tmp_path, table, basis, count, damping):
    files, setup = prepared(tmp_path, table.head(count).assign(accepted=False, reason="noisy"), damping, basis=basis)
    assert not np.nan_to_num(inverted(tmp_path, files, setup).dlnvs).any()
    (warning,) = drawn(tmp_path, files, setup)[1]["warnings"]
    assert ("5 noisy" if count else "there are no picks") in warning
    write_emc(tmp_path / "model.nc", "trial", "prem", tmp_path / "emc.nc")


def test_a_single_time_is_inverted_with_warnings(tmp_path, table):
    files, setup = prepared(tmp_path, table.head(1), appraisal={"tests": ["bootstrap"]}, **RAY)
    assert inverted(tmp_path, files, setup).attrs["rule"] == "trade_off"
    warnings = " ".join(drawn(tmp_path, files, setup)[1]["warnings"])
    assert "no cross-validation" in warnings and "resampling shows no scatter" in warnings


def test_every_test_of_the_appraisal_is_run_and_drawn(tmp_path, table):
    (tmp_path / "lows.csv").write_text("Slow places\n\nName;Lat;Lon\n$a_1;-40,5;135\nb;-35;-45\n", "utf-16")
    tests = ["checkerboard", "harmonic", "cylinders", "disk", "own_model", "point", "degrees", "bootstrap", "jackknife"]
    appraisal = {
        "tests": tests,
        "degree": 4,
        "resamples": 20,
        "compare": str(tmp_path / "earth.nc"),
        "points": str(tmp_path / "lows.csv"),
    }
    files, setup = prepared(
        tmp_path,
        table,
        kernel="ray",
        basis={"degree": 6, "layers": 2},
        regularisation={"radial_length": 2000},
        appraisal=appraisal,
    )
    uncorrected = inverted(tmp_path, replace(files, mantle=[]), setup)
    model = inverted(tmp_path, files, setup)
    found, section = drawn(tmp_path, files, setup, gridded_earth(), [("mantle", "none", uncorrected)])
    assert uncorrected.attrs["variance_reduction"] < model.attrs["variance_reduction"]
    assert found.test_correlation.sel(test=["harmonic", "own_model"]).min() > 0.98
    np.testing.assert_allclose(found.power.values[:2].mean(axis=1), [1.5**2 / 3, 9 / 15], rtol=0.05)
    np.testing.assert_allclose(found["mean"], 0.3, atol=0.05)
    np.testing.assert_allclose(found.temperature, -260 * model.dlnvs, rtol=1e-5)
    np.testing.assert_allclose(found.place_dlnvs, basal(sphere.unit_vectors([-40.5, -35], [135, -45])), atol=0.15)
    assert found.cumulative_correlation.min() > 0.98 and found.list_slow < 0.02 and found.resolved_degree == 6
    figures = {item["figure"] for item in section["items"] if "figure" in item}
    assert figures >= {
        "model",
        "sections",
        "kernels",
        "rays",
        "trade-off",
        "errors",
        "spectrum",
        "places-1",
        "scan-mantle",
    }
    assert figures >= {name.replace("_", "-") for name in tests[:7]}
    assert any("correlates with the truth at 1.00" in line for line in section["findings"])


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("splitting", "lat,lon,phi\n1,2,3\n", "dt"),
        ("splitting", "lat,lon,phi,dt\n1,2,3,1200\n", "line 2"),
        ("slab", "lat,lon,depth\n1,2,100\n2,2,-200\n3,3,300\n", "one sign"),
        ("mantle", "not a model\n", "neither netCDF nor"),
    ],
)
def test_unusable_files_of_corrections_are_named(tmp_path, prem, key, text, message):
    (tmp_path / "given.csv").write_text(text)
    with pytest.raises(InputError, match=f"given.csv.*{message}"):
        check(CorrectionsSettings.model_validate({key: str(tmp_path / "given.csv")}), prem)


@pytest.mark.parametrize("anomaly", [0.0, 1.0])
def test_a_uniform_layer_comes_back_from_a_single_coefficient(tmp_path, table, prem_rays, anomaly):
    paths = paths_of(picks_dataset(table.head(40), FREQUENCY))
    residual = ray_delays(prem_rays, paths, lambda _, radius: anomaly + 0 * radius, np.array([0, TOP]))
    some = table.head(40).assign(residual=residual, holds_ellipticity=True, holds_mantle=True)
    files, setup = prepared(tmp_path, some, kernel="fresnel", basis={"degree": 0}, appraisal={"tests": []})
    np.testing.assert_allclose(inverted(tmp_path, files, setup).dlnvs, anomaly, atol=0.005)
    assert not any("most power" in line for line in drawn(tmp_path, files, setup)[1]["findings"])


def test_the_mask_is_that_of_the_cell_that_the_appraisal_names(tmp_path, table):
    files, setup = prepared(tmp_path, table, appraisal={"cell": 40})
    assert inverted(tmp_path, files, setup).attrs["cell"] == 40


def test_a_wrong_mantle_event_terms_and_outliers_stay_out_of_the_image(tmp_path, table):
    """No correction is made for the mantle, which is as strong as the layer."""
    rng = np.random.default_rng(2)
    spoilt = table.residual + rng.normal(0, 1.0, 60)[table.event.astype(int)] + 30 * (rng.random(600) < 0.02)
    files, setup = prepared(tmp_path, table.assign(residual=spoilt), "evidence", **RAY)
    model = inverted(tmp_path, replace(files, mantle=[]), setup)
    truth = basal(sphere.unit_vectors(model.latitude.values[:, None], model.longitude.values))
    miss = model.dlnvs.values[0] - truth
    assert np.mean(np.abs(miss) < 2 * model.error.values[0]) > 0.8
    assert miss.std() < 0.5 * truth.std() and model.error.mean() < 3 * miss.std()
    assert (model.sigma.values[spoilt - table.residual > 20] > 5 * np.median(model.sigma)).all()

    damped = setup.model_validate(RAY | {"damping": 1.0})
    write_model(replace(files, mantle=[]), damped, [tmp_path / "posterior.nc"], 0, tmp_path / "damped.nc")
    flat = read_netcdf(tmp_path / "damped.nc")
    assert flat.dlnvs.std() < 0.6 * truth.std()
    assert np.mean(np.abs(flat.dlnvs.values[0] - truth) < 2 * flat.error.values[0]) > 0.9  # the error holds the damping


def test_one_time_cannot_see_the_layer_and_keeps_to_a_published_mean(tmp_path, table):
    files, setup = prepared(tmp_path, table.head(1), "evidence", appraisal={"tests": []}, **RAY | {"basis": {}})
    (0.5 * gridded_earth()).assign(dlnvs=lambda half: half.dlnvs.assign_attrs(units="percent")).to_netcdf(
        tmp_path / "published.nc"
    )
    files = replace(files, prior_mean=[str(tmp_path / "published.nc")])
    model = inverted(tmp_path, files, setup)
    truth = basal(sphere.unit_vectors(model.latitude.values[:, None], model.longitude.values))
    moved = model.dlnvs.values[0] - truth / 2
    assert moved.std() < 0.1 and abs(moved.mean()) < 0.2 * model.error.median()  # one time may move the layer's mean
    assert np.mean(np.abs(model.dlnvs.values[0] - truth) < 2 * model.error.values[0]) > 0.95
    assert 1 < model.error.median() < 1.2 * np.hypot(1.5, 1.5)  # which is the prior's
    assert any("times alone cannot see D''" in line for line in drawn(tmp_path, files, setup)[1]["warnings"])


def test_the_priors_of_a_set_up_are_used_and_recorded(tmp_path, table):
    priors = {"image": {"usual": 0.02, "factor": 1}, "event_term": "0,7"}
    files, setup = prepared(tmp_path, table.head(200), "evidence", priors=priors, **RAY)
    model = inverted(tmp_path, files, setup)
    chosen = dict(zip(model.hyperparameter.values, model.hyperparameter_value.values, strict=True))
    assert chosen["lateral variation"] == pytest.approx(0.02, rel=1e-3) and model.dlnvs.std() < 0.2
    assert model.constant_value.sel(constant=["image", "event_term", "bias"]).values == pytest.approx([0.02, 0.7, 0.5])
    assert model.constant_factor.sel(constant=["image", "event_term"]).values == pytest.approx([1, 2])
    assert not [name for name in model.variables if name.startswith("stored_")]


def test_a_column_of_zeros_does_not_make_the_errors_collapse(shared, tmp_path, prem_rays):
    """Times that are fitted exactly still have a fifth of their stated errors, and cannot resolve the layer to 0.3%."""
    folder = shared.parent / "faults" / "zero-residuals"
    settings = yaml.safe_load((folder / "study.yaml").read_text())["tomography"]["times"]
    with pytest.warns(InputWarning, match="exactly 0 s"):
        zeros = table_picks(prem_rays, TableSettings(path=str(folder / "t.csv")))
    files, setup = prepared(tmp_path, zeros.assign(holds_ellipticity=True), "evidence", kernel="ray", **settings)
    model = inverted(tmp_path, replace(files, mantle=[]), setup)
    assert not np.nan_to_num(model.dlnvs).any() and model.noise.values == pytest.approx(0.2)
    assert 0.3 < np.median(model.error.values[well_covered(model) > 0]) < model.attrs["prior_error"] < 2.2
    assert "fitted to less than 10% of their stated errors" in model.attrs["doubts"]
