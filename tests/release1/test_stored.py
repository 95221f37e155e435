"""What users stored with the first release opens whole: downloads, netCDF results and edited picks."""

import json
import re
import shutil
import tarfile
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from fdsn_server import Centre

from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.acquire.download import DownloadCriteria, download_event
from lowermost.data.acquire.download_files import download_events, fetch_file
from lowermost.data.acquire.fdsn.transfer import RequestPolicy
from lowermost.data.picks.gathering import gather_picks
from lowermost.data.settings import EventsSettings
from lowermost.data.synthetics.run import make_synthetics
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf
from lowermost.settings.base import dump
from lowermost.workflow.loading import read_study_file, validate_study

SIMULATED, DOWNLOADED = Path("results/simulated"), Path("results/downloaded")


@pytest.fixture(autouse=True)
def stored(tmp_path, monkeypatch):
    """Work in a copy of the folder in which the first release ran."""
    with tarfile.open(Path(__file__).with_name("stored.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.chdir(tmp_path)


def assert_same(found, expected, names, tolerance=1e-5):
    for name in names:
        if expected[name].dtype.kind == "f":
            size = np.abs(np.nan_to_num(expected[name].values)).max(initial=0)
            np.testing.assert_allclose(found[name], expected[name], rtol=0, atol=tolerance * size, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], expected[name], err_msg=name)


def test_every_result_opens_with_every_variable_unchanged(records):
    paths = [path for folder in records.values() for path in folder.rglob("*.nc") if path.name != "emc.nc"]
    assert len(paths) > 60
    for path in paths:
        opened = read_netcdf(path)
        with netCDF4.Dataset(path) as raw:
            raw.set_auto_mask(False)
            assert set(raw.ncattrs()) - {"coordinates"} <= opened.attrs.keys(), path
            for name, item in raw.variables.items():
                assert (opened[name].dims, opened[name].units) == (item.dimensions, item.units), (path, name)
                np.testing.assert_array_equal(opened[name].values, item[...], err_msg=f"{path}: {name}")


def test_stored_records_and_wavefield_give_the_stored_synthetics():
    (records,) = DOWNLOADED.glob("records/*.nc")
    bands = list(map(str, DOWNLOADED.glob("wavefield/*.nc")))
    make_synthetics(load_model(str(DOWNLOADED / "reference_model.poly")), bands, str(records), "triangle", "new.nc")
    expected = read_netcdf(DOWNLOADED / "synthetics" / records.name)
    assert np.nanmax(np.abs(expected["displacement"])) > 0
    assert_same(read_netcdf("new.nc"), expected, ["station", "displacement"])


def test_the_edits_act_on_the_stored_measurements_as_they_did():
    batches, flags = sorted(map(str, SIMULATED.glob("picks/*.nc"))), [str(SIMULATED / "stations.nc")]
    gather_picks(str(SIMULATED / "reference_model.poly"), batches, flags, [], "edits.csv", "new.nc", "new.csv")
    found, names = read_netcdf("new.nc"), ["event", "station", "residual", "sigma", "accepted", "reason"]
    assert_same(found, read_netcdf(SIMULATED / "picks.nc"), names)
    picks = found[names].to_dataframe().set_index(["event", "station"])
    assert picks.loc[("E01", "XA.A001"), "reason"] == "vetoed"
    assert list(picks.loc[("E03", "XA.A002"), ["residual", "sigma", "accepted"]]) == [1.25, 0.5, True]


def test_the_cache_answers_without_a_request(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (cache,), (listing,) = Path("downloads").glob("127.0.0.1_*"), DOWNLOADED.glob("download/*.json")
    with Centre() as centre:
        # The centre listens on another port than it did then. Nothing else in the cache is touched.
        for path in (*cache.rglob("manifest.jsonl"), listing, Path("downloaded.yaml")):
            path.write_text(re.sub(r"(?<=127\.0\.0\.1[:_])\d+", str(centre.server_port), path.read_text()))
        cache.rename(f"downloads/127.0.0.1_{centre.server_port}")
        study, policy = validate_study(read_study_file("downloaded.yaml"), "the study"), RequestPolicy(retries=0)
        selection = EventsSettings.model_validate(dump(study.events))  # as the rule hands it to its script
        download_events(selection, "downloads", policy, "events.csv")
        (event,) = read_events("events.csv")
        download_event(event, "prem", DownloadCriteria(study.download, study.stations, study.records), policy, "new")
        model = fetch_file(study.corrections.mantle[0].path, None, "downloads", policy)
        assert not centre.requests
    found, expected = json.loads(Path("new").read_text()), json.loads(listing.read_text())
    assert len(found["waveforms"]) == 2
    assert (found["waveforms"], found["metadata"]) == (expected["waveforms"], expected["metadata"])
    assert model.read_text() == Path("invented.sph").read_text()


@pytest.mark.study
def test_later_stages_read_the_stored_results(lowermost):
    """Each rule runs alone on what the first release wrote, since the files that it reads are never made again."""
    wanted = {
        "tomography_model": "tomography/t/model.nc",
        "konishi_model": "waveform_inversion/w/model.nc",
        "migration_joint": "migration/skks/joint.nc",
    }
    before = Path(shutil.copytree(SIMULATED, "before"))
    for rule, name in wanted.items():
        (SIMULATED / name).unlink()
        lowermost(".", "run", "simulated.yaml", SIMULATED / name, "--allowed-rules", rule)
        assert read_netcdf(before / name).variables.keys() <= read_netcdf(SIMULATED / name).variables.keys()
