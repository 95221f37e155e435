import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from obspy.geodetics import gps2dist_azimuth

from lowermost.earth import sphere

places = st.tuples(st.floats(-89.9, 89.9), st.floats(-360, 360))


@given(places)
def test_geographic_positions_come_back(place):
    latitude, longitude = sphere.geographic(sphere.unit_vectors(*place))
    assert latitude == pytest.approx(place[0], abs=1e-9)
    assert (longitude - place[1] + 180) % 360 == pytest.approx(180, abs=1e-7)


def test_geocentric_latitude_lags_by_eleven_and_a_half_minutes_at_45():
    assert sphere.spherical_angles(sphere.unit_vectors(45, 0))[0] == pytest.approx(45 - 11.545 / 60, abs=1e-4)


@given(places, places)
def test_distance_and_azimuth_agree_with_a_spherical_geodesic(first, second):
    a, b = sphere.spherical_vectors(*first), sphere.spherical_vectors(*second)
    assume(1 < sphere.distance(a, b) < 170)
    metres, azimuth, _ = gps2dist_azimuth(*first, *second, a=1e6, f=0)
    assert sphere.distance(a, b) == pytest.approx(np.degrees(metres / 1e6), abs=1e-5)
    assert (sphere.azimuth(a, b) - azimuth + 180) % 360 == pytest.approx(180, abs=1e-4)


@given(places, st.floats(0, 360), st.floats(0.01, 179.9))
def test_travel_inverts_distance_and_azimuth(place, bearing, angle):
    start = sphere.unit_vectors(*place)
    end = sphere.travel(start, bearing, angle)
    assert sphere.distance(start, end) == pytest.approx(angle, abs=1e-8)
    assert sphere.along(start, end, angle) == pytest.approx(end, abs=1e-8)
    assert sphere.distance(sphere.midpoint(start, end), end) == pytest.approx(angle / 2, abs=1e-7)


def test_a_station_at_the_pole_has_a_path():
    pole, event = sphere.unit_vectors(-90, 0), sphere.unit_vectors(-20, 170)
    assert sphere.along(pole, event, sphere.distance(pole, event)) == pytest.approx(event)
