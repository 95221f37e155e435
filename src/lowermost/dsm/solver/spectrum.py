"""Complex frequencies, moment-rate functions, and the way back to time. Time enters as exp(iωt)."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import erfc

from lowermost.arrays import ComplexArray, FloatArray

MomentRate = Literal["triangle", "boxcar", "gaussian"]
USABLE = 0.8  # of the period; in the rest, undoing the damping magnifies the precursors of the gate
_GATE_WIDTH = 4.0  # standard deviation of the gate's flank, in frequency steps
_GATE_TAIL = 4.0  # standard deviations solved beyond the gate's corner
# DSM programs evaluate the attenuation law at real frequency while damping by about ln(100) / 2560 s. Only damping
# beyond that enters the law here: the convention is kept, and stronger damping does not change the seismograms.
_CUSTOMARY_DAMPING = 0.0018


@dataclass(frozen=True)
class Frequencies:
    """The frequencies n / period − i damping / 2π, for n from 0 to count − 1.

    Attributes:
        period: length in s after which the time series wraps around.
        wraparound: factor by which a wave is weakened when it does.
    """

    period: float
    count: int
    wraparound: float

    @classmethod
    def covering(cls, highest: float, span: float, wraparound: float) -> "Frequencies":
        """Return the frequencies that are needed for `span` s of signal that is complete up to `highest` Hz."""
        period = span / USABLE
        return cls(period, int(np.ceil(highest * period + _GATE_WIDTH * _GATE_TAIL)) + 1, wraparound)

    @property
    def damping(self) -> float:
        """The rate in 1/s of the artificial damping, by which a time series is multiplied with exp(−damping × t)."""
        return float(-np.log(self.wraparound) / self.period)

    @property
    def omega(self) -> ComplexArray:
        """Complex angular frequencies in rad/s."""
        return np.asarray(2 * np.pi * np.arange(self.count) / self.period - 1j * self.damping)

    def gate(self, omega: ComplexArray) -> ComplexArray:
        """A low-pass at the end of the spectrum. It is analytic and short in time, so it commutes with the damping."""
        beyond = (omega * self.period / (2 * np.pi) - (self.count - 1)) / _GATE_WIDTH + _GATE_TAIL
        return np.asarray(erfc(beyond / np.sqrt(2)) / 2)

    @property
    def _weights(self) -> ComplexArray:
        return np.asarray(self.gate(self.omega) * np.where(np.arange(self.count) > 0, 2, 1) / self.period)

    def synthesis(self, time: FloatArray) -> ComplexArray:
        """Return the inverse Fourier transform to `time` in s as a matrix (frequency, time), in double precision.

        The real part of a spectrum times this matrix is its time series, gated and with the damping undone.
        """
        return np.asarray(self._weights[:, None] * np.exp(1j * np.outer(self.omega, time)))

    def waves(self, time: FloatArray) -> FloatArray:
        """Return what the real and imaginary part of each frequency add at `time` in s, as (2 × frequency, time)."""
        steps = np.empty((self.count, len(time)), complex)
        steps[0], steps[1:] = np.exp(self.damping * time), np.exp(2j * np.pi * time / self.period)
        waves = np.cumprod(steps, axis=0)
        return np.stack([waves.real, -waves.imag], axis=1, dtype=np.float32).reshape(2 * self.count, -1)

    def advance(self, start: FloatArray | float) -> ComplexArray:
        """Return the factors (..., frequency) that make a spectrum the amplitudes of `waves` from `start` s on."""
        return np.asarray(self._weights * np.exp(1j * self.omega * np.asarray(start)[..., None]))

    def to_time(self, spectra: ComplexArray, waves: FloatArray, start: FloatArray | float = 0.0) -> FloatArray:
        """Time series (float32) of `spectra` (..., frequency), at the times of `waves` after `start` s.

        `start` may differ by trace, and `waves` may have been filtered. The series hold for `USABLE` of the period
        from a time before the first arrival.
        """
        shifted = spectra * self.advance(start).astype(np.complex64)
        flat = np.ascontiguousarray(shifted, np.complex64).reshape(-1, self.count).view(np.float32)
        return np.asarray((flat @ waves).reshape(*shifted.shape[:-1], -1))


def anelasticity(omega: ComplexArray) -> ComplexArray:
    """Return x = ln(f / 1 Hz) / π + i / 2 for angular frequencies `omega` = 2πf in rad/s.

    With a constant Q, a modulus that holds at 1 Hz is multiplied by (1 + x / Q)².
    """
    shifted = omega.real + 1j * np.minimum(omega.imag + _CUSTOMARY_DAMPING, -1e-9)
    shifted = np.where(np.abs(shifted) < 1e-4, -1e-4j, shifted)
    return np.asarray(np.log(shifted / (2 * np.pi)) / np.pi + 0.5j)


def moment_spectrum(omega: ComplexArray, half_duration: float, shape: MomentRate) -> ComplexArray:
    """Spectrum of a moment that grows from 0 to 1, at a rate centred on time 0.

    The Gaussian has the variance of the triangle: its standard deviation is half_duration / √6.
    """
    x = omega * half_duration
    if shape == "gaussian":
        rate = np.exp(-(x**2) / 12)
    else:
        rate = np.sinc(x / np.pi) if shape == "boxcar" else np.sinc(x / (2 * np.pi)) ** 2
    return np.asarray(rate / (1j * omega))
