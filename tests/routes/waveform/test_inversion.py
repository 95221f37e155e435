import json

import numpy as np
import pytest
import xarray as xr

from lowermost.earth.mantle import gridded
from lowermost.earth.mantle_files import from_result
from lowermost.earth.radial_files import format_polynomial
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.files.netcdf import read_netcdf
from lowermost.routes.waveform import start
from lowermost.routes.waveform.bayesian.calibration_file import Surroundings, make_calibration
from lowermost.routes.waveform.bayesian.posterior import make_posterior
from lowermost.routes.waveform.bayesian.problem import WaveformFiles
from lowermost.routes.waveform.data.selection import make_data, select_event
from lowermost.routes.waveform.figures.section import draw_waveform_inversion
from lowermost.routes.waveform.konishi.appraisal import make_appraisal
from lowermost.routes.waveform.konishi.equations import make_equations
from lowermost.routes.waveform.konishi.files import Equations
from lowermost.routes.waveform.konishi.inversion import make_model, variance_reduction
from lowermost.routes.waveform.konishi.radial import make_radial
from lowermost.routes.waveform.settings import WaveformSetup

pytestmark = [pytest.mark.study, pytest.mark.long]
HEIGHTS = np.arange(375, 0, -50)  # of the layers, from the top


def layer_means(model):
    weights = model.coverage * np.cos(np.radians(model.latitude))
    return model.dlnvs.weighted(weights.fillna(0)).mean(["latitude", "longitude"]).values


@pytest.fixture(scope="module")
def reflector(run_study):
    return run_study("peer-reflector", "waveform_inversion") / "waveform_inversion" / "konishi"


@pytest.fixture(scope="module")
def bolivia(run_study):
    return run_study("bolivia", "results/bolivia/figures/waveform_inversion/voxels")


@pytest.mark.validation
def test_layer_means_find_the_reflector(reflector, check):
    means, truth = layer_means(read_netcdf(reflector / "model.nc")), 2.5 * HEIGHTS / 250 * (HEIGHTS < 250)
    assert abs(HEIGHTS[means.argmax()] - 250) <= 50
    check("peer-reflector, Konishi's method: correlation of layer means", np.corrcoef(means, truth)[0, 1], least=0.7)
    radial = read_netcdf(reflector / "radial.nc")
    errors = np.linalg.norm(radial.dlnvs.values[:, ::-1] - truth, axis=1)
    assert len(errors) > 2 and (np.diff(errors) < 0).all() and errors[-1] < errors[0] / 2  # fresh synthetics help
    assert load_model(str(reflector / "radial.poly")).evaluate("vsh", 3700) > 1.01 * load_model("prem").evaluate(
        "vsh", 3700
    )


@pytest.mark.validation
def test_the_default_finds_the_layers_more_closely(reflector, check):
    means = layer_means(read_netcdf(reflector.with_name("voxels") / "model.nc"))
    check("peer-reflector: correlation of layer means", np.corrcoef(means, HEIGHTS * (HEIGHTS < 250))[0, 1], least=0.9)


@pytest.mark.validation
def test_prem_gives_nothing(run_study, check):
    model = read_netcdf(run_study("peer-prem", "waveform_inversion") / "waveform_inversion" / "voxels" / "model.nc")
    check("peer-prem: largest layer mean, percent", np.abs(layer_means(model)).max(), below=0.15)


@pytest.mark.validation
def test_any_gridded_model_is_scored_against_the_waveforms(reflector):
    def score(other):
        return variance_reduction(
            reflector.with_name("voxels") / "data.nc", [reflector / "equations" / "main-1.nc"], other, 6371
        )

    own = read_netcdf(reflector / "model.nc")
    assert score(from_result(own)) == pytest.approx(own.attrs["variance_reduction"], abs=0.03)
    axes, step = ([2641, 2891], [-90, 90], [-180, 0, 180]), np.array([2.5, 0])[:, None, None] * np.ones((2, 2, 3))
    right, nothing, wrong = (score(gridded(*axes, sign * step)) for sign in (1, 0, -1))
    assert wrong < nothing == 0 < 0.5 < right


def test_bolivia_reports_its_variance_and_every_check(bolivia):
    folder = bolivia / "waveform_inversion" / "voxels"
    model, appraisal = read_netcdf(folder / "model.nc"), read_netcdf(folder / "appraisal.nc")
    before, after = model.attrs["variance_before"], model.attrs["variance_after"]
    assert model.attrs["records"] >= 10 and after < before < 1
    section = json.loads((bolivia / "figures" / "waveform_inversion" / "voxels" / "section.json").read_text())
    assert any(f"{before:.1%} before to {after:.1%} after" in finding for finding in section["findings"])
    assert set(appraisal.variant_check.values) == {
        "noise",
        "block",
        "splits",
        "no_statics",
        "other_start",
        "coarser",
    }
    inverted = appraisal.variant_variance_before.notnull()
    assert (
        inverted.sum() >= 9 and (appraisal.variant_variance_after < appraisal.variant_variance_before)[inverted].all()
    )
    assert 0 < float(appraisal.born_error) < 0.5
    alone, *_, together = np.abs(appraisal.shallow_cosine.values).max(axis=(1, 2))
    assert together < alone <= 1


def test_the_priors_of_a_set_up_are_used_by_its_calibration_and_recorded(run_study):
    path = "waveform_inversion/firm/model.nc"
    model = read_netcdf(run_study("bolivia", f"results/bolivia/{path}") / path)
    assert model.constant_value.sel(constant=["echoes", "shared_steady"]).values == pytest.approx([1e-4, 0.03])
    assert model.shared_error.values[2] == pytest.approx(0.03, rel=0.01)
    assert abs(model.echo).max() < 1e-3 < 0.01 < abs(model.pulse).max()


def test_jobs_of_partials_add_up_and_a_damped_solver_takes_them(prem, bolivia, tmp_path):
    folder = bolivia / "waveform_inversion" / "voxels"
    setup = WaveformSetup(batches=2, solver="damped", regularisation="gradient", damping={"kind": "rms", "value": 0.5})
    parts = [tmp_path / f"{part}.nc" for part in range(2)]
    for part, path in enumerate(parts):
        make_equations(prem, prem, folder / "data.nc", setup, 1, part, path)
    assert all(read_netcdf(path).samples.sum() > 0 for path in parts)
    split, whole = (
        Equations.read(paths).system(1000).gram() for paths in (parts, [folder / "equations" / "main-1.nc"])
    )
    np.testing.assert_allclose(split, whole, atol=2e-3 * whole.max())
    make_model(
        6371, folder / "data.nc", folder / "radial.nc", parts, folder / "posterior.nc", setup, 0, tmp_path / "model.nc"
    )
    assert read_netcdf(tmp_path / "model.nc").attrs["rms"] == pytest.approx(0.5, rel=0.01)


@pytest.mark.validation
def test_each_bad_record_is_dropped_with_its_reason(run_study, prem_rays):
    synthetics = read_netcdf(run_study("peer-prem", "synthetics") / "synthetics" / "E01.nc")
    synthetics = synthetics.isel(record=np.flatnonzero(abs(synthetics.distance.values - 70) < 8)[:9])
    records = synthetics.copy(deep=True)
    traces = records.displacement.values
    traces[1] *= 3
    traces[2] = np.nan
    traces[3] = np.roll(traces[3], 13, axis=-1)
    traces[4] *= 1e9
    records.absolute.values[4], records.end.values[5], records.event_depth.values[6] = False, 1000, 60
    traces[7] = 0
    found = select_event(records, synthetics, [records.station.values[8]], prem_rays, WaveformSetup())
    assert list(found.reason.values) == [
        *("", "amplitude ratio", "no transverse record", "static too large", "", "record too short"),
        *("sS in the window", "no transverse record", "flagged station"),
    ]


@pytest.mark.parametrize(("events", "cause"), [(1, "distance (27)"), (0, "No event has any")])
def test_no_usable_record_gives_an_empty_result_that_says_so(prem, bolivia, tmp_path, events, cause):
    setup = WaveformSetup(data={"distance": [30, 40]}, solver="cg")
    data, radial, equations, model, appraisal = (tmp_path / f"{name}.nc" for name in "abcde")
    files = [sorted((bolivia / kind).glob("*.nc"))[:events] for kind in ("records", "synthetics")]
    make_data(prem, *files, [], setup, data)
    make_radial(prem, data, setup, radial, tmp_path / "radial.poly")
    make_equations(prem, prem, data, setup, 0, 0, equations)
    make_calibration(data, Surroundings(prem, None, False), prem, 5, tmp_path / "calibration.nc")
    make_posterior(WaveformFiles("prem", data, tmp_path / "calibration.nc", "reference"), setup, 0, tmp_path / "p.nc")
    make_model(6371, data, radial, [equations], tmp_path / "p.nc", setup, 0, model)
    make_appraisal((prem, prem), data, ([equations], [equations]), model, [], setup, 0, appraisal)
    draw_waveform_inversion(tmp_path, "empty", setup, *map(read_netcdf, (data, radial, model, appraisal)), None)
    assert cause in json.loads((tmp_path / "section.json").read_text())["warnings"][0]
    assert float(xr.load_dataset(model).coverage.max()) == 0


def test_a_start_with_another_core_is_refused(prem, tmp_path):
    (tmp_path / "start.poly").write_text(format_polynomial(prem).replace("3480", "3470"))
    with pytest.raises(InputError, match="They must agree"):
        start.check(WaveformSetup(start=str(tmp_path / "start.poly")), prem)
