"""Whole studies whose data come from an FDSN centre on loopback."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import obspy
import pytest
import yaml
from fdsn_server import Centre
from small_centre import EVENT, SITES, holdings

from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.earth.radial_files import format_polynomial
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]
ROOT = Path(__file__).parents[2]
FLORES = "tests/studies/flores.yaml"


@pytest.fixture
def downloaded(run_file, tmp_path, monkeypatch):
    """Run a study file of the project with other sections, and without its own source of seismograms."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    def run(path, *targets, **sections):
        study = yaml.safe_load((ROOT / path).read_text())
        kept = {key: study[key] for key in study.keys() & {"reference_model", "records", "picks"}}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(kept))
        return run_file(
            tmp_path / "study.yaml",
            *targets,
            download={"cache": str(tmp_path / "cache")} | sections.pop("download"),
            **sections,
        )

    return run


def accepted(results):
    picks = read_netcdf(results / "picks.nc")[
        ["event", "station", "pair", "residual", "sigma", "accepted"]
    ].to_dataframe()
    return picks[picks["accepted"]].set_index(["event", "station", "pair"]).sort_index()


def assert_same_picks(found, expected, fewest):
    assert len(expected) >= fewest
    assert list(found.index) == list(expected.index)
    assert np.allclose(found["residual"], expected["residual"], atol=0.02)


def test_flores_gives_the_picks_of_the_archive_despite_faults(downloaded, run_study, shared):
    folder = shared / "waveforms" / "flores-2016"
    inventory, stream = obspy.read_inventory(folder / "stations" / "*"), obspy.read(folder / "waveforms" / "*")
    with Centre(inventory, stream, files={"/flores.cmt": (folder / "event.xml").read_bytes()}) as centre:
        centre.faults = {"station": [503, None, "cut"], "dataselect": [(429, 1), "cut silently", 413], "file": [500]}
        download = {"centres": [centre.url], "transfer": {"backoff": 0.01}}
        sections = {"study": "flores-download", "events": f"{centre.url}/flores.cmt"}
        results = downloaded(FLORES, "picks", download=download, **sections)
        assert not any(centre.faults.values())
        assert_same_picks(accepted(results), accepted(run_study("flores", "picks")), 15)

        listing = next((results / "download").glob("*.json"))
        before, text = listing.stat().st_mtime_ns, listing.read_text()
        centre.log.clear()
        downloaded(FLORES, "download", download=download | {"transfer": {"connections": 1}}, **sections)
        assert listing.stat().st_mtime_ns == before
        shutil.rmtree(results)
        downloaded(FLORES, "download", download=download, **sections)
        assert listing.read_text() == text
        assert not centre.log


def test_built_in_data_give_the_same_picks_through_an_event_service(downloaded, run_built_in, shared):
    archive = run_built_in("picks")
    raw = archive / "simulation"
    events = read_events(raw / "events.csv")
    chosen = events[:2]
    stream = sum((obspy.read(raw / f"{event.id}.mseed") for event in chosen), obspy.Stream())
    files = {"/prem.poly": (archive / "reference_model.poly").read_bytes()}
    files["/S20RTS.sph"] = (shared / "models" / "S20RTS.sph").read_bytes()
    with Centre(obspy.read_inventory(raw / "stations.xml"), stream, events, files) as centre:
        results = downloaded(
            "config/config.yaml",
            "picks",
            "migration",
            study="built-in-download",
            reference_model=f"{centre.url}/prem.poly",
            events={"service": centre.url, "end": str(obspy.UTCDateTime(events[2].time - 1))},
            download={"centres": [centre.url], "phases": ["S", "ScS", "sS", "sScS", "SKS", "SKKS"]},
            corrections={"mantle": f"{centre.url}/S20RTS.sph"},
            migration={"scs": {"phase": "ScS", "spacing": 4}},
        )
    assert_same_picks(accepted(results), accepted(archive).loc[[event.id for event in chosen]], 40)
    assert (results / "migration" / "scs" / "image.nc").exists()
    assert len(centre.asked("file")) == 2


def test_download_jobs_that_run_again_ask_for_nothing(lowermost, tmp_path, monkeypatch):
    """A change of code reruns these rules just as --forceall does."""
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    event = replace(EVENT, half_duration=3.0, moment=(1e19, -1e19, 0.0, 0.0, 0.0, 0.0), magnitude=6.6)
    files = {"/prem.poly": format_polynomial(load_model("prem")).encode()}
    with Centre(*holdings(SITES), [event], files) as centre:
        study = {"study": "again", "reference_model": [f"{centre.url}/gone.poly", f"{centre.url}/prem.poly"]}
        study |= {"events": {"service": centre.url}, "download": {"centres": centre.url}}
        (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
        lowermost(tmp_path, "run", "study.yaml", "download")
        assert {entry[1] for entry in centre.log} == {"file", "event", "station", "dataselect"}
        listing = tmp_path / "results" / "again" / "download" / "E1.json"
        before, text = listing.stat().st_mtime_ns, listing.read_text()
        centre.log.clear()
        lowermost(tmp_path, "run", "study.yaml", "download", "--forceall")
        assert listing.stat().st_mtime_ns > before and listing.read_text() == text
        assert not centre.log
