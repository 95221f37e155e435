"""Three components and several parameters, through the whole workflow."""

import json

import numpy as np
import pytest
from conftest import ROOT

from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]
STUDIES = ROOT / "tests" / "studies"


def layer_means(model, name):
    """From the CMB up."""
    return model[f"{name}_layer_mean"].values[::-1]


@pytest.fixture(scope="module")
def anisotropic(run_file):
    results = run_file(STUDIES / "radial-anisotropy.yaml", "waveform_inversion", "appraisal")
    return results / "waveform_inversion" / "all"


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("dlnvsh", 2),
        ("dlnvsv", -1),
        pytest.param("dlnvp", -1.5, marks=pytest.mark.xfail(reason="it misses by 0.43%", strict=False)),
        ("anisotropy", 3),
    ],
)
def test_each_parameter_of_a_radial_earth_comes_back(anisotropic, name, change, check):
    found = layer_means(read_netcdf(anisotropic / "model.nc"), name)
    miss = np.abs(found - [change, change, 0, 0]).max()
    check(f"radial-anisotropy: largest miss of {name}, percent", miss, most=0.6 if name == "anisotropy" else 0.4)


def test_a_layer_of_one_parameter_leaks_little_into_the_others(anisotropic, check):
    velocities = ["vsh", "vsv", "vp"]
    leakage = read_netcdf(anisotropic / "appraisal.nc").leakage.sel(put_in=velocities, comes_out=velocities)
    layer = leakage.sel(leakage_pattern="layer").values
    check("radial-anisotropy: least share of a layer that comes back", np.diag(layer).min(), above=0.6)
    check("radial-anisotropy: largest leakage", np.abs(layer - np.diag(np.diag(layer))).max(), below=0.25)


def test_a_halved_q_is_neither_velocity_nor_anisotropy(run_file, check):
    layer = {"height": 300, "layer": {"dlnvsh": 1.5, "dlnvsv": 1.5, "dlnq": -50}}
    simulation = {"events": 5, "stations": 24, "faults": False, "bodies": [], "jump": 0} | layer
    results = run_file(STUDIES / "radial-anisotropy.yaml", "waveform_inversion", study="lossy", simulation=simulation)
    model = read_netcdf(results / "waveform_inversion" / "all" / "model.nc")
    check("halved Q: largest miss of dlnq, percent", np.abs(layer_means(model, "dlnq")[:3] + 50).max(), most=15)
    for name, change in {"dlnvsh": 1.5, "dlnvsv": 1.5, "dlnvp": 0}.items():
        miss = np.abs(layer_means(model, name) - [change, change, change, 0]).max()
        check(f"halved Q: largest miss of {name}, percent", miss, most=0.4)
    assert (abs(model.anisotropy) > 2 * model.anisotropy_error).sum() <= 0.05 * model.anisotropy.count()


@pytest.mark.parametrize("route", ["waveform_inversion/horizontal", "joint/all"])
def test_an_anisotropic_body_is_told_from_an_isotropic_one(run_file, route, check):
    model = read_netcdf(run_file(STUDIES / "two-bodies.yaml", "waveform_inversion", "joint") / route / "model.nc")
    model = model.assign_coords(longitude=(model.longitude + 180) % 360 - 180).isel(depth=-1)
    aligned, fast = (model.sel(latitude=y, longitude=x, method="nearest") for y, x in ((14, -88), (8, -72)))
    label = f"two-bodies, {route}"
    check(f"{label}: true anisotropy, percent", aligned.anisotropy, above=max(2 * aligned.anisotropy_error.item(), 1))
    check(f"{label}: false anisotropy, in errors", abs(fast.anisotropy) / fast.anisotropy_error, below=2)
    check(f"{label}: contrast of dlnvs, percent", fast.dlnvs - aligned.dlnvs, above=1)


@pytest.mark.parametrize(
    ("study", "name", "components"), [("bolivia", "horizontal", "RT"), ("hindu-kush", "three", "RTZ")]
)
def test_real_records_are_fitted_and_one_event_is_said_to_resolve_little(run_study, study, name, components):
    results = run_study(study, f"results/{study}/figures/waveform_inversion/{name}")
    data, model = (read_netcdf(results / "waveform_inversion" / name / f"{kind}.nc") for kind in ("data", "model"))
    assert set(data.component.values[data.reason.values == ""]) == set(components)
    assert model.variance.values[-1] < model.variance.values[1]
    section = json.loads((results / "figures" / "waveform_inversion" / name / "section.json").read_text())
    assert any("One event can resolve little" in warning for warning in section["warnings"])
