"""Responses that are unphysical, at odds with themselves, or refused by evalresp, and dates that are out of range."""

import copy
import re
from pathlib import Path

import numpy as np
import obspy
import pytest
from known_station import PLAIN, ZERO, assert_true_motion, counts, doubts, inventory, pole_zeros, record, write_sacs
from obspy.core.inventory import response as stages

from lowermost.data.acquire.metadata import read_epochs

UNPHYSICAL, FAULTY, UNITS = "unphysical response", "faulty stage", "units disagree"
TIMED = {"decimation_input_sample_rate": 1.0, "decimation_factor": 1, "decimation_offset": 0}
TIMED |= {"decimation_delay": 0.0, "decimation_correction": 0.0}
SAMPLES = Path(obspy.__file__).parent / "io" / "xseed" / "tests" / "data"


def spoilt(folder, change):
    """The record whose StationXML has had `change(response, first stage)` made to each channel."""
    counts().write(folder / "w.mseed")
    meta = inventory()
    for channel in meta[0][0]:
        change(channel.response, channel.response.response_stages[0])
    meta.write(folder / "m.xml", "STATIONXML")
    return record(folder)


def of_first(**values):
    def change(_, first):
        for name, value in values.items():
            setattr(first, name, value)

    return change


def with_filter(coefficients, units="COUNTS", **decimation):
    def change(response, _):
        number = len(response.response_stages) + 1
        given = {"coefficients": coefficients} | decimation
        response.response_stages.append(stages.FIRResponseStage(number, 1.0, 0.0, units, "COUNTS", **given))

    return change


def in_units(first_unit, overall):
    def change(response, first):
        first.input_units, response.instrument_sensitivity.input_units = first_unit, overall

    return change


def doubled_digitiser(response, _):
    response.response_stages.append(copy.copy(response.response_stages[-1]))


def as_list(lowest):
    def change(response, first):
        frequency = np.geomspace(lowest, 5, 90)
        s = 2j * np.pi * frequency
        value = PLAIN.normalisation * s**2 / np.prod(s[:, None] - PLAIN.poles, axis=1)
        rows = zip(
            frequency, np.abs(value), np.angle(value, deg=True) % 360, strict=True
        )  # the phase wraps in the band
        response.response_stages[0] = stages.ResponseListResponseStage(
            *(1, first.stage_gain, first.stage_gain_frequency, "M/S", "V"),
            response_list_elements=[stages.ResponseListElement(*row) for row in rows],
        )

    return change


def as_polynomials(response, first):
    response.response_stages[0] = stages.CoefficientsTypeResponseStage(
        *(1, first.stage_gain, first.stage_gain_frequency, "M/S", "V", "ANALOG (RADIANS/SECOND)"),
        numerator=[0, 0, PLAIN.normalisation],
        denominator=list(np.poly(PLAIN.poles).real[::-1]),
    )


LOW, HIGH = sorted(PLAIN.poles[:2], key=abs)
MENDED = {
    "low pole twice": (of_first(poles=[LOW, LOW, HIGH, HIGH.conjugate()]), UNPHYSICAL),
    "high pole twice": (of_first(poles=[LOW, LOW.conjugate(), HIGH, HIGH]), UNPHYSICAL),
    "right half-plane": (of_first(poles=[-LOW, -LOW.conjugate(), HIGH, HIGH.conjugate()]), UNPHYSICAL),
    "stage twice": (doubled_digitiser, UNPHYSICAL),
    "zeros of displacement": (of_first(zeros=[0j] * 3), UNITS),
    "stage in m": (in_units("M", "M/S"), UNITS),
    "stage in m/s²": (in_units("M/S**2", "M/S"), UNITS),
    "sensitivity in m/s²": (in_units("M/S", "M/S**2"), UNITS),
    "gain at 0 Hz": (of_first(stage_gain_frequency=0.0), FAULTY),
    "no A0": (of_first(normalization_factor=0.0), FAULTY),
    "filter of zeros": (with_filter([0.0] * 3, **TIMED), FAULTY),
    "no decimation": (with_filter([0.0, 1.0, 0.0]), FAULTY),
    "volts after counts": (with_filter([1.0], "V", **TIMED), FAULTY),
    "list": (as_list(0.001), None),
    "polynomials": (as_polynomials, None),
}


@pytest.mark.parametrize("name", MENDED)
def test_a_response_that_can_be_settled_gives_the_true_motion(tmp_path, name):
    change, doubt = MENDED[name]
    found = spoilt(tmp_path, change)
    assert_true_motion(found, *filter(None, [doubt]))
    assert found.absolute.all()


@pytest.mark.parametrize(
    ("change", "detail"),
    [
        (of_first(poles=[LOW, LOW.conjugate(), HIGH]), r"stage 1: the pole -\S+ has no conjugate"),
        (of_first(poles=[*PLAIN.poles, 90 + 0j]), r"the pole 90\+0i is unstable, and leaves the polarity unknown"),
        (as_list(0.02), "listed only from 0.02 to 5 Hz"),
    ],
)
def test_a_response_that_cannot_be_settled_costs_its_record_and_says_why(tmp_path, change, detail):
    found = spoilt(tmp_path, change)
    assert found.sizes["record"] == 0 and re.search(detail, found.rejected_detail.item())


@pytest.mark.parametrize("change", [in_units("M", "M"), in_units("M/S**2", "M/S**2"), of_first(zeros=[0j])])
def test_a_seismometer_that_is_not_flat_in_velocity_has_no_known_amplitude(tmp_path, change):
    found = spoilt(tmp_path, change)
    assert UNITS in doubts(found) and not found.absolute.any()


@pytest.mark.parametrize(
    ("values", "other"),
    [({"poles": list(PLAIN.poles / 2 / np.pi)}, "Hz"), ({"pz_transfer_function_type": "LAPLACE (HERTZ)"}, "rad/s")],
)
def test_poles_in_another_unit_than_their_label_are_named(tmp_path, values, other):
    found = spoilt(tmp_path, of_first(**values))
    assert any(f"which suggests {other}" in text for text in found.doubt_detail.values) and not found.absolute.any()


def with_pole_zeros(folder, text):
    write_sacs(folder, raw=True)
    for code, _, _ in PLAIN.channels:
        (folder / f"SACPZ.XA.ONE..{code}").write_text(text)
    return record(folder, metadata="SACPZ*")


def test_pole_zero_files_get_the_same_checks(tmp_path):
    twice = pole_zeros().replace(f"{-LOW.imag:+e}\n", f"{LOW.imag:+e}\n")
    assert_true_motion(with_pole_zeros(tmp_path, twice), UNPHYSICAL)
    found = with_pole_zeros(tmp_path, pole_zeros(zeros=4))
    assert UNITS in doubts(found) and not found.absolute.any()


@pytest.mark.parametrize("end", ["2012-03-04T24:60:60", "2012-03-32T00:00:00", "2012-13-00 99:99:99", "2012,064,24:60"])
def test_an_epoch_whose_end_is_out_of_range_lasts_to_the_last_second_that_can_be_meant(tmp_path, end):
    assert_true_motion(with_pole_zeros(tmp_path, pole_zeros(header=f"* START: 2010-00-00T00:00:00\n* END: {end}\n")))


def test_such_an_end_in_stationxml_does_not_leave_the_epoch_open(tmp_path):
    meta = inventory()
    meta[0][0][0].end_date = obspy.UTCDateTime(2011, 2, 28)
    meta.write(path := tmp_path / "m.xml", "STATIONXML")
    path.write_text(path.read_text().replace("2011-02-28T00:00:00", "2011-02-30T24:60:60"))
    assert read_epochs(path, ZERO.timestamp)[1][1].end == obspy.UTCDateTime(2011, 2, 28, 23, 59, 59).timestamp


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("RESP.BW.FURT..EHZ", lambda raw: re.sub(rb"(Start date: +2001,001)\S*", rb"\1,24:60:60", raw)),
        ("RESP.BW.FURT..EHZ", lambda raw: re.sub(rb"\r?\n", b"\r", raw)),
    ],
    ids=["24:60:60", "CR"],
)
def test_resp_with_odd_dates_or_line_ends(tmp_path, name, change):
    raw = (SAMPLES / name).read_bytes()
    assert change(raw) != raw
    (tmp_path / name).write_bytes(change(raw))
    found, known = (read_epochs(folder / name, 1.3e9)[-1][1] for folder in (tmp_path, SAMPLES))
    assert 0 <= found.start - known.start < 86400
    assert found.response().evaluate(np.array([0.1])) == known.response().evaluate(np.array([0.1]))


def test_a_sac_date_out_of_range_is_named(tmp_path):
    write_sacs(tmp_path, nzsec=0, nzmsec=7000)
    found = record(tmp_path, units="displacement")
    assert_true_motion(found, "date out of range")
    assert "NZMSEC is 7000" in found.doubt_detail.values[0]


def test_miniseed_may_start_at_second_60(tmp_path):
    for trace in counts(time=np.arange(233.0, 1900)):
        assert (trace.stats.starttime.minute, trace.stats.starttime.second) == (10, 0)
        trace.write(path := tmp_path / f"w.{trace.stats.channel}", "MSEED")
        raw = path.read_bytes()
        path.write_bytes(raw[:25] + bytes([9, 60]) + raw[27:])
    inventory().write(tmp_path / "m.xml", "STATIONXML")
    assert_true_motion(record(tmp_path))
