"""`open_results`, on what the first release wrote."""

import re
import shutil
import tarfile

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

from lowermost import InputError, open_results
from lowermost.study import Study
from lowermost.workflow.launching.ending import end_run
from lowermost.workflow.planning.plan import Plan


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with tarfile.open(ROOT / "tests" / "release1" / "stored.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    shutil.copytree(folder / "results/simulated/tomography/t", folder / "results/simulated/joint/t")
    return folder


@pytest.fixture(scope="module")
def results(stored):
    return open_results(stored / "results" / "simulated")


def test_every_kind_of_result_is_found(results, stored):
    assert list(results.models) == ["joint/t", "tomography/t", "waveform_inversion/w"]
    assert list(results.images) == ["migration/scs", "migration/skks"] and results.events == ["E01", "E02", "E03"]
    np.testing.assert_allclose(results.picks.residual, pd.read_csv(results.folder / "picks.csv").residual, atol=1e-6)
    assert results.records("E02").synthetic.dims == ("record", "component", "time")
    assert open_results(stored / "results" / "downloaded").picks.empty


def test_a_map_shows_the_level_that_holds_the_depth(results):
    model = results.models["waveform_inversion/w"]
    title = results.map("w", depth=2890).axes[0].get_title()
    assert title == f"waveform_inversion/w, {float(model.depth_top[-1]):.0f}–2891 km"


def test_an_image_is_shown_at_its_own_points(results):
    image = results.images["migration/scs"]
    at = int(np.isfinite(image.reflectivity).sum("height").argmax("point"))
    start = float(image.latitude[at]), float(image.longitude[at])
    traces = results.section("scs", start, (start[0] + 70, start[1])).axes[0].collections[0].get_array().filled(np.nan)
    np.testing.assert_array_equal(traces[:, 0], image.reflectivity[at])
    assert np.isnan(traces[:, -1]).all()
    assert "no significant reflector" in results.map("scs").axes[0].get_title()
    image.reflector_significant[at] = True
    heights = results.map("scs").axes[0].collections[-1].get_array()
    assert heights.compressed().tolist() == [float(image.reflector_height[at])]


def test_a_record_section_shows_only_the_phases_asked_for(results):
    (axes,) = results.record_section("E01", ["S", "ScS"]).axes
    assert {text.get_text() for text in axes.texts} == {"S", "ScS"} and axes.get_title() == "Transverse"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda results: results.map("t"), "Name one of joint/t, tomography/t"),
        (lambda results: results.map("w", depth=200), "Give a depth within"),
        (lambda results: results.map("w", variable="dlnv"), "Did you mean 'dlnvs'"),
        (lambda results: results.section("w", (-100, 10), (0, 0)), "latitude, longitude"),
        (lambda results: results.records("E1"), "Did you mean 'E01'"),
        (lambda results: open_results(results.folder.parent), "results/simulated"),
    ],
)
def test_a_mistake_is_named_with_its_mend(results, call, message):
    with pytest.raises(InputError, match=message):
        call(results)


def test_the_example_in_the_manual_runs(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(results.folder, "results/built-in")
    shutil.move("results/built-in/tomography/t", "results/built-in/tomography/times")
    exec(re.search("```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL)[1], {})
    assert (tmp_path / "map.pdf").read_bytes().startswith(b"%PDF")


def test_an_event_or_a_set_up_that_the_study_has_lost_is_left_out(results, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(results.folder, "results/s")
    end_run(Plan(Study(study="s", simulation={"events": 2}, tomography={"t": {}})), [])
    now = open_results("results/s")
    assert (now.events, list(now.models), now.images) == (["E01", "E02"], ["tomography/t"], {})
    with pytest.raises(InputError, match="has no event 'E03'"):
        now.record_section("E03")
