"""Downloads from centres that behave as particular real services do."""

import time
from dataclasses import replace
from pathlib import Path

import obspy
import pytest
from fdsn_server import PASSWORD, TOKEN, USER, Centre, EarthScope, GeoNet, SeisComP, Usgs
from obspy.clients.fdsn.header import URL_MAPPINGS
from small_centre import ALL, EVENT, QUICK, SITES, holdings, listing

from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.acquire.download_files import download_events
from lowermost.data.acquire.fdsn import waveforms as fdsn
from lowermost.data.acquire.fdsn.transfer import _same_server
from lowermost.data.events import Event
from lowermost.data.settings import EventsSettings
from lowermost.errors import InputError, InputWarning
from lowermost.study import Study
from lowermost.workflow.checking.download_check import check_downloads

BY_TOKEN = {"token_variable": "FDSN_TOKEN"}
BY_PASSWORD = {"user_variable": "FDSN_USER", "password_variable": "FDSN_PASSWORD"}
MOMENT = (1e19, -1e19, 0.0, 0.0, 0.0, 0.0)
# The third lies where the range of dates is first halved, and so is in both halves.
TIMES = -2e8, 6e8, obspy.UTCDateTime("2000-12-31T12:00").timestamp, 1.2e9, round(time.time()) - 86400.0
QUAKES = [Event(f"e{n}", when, -20.0, 178.0, 500.0, 3.0, MOMENT, 6.6) for n, when in enumerate(TIMES)]


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name, value in (("FDSN_TOKEN", TOKEN), ("FDSN_USER", USER), ("FDSN_PASSWORD", PASSWORD)):
        monkeypatch.setenv(name, value)


def sensors(files):
    return [Path(path).name.split(".", 1)[1].removesuffix(".mseed") for path in files["waveforms"]]


def stations(files):
    return [sensor.split("..")[0] for sensor in sensors(files)]


def reasons(files):
    return {code: reason for code, reason, _ in files["rejected"]}


def event_names(folder, service, **selection):
    download_events(EventsSettings(service=service, **selection), str(folder / "cache"), QUICK, folder / "events.csv")
    return [event.id for event in read_events(folder / "events.csv")]


@pytest.mark.parametrize(("login", "method"), [(BY_TOKEN, "query"), (BY_PASSWORD, "queryauth")])
def test_seiscomp_takes_a_token_on_query_and_a_password_on_queryauth(tmp_path, login, method):
    with SeisComP(*holdings(SITES)) as centre:
        centre.restricted = {"XB"}
        assert stations(listing(tmp_path, centres=[{"url": centre.url} | login])) == ALL
    assert {(r.service, r.method) for r in centre.requests if "Authorization" in r.headers} == {("dataselect", method)}


@pytest.mark.parametrize("bulk", [1, 40])
def test_denied_streams_cost_only_their_stations_and_are_asked_for_once(tmp_path, monkeypatch, bulk):
    monkeypatch.setattr(fdsn, "_BULK", bulk)
    with SeisComP(*holdings(SITES)) as centre:
        centre.closed, entry = {"XA"}, {"url": centre.url} | BY_PASSWORD
        with pytest.warns(InputWarning, match="access is denied.*account in FDSN_USER"):
            files = listing(tmp_path, centres=[entry])
        assert stations(files) == ["XB.C"] and reasons(files)["XA.B"] == "access denied"
        centre.log.clear()
        with pytest.warns(InputWarning, match="access is denied"):
            assert listing(tmp_path, centres=[entry]) == files
        assert not centre.log
        centre.closed = set()  # as it is for another account
        assert stations(listing(tmp_path, centres=[{"url": centre.url} | BY_TOKEN])) == ALL


def test_station_that_one_centre_denies_comes_from_the_next(tmp_path):
    with SeisComP(*holdings(SITES)) as first, Centre(*holdings(SITES)) as second:
        first.closed = {"XA", "XB"}
        assert stations(listing(tmp_path, centres=[first.url, second.url])) == ALL


def test_bare_403_denies_its_streams_only_if_other_seismograms_come(tmp_path, monkeypatch):
    monkeypatch.setattr(fdsn, "_BULK", 1)
    with Centre(*holdings(SITES)) as centre:
        centre.faults["dataselect"] = [403, 403, 403]
        with pytest.raises(InputError, match="blocked this machine"):
            listing(tmp_path, centres=[centre.url])
        centre.faults["dataselect"] = [403]
        with pytest.warns(InputWarning, match="denies XA.A..BH without credentials"):
            assert stations(listing(tmp_path, centres=[centre.url])) == ALL[1:]


def test_firewalls_403_is_never_remembered(tmp_path):
    with Centre(*holdings(SITES)) as centre:
        centre.faults["dataselect"] = [None, (403, {}, b"<HTML><H1>Access Denied</H1></HTML>")]
        with pytest.raises(InputError, match="blocked this machine"):
            listing(tmp_path, centres=[centre.url])
        assert stations(listing(tmp_path, centres=[centre.url])) == ALL


def test_token_does_not_follow_a_redirect_to_another_server(tmp_path):
    with SeisComP(*holdings(SITES)) as old, SeisComP(*holdings(SITES)) as new:
        old.faults["dataselect"] = [new.url]
        with pytest.warns(InputWarning, match="asked without the credentials in FDSN_TOKEN"):
            assert stations(listing(tmp_path, centres=[{"url": old.url} | BY_TOKEN])) == ALL
    assert [(len(r.lines), r.headers.get("Authorization")) for r in new.requests] == [(3, None)]


def test_password_does_not_answer_another_servers_challenge(tmp_path):
    with Centre(*holdings(SITES)) as old, Centre(*holdings(SITES)) as new:
        old.faults["dataselect"] = [new.url]
        with pytest.warns(InputWarning), pytest.raises(InputError, match="go to no other host"):
            listing(tmp_path, centres=[{"url": old.url} | BY_PASSWORD])
    assert [r.headers.get("Authorization") for r in new.requests] == [None]


def test_credentials_may_step_up_to_https_but_not_down():
    assert _same_server("http://a.invalid/x", "https://A.invalid:443/y")
    assert not _same_server("https://a.invalid/x", "http://a.invalid/x")
    assert not _same_server("https://a.invalid/x", "https://b.a.invalid/x")


def test_posts_are_plain_text(tmp_path):
    with Centre(*holdings(SITES)) as centre:
        listing(tmp_path, centres=[centre.url])
    posts = {(r.service, r.headers.get("Content-Type")) for r in centre.requests if r.lines}
    assert posts == {("station", "text/plain"), ("dataselect", "text/plain")}


def test_geonet_is_offered_the_option_that_it_lacks_only_once(tmp_path):
    with GeoNet(*holdings(SITES), QUAKES) as centre:
        for event in (EVENT, replace(EVENT, id="E2", time=EVENT.time + 100, longitude=359.9), EVENT):
            assert stations(listing(tmp_path, event=event, centres=[centre.url])) == ALL
        lists = [r.query for r in centre.requests if "minradius" in r.query]
        assert ["includerestricted" in query for query in lists] == [True, False, False]
        assert len(event_names(tmp_path, centre.url)) == 5


def test_other_400_of_the_station_service_stays_an_error(tmp_path):
    with Centre(*holdings(SITES)) as centre:
        centre.faults["station"] = [400, 400]
        with pytest.raises(InputError, match="answered 400"):
            listing(tmp_path, centres=[centre.url])
        listing(tmp_path, centres=[centre.url])
    assert "includerestricted" in centre.requests[2].query


@pytest.mark.parametrize(("limit", "selection"), [(20_000, {}), (2, {}), (2, {"start": "1950-01-01"})])
def test_usgs_gives_every_event_despite_its_default_start_and_its_limit(tmp_path, limit, selection):
    with Usgs(events=QUAKES) as centre:
        centre.limit = limit
        assert event_names(tmp_path, centre.url, **selection) == [event.id for event in QUAKES]
        centre.log.clear()
        assert len(event_names(tmp_path, centre.url, **selection)) == 5
        assert not centre.log


def test_earthscope_has_retired_its_events_and_the_pair_takes_them_from_usgs(tmp_path, monkeypatch):
    with EarthScope(*holdings(SITES)) as earthscope, Usgs(events=QUAKES) as usgs:
        for name, centre in (("EARTHSCOPE", earthscope), ("EARTHSCOPE+USGS", earthscope), ("USGS", usgs)):
            monkeypatch.setitem(URL_MAPPINGS, name, centre.url)
        with pytest.raises(InputError, match=r"retired its event service\. Set `events.service` to USGS"):
            event_names(tmp_path, "EARTHSCOPE")
        assert len(event_names(tmp_path, "EarthScope+USGS")) == 5
        assert stations(listing(tmp_path, centres=[{"url": "EARTHSCOPE+USGS"} | BY_PASSWORD])) == ALL
    assert {(r.service, r.headers.get("Authorization")) for r in usgs.requests} == {("event", None)}


@pytest.mark.parametrize(("service", "warned"), [("IRIS", True), ("EARTHSCOPE", True), ("EARTHSCOPE+USGS", False)])
def test_check_foresees_the_retired_service(service, warned):
    lines = check_downloads(Study(study="x", events={"service": service}, download={}))
    assert any(line.startswith("Warning") and "retired" in line for line in lines) == warned


def two_sensors(spoil):
    """One station at 60°, where S comes at 1,015 s, whose preferred sensor BH is spoilt."""
    inventory, stream = holdings([("XA.A", 60, ["BH", "LH"])])
    return inventory, stream + spoil(holdings([("XA.A", 60, ["BH"])])[1])


def at(seconds):
    return obspy.UTCDateTime(EVENT.time + seconds)


@pytest.mark.parametrize(
    ("spoil", "chosen"),
    [
        (lambda stream: stream.select(component="Z"), "LH"),
        (lambda stream: stream.select(component="[ZN]"), "LH"),
        (lambda stream: stream.slice(at(0), at(900)), "LH"),
        (lambda stream: stream.slice(at(1050), at(2400)), "LH"),
        (lambda stream: stream.cutout(at(1000), at(1030)), "LH"),
        (lambda stream: stream.cutout(at(1000), at(1002)), "BH"),
        (lambda stream: stream.select(component="[NE]").slice(at(800), at(2400)), "BH"),
    ],
    ids=["vertical", "one horizontal", "ends early", "starts late", "long gap", "short gap", "short margin"],
)
def test_vertical_or_fragment_gives_way_to_the_next_sensor(tmp_path, spoil, chosen):
    with Centre(*two_sensors(spoil)) as centre:
        files = listing(tmp_path, centres=[centre.url], phases=["S", "ScS"])
        assert sensors(files) == [f"XA.A..{chosen}"] and files["metadata"][0].endswith(f"{chosen}.xml")
        assert len(centre.asked("dataselect")) == 1 + (chosen == "LH")
        centre.log.clear()
        assert listing(tmp_path, centres=[centre.url], phases=["S", "ScS"]) == files
        assert not centre.log


def test_longest_fragment_is_kept_unless_a_later_centre_has_the_whole(tmp_path):
    inventory, stream = two_sensors(lambda stream: stream.slice(at(0), at(1200)))
    stream = stream.select(channel="BH?") + stream.select(channel="LH?").slice(at(0), at(1100))
    with Centre(inventory, stream) as first, Centre(*holdings([("XA.A", 60, ["HH"])])) as second:
        assert sensors(listing(tmp_path, centres=[first.url])) == ["XA.A..BH"]
        assert sensors(listing(tmp_path, centres=[first.url, second.url])) == ["XA.A..HH"]
