"""Readers of published mantle models, against the authors' values and a field written in every usual way."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from lowermost.earth.mantle_files import read_mantle_model, read_vp_model
from lowermost.earth.sphere import geographic, normalised, spherical_vectors, unit_vectors
from lowermost.errors import InputError, InputWarning

POINTS = normalised(np.random.default_rng(0).standard_normal((2000, 3)))
DEPTH, LATITUDE, LONGITUDE = np.array([100.0, 1000, 2000, 2800]), np.arange(-89.0, 90, 2), np.arange(-180.0, 180, 2)


def field(latitude, longitude, depth):
    return (1 + depth / 2000) * np.cos(np.radians(latitude)) ** 2 * np.sin(np.radians(2 * longitude - 40))


def emc(longitude=LONGITUDE, latitude=LATITUDE):
    values = field(latitude[:, None], longitude, DEPTH[:, None, None])
    return xr.DataArray(values, {"depth": DEPTH, "latitude": latitude, "longitude": longitude}, name="dvs")


def written(folder, array, **options):
    array.to_netcdf(folder / "model.nc", **options)
    return folder / "model.nc"


def test_sph_matches_the_check_points(shared, prem):
    model = read_mantle_model(shared / "models/S40RTS.sph", prem)
    points = pd.read_csv(shared / "models/S40RTS_check_points.csv")
    found = model.dlnvs(spherical_vectors(points.lat, points.lon), points.depth_km)
    np.testing.assert_allclose(found, points.dvs_percent, atol=0.01)


@pytest.mark.parametrize("name", ["S20RTS.sph", "S362ANI_vs.nc", "SAW24B16_vs.nc", "TX2000_dvs.nc"])
def test_published_models_read_as_they_are_and_agree(shared, prem, name):
    model, other = (read_mantle_model(shared / "models" / file, prem) for file in (name, "S40RTS.sph"))
    edges = np.concatenate([POINTS, unit_vectors([90, -90, 0, 0], [0, 0, 180, -179.999])])
    for depth in (30.0, 410.0, 650.0, 670.0, 2800.0, 2891.0):
        assert np.abs(model.dlnvs(edges, depth, np.nan)).max() < 25
    for depth in (120.0, 2800.0):
        ours, theirs = model.dlnvs(POINTS, depth), other.dlnvs(POINTS, depth)
        assert np.corrcoef(ours, theirs)[0, 1] > 0.7
        assert 0.6 < ours.std() / theirs.std() < 2


VARIANTS = {
    "percent": lambda: emc().assign_attrs(units="%"),
    "no units": emc,
    "fractions": lambda: emc() / 100,
    "km/s": lambda: ((5 + emc().depth / 1500) * (1 + emc() / 100)).rename("vsh"),
    "m/s": lambda: (7000 * (1 + emc() / 100)).rename("VS"),
    "0 to 360": lambda: emc(np.arange(0.0, 361, 2)),
    "descending": lambda: emc().isel(depth=slice(None, None, -1), latitude=slice(None, None, -1)),
    "other axes": lambda: emc().rename(latitude="lat", longitude="Lon").transpose("Lon", "lat", "depth"),
    "metres": lambda: emc().assign_coords(depth=("depth", 1000 * DEPTH, {"units": "m"})),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_usual_forms_of_netcdf_give_the_same_model(tmp_path, prem, variant):
    model = read_mantle_model(written(tmp_path, VARIANTS[variant](), format="NETCDF3_CLASSIC"), prem)
    np.testing.assert_allclose(model.dlnvs(POINTS, 1700.0), field(*geographic(POINTS), 1700.0), atol=0.005)
    np.testing.assert_allclose(model.dlnvs(POINTS, 2891.0), field(*geographic(POINTS), 2800.0), atol=0.005)


def test_a_regional_model_over_the_date_line_is_zero_outside_and_against_the_reference(tmp_path, prem):
    region = emc(np.array([160.0, 170, 180, -170, -160]), np.arange(-20.0, 21, 10))
    speed = (0 * region + 1.02 * xr.DataArray(prem.evaluate("vs", 6371 - DEPTH), dims="depth")).rename("vs")
    model = read_mantle_model(written(tmp_path, speed), prem)
    np.testing.assert_allclose(model.dlnvs(unit_vectors([0, 0, 0, 30], [175, -165, 0, 175]), 2000), [2, 2, 0, 0], 1e-4)


def test_a_repeated_depth_is_a_step(tmp_path, prem):
    steps = (0 * emc() + xr.DataArray([1.0, 1, -2, -2], dims="depth")).assign_coords(depth=[0, 660, 660, 2891])
    model = read_mantle_model(written(tmp_path, steps.rename("dvs")), prem)
    np.testing.assert_allclose(model.dlnvs(POINTS[0], np.array([659.0, 661.0])), [1, -2], 1e-6)


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (emc().rename("field"), "set `variable`"),
        ((emc() / 10).assign_attrs(units="km/s"), "velocity difference"),
        (emc() / 4, "no clear unit"),
        (emc() * np.nan, "holds no values"),
        (emc().assign_coords(depth=1000 * DEPTH), "depth in km"),
    ],
)
def test_unclear_netcdf_is_refused(tmp_path, prem, array, message):
    with pytest.raises(InputError, match=message):
        read_mantle_model(written(tmp_path, array), prem)


@pytest.mark.parametrize("name", ["S20RTS.sph", "TX2000_dvs.nc", "S362ANI_vs.nc"])
def test_a_file_cut_short_is_refused(shared, tmp_path, prem, name):
    content = (shared / "models" / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) * 2 // 3])
    with pytest.raises(InputError, match="cut short"):
        read_mantle_model(tmp_path / name, prem)


def absolute(prem, name):
    return (prem.evaluate(name, prem.radius - DEPTH)[:, None, None] * (1 + emc() / 100)).rename("v")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda _: emc().rename("v").assign_attrs(long_name="P-wave velocity anomaly", units="%"), "holds P velocity"),
        (lambda _: emc().rename("dv").assign_attrs(display_name="dVp (%)"), "holds P velocity"),
        (lambda _: emc().rename("v").to_dataset().assign_attrs(title="A global P-wave model"), "holds P velocity"),
        (lambda _: emc().rename("v").assign_attrs(long_name="Vp/Vs ratio"), "holds a ratio"),
        (lambda prem: absolute(prem, "rho").assign_attrs(units="g/cm^3"), "holds density"),
        (lambda prem: absolute(prem, "rho"), "like density"),
        (lambda prem: absolute(prem, "vp").assign_attrs(units="km/s"), "size of P velocity"),
    ],
)
def test_another_quantity_is_not_taken_for_vs(tmp_path, prem, make, message):
    with pytest.raises(InputError, match=message):
        read_mantle_model(written(tmp_path, make(prem)), prem)


def test_vp_beside_vs_is_read_only_as_vp(tmp_path, prem):
    path = written(tmp_path, xr.merge([emc(), (emc() / 2).rename("dvp").assign_attrs(units="%")]))
    assert read_vp_model(path, prem).values.max() == pytest.approx(read_mantle_model(path, prem).values.max() / 2)
    with pytest.raises(InputError, match="holds P velocity"):
        read_mantle_model(path, prem, "dvp")


def test_a_sph_without_its_header_is_read_unless_cut_short_and_its_name_is_heeded(tmp_path, prem):
    random = np.random.default_rng(0)
    lines = [" ".join(f"{x:.4E}" for x in random.normal(0, 0.01, count)) for count in (1, 3, 5) * 21]
    for name, own in {"whole": ["2 111 24", *lines], "bare": lines, "short": lines[:28], "dvp": lines}.items():
        (tmp_path / f"{name}.sph").write_text("\n".join(own))
    whole, bare = (read_mantle_model(tmp_path / name, prem).values for name in ("whole.sph", "bare.sph"))
    assert np.array_equal(whole, bare)
    with pytest.raises(InputError, match="cut short"):
        read_mantle_model(tmp_path / "short.sph", prem)
    with pytest.warns(InputWarning, match="its name suggests P velocity"):
        read_mantle_model(tmp_path / "dvp.sph", prem)
