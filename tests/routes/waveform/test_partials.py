from dataclasses import replace

import numpy as np
import pytest
from peer_files import misfit, peer_case

from lowermost.dsm.scattering.born import RecordGeometry
from lowermost.dsm.solver.excitation import Source
from lowermost.earth import sphere
from lowermost.inverse.operators import dot_test
from lowermost.model.bases.voxels import Voxels
from lowermost.rays.tables import Rays
from lowermost.routes.waveform.data.windows import Windows
from lowermost.routes.waveform.partials import Partials, voxel_quadrature
from lowermost.signal.filters import bandpass

BAND, ONSET, SAMPLES = (12.5, 200), 70, 280
CENTRE = sphere.unit_vectors(8.0, 161.0)


def windows_for(survey, model):
    """From 20 s before S to 35 s after ScS, or after Sdiff in the shadow."""
    s, scs = (Rays(model).arrivals(name, survey.depths, sphere.distance(*survey.ends)).time for name in ("S", "ScS"))
    origin = np.round(s - ONSET)
    clock = origin[:, None] + np.arange(SAMPLES)
    inside, blank = (clock > s[:, None] - 20) & (clock < np.fmax(s, scs)[:, None] + 35), 0 * clock
    return Windows(blank, blank, inside, origin, ONSET, 1.0, BAND, (8, 200), 10, "velocity")


def every_cell(partials, model, quadrature):
    pieces = [
        piece for batch in partials.batches(model, quadrature) for piece in partials.cells(model, quadrature, batch)
    ]
    records, cells = map(np.concatenate, zip(*pieces, strict=True))
    return cells[np.argsort(records)]


@pytest.fixture(scope="module")
def pacific(prem):
    rng = np.random.default_rng(2)
    sources = [Source(depth, 1e18 * rng.standard_normal(6), 3, "boxcar") for depth in (600, 380)]
    epicentres = sphere.unit_vectors([-20, -17], [-179, -176])
    stations = sphere.unit_vectors([33, 38, 43], [132, 140, 143])
    survey = RecordGeometry(sources, epicentres, stations, np.array([1, 0, 0, 1, 0]), np.array([0, 0, 1, 2, 2]))
    windows = windows_for(survey, prem)
    return survey, windows, Partials(survey, windows), Voxels(CENTRE, 325, 5, (3, 2)), prem.cmb + np.array([0, 50, 100])


@pytest.mark.parametrize("layer", range(3))
def test_partials_sum_to_the_peers_derivative_for_a_shell(shared, layer):
    peer, model, source = peer_case(shared, "derivatives.nc")
    epicentre, count = sphere.unit_vectors([-20.0], [-60.0]), peer.sizes["receiver"]
    stations = sphere.travel(epicentre, peer.azimuth.values, peer.distance.values)
    survey = RecordGeometry([source], epicentre, stations, np.zeros(count, int), np.arange(count))
    windows, edges = windows_for(survey, model), model.cmb + np.array([peer.bottom[layer], peer.top[layer]])
    samples = windows.origin.astype(int)[:, None] + np.arange(SAMPLES)
    expected = np.take_along_axis(bandpass(peer.derivative.values[layer], 1, BAND), samples, 1) * windows.inside
    partials, globe = Partials(survey, windows), Voxels(CENTRE, 30, 30, (12, 6))
    summed = every_cell(partials, model, voxel_quadrature(model, globe, edges, BAND[0])).sum(axis=1)
    shell = next(partials.shells(model, edges))[1][:, 0]
    for found in (summed, shell):
        assert misfit(found * windows.inside, expected, 1).max() < 0.02


def test_forward_and_adjoint_pass_a_dot_test(prem, pacific):
    _, _, partials, voxels, edges = pacific
    assert dot_test(partials.operator(prem, voxel_quadrature(prem, voxels, edges, BAND[0]))) < 1e-4


def test_doubling_the_quadrature_changes_little(prem, pacific):
    _, windows, partials, voxels, edges = pacific
    usual, doubled = (
        every_cell(partials, prem, voxel_quadrature(prem, voxels, edges, BAND[0], density)) * windows.inside[:, None]
        for density in (1, 2)
    )
    assert misfit(usual, doubled, (0, 2)).max() < 0.02  # for each voxel
    assert misfit(usual, doubled, (1, 2)).max() < 0.02  # for each record


def test_partials_turn_with_the_earth(prem, pacific):
    """Turned about the axis, so that the moment tensors stay, and computed in two threads."""
    survey, windows, partials, voxels, edges = pacific
    turn = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1.0]])
    moved = Partials(replace(survey, epicentres=survey.epicentres @ turn, stations=survey.stations @ turn), windows, 2)
    here = every_cell(partials, prem, voxel_quadrature(prem, voxels, edges, BAND[0]))
    # The same voxels, described from the other end.
    there = every_cell(moved, prem, voxel_quadrature(prem, Voxels(CENTRE @ turn, 145, 5, (3, 2)), edges, BAND[0]))
    assert misfit(there.reshape(5, 6, 2, -1)[:, ::-1].reshape(here.shape), here) < 1e-3


def test_the_moveout_against_s_is_a_shift_of_scs_by_the_rays_slownesses(prem, pacific):
    survey, windows, partials, *_ = pacific
    s, scs = (Rays(prem).arrivals(name, survey.depths, sphere.distance(*survey.ends)) for name in ("S", "ScS"))
    exact, moveout = partials.with_moveout(prem, np.radians(s.ray_parameter))
    np.testing.assert_allclose(exact, partials.exact(prem), atol=1e-4 * np.abs(exact).max())
    near = np.abs(windows.origin[:, None] + windows.lag - scs.time[:, None]) < 12
    expected = near * np.gradient(exact, axis=1) * np.radians(s.ray_parameter - scs.ray_parameter)[:, None]
    apart = scs.time - s.time > 30
    slopes = np.sum(moveout * expected, axis=1) / np.sum(expected**2, axis=1)
    assert apart.sum() >= 3 and slopes[apart] == pytest.approx(1, abs=0.1)
