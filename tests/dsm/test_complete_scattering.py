"""Scattering by bodies of limited width, which couple toroidal and spheroidal motion."""

from dataclasses import replace

import numpy as np
import pytest
from peer_files import misfit
from scipy.spatial.transform import Rotation

from lowermost.dsm.scattering.born import Quadrature, RecordGeometry
from lowermost.dsm.scattering.complete_born import complete_scattered_spectra
from lowermost.dsm.scattering.timing import first_arrivals
from lowermost.dsm.solver.excitation import METRES, Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.spectrum import Frequencies, moment_spectrum
from lowermost.earth import sphere
from lowermost.earth.radial import CHANGEABLE, RadialModel

LONG_PERIODS = Frequencies(1500.0, 48, 1e-3)
A, B = sphere.spherical_vectors([-20.0, 31], [-60.0, -105])


def three_components(source, epicentre, stations):
    station = np.repeat(np.arange(len(stations)), 3)
    return RecordGeometry(
        [source], epicentre[None], stations, 0 * station, station, np.tile(list("RTZ"), len(stations))
    )


def scatterers(radii, points):
    return Quadrature(
        np.array(radii),
        points,
        np.full((len(radii), len(points)), 1e4),
        np.zeros(len(radii), int),
        np.zeros(len(points), int),
    )


def beside_the_path(radii):
    return scatterers(radii, sphere.travel(sphere.midpoint(A, B), np.array([40.0, 50, 70]), np.array([12.0, 15, 14])))


def motion(model, frequencies, source, epicentre, stations, body, parameters=CHANGEABLE):
    """The scattered spectra as vectors: (station, parameter, frequency, xyz)."""
    survey = three_components(source, epicentre, stations)
    spectra = complete_scattered_spectra(Discretisation(model), frequencies, survey, body, parameters)[:, :, 0, 0]
    back = sphere.azimuth(stations, epicentre)
    axes = np.stack([sphere.heading(stations, back + 180), sphere.heading(stations, back + 270), stations], axis=1)
    return np.einsum("scpf,scx->spfx", spectra.reshape(len(stations), 3, *spectra.shape[1:]), axes)


def source_of(tensor, place, depth):
    """From a Cartesian moment tensor."""
    north, east = sphere.north_east(place)
    axes = np.array([place, -north, east])
    return Source(depth, (axes @ tensor @ axes.T)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]])


def test_source_and_receiver_are_reciprocal(prem):
    """M(B) : ε(B) of a source M(A) equals M(A) : ε(A) of a source M(B). Strain is differenced between stations."""
    step, body = 0.02, beside_the_path([3520.0, 3700])
    level = [np.array(sphere.north_east(place)) for place in (A, B)]
    ends = [
        (A, level[0], 1e18 * np.array([[1.0, 0.7], [0.7, -0.2]])),
        (B, level[1], 1e18 * np.array([[0.3, -1], [-1, 0.9]])),
    ]
    work = []
    for (here, axes, tensor), (there, other_axes, other) in (ends, ends[::-1]):
        stations = sphere.travel(there, np.array([0.0, 90, 180, 270]), np.full(4, step))
        found = motion(prem, LONG_PERIODS, source_of(axes.T @ tensor @ axes, here, 0.0), here, stations, body)
        work.append(np.einsum("ab,apfx,bx->pf", other, found[:2] - found[2:], other_axes)[:, :28])
    assert misfit(*work, 1).max() < 0.01


def test_scattered_waves_turn_with_the_earth(prem):
    """About a slanting axis, which changes every azimuth and every element of the moment tensor."""
    random, body = np.random.default_rng(0), beside_the_path([3600.0])
    tensor, turn = 1e18 * random.normal(size=(3, 3)), Rotation.from_rotvec([0.9, -0.5, 1.3]).as_matrix()
    tensor += tensor.T
    here = motion(prem, LONG_PERIODS, source_of(tensor, A, 400), A, B[None], body)
    source, moved = source_of(turn @ tensor @ turn.T, turn @ A, 400), replace(body, points=body.points @ turn.T)
    there = motion(prem, LONG_PERIODS, source, turn @ A, (turn @ B)[None], moved)
    assert misfit(there @ turn, here, (0, 2, 3)).max() < 1e-3


@pytest.mark.parametrize("source_radius", [3300.0, 4500.0])
def test_p_converts_to_sh_as_in_a_uniform_solid(source_radius):
    """An explosion is purely spheroidal, and SH toroidal. The sources lie below and above the scatterer.

    Far from both ends, a volume V with the change δμ sends out the S wave (Aki & Richards 2002, chapter 4)

        2 δμ V (n·γ)(n·e) M‴(t − r₁/α − r₂/β) / (4πρα⁴r₁ · 4πρβ³r₂),

    where n and γ are the directions of the two rays and e is the polarisation. The free surface doubles SH. What this
    leaves out is of the order of 3 / kr₁, which is 4% here.
    """
    rho, alpha, beta, radius = 4.5, 12.0, 6.5, 3900.0
    coefficients = np.zeros((2, 6, 4))
    coefficients[:, :, 0] = [rho, alpha, alpha, 0, 0, 1], [rho, alpha, alpha, beta, beta, 1]
    model = RadialModel("uniform", np.array([0, 300.0, 6371]), coefficients, *np.full((2, 2), np.inf))
    epicentre, point, station = sphere.spherical_vectors([0.0, 0, 24], [0.0, 32, 38])
    source, frequencies = (
        Source(6371 - source_radius, 1e18 * np.array([1.0, 1, 1, 0, 0, 0]), 7, "gaussian"),
        Frequencies.covering(0.16, 700, 1e-4),
    )

    found = motion(model, frequencies, source, epicentre, station[None], scatterers([radius], point[None]), ["vs"])[
        0, 0
    ]

    legs = radius * point - source_radius * epicentre, 6371 * station - radius * point
    (r1, r2), (n, gamma), e = (
        np.linalg.norm(legs, axis=1),
        sphere.normalised(np.array(legs)),
        sphere.normalised(np.cross(point, station)),
    )
    size = (
        2
        * 2
        * (2 * rho * beta**2 * 1e4)
        * (n @ gamma)
        * (n @ e)
        / (16 * np.pi**2 * rho**2 * alpha**4 * beta**3 * r1 * r2)
    )
    omega, arrival = frequencies.omega, r1 / alpha + r2 / beta
    expected = (
        size * 1e18 * METRES * (1j * omega) ** 3 * moment_spectrum(omega, 7, "gaussian") * np.exp(-1j * omega * arrival)
    )
    waves = frequencies.waves(arrival + np.arange(-20.0, 20))
    assert misfit(*(frequencies.to_time(spectrum, waves) for spectrum in (found @ e, expected))) < 0.08


def test_first_arrivals_are_those_of_taup(prem):
    from obspy.taup import TauPyModel

    depths, distances = np.array([30.0, 600, 300, 500]), np.array([35.0, 60, 95, 130])
    taup = TauPyModel("prem")
    expected = [taup.get_travel_times(*path, ["P", "Pdiff"])[0].time for path in zip(depths, distances, strict=True)]
    assert first_arrivals(prem, depths, distances) == pytest.approx(expected, abs=3)
