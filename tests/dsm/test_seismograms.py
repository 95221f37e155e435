from dataclasses import replace

import numpy as np
import pytest
from peer_files import misfit, peer_case

from lowermost.dsm.solver.blocks import PARTS
from lowermost.dsm.solver.excitation import Gather, Source
from lowermost.dsm.solver.mesh import Discretisation
from lowermost.dsm.solver.seismograms import displacement, impulse_spectra, seismograms
from lowermost.dsm.solver.spectrum import Frequencies
from lowermost.earth.radial_files import format_polynomial
from lowermost.earth.reference import load_model
from lowermost.errors import InputError
from lowermost.rays.tables import Rays
from lowermost.signal.filters import bandpass

MOMENT = 1e18 * np.array([-1.1, 0.3, 0.8, 0.6, -1.4, 0.8])
DISTANCE, AZIMUTH = np.array([12.0, 40, 75, 110, 150, 180]), np.array([10.0, 80, 150, 200, 260, 330])
QUICK = {"shortest_period": 40, "length": 1800, "interval": 4}


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("name", ["synthetics-586km.nc", "synthetics-145km.nc"])
def test_agrees_with_the_peer(shared, name, part):
    peer, model, source = peer_case(shared, name)
    # The peer's own period and damping, so that late surface waves wrap around in both alike. It omits frequency 0.
    frequencies, gather = Frequencies(2560, 385, 1e-2), Gather(source, peer.distance.values, peer.azimuth.values)
    spectra = impulse_spectra(Discretisation(model), frequencies, [gather], [part])[0]
    spectra[..., 0] = 0
    velocity = displacement(frequencies, source, 1j * frequencies.omega * spectra, peer.time.values)
    both = (velocity, peer[part].sel(component=["R", "T", "Z"]).values)
    assert misfit(*(bandpass(traces, 1, (10, 200))[..., :2200] for traces in both), (1, 2)).max() < 0.005


@pytest.mark.parametrize("depth", [10, 15, 220, 700])
def test_converges_as_mesh_and_order_are_refined(prem, depth):
    """15 and 220 km are discontinuities of PREM."""
    frequencies = Frequencies.covering(0.1 if depth == 15 else 0.04, 1800, 1e-2)
    gather = Gather(Source(depth, MOMENT), DISTANCE, AZIMUTH)
    *coarser, finest = (
        impulse_spectra(Discretisation(prem, factor), frequencies, [gather])[0] for factor in (0.8, 1, 1.5)
    )
    rough, usual = (misfit(spectra, finest, (1, 2)) for spectra in coarser)
    assert usual[:-1].max() < min(0.002, rough[:-1].max() / 2)
    assert usual[-1] < 0.005  # at the antipode, where all orders add up, rounding sets a floor


def test_the_length_of_the_solve_changes_nothing(prem):
    source = Source(300, MOMENT, 30, "gaussian")
    short, long = (seismograms(prem, source, [60, 100], 40, 30, length, 4)[1] for length in (1800, 3000))
    assert misfit(short, long[..., : short.shape[-1]], (1, 2)).max() < 0.003


def test_threads_and_other_sources_change_nothing(prem):
    rules, frequencies = Discretisation(prem), Frequencies.covering(0.03, 1800, 1e-3)
    gathers = [Gather(Source(depth, MOMENT), DISTANCE, AZIMUTH) for depth in (50, 400, 400.2, 650)]
    together = impulse_spectra(rules, frequencies, gathers, threads=2)
    assert misfit(together[1], impulse_spectra(rules, frequencies, gathers[1:2])[0], (1, 2)).max() < 1e-3


@pytest.mark.parametrize("shape", ["triangle", "boxcar", "gaussian"])
def test_moment_rates_are_convolutions(prem, shape):
    lag = np.arange(-60, 60.1, 0.25)
    rate = {
        "triangle": np.maximum(1 - np.abs(lag) / 20, 0),
        "boxcar": np.heaviside(20 - np.abs(lag), 0.5),
        "gaussian": np.exp(-3 * (lag / 20) ** 2),
    }[shape]
    step, spread = (
        seismograms(prem, Source(500, MOMENT, half, shape), 70, 30, 40, 1500, 0.25, parts=["toroidal"])[1][0, 1]
        for half in (0, 20)
    )
    assert misfit(np.convolve(step, rate / rate.sum(), "same")[300:-300], spread[300:-300]) < 1e-3


def test_an_explosion_sends_no_transverse_motion_and_lifts_the_ground(prem, prem_rays):
    time, traces = seismograms(prem, Source(500, 1e18 * np.array([1, 1, 1, 0, 0, 0]), 10), [50, 50], [0, 123], 20, 900)
    assert np.abs(traces[:, 1]).max() < 1e-6 * np.abs(traces).max()
    assert misfit(traces[0], traces[1]) < 1e-5
    first = np.abs(traces[0, 2, time < 520]).argmax()
    assert time[first] == pytest.approx(485, abs=4)  # P
    assert traces[0, 2, first] > 0 and traces[0, 0, first] > 0


@pytest.mark.parametrize("name", ["ak135", "skna1"])
def test_scs_arrives_when_rays_say(name):
    """Without attenuation there is no dispersion."""
    model = load_model(name)
    model = replace(model, q_mu=np.inf * np.ones_like(model.q_mu))
    time, traces = seismograms(
        model, Source(600, 1e18 * np.eye(6)[5], 8, "gaussian"), 55, 90, 10, 1200, 0.1, parts=["toroidal"]
    )
    expected = float(Rays(model).arrivals("ScS", 600, 55).time)
    near = np.abs(time - expected) < 10
    assert time[near][np.abs(traces[0, 1, near]).argmax()] == pytest.approx(expected, abs=0.7)


def test_a_model_without_an_inner_core_differs_only_in_core_phases(prem):
    coefficients, q_mu = prem.coefficients.copy(), prem.q_mu.copy()
    coefficients[0, 3:5], q_mu[0] = 0, np.inf
    solid, molten = (
        seismograms(model, Source(500, MOMENT, 20), [70, 170], 30, **QUICK)[1]
        for model in (prem, replace(prem, coefficients=coefficients, q_mu=q_mu))
    )
    assert misfit(molten[0, :, :220], solid[0, :, :220]) < 1e-3
    assert 0.01 < misfit(molten[1], solid[1]) < 1


def test_an_ocean_is_filled_with_its_floor(prem, tmp_path):
    wet = prem.split(prem.radius - 3)
    wet.coefficients[-1, :5] = np.outer([1.02, 1.45, 1.45, 0, 0], [1, 0, 0, 0])
    (tmp_path / "wet.poly").write_text(format_polynomial(wet))
    with pytest.warns(UserWarning, match="ocean is filled"):
        filled = load_model(str(tmp_path / "wet.poly"))
    found, dry = (seismograms(model, Source(100, MOMENT, 20), 70, 30, **QUICK)[1] for model in (filled, prem))
    assert misfit(found, dry) < 1e-3
    with pytest.raises(InputError, match="solid mantle"):
        seismograms(wet, Source(100, MOMENT), 70, 30)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": Source(100_000, MOMENT)}, "depth"),
        ({"source": Source(100, MOMENT[:5])}, "six"),
        ({"distance": 7000}, "degrees"),
        ({"azimuth": np.nan}, "azimuth"),
        ({"interval": 5}, "aliases"),
        ({"shortest_period": 0.1, "interval": 0.01}, "GB"),
    ],
)
def test_impossible_requests_are_refused(prem, change, message):
    with pytest.raises(InputError, match=message):
        seismograms(prem, **{"source": Source(100, MOMENT), "distance": 70, "azimuth": 30} | change)
