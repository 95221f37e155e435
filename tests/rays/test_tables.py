from pathlib import Path

import numpy as np
import obspy.taup
import pytest
from ellipticipy import ellipticity_correction
from obspy.taup import TauPyModel
from obspy.taup.taup_create import build_taup_model

from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.rays.phases import PAIRS, canonical_pair
from lowermost.rays.tables import Rays

RANGES = {
    "S": (30, 150),
    "sS": (45, 150),
    "ScS": (5, 94),
    "sScS": (5, 94),
    "SKS": (70, 138),
    "sSKS": (72, 138),
    "pSKS": (72, 138),
    "SKKS": (90, 175),
    "sSKKS": (92, 175),
    "SKKKS": (110, 175),
    "SS": (70, 170),
}


def taup_first(taup, phase, depth, distance, paths=False):
    names = [phase, phase + "diff"] if phase in ("S", "sS") else [phase]
    found = (taup.get_ray_paths if paths else taup.get_travel_times)(depth, distance, names)
    return next((arrival for arrival in found if arrival.purist_distance <= 180), None)


def sample(phase, count):
    rng = np.random.default_rng(sum(map(ord, phase)))
    return rng.uniform(0, 700, count), rng.uniform(*RANGES[phase], count)


@pytest.mark.parametrize("name", ["prem", "ak135", "iasp91"])
def test_times_match_taup(name):
    # TauP's PREM is a table with knots 100 km apart, which slows SKKS by 0.07 s: give both codes that table.
    source = Path(obspy.taup.__file__).parent / "data" / "prem.nd" if name == "prem" else name
    rays, taup = Rays(load_model(source)), TauPyModel(name)
    for phase in RANGES:
        depth, distance = sample(phase, 6)
        ours = rays.arrivals(phase, depth, distance)
        theirs = [taup_first(taup, phase, *ray) for ray in zip(depth, distance, strict=True)]
        np.testing.assert_allclose(ours.time, [a.time for a in theirs], atol=0.05, rtol=0, err_msg=phase)
        np.testing.assert_allclose(ours.ray_parameter, [a.ray_param for a in theirs], atol=1.5, err_msg=phase)
        np.testing.assert_allclose(ours.takeoff, [a.takeoff_angle for a in theirs], atol=0.3, err_msg=phase)


@pytest.mark.parametrize("phase", ["S", "sS", "ScS", "SKS", "pSKS", "SKKS"])
def test_ellipticity_matches_ellipticipy(prem_rays, phase):
    taup, rng = TauPyModel("prem"), np.random.default_rng(1)
    for depth, distance in zip(*sample(phase, 4), strict=True):
        distance = min(distance, 97) if phase in ("S", "sS") else distance  # ellipticipy omits the diffracted leg
        latitude, azimuth = rng.uniform(-85, 85), rng.uniform(0, 360)
        source = sphere.spherical_vectors(latitude, 20.0)
        ours = prem_rays.ellipticity(phase, source, depth, sphere.travel(source, azimuth, distance))
        theirs = ellipticity_correction(taup_first(taup, phase, depth, distance, paths=True), azimuth, latitude)
        assert ours == pytest.approx(theirs, abs=0.02)


def test_ellipticity_of_the_diffracted_leg_is_the_longer_way_round_the_equator(prem, prem_rays):
    source, receivers = sphere.unit_vectors(0, 0), sphere.unit_vectors(0, np.array([110.0, 140.0]))
    delay = np.diff(prem_rays.ellipticity("S", source, 300, receivers))
    bulge = 3480 / 392.2 / 3  # km: the hydrostatic CMB has a flattening of 1/392
    assert delay == pytest.approx(bulge * np.radians(30) / prem.evaluate("vs", 3480), rel=0.01)


def test_branches_match_taup_in_the_same_model(tmp_path):
    model = load_model("skna1")
    lines = []
    for bottom, top in zip(model.edges[-2::-1], model.edges[:0:-1], strict=True):
        for radius in np.linspace(top - 1e-7, bottom + 1e-7, int((top - bottom) / 40) + 2):
            values = [float(model.evaluate(name, radius)) for name in ("vp", "vs", "rho")]
            lines.append(f"{model.radius - radius:.3f} " + " ".join(f"{value:.5f}" for value in values))
        lines += {6346.6: ["mantle"], model.cmb: ["outer-core"], model.icb: ["inner-core"]}.get(bottom, [])
    (tmp_path / "skna1.nd").write_text("\n".join(lines))
    build_taup_model(tmp_path / "skna1.nd", tmp_path, verbose=False)
    taup, rays = TauPyModel(str(tmp_path / "skna1.npz")), Rays(model)
    assert rays.discontinuity == model.cmb + 250
    for distance in (74.0, 78.0, 82.0, 85.0):
        ours = [float(rays.arrivals(branch, 550, distance).time) for branch in ("Sab", "Sbc", "Scd")]
        theirs = np.array([arrival.time for arrival in taup.get_travel_times(550, distance, ["S"])])
        assert max(np.abs(theirs - time).min() for time in ours) < 0.05
        assert ours[1] > max(ours[0], ours[2])
        assert rays.arrivals("S", 550, distance).time == pytest.approx(min(ours), abs=0.01)


def test_a_missing_discontinuity_is_refused_and_a_missing_phase_is_nan(prem_rays):
    with pytest.raises(InputError, match="skna1"):
        prem_rays.arrivals("Scd", 500, 80)
    assert np.isnan(prem_rays.arrivals("ScS", [500, -3, np.nan, 500], [120, 60, 60, np.nan]).time).all()
    assert np.isnan(prem_rays.arrivals("S", [-3, np.nan, 4000], 120).time).all()
    assert len(prem_rays.segments("SKS", 500, 30).ray) == 0


@pytest.mark.parametrize("phase", ["S", "sS", "ScS", "SKS", "SKKS"])
def test_time_in_a_layer_is_the_derivative_of_the_time(prem, prem_rays, phase):
    depth, distance = sample(phase, 30)
    slower, faster = (Rays(prem.perturbed([3480, 3917], [change])) for change in (-3e-4, 3e-4))
    difference = (slower.arrivals(phase, depth, distance).time - faster.arrivals(phase, depth, distance).time) / 6e-4
    pieces = prem_rays.segments(phase, depth, distance, 3480, 3917)
    np.testing.assert_allclose(np.bincount(pieces.ray, pieces.dt, 30), difference, rtol=0.005, atol=1.0)
    assert pieces.radius.min() >= 3480 and pieces.radius.max() <= 3917 and pieces.length.max() <= 50


@pytest.mark.parametrize("phase", ["S", "sScS"])
def test_paths_add_up_and_follow_taup(prem, prem_rays, phase):
    for depth, distance in zip(*sample(phase, 4), strict=True):
        pieces, arrival = prem_rays.segments(phase, depth, distance), prem_rays.arrivals(phase, depth, distance)
        assert pieces.dt.sum() == pytest.approx(arrival.time, abs=0.02)
        assert (pieces.dt / prem.evaluate("q_mu", pieces.radius)).sum() == pytest.approx(arrival.tstar, abs=0.01)
        path = taup_first(TauPyModel("prem"), phase, depth, distance, paths=True).path
        theirs = np.interp(pieces.time, path["time"], path["depth"])
        np.testing.assert_allclose(prem.radius - pieces.radius, theirs, atol=12)


def test_spreading_in_a_uniform_mantle_is_the_chord(tmp_path):
    (tmp_path / "uniform.nd").write_text("0 10 6 4\n2891 10 6 4\n2891 8 0 10\n6371 8 0 10\n")
    distance = np.array([45.0, 60.0, 90.0])
    arrival = Rays(load_model(tmp_path / "uniform.nd")).arrivals("S", 300, distance)
    chord = np.sqrt(6371**2 + 6071**2 - 2 * 6371 * 6071 * np.cos(np.radians(distance)))
    np.testing.assert_allclose(arrival.time, chord / 6, atol=0.01)
    np.testing.assert_allclose(arrival.spreading, chord, rtol=0.005)


def test_pairs_in_users_spelling():
    assert [canonical_pair(pair.upper()) for pair in PAIRS] == list(PAIRS)
    assert canonical_pair("Sdiff - SKS") == canonical_pair("Sd-SKS") == "S-SKS"
    assert canonical_pair("SKS-S") is None
