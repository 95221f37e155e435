import gzip
import hashlib
from dataclasses import replace

import pytest
from fdsn_server import Centre

from lowermost.data.acquire.catalogues.event_table import write_events
from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.acquire.download_files import download_events, download_file
from lowermost.data.acquire.fdsn.transfer import RequestPolicy
from lowermost.data.events import Event, moment_magnitude
from lowermost.data.settings import EventsSettings
from lowermost.errors import InputError
from lowermost.study import Study
from lowermost.workflow.checking.download_check import check_downloads

QUICK = RequestPolicy(retries=1, backoff=0.01)
YEAR = 365.25 * 86400


def quake(name, year, longitude, depth, size=1e19):
    moment = (size, -size, 0.0, 0.0, 0.0, 0.0)
    return Event(name, (year - 1970) * YEAR, -20.0, longitude, depth, 3.0, moment, moment_magnitude(moment))


EVENTS = [
    quake("early", 1999.5, 178, 500),
    quake("west", 2005.5, 178, 500),
    quake("east", 2010.5, -178, 600),
    quake("shallow", 2011.5, 178, 280),
    quake("small", 2012.5, 178, 500, 5e17),
    quake("far", 2013.5, -60, 500),
]
SELECTION = {"region": {"west": 170, "east": -170}, "depth": [300, 700], "magnitude": [6, 8], "start": "2000-01-01"}


@pytest.fixture
def centre(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with Centre(events=EVENTS, files={"/model.sph": b"40 numbers", "/page": b"<!DOCTYPE html>Sign in"}) as server:
        yield server


@pytest.fixture
def listed(tmp_path):
    def run(**selection):
        download_events(EventsSettings(**selection), str(tmp_path / "cache"), QUICK, tmp_path / "events.csv")
        return read_events(tmp_path / "events.csv")

    return run


def test_service_gives_the_selected_events_across_the_date_line(centre, listed):
    centre.faults["event"] = [None, "cut silently"]
    assert listed(service=centre.url, **SELECTION) == EVENTS[1:3]
    assert centre.log[-1][2]["includeallorigins"] == "true" and "includefocalmechanism" not in centre.log[-1][2]
    assert [event.id for event in listed(service=centre.url, region={"west": -70, "east": -50})] == ["far"]


def test_too_long_a_catalogue_is_split_by_date_and_asked_for_once(centre, listed):
    centre.too_large = lambda _, query, __: bool(query) and centre.catalogue(query).count(b"<event ") > 2
    assert listed(service=centre.url) == EVENTS
    centre.log.clear()
    assert listed(service=centre.url) == EVENTS
    assert not centre.log


def test_event_in_a_file_replaces_the_services(centre, listed, tmp_path):
    own = replace(EVENTS[1], id="mine", time=EVENTS[1].time + 5)
    write_events([own], tmp_path / "own.csv")
    assert listed(files=[str(tmp_path / "own.csv")], service=centre.url, **SELECTION) == [own, EVENTS[2]]


def test_packed_ndk_file_comes_from_a_url(centre, listed, shared):
    path = next((shared / "catalogues").glob("*.ndk"))
    centre.files["/deep.ndk.gz"] = gzip.compress(path.read_bytes())
    expected = [event.id for event in read_events(path) if event.depth >= 600]
    assert sorted(event.id for event in listed(files=[f"{centre.url}/deep.ndk.gz"], depth=[600, 800])) == sorted(
        expected
    )


def test_centre_without_an_event_service_is_suspected(centre, listed):
    centre.faults["event"] = [404, 404]
    with pytest.raises(InputError, match="Does the centre have an event service"):
        listed(service=centre.url)


def test_file_is_checked_and_fetched_once(centre, tmp_path):
    def fetch(path, sha256=None):
        download_file(centre.url + path, sha256, str(tmp_path / "cache"), QUICK, tmp_path / "copy")
        return (tmp_path / "copy").read_bytes()

    for path, sha256, message in (
        ("/model.sph", 64 * "0", "checksum"),
        ("/gone", None, "no file"),
        ("/page", None, "web page"),
    ):
        with pytest.raises(InputError, match=message):
            fetch(path, sha256)
    centre.log.clear()
    assert (
        fetch("/model.sph", hashlib.sha256(b"40 numbers").hexdigest().upper()) == fetch("/model.sph") == b"40 numbers"
    )
    assert len(centre.log) == 1


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"download": {"centres": ["GEOFONE"]}}, "Did you mean 'GEOFON'"),
        ({"download": {"cache": "results/raw"}}, "clean-up"),
        ({"download": {"centres": [{"url": "GEOFON", "token_variable": "LOWERMOST_UNSET"}]}}, "LOWERMOST_UNSET"),
        ({"download": {"centres": [{"url": "http://centre.invalid", "token_variable": "HOME"}]}}, "unencrypted"),
        ({"download": {}, "corrections": {"mantle": "https://me:secret@models.invalid/a.sph"}}, "holds a password"),
    ],
)
def test_mistakes_are_refused_before_any_request(sections, message):
    with pytest.raises(InputError, match=message):
        check_downloads(Study(study="x", events="events.csv", **sections))
