"""The model of a record, on pulses whose delays, gains, source pulses and echoes are known."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from lowermost.model.expectations import Priors
from lowermost.routes.common.responses import Responses
from lowermost.routes.waveform.data.windows import Windows
from lowermost.routes.waveform.record.linearisation import (
    DELAY,
    Linearised,
    RadialWaves,
    Terms,
    TiedWindows,
)
from lowermost.routes.waveform.record.noise import ErrorModel, Noise
from lowermost.routes.waveform.settings import WaveformSetup
from lowermost.signal.taps import Taps

TIME, ONSET, GAP = np.arange(240.0), 70.0, 60.0
ENDS = np.array([[[5800.0, 0, 0], [2692, 5774, 0]]])


def pulse(at):
    return -(TIME - at) * np.exp(-(((TIME - at) / 5) ** 2))


def record_of(observed):
    inside, one = ((TIME > 50) & (TIME < 165))[None], np.zeros(1, int)
    synthetic = pulse(ONSET + 2) + 0.4 * pulse(ONSET + GAP + 2)
    windows = Windows(
        observed[None], synthetic[None], inside, 0.0 * one, ONSET, 1.0, (12.5, 200), (8, 200), 12, "velocity"
    )
    return TiedWindows(windows, one, one, one + 65.0, ENDS, one + GAP, 0.0 * one, np.array([[11.0], [7]]))


def linearised(observed, **terms):
    tied = record_of(observed)
    start = Terms(*(np.zeros((1, len(taps))) for taps in tied.taps), np.zeros((1, 3)))
    return Linearised(tied, replace(start, **terms), RadialWaves.unchanged(tied.windows), np.zeros(1, int))


def test_steps_find_a_gain_a_static_and_a_delay_of_a_third_of_a_period():
    observed, own = 1.3 * (pulse(ONSET + 3.5) + 0.4 * pulse(ONSET + GAP - 0.5)), np.zeros((1, 3))
    errors = ErrorModel(tied := record_of(observed), Priors(), own_delay=5.0)
    noise = Noise(np.full(1, 0.01), 1.0 * (np.arange(len(tied.kept)) == 0), np.zeros(3))
    for _ in range(8):
        sampled = linearised(observed, own=own).sampled()
        found = errors.own_terms(sampled, sampled.residual, errors.whitening(sampled, noise, alone=True))[:, :3]
        own = own * (np.arange(3) != DELAY) + found
    np.testing.assert_allclose(own[0], [np.log(1.3), 1.5, -4], atol=0.1)


@pytest.mark.parametrize("gap", [6.0, 12.0, 60.0])
def test_the_correction_moves_scs_without_stretching_what_it_overlaps(gap):
    first, second, one = pulse(ONSET + 2), ONSET + gap + 2, np.zeros(1, int)
    traces = (first + 0.4 * pulse(second + 1.5))[None], (first + 0.4 * pulse(second))[None]
    windows = Windows(*traces, (TIME > 50)[None], 0.0 * one, ONSET, 1.0, (12.5, 200), (8, 200), 12, "velocity")
    tied = TiedWindows(windows, one, one, one + 80.0, ENDS, one + gap, one + 1.5, np.array([[11.0], [8]]))
    terms = Terms(*(np.zeros((1, len(taps))) for taps in tied.taps), np.zeros((1, 3)))
    moveout = 0.4 * (pulse(second - 3e-4) - pulse(second))[None] / 1e-4
    mended, stretched = (
        Linearised(tied, terms, RadialWaves(0 * moveout, own), one) for own in (moveout, np.nan * moveout)
    )
    left, before = (np.abs(linear.observed - linear.predicted).max() for linear in (mended, stretched))
    assert left < 0.01 and (before > 0.2) == (gap < 20)


def test_the_partials_of_the_taps_are_their_finite_differences():
    start, taps = linearised(pulse(ONSET)), 1e-4 * np.random.default_rng(0).standard_normal((1, 17))
    moved = linearised(pulse(ONSET), pulses=taps[:, :9], echoes=taps[:, 9:])
    change = (moved.predicted - start.predicted)[:, start._records.kept]
    np.testing.assert_allclose(taps @ start.tap_partials[0], change, atol=1e-3 * np.abs(change).max())


def test_other_routes_can_take_an_echo_out_again():
    taps = Taps.of_echoes(12.5)
    echoes = xr.DataArray(0.25 * (taps.lags == 9)[None], {"station": ["XX.A"], "lag": taps.lags})
    records = np.tile(pulse(100) + 0.25 * pulse(109), (2, 1))
    known, unknown = Responses(echoes, echoes).without_echoes(records, np.array(["XX.A", "XX.B"]), 1.0)
    np.testing.assert_allclose(known, pulse(100), atol=0.06)
    np.testing.assert_allclose(unknown, records[1], atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "solver", "start"),
    [
        ({}, "bayesian", "inverted"),
        ({"vectors": 3}, "cg", "reference"),
        ({"redundancy": 500, "start": "inverted"}, "cg", "inverted"),
        ({"damping": 0.01}, "damped", "reference"),
        ({"solver": "cg"}, "cg", "reference"),
    ],
)
def test_a_study_that_names_the_papers_keys_keeps_its_method(keys, solver, start):
    setup = WaveformSetup.model_validate(keys)
    assert (setup.solver, setup.start) == (solver, start)
    assert WaveformSetup.model_validate(setup.model_dump()).model_dump() == setup.model_dump()
