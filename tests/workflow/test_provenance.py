"""A result is redone when what it was made from changes, with or without .snakemake, whatever a file's size or date."""

import os
import shutil

import pytest
import yaml
from small_study import jobs, table_of_times

from lowermost.files.netcdf import read_netcdf
from lowermost.study import Study
from lowermost.workflow.planning import contents
from lowermost.workflow.planning.plan import Plan
from lowermost.workflow.planning.provenance import Recipe

BOTH = {"gather_picks": 1, "picks": 1}


def write(folder, **table):
    (folder / "s.yaml").write_text(yaml.safe_dump({"study": "s", "tables": [{"path": "t.csv", **table}]}))


def overwrite_unseen(path, content):
    """Put other bytes at the start of a file, and leave its size and date as they were."""
    before = path.stat()
    with path.open("r+b") as file:
        file.write(content)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.fixture(scope="module")
def original(tmp_path_factory, lowermost):
    folder = tmp_path_factory.mktemp("original")
    table_of_times(folder / "t.csv", 20)
    write(folder, sigma=1.0)
    lowermost(folder, "run", "s.yaml", "picks", "--cores", "1")
    return folder


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy", ignore=shutil.ignore_patterns(".snakemake"))


@pytest.mark.study
def test_a_copy_without_snakemakes_folder_is_up_to_date_until_a_setting_changes(copy, lowermost):
    assert "up to date" in lowermost(copy, "run", "s.yaml", "picks").stdout
    write(copy, sigma=2.0)
    lowermost(copy, "run", "s.yaml", "picks", "--cores", "1")
    assert (read_netcdf(copy / "results/s/picks.nc").sigma == 2).all()


@pytest.mark.study
def test_results_of_unknown_origin_are_redone_unless_touch_accepts_them(copy, lowermost):
    shutil.rmtree(copy / "results/s/provenance")
    dry = lowermost(copy, "run", "s.yaml", "picks", "--dry-run")
    assert jobs(dry) == BOTH | {"reference_model": 1}
    lowermost(copy, "run", "s.yaml", "picks", "--touch")
    assert jobs(lowermost(copy, "run", "s.yaml", "picks", "--dry-run")) == {}


@pytest.fixture
def made(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r" / "figures").mkdir(parents=True)
    for name in ("in", "r/out", "r/figures/a.png"):
        (tmp_path / name).write_text("first")
    recipe = Recipe("r", {"damping": "1"}, ["in"], ["r/out", "r/figures"])
    recipe.record(recipe.input_hashes())
    assert recipe.change() is None
    return recipe


@pytest.mark.parametrize(("name", "named"), [("in", "in"), ("r/out", "r/out"), ("r/figures/a.png", "r/figures")])
def test_an_input_or_a_result_that_is_swapped_is_noticed(made, tmp_path, name, named):
    overwrite_unseen(tmp_path / name, b"other")
    assert made.change().startswith(f"{named} ")


def test_other_settings_other_inputs_and_a_broken_record_are_noticed(made, tmp_path):
    assert "damping" in Recipe("r", {"damping": "2"}, made.inputs, made.outputs).change()
    assert "other files" in Recipe("r", made.params, [], made.outputs).change()
    (tmp_path / "r/provenance/out.json").write_text('{"params"')
    assert "nothing says" in made.change()


def test_a_file_that_is_deleted_to_save_room_changes_nothing(made, tmp_path):
    (tmp_path / "in").unlink()
    assert made.change() is None


def test_a_result_that_is_made_anew_and_then_deleted_still_outdates_what_came_of_it(made, tmp_path):
    (tmp_path / "r/later").touch()
    later = Recipe("r", {}, ["r/out"], ["r/later"])
    later.record(None)
    (tmp_path / "r/out").write_text("second")
    made.record(None)
    (tmp_path / "r/out").unlink()
    assert later.change() == "r/out has changed"


def test_an_input_that_changes_while_the_job_runs_leaves_it_out_of_date(made, tmp_path):
    at_start = made.input_hashes()
    (tmp_path / "in").write_text("second")
    made.record(at_start)
    assert made.change()


def test_a_large_file_is_read_once_and_again_when_it_changes_unseen(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with (large := tmp_path / "mantle.nc").open("wb") as file:
        file.truncate(31_000_000)
    first = Plan.digest([large])
    with monkeypatch.context() as later_run:
        later_run.setattr(contents, "_known", {})
        later_run.setattr(contents, "_read_and_hash", None)
        assert Plan.digest([large]) == first
    overwrite_unseen(large, b"other")
    assert Plan.digest([large]) != first


def test_a_seismogram_that_changes_unseen_changes_its_events_stamp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "e.csv").write_text("id,time,lat,lon,depth\nA,2010-01-01T03:00,1,1,500\nB,2011-01-01T04:00,9,9,500\n")
    for name in "AB":
        (tmp_path / f"{name}.sac").write_bytes(b"first")
    study = Study(study="s", events="e.csv", archive={"waveforms": "{event}.sac"})
    before = [Plan(study).archive_stamp(name) for name in "AB"]
    overwrite_unseen(tmp_path / "A.sac", b"other")
    assert [Plan(study).archive_stamp(name) == stamp for name, stamp in zip("AB", before, strict=True)] == [False, True]
