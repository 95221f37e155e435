"""Each release has a number of its own, and writes every file and variable that an earlier one wrote."""

import re
import runpy
import shutil
from pathlib import Path

import netCDF4
import pytest
import xarray as xr
import yaml
from conftest import ROOT

import lowermost
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.workflow.loading import read_study_file, validate_study

result_files = runpy.run_path(Path(__file__).with_name("surface.py"))["result_files"]
FIRST, SHARES_ITS_NUMBER = "1ba7710", "bc4dbc9"
# What one job of an inversion hands to the next. Its contents may change, and an old one need only open.
INTERMEDIATE = re.compile(r"equations|posterior\.nc")
# The first release's set-ups, by their names in the built-in study.
RENAMED = {"tomography/t/": "tomography/times/", "waveform_inversion/w/": "waveform_inversion/voxels/"}


def number(version):
    return tuple(map(int, version.split(".")))


def test_no_release_repeats_a_number(records, tmp_path):
    write_netcdf(xr.Dataset(), tmp_path / "picks.nc")
    folders = [folder for commit, folder in records.items() if commit != SHARES_ITS_NUMBER]
    stamped = [read_netcdf(next(folder.rglob("picks.nc"))) for folder in (*folders, tmp_path)]
    *earlier, now = (number(result.attrs["lowermost_version"]) for result in stamped)
    assert len(set(earlier)) == len(earlier) and now > max(earlier)


def test_the_package_the_rules_and_the_citation_name_one_release():
    assert f'RELEASE = "{lowermost.__version__}"' in (ROOT / "Snakefile").read_text()
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == lowermost.__version__


def test_the_studies_and_the_results_of_later_releases_open(records):
    for folder in (folder for commit, folder in records.items() if commit != FIRST):
        for path in (folder / "studies").iterdir():
            assert list(validate_study(read_study_file(path), path).setups())
        results = lowermost.open_results(folder / "results")
        assert len(results.models) >= 3 and results.images and len(results.picks)
        assert "synthetic" in results.records(results.events[0])


def contents(path):
    """A table's columns, or a netCDF file's variables with their dimensions and units, and a model's attributes."""
    if path.suffix == ".csv":
        return set(path.read_text().partition("\n")[0].split(","))
    if path.suffix != ".nc":
        return set()
    with netCDF4.Dataset(path) as file:
        variables = {f"{name}{item.dimensions} in {item.units}" for name, item in file.variables.items()}
        return variables | {f":{name}" for name in file.ncattrs() if path.stem in ("model", "image")}


def lost(old, new):
    """The files among `old` that `new` lacks, and what its other files lack."""
    kept = {kind: path for kind, path in old.items() if not INTERMEDIATE.search(kind)}
    found = {kind: contents(path) - contents(new[kind]) if kind in new else {"the file"} for kind, path in kept.items()}
    return {kind: names for kind, names in found.items() if names}


def test_a_lost_variable_or_file_is_found(records, tmp_path):
    old = records[SHARES_ITS_NUMBER] / "results"
    new = shutil.copytree(old, tmp_path / "new")
    (new / "summary.json").unlink()
    with netCDF4.Dataset(new / "picks.nc", "a") as picks:
        picks.renameVariable("sigma", "error")
    missing = {"summary.json": {"the file"}, "picks.nc": {"sigma('pick',) in s"}}
    assert lost(result_files(old), result_files(new)) == missing


@pytest.mark.study
@pytest.mark.long
def test_the_built_in_study_writes_all_that_later_releases_wrote(records, run_built_in):
    now = result_files(run_built_in())
    for commit in records.keys() - {FIRST}:
        assert lost(result_files(records[commit] / "results"), now) == {}, commit


@pytest.mark.study
@pytest.mark.long
def test_the_built_in_study_writes_every_variable_that_the_first_release_wrote(records, run_built_in):
    """That release ran another study, by the papers' methods, which have files and attributes of their own."""
    now, first = result_files(run_built_in()), result_files(records[FIRST] / "results" / "simulated")
    for old, new in RENAMED.items():
        first = {kind.replace(old, new): path for kind, path in first.items()}
    found = lost({kind: path for kind, path in first.items() if kind in now}, now)
    assert [(kind, name) for kind, names in found.items() for name in sorted(names) if name[0] != ":"] == []
