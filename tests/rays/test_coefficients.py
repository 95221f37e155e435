import numpy as np
import pytest

from lowermost.earth.reference import load_model
from lowermost.rays import coefficients as c

PREM = load_model("prem")


def test_the_cmb_conserves_energy_and_is_reciprocal_where_mantle_p_is_evanescent():
    core = c.core_coefficients(PREM, np.linspace(260, 430, 30))
    np.testing.assert_allclose(abs(core.ss) ** 2 + abs(core.sk) ** 2, 1, atol=1e-9)
    np.testing.assert_allclose(abs(core.kk) ** 2 + abs(core.ks) ** 2, 1, atol=1e-9)
    np.testing.assert_allclose(core.sk, core.ks, atol=1e-9)


def test_vertical_rays_see_impedances_only():
    core, surface = c.core_coefficients(PREM, 0.0), c.surface_coefficients(PREM, 0.0)
    mantle, fluid = 5.5665 * 13.7166, 9.9035 * 8.0648
    assert core.ss == pytest.approx(1)
    assert core.kk == pytest.approx((mantle - fluid) / (mantle + fluid), abs=1e-4)
    assert (surface.radial, surface.vertical, surface.ss) == pytest.approx((2, 0, 1))


def test_the_free_surface_conserves_energy_and_moves_down_under_positive_sv():
    surface = c.surface_coefficients(PREM, np.linspace(100, 900, 9))
    np.testing.assert_allclose(abs(surface.ss) ** 2 + abs(surface.ps) ** 2, 1, atol=1e-9)
    assert (surface.vertical.real < 0).all()


def test_absent_rays_stay_absent():
    assert np.isnan(c.core_coefficients(PREM, [np.nan, 300]).sk).tolist() == [True, False]


def test_sh_is_totally_reflected_past_the_critical_angle_with_a_phase_advance():
    reflection, _ = c.sh_coefficients(c.Medium(5, 13, 7), c.Medium(5, 13, 7.2), np.sin(np.radians(80)) / 7)
    assert abs(reflection) == pytest.approx(1)
    assert reflection.imag > 0


def test_linearised_coefficients_are_the_limit_of_the_exact_ones():
    angle = np.array([0.0, 15, 40, 50, 62])
    near, far = c.Medium(5, 13, 7), c.Medium(5 * 1.00005, 13 * 1.0002, 7 * 1.0001)
    p = np.sin(np.radians(angle)) / 7
    np.testing.assert_allclose(c.sh_coefficients(near, far, p)[0].real, c.linearised_sh(angle, 1e-4, 5e-5), atol=2e-7)
    outgoing = [c._sv_wave(near, p, 1), c._p_wave(near, p, 1), -c._sv_wave(far, p, -1), -c._p_wave(far, p, -1)]
    exact = c._scattered(outgoing, [c._sv_wave(near, p, -1)])[:, 0, 0]
    np.testing.assert_allclose(exact.real, c.linearised_sv(angle, 1e-4, 5e-5), atol=2e-7)
