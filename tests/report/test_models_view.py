"""The view of models, in a browser."""

import re

import numpy as np
import pytest
import xarray as xr
from playwright.sync_api import expect

from lowermost.earth import sphere
from lowermost.earth.mantle_files import from_result
from lowermost.files.netcdf import variable, write_netcdf
from lowermost.report.views.models import write_models_view

VOLUME = ("depth", "latitude", "longitude")


def model(radial="layers", full=True):
    """A model across the date line, in which each variable tells where it was sampled."""
    axes = {
        "depth": np.array([2641.0, 2741, 2841]),
        "latitude": np.arange(20.0, 61),
        "longitude": np.arange(150.0, 211),
    }
    depth, latitude, longitude = np.meshgrid(*axes.values(), indexing="ij")
    dlnvs = (depth - 2741) / 100 + (latitude - 40) / 20 + (longitude - 180) / 15
    found = {"dlnvs": dlnvs, "resolution": np.ones_like(dlnvs)}
    if full:
        found |= {"error": latitude / 100, "dlnvp": dlnvs / 2, "dlnq": -dlnvs, "dlnq_error": latitude / 10}
        found |= {"reflector_height": 50 + longitude[0], "reflector_height_error": latitude[0] / 2}
        found |= {"reflector_step": 0 * latitude[0] + 2, "reflector_significant": latitude[0] < 50}
    coordinates = {name: variable(name, values, "1", name) for name, values in axes.items()}
    for name, shift in (("depth_top", -50), ("depth_bottom", 50)):
        coordinates[name] = variable("depth", axes["depth"] + shift, "km", name)
    variables = {name: variable(VOLUME[-values.ndim :], values, "1", name) for name, values in found.items()}
    return xr.Dataset(variables, coordinates, {"radial": radial, "resolved_above": 0.5})


def image():
    columns = {"latitude": [40.0, 40, 30], "longitude": [175.0, -175, 180], "reflector_height": [210.0, 260, np.nan]}
    columns |= {"reflector_height_error": [5.0, 9, np.nan], "reflector_significant": [True, False, False]}
    return xr.Dataset(
        {key: variable("point", values, "1", key) for key, values in columns.items()}, attrs={"spacing": 4}
    )


def show(page, folder, results):
    for name, result in results.items():
        write_netcdf(result, folder / name)
    write_models_view("<b>study", "prem", [str(folder / name) for name in results], folder / "models.html")
    page.goto((folder / "models.html").as_uri())


def on_map(page, latitude, longitude):
    x, y = page.evaluate("place => mapFrame(element('map')).point(...place)", [latitude, longitude])
    box = page.locator("#map").bounding_box()
    return box["x"] + x, box["y"] + y


def numbers_read(page):
    return [float(text) for text in re.findall(r"[-+]?\d+\.?\d*", page.inner_text("#status").partition(" at ")[0])]


def colour(page, canvas, x, y):
    page.evaluate("() => new Promise(requestAnimationFrame)")
    return page.evaluate(
        "([id, x, y]) => [...element(id).getContext('2d').getImageData(x, y, 1, 1).data]", [canvas, x, y]
    )


def test_maps_step_through_depths_and_quantities_with_their_errors(page, tmp_path):
    show(page, tmp_path, {"joint/j/model.nc": model(), "tomography/t/model.nc": model(full=False)})
    expect(page.locator("#depth")).to_have_text("2791–2891 km")
    page.mouse.move(*on_map(page, 50, -165))
    assert numbers_read(page) == pytest.approx([50, -165, 2.5, 0.5], abs=0.15)
    page.fill("#level", "0")
    page.select_option("#field", label="dlnQ")
    expect(page.locator("#depth")).to_have_text("2591–2691 km")
    page.mouse.move(*on_map(page, 30, 165))
    assert numbers_read(page) == pytest.approx([30, 165, 2.5, 3], abs=0.15)
    page.select_option("#mapped", label="the reflector of joint/j")
    page.mouse.move(*on_map(page, 30, -170))
    assert numbers_read(page)[2:] == [240, 15, 2]
    page.select_option("#mapped", index=0)
    page.select_option("#model", label="tomography/t")
    page.mouse.move(*on_map(page, 40, 180))
    assert "±" not in page.inner_text("#status") and "<b>study" in page.inner_text("h1")


@pytest.mark.parametrize("radial", ["layers", "nodes"])
def test_a_section_that_is_dragged_out_holds_what_the_library_finds_there(page, tmp_path, radial):
    show(page, tmp_path, {"joint/j/model.nc": model(radial)})
    expect(page.locator("#depth")).to_contain_text("km")
    page.mouse.move(*on_map(page, 25, 155))
    page.mouse.down()
    page.mouse.move(*on_map(page, 55, -155), steps=2)
    page.mouse.up()
    ends = np.reshape([float(page.input_value(f"#{axis}-{end}")) for end in "ab" for axis in VOLUME[1:]], (2, 2))
    assert ends.ravel() == pytest.approx([25, 155, 55, -155], abs=0.3)
    start, end = sphere.unit_vectors(*ends.T)
    x, y = page.evaluate("() => sectionFrame(element('section'), greatCircle(...ends())).point(20, 120)")
    page.hover("#section", position={"x": x, "y": y})
    point = sphere.along(start, end, 20.0)
    latitude, longitude, height, value, _ = numbers_read(page)
    assert [latitude, longitude] == pytest.approx(list(map(float, sphere.geographic(point))), abs=0.12)
    assert value == pytest.approx(from_result(model(radial)).dlnvs(point, 2891 - height), abs=0.02)
    slow, fast = colour(page, "section", 60, 120), colour(page, "section", 530, 200)
    assert slow[0] > slow[2] and fast[2] > fast[0]


def test_an_image_alone_shows_its_reflectors_where_they_lie(page, tmp_path):
    show(page, tmp_path, {"migration/m/image.nc": image()})
    for name, value in {"latitude-a": 40, "longitude-a": 170, "latitude-b": 40, "longitude-b": -170}.items():
        page.fill(f"#{name}", str(value))
    along = float(sphere.distance(*sphere.unit_vectors([40, 40], [170, 175])))
    x, y = page.evaluate("along => sectionFrame(element('section'), greatCircle(...ends())).point(along, 210)", along)
    assert colour(page, "section", x, y) == [0, 0, 0, 255]
    page.uncheck("#reflectors input")
    assert colour(page, "section", x, y)[3] == 0


def test_the_value_under_a_resting_pointer_follows_the_depth_and_the_model(page, tmp_path):
    other = model().isel(depth=[1, 2])
    other["dlnvs"] = other.dlnvs.copy(data=-other.dlnvs.values)
    show(page, tmp_path, {"joint/j/model.nc": model(), "tomography/t/model.nc": other})
    expect(page.locator("#depth")).to_have_text("2791–2891 km")
    page.evaluate("() => new Promise(requestAnimationFrame)")
    page.mouse.move(*on_map(page, 50, -165))
    page.press("#level", "ArrowLeft")
    expect(page.locator("#status")).to_contain_text("at 2691–2791 km")
    assert numbers_read(page)[2] == pytest.approx(1.5, abs=0.05)
    page.select_option("#model", label="tomography/t")
    expect(page.locator("#depth")).to_have_text("2691–2791 km")
    assert numbers_read(page)[2] == pytest.approx(-1.5, abs=0.05)


def test_each_box_greys_what_it_names(page, tmp_path):
    half = model()
    half.resolution.values[:, :20] = 0.4
    half.error.values[:, 20:] = 9
    show(page, tmp_path, {"tomography/t/model.nc": half})

    def is_grey(latitude):
        x, y = page.evaluate("place => mapFrame(element('map')).point(...place)", [latitude, -160])
        return np.ptp(colour(page, "map", x, y)[:3]) < 20

    assert (is_grey(30), is_grey(45)) == (True, False)
    page.uncheck("#fade")
    page.check("#doubt")
    assert (is_grey(30), is_grey(45)) == (False, True)


def test_a_latitude_beyond_the_pole_is_refused(page, tmp_path):
    show(page, tmp_path, {"joint/j/model.nc": model()})
    assert colour(page, "section", 300, 150)[3] == 255
    page.fill("#latitude-a", "-100")
    expect(page.locator("#refusal")).to_contain_text("between -90 and 90")
    assert colour(page, "section", 300, 150)[3] == 0


def test_after_the_report_the_list_and_the_model_agree(page, tmp_path):
    (tmp_path / "report.html").write_text("The report")
    show(page, tmp_path / "views", {"joint/j/model.nc": model(), "tomography/t/model.nc": model(full=False)})
    page.select_option("#model", label="tomography/t")
    page.fill("#level", "0")
    page.click("text=Report")
    page.go_back()
    expect(page.locator("#model option:checked")).to_have_text("tomography/t")
    expect(page.locator("#field option")).to_have_text(["dlnVs"])
    expect(page.locator("#depth")).to_have_text("2591–2691 km")
