"""The real times of ../shared/data/times, through Snakemake."""

import numpy as np
import pytest

from lowermost.earth.mantle_files import from_result, read_mantle_model
from lowermost.earth.sphere import unit_vectors
from lowermost.files.netcdf import read_netcdf
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.statistics import correlation_by_degree, cross_power

pytestmark = [pytest.mark.study, pytest.mark.long]


@pytest.fixture(scope="module")
def models(run_study):
    results = run_study("global-times", "tomography")
    return {path.parent.name: read_netcdf(path) for path in results.glob("tomography/*/model.nc")}


def expanded(model, degree=12):
    return Harmonics(degree).analyse(lambda points: model.dlnvs(points, 2800.0)[:, None])


def correlation(first, second):
    return correlation_by_degree(expanded(first), expanded(second))[1][-1].item()


@pytest.mark.validation
def test_castles_model_fits_and_has_the_two_slow_provinces(models, check):
    model = from_result(models["castle"])
    check("global times, castle: variance reduction", models["castle"].attrs["variance_reduction"], least=0.60)
    assert np.argmax(cross_power(*[expanded(model, 30)] * 2)) == 2
    latitude, longitude = np.meshgrid(np.arange(-10, 11.0), np.arange(-10, 11.0))
    for (north, east), sign in (((-20, 10), -1), ((-5, 185), -1), ((50, 120), 1), ((15, 275), 1)):
        assert sign * model.dlnvs(unit_vectors(north + latitude, east + longitude), 2800.0).mean() > 0.7


@pytest.mark.parametrize("name", ["castle", "best"])
@pytest.mark.parametrize("published", ["SAW24B16_vs.nc", "TX2000_dvs.nc"])
@pytest.mark.validation
def test_long_wavelengths_agree_with_published_models(models, shared, prem, name, published, check):
    found = correlation(from_result(models[name]), read_mantle_model(shared / "models" / published, prem))
    check(f"global times, {name}: correlation with {published}", found, least=0.75)


@pytest.mark.validation
def test_harmonics_and_blocks_agree_at_equal_damping(models, check):
    kuo, blocks = models["kuo"], models["blocks"]
    assert blocks.attrs["parameter"] == pytest.approx(kuo.attrs["parameter"], rel=0.05)
    check("global times: correlation of harmonics and blocks", correlation(from_result(kuo), from_result(blocks)), 0.95)


@pytest.mark.validation
def test_kuos_model_has_1_percent_in_12_degrees_and_the_hybrid_adds_to_it(models):
    kuo, hybrid = models["kuo"], models["hybrid"]
    assert np.linalg.norm(kuo.coefficients[1 : 13**2]) == pytest.approx(1, rel=1e-3)
    assert not kuo.coefficients[13**2 :].any() and (kuo.reason == "redundant path").any()
    np.testing.assert_allclose(hybrid.coefficients[: 41**2], kuo.coefficients, atol=1e-6)
    assert hybrid.attrs["variance_reduction_held_out"] > kuo.attrs["variance_reduction_held_out"]


@pytest.mark.validation
def test_the_3d_model_predicts_events_left_out(models, check):
    best = models["best"]
    check("global times, best: variance reduction of events left out", best.attrs["variance_reduction_held_out"], 0.58)
    same = (models["castle"].reason == "") & (best.reason == "")
    left = (best.observed - best.outside - best.held_out)[same]
    check(
        "global times, best: the same on castle's times", 1 - np.sum(left**2) / np.sum(best.observed[same] ** 2), 0.60
    )


@pytest.mark.validation
def test_both_tables_are_predicted_for_events_left_out(run_study, check):
    model = read_netcdf(run_study("both-tables", "tomography") / "tomography/both/model.nc")
    times = model[["pick_data_set", "observed", "outside", "held_out"]].to_dataframe().dropna()
    for table, least in (("differential-times", 0.58), ("central-america", 0.7)):
        own = times[times.pick_data_set.str.contains(table)]
        found = 1 - np.sum((own.observed - own.outside - own.held_out) ** 2) / np.sum(own.observed**2)
        check(f"both tables, {table}: variance reduction of events left out", found, above=least)
    assert abs(model.coefficients[0, 0]) < 0.5  # the tables' biases do not pass for a slow layer all round the Earth


def test_central_america_hardly_depends_on_the_mantle_correction(run_study, check):
    results = run_study("central-america", "tomography") / "tomography"
    corrected, uncorrected = (read_netcdf(results / name / "model.nc") for name in ("corrected", "uncorrected"))
    covered = corrected.coverage.values > 0.2
    found = np.corrcoef(corrected.dlnvs.values[covered], uncorrected.dlnvs.values[covered])[0, 1]
    check("central-america: correlation with and without the correction", found, least=0.9)
    for name, model in {"corrected": corrected, "uncorrected": uncorrected}.items():
        label = f"central-america, {name}"
        check(f"{label}: variance reduction of events left out", model.attrs["variance_reduction_held_out"], 0.82)
        check(f"{label}: largest anomaly, percent", np.abs(model.dlnvs.values[covered]).max(), below=5)
