"""Our own parsers give back what was written, and raise nothing but `InputError` at what is damaged."""

import struct

import numpy as np
import obspy
import pytest
from fuzzing import fuzz
from hypothesis import given
from hypothesis import strategies as st
from known_station import EVENT, TURNED, counts, inventory, record, sac
from obspy.io.sac import SACTrace

from lowermost.data.acquire.archive import read_channels
from lowermost.data.acquire.pole_zero import read_pole_zeros
from lowermost.data.acquire.sac import read_sac
from lowermost.data.stations import Station, read_stations

CODES = st.from_regex(r"[A-Z][A-Z0-9]{2,4}", fullmatch=True)
LATITUDES, LONGITUDES = st.floats(-90, 90), st.floats(-180, 180)
ROOTS = st.lists(st.builds(complex, st.floats(-1e3, -1e-3), st.floats(-1e3, 1e3)), max_size=3).map(
    lambda roots: [*roots, *(root.conjugate() for root in roots)]
)
SINGLES = st.floats(-(2.0**40), 2.0**40, width=32, allow_subnormal=False)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("parsers")


@given(
    samples=st.lists(SINGLES, min_size=1, max_size=23),
    station=CODES,
    latitude=LATITUDES,
    interval=st.sampled_from([0.01, 0.025, 0.05, 1.0]),
    milliseconds=st.integers(0, 2 * 10**12),
    layout=st.sampled_from([{"byteorder": "little"}, {"byteorder": "big"}, {"ascii": True}]),
)
def test_sac_comes_back(folder, samples, station, latitude, interval, milliseconds, layout):
    trace = SACTrace(data=np.array(samples, "f4"), delta=interval, kstnm=station, kcmpnm="BHZ", stla=latitude)
    trace.reftime = obspy.UTCDateTime(ns=milliseconds * 10**6)
    trace.write(str(folder / "sac"), **layout)
    found = read_sac(folder / "sac")
    assert found.codes == ["", station, "", "BHZ"] and "stlo" not in found.header
    assert (found.header["delta"], found.header["stla"]) == (interval, pytest.approx(latitude, abs=1e-5))
    assert found.reference_time == pytest.approx(milliseconds / 1000, abs=1e-5, rel=0)
    np.testing.assert_allclose(found.samples, samples, rtol=1e-6)


@given(
    epochs=st.lists(st.tuples(CODES, ROOTS, ROOTS, st.floats(1e-3, 1e20), st.floats(0, 360)), min_size=1, max_size=3),
    at_origin=st.integers(0, 4),
    listed=st.booleans(),
    order=st.permutations(range(3)),
    end=st.sampled_from(["\n", "\r\n"]),
)
def test_pole_zero_files_come_back(folder, epochs, at_origin, listed, order, end):
    lines = []
    for station, zeros, poles, constant, azimuth in epochs:
        parts = [
            [
                f"ZEROS {len(zeros) + at_origin}",
                *(f"{z.real!r}\t{z.imag!r}" for z in zeros + [0j] * at_origin * listed),
            ],
            [f"poles {len(poles)}", *(f" {pole.real!r} {pole.imag!r}" for pole in poles)],
            [f"CONSTANT {constant!r}"],
        ]
        lines += ["* NETWORK: XA", f"* STATION: {station}", "* CHANNEL: BHE", f"* AZIMUTH: {azimuth!r}"]
        lines += [line for place in order for line in parts[place]]
    (folder / "pz").write_bytes(end.join(lines).encode())
    s = 2j * np.pi * 0.03
    for (name, found), (station, zeros, poles, constant, azimuth) in zip(
        read_pole_zeros(folder / "pz"), epochs, strict=True
    ):
        expected = constant * s**at_origin * np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles))
        assert (name, found.azimuth) == (f"XA.{station}..BHE", azimuth)
        assert found.response().evaluate(np.array([0.03]))[0] == pytest.approx(expected, rel=1e-9, abs=0)


@given(
    places=st.dictionaries(CODES, st.tuples(LATITUDES, LONGITUDES), min_size=1, max_size=6),
    separator=st.sampled_from(",;\t| "),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_station_tables_come_back(folder, places, separator, encoding):
    rows = [("Network", "Station", "Lat", "Lon"), *(("NA", code, *map(repr, at)) for code, at in places.items())]
    (folder / "table").write_text("\n".join(map(separator.join, rows)), encoding)
    assert read_stations(folder / "table") == [Station(f"NA.{code}", *at) for code, at in places.items()]


def test_damaged_station_tables(tmp_path):
    fuzz(read_stations, 'net,station,lat,lon\nXA,ONE,34.9,135.6\n"XB",TWO,17.5 S,-71.3\n', tmp_path / "table")


@pytest.mark.parametrize("layout", ["binary", "version 7", "alphanumeric"])
def test_damaged_sac_files_are_rejected_or_read(tmp_path, layout):
    path = tmp_path / "w.sac"
    sac("LHN", 0, 0, np.arange(7.0), o=3.0).write(str(path), ascii=layout == "alphanumeric")
    sample = path.read_bytes()
    if layout == "version 7":
        sample = sample[:304] + struct.pack("=i", 7) + sample[308:] + struct.pack("=22d", 1, 200, *[-12345] * 20)
    assert read_channels([path], EVENT, (0, 2000))[0]
    fuzz(lambda path: read_channels([path], EVENT, (0, 2000)), sample, path, allowed=())


@pytest.mark.parametrize("kind", ["SACPZ", "STATIONXML"])
def test_damaged_metadata_cost_at_most_the_record(tmp_path, kind):
    counts(TURNED).write(tmp_path / "w.mseed")
    inventory(TURNED).write(str(tmp_path / "m.meta"), kind)
    fuzz(lambda path: record(tmp_path), (tmp_path / "m.meta").read_bytes(), tmp_path / "m.meta", allowed=())


def test_damaged_pole_zero_files(tmp_path):
    inventory().write(str(tmp_path / "pz"), "SACPZ")
    fuzz(read_pole_zeros, (tmp_path / "pz").read_bytes(), tmp_path / "pz")
