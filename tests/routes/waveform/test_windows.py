from dataclasses import replace

import numpy as np
import pytest

from lowermost.routes.waveform.data.windows import Windows, cut

LAG = np.arange(220.0)


def wave(s=0.0, scs=0.0):
    """S at 70 s and ScS at 130 s, each late by this much."""
    return sum(size * (LAG - at) * np.exp(-(((LAG - at) / 5) ** 2)) for size, at in ((1, 70 + s), (0.4, 130 + scs)))


def windows(*observed):
    shape = np.shape(observed)
    inside, synthetic = np.broadcast_to((LAG > 50) & (LAG < 165), shape), np.broadcast_to(wave(), shape)
    return Windows(
        np.array(observed), synthetic, inside, np.zeros(shape[0]), 70, 1, (12.5, 200), (8, 200), 12, "velocity"
    )


def test_statics_align_s_and_leave_scs():
    fit = windows(wave(3.4, 3.4), 1.5 * wave(-9.2, -9.2), wave(2, 5)).fit(True)
    assert fit.static == pytest.approx([3.4, -9.2, 2], abs=0.03)
    ratio, correlation = fit.quality
    assert ratio == pytest.approx([1, 1.5, 1], abs=0.01)
    assert correlation[:2].min() > 0.9999 > 0.95 > correlation[2]
    assert np.abs(fit.residual[2, :100]).max() < 0.01 < np.abs(fit.residual[2, 100:]).max()


def test_weights_make_loud_and_faint_records_equal():
    loud = windows(wave(0, 2))
    faint = replace(loud, observed=1e-9 * loud.observed, synthetic=1e-9 * loud.synthetic)
    np.testing.assert_allclose(faint.fit(True).residual, loud.fit(True).residual, atol=1e-5)


@pytest.mark.parametrize("statics", [True, False])
def test_rows_are_derivatives_of_the_residual(statics):
    """Whatever delays S is in part taken out by the static."""
    change = 1.002 * wave(0.02, 0.05) - wave()
    rows = windows(wave()).fit(statics).rows(change[None, None])[:, 0]
    residual = windows(wave() + change).fit(statics).residual
    assert np.linalg.norm(rows - residual) < 0.05 * np.linalg.norm(residual)


def test_cuts_are_zero_beyond_the_trace():
    assert cut(np.arange(1.0, 6)[None], np.array([-2]), 9, 1).tolist() == [[0, 0, 1, 2, 3, 4, 5, 0, 0]]
