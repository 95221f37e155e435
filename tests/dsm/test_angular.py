import numpy as np
import pytest
from scipy.special import lpmv

from lowermost.dsm.solver.angular import patterns


@pytest.mark.parametrize("m", [0, 1, 2])
def test_patterns_are_derivatives_of_legendre_functions(m):
    l, angles, h = np.arange(60)[:, None], np.array([3.0, 47.0, 90.0, 166.0]), 1e-4
    theta = np.radians(angles)
    before, y, after = ((-1) ** m * (2 * l + 1) / (4 * np.pi) * lpmv(m, l, np.cos(theta + k * h)) for k in (-1, 0, 1))
    slope, bend = (after - before) / (2 * h), (after - 2 * y + before) / h**2
    twist = m * (after / np.sin(theta + h) - before / np.sin(theta - h)) / h
    expected = y, slope, m * y / np.sin(theta), bend - slope / np.tan(theta) + m**2 * y / np.sin(theta) ** 2, twist
    for found, wanted in zip(patterns(m, 60, angles), expected, strict=True):
        np.testing.assert_allclose(found, wanted, rtol=0, atol=1e-4 * np.abs(wanted).max() + 1e-12)
