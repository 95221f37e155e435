"""Picks of ray pulses whose delays are known."""

import numpy as np
import pytest
from scipy import fft

from lowermost.data.picks import quality
from lowermost.data.picks.grades import grades
from lowermost.data.picks.measurement import Traces
from lowermost.data.picks.prediction import Prediction
from lowermost.data.picks.quality import Criteria, pick
from lowermost.data.picks.shaping import shaped
from lowermost.data.picks.station_checks import compare, judge_stations
from lowermost.earth import sphere
from lowermost.rays.synthetics import pulse_spectra, pulses, triangle_spectrum
from lowermost.signal.filters import bandpass

BAND, DEPTH, COUNT = (8.0, 60.0), 550.0, 12
MOMENT = 1e18 * np.array([0.3, 0.4, -0.7, 0.8, 0.9, 0.5])
DISTANCES = {"ScS-S": (50, 68), "sScS-sS": (68, 76), "S-SKS": (92, 112), "SKKS-SKS": (127, 133)}
PHASES = ("S", "sS", "ScS", "sScS", "SKS", "SKKS", "sSKS")
STATIONS = sphere.unit_vectors(0, 10.0 * np.arange(COUNT))


def event(rays, distance, delays=None, noise=0.0, azimuth=0.0, depth=DEPTH, moment=MOMENT, half_duration=3.0):
    """Records, and what is predicted of them."""
    frequency, azimuths = fft.rfftfreq(4096), np.full(len(distance), azimuth)
    spectra = sum(
        pulse_spectra(pulses(rays, name, depth, distance, azimuths, moment), frequency, (delays or {}).get(name, 0.0))
        for name in PHASES
    )
    samples = bandpass(fft.irfft(spectra * triangle_spectrum(frequency, half_duration))[..., :2000], 1.0, BAND)
    hiss = bandpass(np.random.default_rng(1).standard_normal(samples.shape), 1.0, BAND)
    samples += noise * np.abs(samples).max() * hiss / hiss.std()
    traces = Traces(samples, 1.0, np.zeros(len(distance)), np.full(len(distance), 2000.0))
    return traces, Prediction(rays, depth, 3.0, moment, distance, azimuths, BAND)


@pytest.mark.parametrize(
    ("pair", "method"),
    [
        *((pair, "correlation") for pair in DISTANCES),
        *(("ScS-S", method) for method in ("first_swing", "peak", "onset")),
    ],
)
@pytest.mark.parametrize("calibrated", [False, True])
def test_known_delays_are_measured(prem_rays, pair, method, calibrated):
    distance, first = np.linspace(*DISTANCES[pair], COUNT), pair.split("-")[0]
    delay, common = np.linspace(-7, 7, COUNT), np.linspace(6, -6, COUNT)
    late = ("S", "ScS") if first == "S" else (first,)  # near the shadow the two are one pulse
    records, prediction = event(prem_rays, distance, {name: common + delay * (name in late) for name in PHASES})
    synthetics = event(prem_rays, distance)[0] if calibrated else None
    found = pick(records, synthetics, prediction, STATIONS, pair, Criteria(method)).measured
    good = found.reason == ""
    assert good.sum() >= 0.75 * COUNT, found.reason
    assert np.abs(found.residual - delay)[good].max() < (0.3 if calibrated and method == "correlation" else 0.6)
    assert np.abs(found.shift - common)[good].max() < 1.5


def test_errors_describe_the_scatter_that_noise_gives(prem_rays):
    records, prediction = event(prem_rays, np.full(200, 62.0), noise=0.03)
    judged = pick(
        records,
        event(prem_rays, np.full(200, 62.0))[0],
        prediction,
        sphere.unit_vectors(*np.divmod(np.arange(200.0), 20) * np.array([[8], [18]])),
        "ScS-S",
        Criteria(),
    )
    good = judged.measured.reason == ""
    assert good.mean() > 0.9
    assert 0.4 < np.std(judged.measured.residual[good] / judged.sigma[good]) < 1.2


def test_noise_alone_gives_no_pick(prem_rays):
    records, prediction = event(prem_rays, np.linspace(50, 68, 300), noise=50.0)
    assert (
        pick(records, None, prediction, np.tile(STATIONS, (25, 1)), "ScS-S", Criteria()).measured.reason == ""
    ).mean() < 0.01


def test_scs_of_the_opposite_polarity_to_s_is_not_skipped_and_nodes_are_rejected(prem_rays):
    # SH of this source changes sign at a takeoff of 33°, between those of S and ScS.
    moment = 1e18 * np.array([0, 0, 0, 0, -np.tan(np.radians(33)), 1.0])
    distance = np.linspace(45, 72, COUNT)
    records, prediction = event(prem_rays, distance, {"ScS": 3.0}, azimuth=0.0, moment=moment)
    found = pick(records, None, prediction, STATIONS, "ScS-S", Criteria()).measured
    good = found.reason == ""
    assert (prediction["S"].radiation[good, 1] * prediction["ScS"].radiation[good, 1] < 0).sum() >= 3
    assert found.residual[good] == pytest.approx(3, abs=1)
    assert "nodal" in found.reason


def test_scs_is_rejected_where_ss_of_a_shallower_source_crosses_it(prem_rays):
    records, prediction = event(prem_rays, np.linspace(52, 74, COUNT), depth=150.0)
    found = pick(records, None, prediction, STATIONS, "ScS-S", Criteria()).measured
    gap = np.abs(prediction.time("sS") - prediction.time("ScS"))
    assert set(found.reason[gap < 10]) == {"interference by sS"}
    assert "" in found.reason[gap > 30]


def test_calibration_holds_when_the_source_is_longer_than_the_catalogue_says(prem_rays):
    distance = np.linspace(68, 72, COUNT)
    records, prediction = event(prem_rays, distance, half_duration=7.0)
    judged = pick(records, event(prem_rays, distance)[0], prediction, STATIONS, "ScS-S", Criteria())
    assert (judged.measured.reason == "").all()
    assert np.abs(judged.measured.residual).max() < 0.17


def test_a_pick_far_from_its_neighbours_is_a_cycle_skip(prem_rays):
    records, prediction = event(prem_rays, np.full(COUNT, 60.0), {"ScS": 12.0 * (np.arange(COUNT) == 4)})
    found = pick(
        records, None, prediction, sphere.unit_vectors(0, 0.1 * np.arange(COUNT)), "ScS-S", Criteria()
    ).measured
    assert found.reason.tolist() == [""] * 4 + ["cycle skip"] + [""] * 7


def test_grades_follow_the_error():
    assert grades(np.array([0.3, 1.0, 2.0, np.nan])).tolist() == ["A", "B", "C", ""]


def test_each_fault_of_a_station_is_told_from_the_others(prem_rays):
    synthetics, prediction = event(prem_rays, np.linspace(60, 71, COUNT))
    samples, (cosine, sine) = synthetics.samples.copy(), (np.cos(0.6), np.sin(0.6))
    samples[0] *= -1
    samples[1] *= 3
    samples[2, :2] = np.array([[cosine, sine], [-sine, cosine]]) @ samples[2, :2]
    samples[3] = np.roll(samples[3], 30, axis=-1)
    samples[4, 1] *= -1
    samples[5, 2] *= -1
    records = Traces(samples, 1.0, synthetics.start, synthetics.end)
    verdicts = judge_stations(
        compare(records, synthetics, prediction, np.ones(COUNT, bool)).assign(station=range(COUNT))
    )
    assert verdicts.fault.drop(4).tolist() == ["polarity", "gain", "orientation", "clock", "polarity"] + [""] * 6
    assert verdicts.fault[4] in ("polarity", "orientation")  # in one record, one reversed horizontal is like a turn
    assert (verdicts.gain[1], verdicts.turn[2], verdicts.lag[3]) == pytest.approx((3, np.degrees(0.6), 30), rel=0.02)


def blind(prediction):
    """The prediction for an event whose moment tensor is unknown."""
    return Prediction(prediction.rays, DEPTH, 3.0, None, prediction.distance, 0 * prediction.distance, BAND)


@pytest.mark.parametrize("echo", [-0.6, 0.6])
@pytest.mark.parametrize("tensor", [False, True])
def test_an_echo_of_s_is_not_taken_for_scs(prem_rays, echo, tensor):
    distance = np.linspace(66, 75, COUNT)
    records, prediction = event(prem_rays, distance, {"ScS": -2.0})
    gap = prediction.time("ScS") - prediction.time("S")
    direct = event(prem_rays, distance, dict.fromkeys(PHASES, 400.0) | {"S": gap - 12})[0].samples
    direct[..., int(prediction.time("ScS").max()) + 100 :] = 0
    records = Traces(records.samples + echo * direct, 1.0, records.start, records.end)
    found = pick(records, None, prediction if tensor else blind(prediction), STATIONS, "ScS-S", Criteria()).measured
    assert (np.abs(found.residual[found.reason == ""] + 2) < 2).all()


def test_clear_pulses_are_timed_without_a_tensor_however_late(prem_rays):
    delay = np.linspace(-9, 9, COUNT)
    records, prediction = event(prem_rays, np.linspace(55, 68, COUNT), {"ScS": delay}, noise=0.002)
    found = pick(records, None, blind(prediction), STATIONS, "ScS-S", Criteria()).measured
    assert (found.reason == "").all() and found.residual == pytest.approx(delay, abs=0.6)


def test_scs_is_timed_within_the_side_lobe_of_s(prem_rays):
    distance = np.linspace(74, 76.5, COUNT)
    records, prediction = event(prem_rays, distance, {"ScS": 1.0}, half_duration=6.0)
    found = pick(records, event(prem_rays, distance)[0], prediction, STATIONS, "ScS-S", Criteria()).measured
    assert (found.reason == "").mean() > 0.9
    assert found.residual[found.reason == ""] == pytest.approx(1.0, abs=0.5)


def test_a_strong_ss_beside_s_does_not_change_the_periods_at_which_scs_is_sought(prem_rays):
    # The real sS is a little late, so the notches that it cuts into the spectrum are not the synthetic's.
    distance, source = np.linspace(47, 53, COUNT), {"depth": 109.0, "moment": 1e18 * np.array([0, 0, 0, 0, -1.5, 1])}
    synthetics, prediction = event(prem_rays, distance, **source)
    records = event(prem_rays, distance, {"sS": 3.0}, **source)[0]
    assert (prediction.peak("sS", 1) > prediction.peak("S", 1)).all()
    fitted = shaped(records, synthetics, prediction, "ScS-S", 3.0)[2]
    assert fitted.period("S") == pytest.approx(prediction.period("S"), rel=0.05)


def test_neighbours_bear_out_a_pick_whose_polarity_a_coda_contests(prem_rays):
    distance = np.full(COUNT, 55.0)
    records, prediction = event(prem_rays, distance)
    away = dict.fromkeys(PHASES, 900.0)
    trough = event(prem_rays, distance, away | {"ScS": 8.5})[0].samples
    records.samples[4, :, :1300] -= 1.05 * trough[4, :, :1300]
    for spacing, reason in ((0.1, ""), (10, "cycle skip")):
        stations = sphere.unit_vectors(0, spacing * np.arange(COUNT))
        found = pick(records, None, prediction, stations, "ScS-S", Criteria(min_correlation=0.6)).measured
        assert found.reason.tolist() == [""] * 4 + [reason] + [""] * 7
        assert abs(found.residual[4]) < 1.5


def test_a_lone_residual_of_a_whole_period_must_be_sure(prem_rays):
    distance, criteria = np.full(COUNT, 60.0), Criteria(largest_residual=30)
    for noise, spacing, reason in ((0.06, 10, "cycle skip"), (0.06, 0.1, ""), (0.0, 10, "")):
        records, prediction = event(prem_rays, distance, {"ScS": 24.0}, noise)
        found = pick(records, None, prediction, sphere.unit_vectors(0, spacing * np.arange(COUNT)), "ScS-S", criteria)
        assert (found.measured.reason == reason).mean() > 0.7


def test_sscs_that_is_far_from_the_same_records_scs_is_a_cycle_skip(prem_rays):
    late = np.where(np.arange(COUNT) == 4, -12.0, 2.0)
    records, prediction = event(prem_rays, np.full(COUNT, 70.0), {"ScS": 1.0, "sScS": late})
    both = [pick(records, None, prediction, STATIONS, pair, Criteria()).measured for pair in ("ScS-S", "sScS-sS")]
    quality.reject_unlike_twins(*both)
    assert [found.reason.tolist() for found in both] == [[""] * COUNT, [""] * 4 + ["cycle skip"] + [""] * 7]


@pytest.mark.parametrize("distance", [14.0, 24.0, 150.0, 170.0])
def test_no_station_is_judged_where_other_waves_fill_the_window(prem_rays, distance):
    synthetics, prediction = event(prem_rays, np.array([60.0, distance]))
    records = Traces(-np.roll(synthetics.samples, 35, axis=-1), 1.0, synthetics.start, synthetics.end)
    verdicts = judge_stations(compare(records, synthetics, prediction, np.ones(2, bool)).assign(station=range(2)))
    assert verdicts.fault.tolist() == ["polarity, clock", ""] and verdicts.fitted.tolist() == [1, 0]
