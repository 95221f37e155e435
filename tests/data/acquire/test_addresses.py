"""Files that a study names by several URLs."""

import gzip
import hashlib

import pytest
import yaml
from conftest import ROOT
from fdsn_server import Centre

from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.acquire.download_files import download_events, download_file
from lowermost.data.acquire.fdsn.transfer import RequestPolicy
from lowermost.data.events import Event
from lowermost.data.settings import EventsSettings
from lowermost.errors import InputError
from lowermost.settings.addresses import addresses
from lowermost.settings.corrections import MantleFile
from lowermost.workflow.checking.download_check import check_downloads
from lowermost.workflow.loading import read_study_file, validate_study
from lowermost.workflow.planning.download_plan import remote_files

QUICK = RequestPolicy(retries=0)
MODEL = b"40 numbers"
FILES = {"/model.sph": MODEL, "/other.sph": b"41", "/page": b"<html>Moved", "/cut.gz": gzip.compress(MODEL)[:-9]}


@pytest.fixture
def centre(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Centre(files=dict(FILES)) as server:
        yield server


@pytest.fixture
def fetch(centre, tmp_path):
    def run(*paths, sha256=None):
        model = MantleFile(path=[centre.url + path for path in paths], sha256=sha256)
        download_file(model.path, model.sha256, str(tmp_path / "cache"), QUICK, tmp_path / "copy")
        return (tmp_path / "copy").read_bytes()

    return run


def study(**sections):
    return validate_study({"study": "x", "tables": "times.csv"} | sections, "study.yaml")


def test_addresses_are_tried_in_turn_and_none_again_once_one_has_answered(centre, fetch):
    centre.faults["file"] = [403, 503]
    paths = "/closed", "/down", "/gone", "/page", "/cut.gz", "/model.sph", "/other.sph"
    assert fetch(*paths) == fetch(*paths) == MODEL
    assert len(centre.log) == 6


def test_address_with_another_checksum_is_passed_over(fetch):
    assert fetch("/other.sph", "/model.sph", sha256=hashlib.sha256(MODEL).hexdigest()) == MODEL


def test_copy_from_the_old_address_serves_when_a_new_one_is_put_first(centre, fetch):
    fetch("/model.sph")
    assert fetch("/other.sph", "/model.sph") == MODEL
    assert len(centre.log) == 1


def test_each_failure_is_named(fetch):
    with pytest.raises(InputError, match=r"(?s)None of 2 addresses.*/gone gives no file.*/page gives a web page"):
        fetch("/gone", "/page")


def test_catalogue_comes_from_one_of_its_addresses(centre, tmp_path):
    write_events([Event("E1", 1.5e9, 0.0, 0.0, 500.0)], tmp_path / "served.csv")
    centre.files["/events.csv"] = (tmp_path / "served.csv").read_bytes()
    selection = EventsSettings(files=[[f"{centre.url}/gone.csv", f"{centre.url}/events.csv"]])
    download_events(EventsSettings(**selection.model_dump()), str(tmp_path / "cache"), QUICK, tmp_path / "events.csv")
    assert [event.id for event in read_events(tmp_path / "events.csv")] == ["E1"]


def test_models_are_named_after_their_first_address():
    urls = ["https://a.invalid/one.sph?v=2", "https://b.invalid/two.sph"]
    radial = ["https://a.invalid/prem.nd.gz", "https://b.invalid/prem.nd"]
    both = study(reference_model=radial, corrections={"mantle": {"path": urls}})
    assert both.corrections.mantle[0].label == "one"
    files = {path.rpartition("/")[2]: addresses(file["url"]) for path, file in remote_files(both).items()}
    assert files == {"prem.nd": radial, "one.sph": urls}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([], "reference_model: give one file"),
        (["a.nd", "https://a.invalid/a.nd"], "reference_model: give one file"),
        (["https://a.invalid/a.nd", "https://me:secret@b.invalid/a.nd"], "holds a password"),
    ],
)
def test_mistaken_lists_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        check_downloads(study(reference_model=given))


@pytest.mark.parametrize("name", ["castle2000", "hung2005", "kuo2000", "wang2008"])
def test_papers_ask_the_present_archive_of_emc_first(name):
    path = ROOT / "config" / "studies" / f"{name}.yaml"
    (file,) = remote_files(validate_study(read_study_file(path), path)).values()
    new, old = addresses(file["url"])
    assert new.startswith("https://data.earthscope.org/") and new.endswith("_percent.r0.0-n4c.nc")
    assert old.startswith("https://ds.iris.edu/")  # under which earlier downloads are cached


def test_workflow_catalogue_finds_its_usage():
    usage = yaml.safe_load((ROOT / ".snakemake-workflow-catalog.yml").read_text())["usage"]
    assert usage["software-stack-deployment"]["conda"] and usage["report"]
    assert (ROOT / usage["mandatory-flags"]["flags"].split()[-1]).is_file()
