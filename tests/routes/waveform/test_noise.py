"""The errors of waveforms, on arrays of records whose own noise and shared errors are drawn with known sizes."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg

from lowermost.earth import sphere
from lowermost.model.expectations import CODA_DECAY, RECORD_TERMS, SHARED_REACH, Priors
from lowermost.model.parameters import Parameters
from lowermost.routes.waveform.bayesian.calibration import LAYERS, Calibrator, Linearisation, layer_block
from lowermost.routes.waveform.data.windows import Windows
from lowermost.routes.waveform.record.linearisation import Linearised, RadialWaves, Terms, TiedWindows
from lowermost.routes.waveform.record.noise import ErrorModel, Noise
from lowermost.routes.waveform.record.unknowns import PULSES
from lowermost.routes.waveform.settings import WaveformSetup

TIME, ONSET = np.arange(240.0), 70.0


def pulse(at):
    return -(TIME - at) / 2.14 * np.exp(-(((TIME - at) / 5) ** 2))


class Array:
    """Records of S and ScS, from events 30° apart, at stations that lie `east` and `north` km from one place."""

    def __init__(self, east, north, events=1, priors=None):
        event, station = np.divmod(np.arange(events * len(east)), len(east))
        sources = 5800 * sphere.unit_vectors(0.0 * event, 30.0 * event)
        self.stations = 6371 * sphere.unit_vectors(65 + north / 111.2, east / 47)
        distance, ends = 65 + north[station] / 111.2, np.stack([sources, self.stations[station]], axis=1)
        gap = 60 - 4 * (distance - 65)
        synthetic = pulse(ONSET + 2) + 0.4 * pulse(ONSET + 2 + gap[:, None])
        inside = (TIME > 50) & (ONSET + 35 + gap[:, None] > TIME)
        windows = Windows(synthetic, synthetic, inside, 0 * gap, ONSET, 1.0, (12.5, 200), (8, 200), 12, "velocity")
        slowness = np.outer([11.0, 7.0], np.ones(len(gap)))
        self.tied = tied = TiedWindows(windows, event, station, distance, ends, gap, 0 * gap, slowness)
        taps = np.zeros((events, len(tied.taps[0]))), np.zeros((len(east), len(tied.taps[1])))
        self.terms, self.time = Terms(*taps, np.zeros((len(gap), 3))), TIME[tied.kept]
        self.sampled = Linearised(tied, self.terms, RadialWaves.unchanged(windows), np.arange(len(gap))).sampled()
        self.errors = ErrorModel(tied, priors or Priors())
        self.correlation = np.exp(-(((self.time - self.time[0]) / 4.5) ** 2))

    def noise(self, level, shared):
        return Noise(level + np.zeros(len(self.tied.event)), self.correlation, np.array(shared))

    def drawn(self, level, shared, rng):
        """Residuals (record, kept sample), with shared errors on the pulses, in their coda, and throughout."""
        power, later = self.sampled.envelope**2, self.time[:, None] - self.time
        decay = (later > 0) * np.exp(-np.abs(later) / CODA_DECAY.usual)
        shapes = np.sqrt([power, power @ decay.T / decay[:, 0].sum(), self.sampled.peak[:, None] ** 2 + 0 * power])
        apart = np.linalg.norm(self.stations[:, None] - self.stations, axis=2)
        across, along = map(
            np.linalg.cholesky, (np.exp(-apart / SHARED_REACH.usual), linalg.toeplitz(self.correlation))
        )
        fields = across @ rng.standard_normal((3, self.tied.event.max() + 1, len(apart), len(along))) @ along.T
        own = np.reshape(level, (-1, 1)) * (rng.standard_normal(power.shape) @ along.T)
        return own + np.tensordot(shared, shapes * fields.reshape(shapes.shape), 1)

    def estimated(self, left):
        noise = self.errors.first_noise(self.sampled._replace(observed=self.sampled.predicted + left))
        for _ in range(4):
            noise = self.errors.renewed(self.sampled, left, noise)[1]
        return noise

    def weight(self, signal, noise):
        """χ² of a `signal` (record, kept sample) in an inversion."""
        return np.sum(self.errors.whitening(self.sampled, noise).flat(signal[:, None]) ** 2)


@pytest.fixture(scope="module")
def places():
    return np.random.default_rng(0).uniform(-600, 600, (2, 60))


@pytest.fixture(scope="module")
def array(places):
    return Array(*places, events=8)


@pytest.mark.parametrize("shared", [(0.1, 0.03, 0.006), (0.04, 0.1, 0.02)], ids=["pulses", "coda"])
def test_the_sizes_of_shared_errors_come_back(array, shared):
    found = array.estimated(array.drawn(0.02, shared, np.random.default_rng(1))).shared
    assert found == pytest.approx(shared, rel=0.3, abs=0.005)


def test_noise_of_the_records_own_is_not_taken_for_a_shared_error(array):
    level = np.geomspace(0.04, 0.1, len(array.tied.event))
    found = array.estimated(array.drawn(level, np.zeros(3), np.random.default_rng(2)))
    assert (found.shared < [0.03, 0.015, 0.006]).all()
    assert np.std(np.log(found.level / level)) < 0.25 and np.median(found.level / level) == pytest.approx(1, abs=0.1)


def test_whitened_errors_have_the_mean_square_that_is_expected_of_them(array):
    shared = 0.06, 0.06, 0.01
    whitening = array.errors.whitening(array.sampled, array.noise(0.02, shared))
    rows = whitening.flat(array.drawn(0.02, shared, np.random.default_rng(3))[:, None])
    assert np.sum(rows**2) == pytest.approx(whitening.expected_squares.sum(), rel=0.1)


def test_whitening_has_its_inverse_within_each_window(array):
    whitening = array.errors.whitening(array.sampled, array.noise(0.02, (0.04, 0.04, 0.006)))
    traces = np.random.default_rng(4).standard_normal(array.sampled.inside.shape)
    rows = whitening.flat(traces[:, None])[:, 0]
    assert len(rows) == array.sampled.inside.sum() and len(set(array.sampled.inside.sum(axis=1))) > 3
    np.testing.assert_allclose(whitening.restored(rows), traces * array.sampled.inside, atol=1e-3)
    assert np.sum(traces * whitening.pull(traces)) == pytest.approx(rows @ rows, rel=1e-4)


@pytest.mark.parametrize(
    ("level", "shared", "gain"), [(1e-4, (0.04, 0.04, 0.006), 1), (0.02, (0, 0, 0), 2)], ids=["shared", "own"]
)
def test_twins_of_all_stations_halve_their_own_noise_but_not_a_shared_error(places, level, shared, gain):
    """The terms that each record has to itself are left out, since they are neither."""
    weights, priors = [], Priors({term.key: {"usual": 1e-6} for term in RECORD_TERMS})
    for stations in (places, np.hstack([places, places + np.array([[1.0], [0]])])):
        own = Array(*stations, priors=priors)
        signal = np.sin(own.time / 2.5) * own.sampled.envelope
        weights.append(own.weight(signal, own.noise(level, shared)))
    assert weights[1] / weights[0] == pytest.approx(gain, rel=0.03)


def test_a_reflection_between_the_pulses_keeps_more_weight_than_their_own_error(places):
    """Each is set against what it would weigh if the stations were too far apart to share anything."""
    near, far = Array(*places), Array(*places, priors=Priors({"shared_reach": {"usual": 1e-3}}))
    noise, between = near.noise(0.003, (0.04, 0.04, 0.006)), ONSET + 0.65 * near.tied.gap[:, None]
    reflection, on_s = (
        near.weight(signal, noise) / far.weight(signal, noise)
        for signal in (
            pulse(between)[:, near.tied.kept],
            np.sin(near.time / 1.7) * near.sampled.envelope * (near.time < ONSET + 10),
        )
    )
    assert far.errors.neighbours == pytest.approx(1, abs=1e-3) and near.errors.neighbours.mean() > 10
    assert 2 * on_s < reflection < 1


def test_the_priors_of_a_set_up_reach_its_calibration(places):
    """The records hold a second pulse of 30%, and the waves of a layer at 2%."""
    array, fixed = Array(*places), {"usual": 1e-4, "factor": 1}
    windows, count = array.tied.windows, len(array.tied.event)
    shells = 0.05 * pulse(ONSET + 0.6 * array.tied.gap[:, None])[:, None]
    observed = windows.synthetic + 0.3 * np.roll(windows.synthetic, 4, axis=1) + 2 * shells[:, 0]
    tied = replace(array.tied, windows=replace(windows, observed=observed))
    radial, noise = RadialWaves.unchanged(windows), array.noise(0.005, (0.01, 0.01, 0.001))
    start = Linearisation(np.zeros((1, 1)), np.zeros(count, int), radial, shells, array.terms, noise)
    layers = layer_block(Parameters(("vs",)), np.array([3480.0, 3730.0]), nuisance=False)
    changes = {"pulses": fixed, "image": fixed, "layer_means": fixed, "shared_steady": {"usual": 0.02, "factor": 1}}
    (usual, free), (changed, held) = (
        Calibrator(tied, layers, WaveformSetup(priors=own).priors.expected).step(start, None) for own in ({}, changes)
    )
    assert free.block(LAYERS) == pytest.approx(2, abs=0.5) and np.abs(free.block(PULSES)).max() > 0.05
    assert np.abs(held.block(LAYERS)).max() < 0.01 and np.abs(held.block(PULSES)).max() < 0.001
    assert changed.noise.shared[2] == pytest.approx(0.02, rel=0.1) and usual.noise.shared[2] < 0.01
