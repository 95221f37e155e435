import numpy as np
import pytest
from obspy.taup import TauPyModel

from lowermost.earth.reference import load_model
from lowermost.rays.tables import Rays
from lowermost.routes.waveform.data.phases import converted_times, window_phases
from lowermost.routes.waveform.settings import WaveformSetup


def first(names, depth, distance, model="prem"):
    return min(arrival.time for arrival in TauPyModel(model).get_travel_times(depth, distance, names))


@pytest.mark.parametrize(("phase", "distances"), [("P", [45, 80, 110]), ("PcP", [45, 80]), ("pP", [60, 85])])
def test_p_waves_arrive_when_taup_says(phase, distances):
    names = [phase, "Pdiff"] if phase == "P" else [phase]
    expected = [first(names, 550, distance, "iasp91") for distance in distances]
    assert Rays(load_model("iasp91")).arrivals(phase, 550, distances).time == pytest.approx(expected, abs=0.3)


def test_crossing_phases_are_interpolated_within_a_second():
    names, distance = ("PP", "SP", "ScP"), np.array([55.0, 60.0])
    expected = [[first([name], 500, own) for own in distance] for name in names]
    np.testing.assert_allclose(converted_times(names, 500, distance), expected, atol=1)


def test_the_radial_window_begins_with_sks_once_that_is_ahead_of_s(prem_rays):
    distance = np.array([70.0, 95.0])
    phases = window_phases(prem_rays, "R", np.full(2, 600.0), distance, 16)
    assert list(phases.pair) == ["ScS-S", "S-SKS"]
    assert phases.first == pytest.approx([first(["S"], 600, 70), first(["SKS"], 600, 95)], abs=3)
    assert (phases.first < phases.last).all() and (phases.last < phases.depth_phase).all()


def test_components_may_be_one_word_and_widen_the_distances():
    data = WaveformSetup(data={"components": "zrt"}).data
    assert data.components == ["T", "R", "Z"] and data.distance == (50, 105)


@pytest.mark.parametrize(
    ("given", "mend"),
    [({"parameters": ["vs", "vsh"]}, "Give either"), ({"parameters": "vp", "solver": "cg"}, "bayesian")],
)
def test_parameters_that_cannot_be_solved_for_are_refused(given, mend):
    with pytest.raises(ValueError, match=mend):
        WaveformSetup(**given)
