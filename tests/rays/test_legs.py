import numpy as np
import pytest
from obspy.taup import TauPyModel

from lowermost.rays.legs import LegTables, look_up

HEIGHTS = np.array([-50.0, 0.0, 150.0])


@pytest.mark.parametrize(
    ("underside", "phases", "distances"),
    [(False, ("ScS", "Sv2741S"), (40.0, 55.0, 70.0)), (True, ("SKKS", "SKS^2741SKS"), (110.0, 130.0, 150.0))],
)
def test_flat_reflections_match_taup(prem, underside, phases, distances):
    taup, tables = TauPyModel("prem"), LegTables(prem, underside, HEIGHTS, period=1.0)
    taup.model = taup.model.split_branch(2741.0)  # or TauP would silently reflect at the CMB
    taup.model.no_discon_depths = []
    found = look_up(*tables.reflections(np.full(3, 500.0)), np.array(distances))
    for row, distance in enumerate(distances):
        expected = [taup.get_travel_times(500, distance, [phase])[0] for phase in phases]
        assert found.time[row, 1:] == pytest.approx([item.time for item in expected], abs=0.5)
        assert np.diff(found.time[row, 1:]) == pytest.approx(expected[1].time - expected[0].time, abs=0.1)
        assert found.ray_parameter[row, 1:] == pytest.approx([item.ray_param for item in expected], rel=0.005)


@pytest.mark.parametrize(("underside", "distance"), [(False, 28.0), (True, 62.0)])
def test_two_legs_make_the_reflection(prem, underside, distance):
    tables = LegTables(prem, underside, HEIGHTS, period=15.0)
    leg = look_up(*tables.legs(np.zeros(1)), np.array([distance]))
    whole = look_up(*tables.reflections(np.zeros(1)), np.array([2 * distance]))
    assert 2 * leg.time == pytest.approx(whole.time, abs=0.02)


def test_spreading_of_scs_matches_the_ray_tables(prem, prem_rays):
    distance = np.linspace(35, 75, 9)
    amplitude = look_up(*LegTables(prem, False, HEIGHTS, 15.0).reflections(np.full(9, 300.0)), distance).amplitude[:, 1]
    ray = prem_rays.arrivals("ScS", 300.0, distance)
    share = amplitude * ray.spreading / np.exp(-np.pi * ray.tstar / 15.0)
    assert share == pytest.approx(1 / prem.evaluate("vs", prem.radius - 300.0, "below"), rel=0.01)
