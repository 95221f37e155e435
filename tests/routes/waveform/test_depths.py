"""Depths from sS, and windows that sS falls into, on pulses at TauP's times."""

from functools import cache

import numpy as np
import pytest
import xarray as xr
from obspy.taup import TauPyModel

from lowermost.routes.waveform.data.depths import depth_shift
from lowermost.routes.waveform.data.selection import select_event
from lowermost.routes.waveform.settings import WaveformSetup

TIME, DISTANCES, BAND = np.arange(1700.0), np.array([51.0, 53, 55, 57, 59, 61]), (12.5, 200)
AMPLITUDES = {"S": 1.0, "sS": -0.9, "ScS": 0.4, "sScS": -0.3}


@cache
def arrivals(depth):
    """By phase, its time at each of the `DISTANCES`."""
    model = TauPyModel("prem")
    found = [model.get_travel_times(depth, distance, list(AMPLITUDES)) for distance in DISTANCES]
    return {name: np.array([min(a.time for a in own if a.name == name) for own in found]) for name in AMPLITUDES}


def records_of(true_depth, stated_depth, static=0.0, noise=0.0, **amplitudes):
    sizes, count = AMPLITUDES | amplitudes, len(DISTANCES)
    traces = noise * np.random.default_rng(0).standard_normal((count, len(TIME)))
    for name, times in arrivals(true_depth).items():
        traces += sizes[name] * np.exp(-(((TIME - (times + static)[:, None]) / 3.5) ** 2))
    same = {"event": "E", "event_depth": stated_depth, "event_latitude": 0.0, "event_longitude": 0.0, "moment": 1e19}
    same |= {"station_latitude": 0.0, "half_duration": 3.0, "start": 0.0, "end": TIME[-1], "absolute": True}
    own = {name: [value] * count for name, value in (same | {"doubt": "", "doubt_kind": ""}).items()}
    own |= {"station": [f"XX.S{n}" for n in range(count)], "distance": DISTANCES, "station_longitude": DISTANCES}
    variables = {name: ("record", values) for name, values in own.items()}
    return xr.Dataset(
        variables | {"displacement": (("record", "component", "time"), traces[:, None])},
        {"component": ["T"], "time": TIME},
        {"shortest_period": 8.0, "longest_period": 200.0, "moment_rate": "triangle"},
    )


@pytest.mark.parametrize("shift", [-11.0, 0.0, 20.0])
def test_a_known_shift_comes_back_despite_statics_and_noise(prem_rays, shift):
    records = records_of(200 + shift, 200.0, np.linspace(-5, 4, 6), 0.05)
    found = depth_shift(records, records_of(200.0, 200.0), np.ones(6, bool), prem_rays, BAND)
    assert found.shift == pytest.approx(shift, abs=1) and found.records >= 4
    assert 4 < found.error < 5 and found.clear == (shift != 0)  # 2% of the depth, for the mantle above the source


@pytest.mark.parametrize(("echo", "good"), [(0.0, 6), (-0.9, 2)], ids=["no sS", "two records"])
def test_without_enough_ss_the_depth_is_left_alone(prem_rays, echo, good):
    records = records_of(189.0, 200.0, noise=0.05, sS=echo)
    found = depth_shift(records, records_of(200.0, 200.0), np.arange(6) < good, prem_rays, BAND)
    assert np.isnan(found.shift) and not found.clear


def test_an_event_at_110_km_keeps_s_and_scs_with_ss_cut_out_between_them(prem_rays):
    synthetics, times = records_of(110.0, 110.0), arrivals(110.0)
    found = select_event(records_of(110.0, 110.0, sS=-3.0), synthetics, [], prem_rays, WaveformSetup())
    assert (times["sS"] < times["ScS"] - 40).all() and (found.reason == "").all()
    clock = found.origin.values[:, None] + found.attrs["interval"] * np.arange(found.sizes["sample"])
    for name, held in {"S": True, "sS": False, "ScS": True, "sScS": False}.items():
        assert (found.inside.values[np.abs(clock - times[name][:, None]) < 10] == held).all(), name
    assert found.amplitude_ratio.values == pytest.approx(1, abs=0.05)  # the wrong size of sS does not count
