"""Lists of stations without a header, and catalogues that list one earthquake several times."""

import pytest

from lowermost.data.acquire.catalogues.reading import read_catalogues, read_events
from lowermost.data.stations import Station, read_stations
from lowermost.errors import InputError, InputWarning
from lowermost.files.values import parse_time

pytestmark = pytest.mark.filterwarnings("error::lowermost.errors.InputWarning")

STATIONS = "ONE   XA   +34.9000  -035.6000   12.0   0.0\n109C  8A   -5.25      140.5     1.5e3  100\n"


@pytest.mark.parametrize(
    "text",
    [
        STATIONS,
        f"2\n{STATIONS}",
        f"# a remark\n{STATIONS}",
        STATIONS.replace("ONE   XA", "XA ONE").replace("109C  8A", "8A 109C"),
    ],
)
def test_specfems_stations_need_no_header(tmp_path, text):
    (tmp_path / "STATIONS").write_text(text)
    assert read_stations(tmp_path / "STATIONS") == [Station("XA.ONE", 34.9, -35.6), Station("8A.109C", -5.25, 140.5)]


def test_a_bad_row_among_them_is_named(tmp_path):
    (tmp_path / "STATIONS").write_text(STATIONS + "TWO XA north 3.0 0 0\n")
    with pytest.raises(InputError, match="line 3: latitude 'north' is not a number"):
        read_stations(tmp_path / "STATIONS")


def entry(name, shift=0.0, latitude=10.0, clock="8 30  5.00"):
    fields = {"event name": name, "time shift": shift, "half duration": 3, "latitude": latitude, "longitude": 40}
    fields |= {"depth": 300, "Mrr": "2e+26", "Mtt": "-2e+26"} | dict.fromkeys(("Mpp", "Mrt", "Mrp", "Mtp"), 0)
    lines = (f"{key}: {value}" for key, value in fields.items())
    return "\n".join([f"PDE 2013  4  5 {clock} 10.0 40.0 300.0 6.8 6.8 NOWHERE", *lines, ""])


@pytest.mark.parametrize(("shift", "step"), [(4, 0.1), (45, 1.4)], ids=["compact", "a long rupture"])
def test_subevents_are_named_as_one_earthquake_if_they_are_used(tmp_path, shift, step):
    (path := tmp_path / "CMTSOLUTION").write_text("".join(entry(f"S{k}", k * shift, 10 + k * step) for k in range(3)))
    with pytest.warns(InputWarning, match="S0 in .*, S1 in .* and S2 in .* seem to be one earthquake"):
        read_catalogues([path])
    assert len(read_catalogues([path], lambda event: event.id == "S1")) == 3


def test_subevents_of_one_name_are_not_told_to_be_renamed(tmp_path):
    (path := tmp_path / "CMTSOLUTION").write_text(entry("S") + entry("S", 5))
    with pytest.raises(InputError, match="Keep one entry for each earthquake"):
        read_catalogues([path])


@pytest.mark.parametrize(("clock", "meant"), [("24:00:00", "06T00:00:00"), ("08:60:00", "05T09:00:00")])
def test_a_time_that_was_rounded_up_is_carried(tmp_path, clock, meant):
    (path := tmp_path / "CMTSOLUTION").write_text(entry("S", clock=clock.replace(":", " ")))
    assert read_events(path)[0].time == parse_time(f"2013-04-05 {clock}") == parse_time(f"2013-04-{meant}")
