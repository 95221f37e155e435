"""One event's download from a small centre on loopback, with every fault that the FDSN specification names."""

import io
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from email.utils import formatdate
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import obspy
import pymseed
import pytest
from fdsn_server import PASSWORD, TOKEN, USER, Centre, SeisComP
from obspy.taup import TauPyModel
from small_centre import ALL, EVENT, QUICK, SITES, holdings, listing

from lowermost.data.acquire.archive import read_channels
from lowermost.data.acquire.fdsn import transfer
from lowermost.data.acquire.fdsn import waveforms as fdsn
from lowermost.data.acquire.fdsn.formats import split_miniseed
from lowermost.errors import InputError


@pytest.fixture
def centre(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with SeisComP(*holdings(SITES)) as server:
        yield server


@pytest.fixture
def download(centre, tmp_path):
    """Download the event, and return the samples by station, and the reasons of the rejected."""

    def run(policy=QUICK, event=EVENT, stations=None, **settings):
        files = listing(tmp_path, policy, event, stations, **{"centres": [centre.url]} | settings)
        streams = [obspy.read(path).merge(-1).sort() for path in files["waveforms"]]
        codes = [stream[0].id.rsplit(".", 2)[0] for stream in streams]
        for code, path in zip(codes, files["metadata"], strict=True):
            assert {name.rsplit(".", 2)[0] for name in obspy.read_inventory(path).get_contents()["channels"]} == {code}
        for trace in (trace for stream in streams for trace in stream if trace.stats.station != "D"):
            served = centre.stream.select(id=trace.id).slice(trace.stats.starttime, trace.stats.endtime)
            assert np.array_equal(trace.data, served[0].data)
        return dict(zip(codes, streams, strict=True)), {code: reason for code, reason, _ in files["rejected"]}

    return run


def test_one_bulk_request_asks_for_just_the_window_and_a_second_run_for_nothing(centre, download):
    streams, rejected = download(phases=["ScS", "SKKS"], before=100, after=200)
    assert list(streams) == ALL
    assert rejected == {"XB.NEAR": "outside the range of distances"}
    assert [len(lines) for lines in centre.asked("dataselect")] == [3, 1]  # XA.B has data only on its second sensor
    arrival, stats = TauPyModel("prem").get_travel_times(500, 60, ["ScS"])[0].time, streams["XA.A"][0].stats
    assert 99 < arrival - (stats.starttime.timestamp - EVENT.time) < 161
    assert 199 < (stats.endtime.timestamp - EVENT.time) - arrival < 261
    centre.log.clear()
    assert download(phases=["ScS", "SKKS"], before=100, after=200) == (streams, rejected)
    assert not centre.log


def test_other_studies_and_events_share_the_cache(centre, download):
    download()
    centre.log.clear()
    assert list(download(distance=[50, 80], before=60)[0]) == ["XA.A", "XA.B"]
    assert centre.asked("station") == [[]] and not centre.asked("dataselect")
    assert list(download(event=replace(EVENT, id="E2", time=EVENT.time + 200))[0]) == ALL
    assert centre.asked("station") == [[], []]  # lists of channels, but no responses


@pytest.mark.parametrize(
    ("settings", "kept", "reason"),
    [
        (
            {"target": {"south": -5, "north": 5, "west": 10, "east": 21}, "phases": ["ScS"]},
            ["XA.A"],
            "rays miss the target",
        ),
        (
            {"target": {"south": -5, "north": 5, "west": -57, "east": -51}, "phases": ["SKKS"]},
            ["XB.C"],
            "rays miss the target",
        ),
        ({"phases": ["ScS"]}, ["XA.A", "XA.B"], "no phase arrives within the record"),
        ({"stations": {"exclude": ["XA.*"]}}, ["XB.C"], "left out by the study"),
        ({"networks": ["ZZ"]}, [], "centre lists no stations"),
    ],
)
def test_stations_are_chosen_before_any_seismogram_is_asked_for(centre, download, settings, kept, reason):
    streams, rejected = download(**settings)
    assert list(streams) == kept
    assert reason in rejected.values()
    assert {f"{line[0]}.{line[1]}" for lines in centre.asked("dataselect") for line in lines} == set(kept)


@pytest.mark.parametrize("status", [204, 404])
def test_no_data_is_recorded_and_the_next_centre_is_asked(centre, download, status):
    centre.faults["dataselect"] = [status, status]
    streams, rejected = download()
    assert not streams and [rejected[code] for code in ALL] == 3 * ["no data"]
    centre.log.clear()
    with Centre(*holdings([*SITES[:1], ("XC.D", 90, ["HH"])])) as second:
        assert list(download(centres=[centre.url, second.url])[0]) == ["XA.A", "XC.D"]
    assert not centre.log


def test_station_comes_from_the_first_centre_that_has_it(centre, download):
    with Centre(*holdings([*SITES[:1], ("XC.D", 90, ["HH"])])) as second:
        assert list(download(centres=[centre.url, second.url])[0]) == [*ALL, "XC.D"]
        assert [line[1] for line in second.asked("dataselect")[0]] == ["D"]


def test_missing_response_costs_only_its_station(centre, download):
    centre.faults["station"] = [None, None, 204]
    streams, rejected = download()
    assert list(streams) == ["XA.A", "XB.C"] and rejected["XA.B"] == "no response"


def test_too_large_requests_are_split(centre, download, tmp_path):
    whole = download(cache=str(tmp_path / "other"))

    def too_large(service, query, lines):
        if not lines:
            return float(query["maxradius"]) - float(query["minradius"]) > 50
        return len(lines) > 1 or obspy.UTCDateTime(lines[0][5]) - obspy.UTCDateTime(lines[0][4]) > 400

    centre.too_large = too_large
    streams, rejected = download()
    assert rejected == whole[1]
    assert [[t.data.tolist() for t in streams[code]] for code in ALL] == [
        [t.data.tolist() for t in whole[0][code]] for code in ALL
    ]
    centre.log.clear()
    download()
    assert not centre.log
    centre.too_large = lambda service, *_: service == "dataselect"
    with pytest.raises(InputError, match=r"even the smallest request for XA\.A"):
        download(cache=str(tmp_path / "third"))


@pytest.mark.parametrize("fault", [429, 500, 503, "stall", "cut", "cut silently", "moved"])
def test_passing_fault_is_survived_in_every_kind_of_request(centre, download, fault):
    centre.faults = {"station": [fault, None, fault], "dataselect": [fault]}
    assert list(download(replace(QUICK, timeout=1.0, retries=5) if fault == "stall" else QUICK)[0]) == ALL
    assert not any(centre.faults.values())


@pytest.mark.parametrize("form", [str, lambda seconds: formatdate(time.time() + seconds + 1, usegmt=True)])
def test_retry_after_is_honoured(centre, download, form):
    centre.faults["station"] = [(429, form(1))]
    start = time.time()
    download()
    assert centre.log[1][0] - start >= 0.95


def test_lasting_fault_backs_off_and_fails_and_the_next_run_resumes(centre, download, monkeypatch):
    monkeypatch.setattr(fdsn, "_BULK", 1)
    centre.faults["dataselect"] = [None, 503, 503, 503]
    with pytest.raises(InputError, match="try 3 ended with status 503"):
        download(replace(QUICK, backoff=0.1))
    waits = np.diff([entry[0] for entry in centre.log[-3:]])
    assert waits[0] >= 0.1 and waits[1] >= 0.2
    centre.log.clear()
    assert list(download()[0]) == ALL
    assert "A" not in [line[1] for lines in centre.asked("dataselect") for line in lines]


def test_wait_of_hours_fails_at_once(centre, download):
    centre.faults["station"] = [(429, 86400)]
    with pytest.raises(InputError, match=r"pause of 24\.0 h"):
        download()


def test_damaged_file_and_torn_manifest_are_mended(centre, download, tmp_path):
    download()
    damaged = next(tmp_path.rglob("*XA.A..BH.mseed"))
    damaged.write_bytes(damaged.read_bytes()[:700])
    with damaged.with_name("manifest.jsonl").open("a") as manifest:
        manifest.write('{"request": "XA.')
    centre.log.clear()
    assert list(download()[0]) == list(download()[0]) == ALL
    assert [[line[1] for line in entry[3]] for entry in centre.log] == [["A"]]


@pytest.mark.parametrize(
    "names", [{"user_variable": "FDSN_USER", "password_variable": "FDSN_PASSWORD"}, {"token_variable": "FDSN_TOKEN"}]
)
def test_credentials_open_restricted_data_and_are_written_nowhere(
    centre, download, names, monkeypatch, tmp_path, capsys
):
    centre.restricted, entry = {"XB"}, [{"url": centre.url} | names]
    assert list(download()[0]) == ["XA.A", "XA.B"]
    with pytest.raises(InputError, match="environment variable FDSN_"):
        download(centres=entry)
    for name, value in (("FDSN_USER", USER), ("FDSN_PASSWORD", "wrong-secret"), ("FDSN_TOKEN", "wrong-secret")):
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match="401: it does not accept the credentials in FDSN_") as refused:
        download(centres=entry)
    monkeypatch.setenv("FDSN_PASSWORD", PASSWORD)
    monkeypatch.setenv("FDSN_TOKEN", TOKEN)
    centre.faults["dataselect"] = [403]
    with pytest.raises(InputError, match=r"403: the account in FDSN_.* has no right"):
        download(centres=entry)
    assert list(download(centres=entry)[0]) == ALL
    written = [path.read_bytes() for path in filter(Path.is_file, tmp_path.rglob("*"))]
    written += [text.encode() for text in (str(refused.value), *capsys.readouterr())]
    assert not any(secret.encode() in text for text in written for secret in (USER, PASSWORD, TOKEN, "wrong-secret"))


@pytest.mark.parametrize(
    ("status", "cause"), [(401, "needs credentials"), (403, "needs credentials"), (400, "on purpose")]
)
def test_refusal_names_its_cause_without_a_retry(centre, download, status, cause):
    centre.faults["dataselect"] = [status]
    with pytest.raises(InputError, match=f"answered {status}.*{cause}"):
        download()
    assert len(centre.asked("dataselect")) == 1


def test_connections_are_capped_across_jobs(centre, download):
    centre.delay, events = 0.15, [replace(EVENT, id=f"E{n}", time=EVENT.time + 61 * n) for n in range(5)]
    with ThreadPoolExecutor(5) as pool:
        results = list(pool.map(lambda event: download(replace(QUICK, connections=2), event), events))
    assert all(list(streams) == ALL for streams, _ in results)
    assert centre.most_active == 2


def test_earthscope_gets_five_connections_at_most_under_both_its_names(monkeypatch, tmp_path):
    active, counts = [], []

    def answer(url, *_):
        active.append(url)
        counts.append(len(active))
        time.sleep(0.2)
        active.pop()
        return SimpleNamespace(status_code=204)

    monkeypatch.setattr(transfer, "_send", answer)  # nothing is sent
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with ThreadPoolExecutor(10) as pool:
        urls = 5 * ["https://service.earthscope.org/query", "http://service.iris.edu/query"]
        list(pool.map(lambda url: transfer.request(url, replace(QUICK, connections=10)), urls))
    assert max(counts) == 5


def test_an_answer_in_miniseed_3_is_whole(centre, tmp_path, monkeypatch):
    served = centre.waveforms

    def in_version_3(lines, known):
        traces, answer = pymseed.MS3TraceList(), served(lines, known)
        for trace in obspy.read(io.BytesIO(answer)) if answer else ():
            name, stats = pymseed.nslc2sourceid(*trace.id.split(".")), trace.stats
            traces.add_data(name, trace.data, "i", stats.sampling_rate, starttime_seconds=stats.starttime.timestamp)
        return b"".join(traces.generate(max_record_length=512, format_version=3))

    usual = listing(tmp_path / "2", QUICK, EVENT, None, centres=[centre.url])
    monkeypatch.setattr(centre, "waveforms", in_version_3)
    found = listing(tmp_path / "3", QUICK, EVENT, None, centres=[centre.url])
    assert found["rejected"] == usual["rejected"] and len(found["waveforms"]) == len(ALL)
    assert Path(found["waveforms"][0]).read_bytes().startswith(b"MS\x03")
    ours, theirs = (read_channels(files["waveforms"], EVENT, (0, 4000))[0] for files in (found, usual))
    assert {raw.id: raw.pieces[0].samples.sum() for raw in ours} == {
        raw.id: raw.pieces[0].samples.sum() for raw in theirs
    }
    assert split_miniseed(Path(found["waveforms"][0]).read_bytes()[:-1]) is None
