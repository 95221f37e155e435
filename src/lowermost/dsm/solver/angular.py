"""Legendre functions, and the angular patterns of strain that they give (Dahlen & Tromp 1998, appendix D)."""

from typing import NamedTuple

import numpy as np
from numba import njit

from lowermost.arrays import ComplexArray, FloatArray

_POLE = 1e-4  # rad kept from either pole, where the patterns are 0 / 0


class Patterns(NamedTuple):
    """Derivatives of Y = (2l + 1)/4π sinᵐθ dᵐP_l/dxᵐ, as float32 arrays (order, angle).

    For Y cos mφ, `value`, `slope` and `stretch` go with cos mφ, and `turn` and `twist` with −sin mφ. For Y sin mφ they
    go with sin mφ and cos mφ.

    Attributes:
        slope: ∂Y/∂θ.
        turn: ∂Y/∂φ / sin θ.
        stretch: ∂²Y/∂θ² − cot θ ∂Y/∂θ − ∂²Y/∂φ² / sin²θ.
        twist: 2 ∂/∂θ of `turn`.
    """

    value: FloatArray
    slope: FloatArray
    turn: FloatArray
    stretch: FloatArray
    twist: FloatArray


@njit(cache=True, nogil=True, fastmath=True)
def _patterns(m: int, orders: int, c: FloatArray, s: FloatArray, power: FloatArray) -> FloatArray:
    """By the three-term recurrence for dᵐP_l/dxᵐ, and P⁽ᵐ⁺¹⁾_{l+1} = x P⁽ᵐ⁺¹⁾_l + (l + m + 1) P⁽ᵐ⁾_l."""
    count = len(c)
    out = np.zeros((5, orders, count), np.float32)
    before, now, higher = np.zeros(count), np.ones(count), np.zeros(count)
    cosecant = 1 / s
    for l in range(m, orders):
        scale = (2 * l + 1) / (4 * np.pi) * (3.0 if m == 2 else 1.0)
        rise, fall = (2 * l + 1) / (l - m + 1), (l + m) / (l - m + 1)
        for i in range(count):
            cot, value = c[i] * cosecant[i], scale * power[i] * now[i]
            slope = m * cot * value - scale * power[i] * s[i] * higher[i]
            out[0, l, i] = value
            out[1, l, i] = slope
            out[2, l, i] = m * value * cosecant[i]
            out[3, l, i] = -2 * cot * slope - (l * (l + 1.0) - 2 * (m * cosecant[i]) ** 2) * value
            out[4, l, i] = 2 * m * (slope - cot * value) * cosecant[i]
            higher[i] = c[i] * higher[i] + (l + m + 1) * now[i]
            before[i], now[i] = now[i], rise * c[i] * now[i] - fall * before[i]
    return out


def patterns(m: int, orders: int, angles: FloatArray) -> Patterns:
    """Return Y and its derivatives, each (order, angle), for the azimuthal order `m` (0, 1 or 2).

    The angular orders l run from 0 to `orders` − 1, and `angles` are in degrees from the pole.
    """
    theta = np.clip(np.radians(angles), _POLE, np.pi - _POLE)
    return Patterns(*_patterns(m, int(orders), np.cos(theta), np.sin(theta), np.sin(theta) ** m))


def inverse_wavenumbers(orders: int) -> FloatArray:
    """1 / √(l(l + 1)) in float32, and 0 for l = 0, which has no horizontal motion."""
    l = np.arange(1.0, orders)
    return np.concatenate([[0.0], 1 / np.sqrt(l * (l + 1))]).astype(np.float32)


def sum_orders(coefficients: ComplexArray, table: FloatArray) -> ComplexArray:
    """Return Σ_l coefficients[..., l] table[l, column] as (..., column), computed as one real matrix product."""
    orders = coefficients.shape[-1]
    parts = np.stack([coefficients.real, coefficients.imag]).reshape(-1, orders) @ table[:orders]
    real, imaginary = parts.reshape(2, *coefficients.shape[:-1], -1)
    return np.asarray(real + 1j * imaginary)
