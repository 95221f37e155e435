"""From the field of a surface force to the seismogram of a moment tensor.

By reciprocity the displacement along a direction is M : ε, where ε is the strain at the source due to a unit force
along that direction at the receiver. With the pole at the receiver, a vertical force has the pattern m = 0 and a
horizontal one m = 1.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.dsm.solver.angular import inverse_wavenumbers, patterns, sum_orders
from lowermost.dsm.solver.blocks import Part
from lowermost.dsm.solver.mesh import Discretisation, moduli
from lowermost.dsm.solver.spectrum import MomentRate, anelasticity
from lowermost.earth.radial import RadialModel

METRES = 1e-15  # of displacement per N m, since the solver works in km and GPa


@dataclass(frozen=True, eq=False)
class Source:
    """A point source: depth in km, (Mrr, Mtt, Mpp, Mrt, Mrp, Mtp) in N m, and its moment rate's half duration in s."""

    depth: float
    moment: FloatArray | tuple[float, ...]
    half_duration: float = 0.0
    moment_rate: MomentRate = "triangle"


class Gather(NamedTuple):
    """A source with its receivers, by their distances and their azimuths at the source, each (receiver,) in degrees."""

    source: Source
    distance: FloatArray
    azimuth: FloatArray


def complex_moduli(model: RadialModel, radii: FloatArray, omega: ComplexArray) -> ComplexArray:
    """Return Love's moduli A, C, F, L and N with attenuation, in GPa, as (modulus, frequency, radius).

    `radii` are in km and the angular frequencies `omega` in rad/s.
    """
    return np.asarray(anelasticity(omega)[:, None] ** np.arange(3) @ moduli(model, radii)[1:])


def turned_moment(
    moment: FloatArray | tuple[float, ...], azimuth: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Mrθ, Mrφ, (Mθθ − Mφφ)/2 and Mθφ in the frame whose θ axis points away from `azimuth` (degrees)."""
    _, mtt, mpp, mrt, mrp, mtp = moment
    angle = np.radians(azimuth)
    c, s, c2, s2 = np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)
    half = (mtt - mpp) / 2
    return mrt * c - mrp * s, mrp * c + mrt * s, half * c2 - mtp * s2, mtp * c2 + half * s2


class Radiation:
    """The sum over angular orders that turns the field at a source into spectra at the receivers of its gather.

    One instance serves the toroidal or the spheroidal `part` of the motion, with the orders below `orders`.
    """

    def __init__(self, discretisation: Discretisation, gather: Gather, orders: int, part: Part) -> None:
        source, distance, azimuth = gather
        self._radius = float(discretisation.clear(np.array(discretisation.model.radius - source.depth)))
        self._moduli = moduli(discretisation.model, np.array(self._radius))[2:5]
        moment = np.asarray(source.moment, float) * METRES
        self._mrr, self._level = float(moment[0]), float(moment[1:3].mean())
        self._receivers = len(distance)
        rt, rp, tt, tp = (element.astype(np.float32) for element in turned_moment(moment, azimuth))
        over_k = inverse_wavenumbers(orders)[:, None]
        y, scale = patterns(1, orders, distance), over_k**2
        # Per load case: the first component that it gives, and tables whose columns are receivers, for R then for T.
        # The tables go with shear traction, with V or W, and with the strain that has no azimuthal pattern.
        self._cases: list[tuple[int, list[FloatArray]]]
        if part == "toroidal":
            shear, level = np.hstack([-rt * y.turn, rp * y.slope]), np.hstack([-tt * y.twist, tp * y.stretch])
            self._cases = [(0, [shear * scale, level * scale])]
        else:
            z = patterns(0, orders, distance)
            shear, level = np.hstack([-rt * y.slope, rp * y.turn]), np.hstack([-tt * y.stretch, tp * y.twist])
            self._cases = [
                (2, [rt * z.slope * over_k, tt * z.stretch * over_k, z.value]),
                (0, [shear * scale, level * scale, -y.value * over_k]),
            ]

    def _radial(self, omega: ComplexArray, field: ComplexArray, taper: FloatArray) -> list[ComplexArray]:
        """Return what multiplies each table, as (..., frequency, case, order), from the arguments of `spectra`."""
        radius, orders = self._radius, field.shape[-1]
        c, f, l = (self._moduli @ anelasticity(omega) ** np.arange(3)[:, None]).astype(np.complex64)[..., None, None]
        weights = taper[:, None, None, :orders] / radius
        motion, force = (field[..., kind, :, : len(self._cases), :] * weights for kind in range(2))
        radial = [force[..., -1, :, :] * (1 / (l * radius)), motion[..., -1, :, :]]
        if field.shape[-3] == 2:
            k = np.sqrt(np.arange(orders) * np.arange(1.0, orders + 1), dtype=np.float32)
            spreading = (2 * motion[..., 0, :, :] - k * motion[..., 1, :, :]) * (self._level - self._mrr * f / c)
            radial.append(force[..., 0, :, :] * (self._mrr / radius / c) + spreading)
        return radial

    def _sum(self, radial: list[ComplexArray]) -> ComplexArray:
        n = self._receivers
        out = np.zeros((*radial[0].shape[:-2], 3 * n), np.complex64)
        for case, (component, tables) in enumerate(self._cases):
            for factors, table in zip(radial, tables, strict=True):
                out[..., component * n : component * n + table.shape[1]] += sum_orders(factors[..., case, :], table)
        return out.reshape(*out.shape[:-1], 3, n)

    def spectra(self, omega: ComplexArray, field: ComplexArray, taper: FloatArray) -> ComplexArray:
        """Return M : ε as (..., frequency, R T Z, receiver): the displacement in m for a moment that is an impulse.

        Args:
            omega: (frequency,), in rad/s.
            field: that of `FrequencyBlock.solve` at the source, (..., frequency, kind, unknown, case, order).
            taper: (frequency, order), from `Discretisation.taper`.
        """
        return self._sum(self._radial(omega, field, taper))

    def mixed_spectra(
        self, omega: ComplexArray, field: ComplexArray, mixtures: ComplexArray, taper: FloatArray
    ) -> ComplexArray:
        """Return `spectra` for many fields, each a mixture of the cases of one `field`.

        `mixtures` is (..., frequency, case of `field`, case of the load at the surface, order).
        """
        mixed: list[ComplexArray] = []
        for radial in self._radial(omega, field, taper):
            mixed.append(radial[:, :1] * mixtures[..., 0, :, :])
            for case in range(1, len(self._cases)):
                mixed[-1] += radial[:, case, None] * mixtures[..., case, :, :]
        return self._sum(mixed)
