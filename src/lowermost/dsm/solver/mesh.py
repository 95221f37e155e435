"""Radial meshes of spectral elements, and how deep and to which angular order each frequency must be solved."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.special import erfc

from lowermost.arrays import ComplexArray, FloatArray
from lowermost.earth.radial import RadialModel

DEGREE = 6
NODES = np.concatenate([[-1.0], legendre.Legendre.basis(DEGREE).deriv().roots().real, [1.0]])  # Gauss-Lobatto
WEIGHTS = 2 / (DEGREE * (DEGREE + 1) * legendre.Legendre.basis(DEGREE)(NODES) ** 2)
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(NODES, DEGREE))
DERIVATIVE = legendre.legvander(NODES, DEGREE - 1) @ legendre.legder(_TO_LEGENDRE)
_GAUSS = legendre.leggauss(DEGREE + 1)

NEAREST = 10.0  # degrees
_WAVELENGTHS = 1.0  # per element
_LONGEST = 500.0  # km, of an element
_KINK = 1e-4  # 1/km: a change in the gradient of ln(velocity) that gets a vertex
_Q_STEP = 1e-3  # a step in 1/Q that gets a vertex
_TAPER_SIGMAS = 4.5


def moduli(model: RadialModel, radii: FloatArray) -> FloatArray:
    """Density, then A, C, F, L, N in GPa, each as the coefficients of 1, x and x² of `spectrum.anelasticity`.

    L and N attenuate with Qμ. So do 4N/3 of A and C, and −2N/3 of F; the rest attenuates with Qκ. The result has the
    shape (6, 3, *radii.shape).
    """
    zone = model.zone(radii)
    cubics, x = np.moveaxis(model.coefficients[zone], (-1, -2), (0, 1)), radii / model.radius
    rho, vpv, vph, vsv, vsh, eta = cubics[0] + x * (cubics[1] + x * (cubics[2] + x * cubics[3]))
    a, c, l, n = rho * np.array([vph, vpv, vsv, vsh]) ** 2
    shear, bulk = (np.array([np.ones_like(q), 2 / q, q**-2.0]) for q in (model.q_mu[zone], model.q_kappa[zone]))
    extra = n * (shear - bulk) / 3
    mixed = (a * bulk + 4 * extra, c * bulk + 4 * extra, eta * (a - 2 * l) * bulk - 2 * extra)
    return np.array([[rho, 0 * rho, 0 * rho], *mixed, l * shear, n * shear])


def _slowest(values: FloatArray) -> FloatArray:
    """The lowest wave speed in km/s, from `moduli`."""
    shear = np.minimum(values[4, 0], values[5, 0])
    return np.asarray(np.sqrt(np.where(shear > 0, shear, values[2, 0]) / values[0, 0]))


@dataclass(frozen=True, eq=False)
class RadialMesh:
    """Spectral elements between the ascending radii `edges` (vertex,), in km."""

    model: RadialModel
    edges: FloatArray

    @cached_property
    def radii(self) -> FloatArray:
        """The radii (element, node) of the Gauss-Lobatto nodes, in km."""
        return np.asarray(self.edges[:-1, None] + np.diff(self.edges)[:, None] * (NODES + 1) / 2)

    @cached_property
    def weights(self) -> FloatArray:
        """Quadrature weights in km, (element, node)."""
        return np.asarray(np.diff(self.edges)[:, None] * WEIGHTS / 2)

    @cached_property
    def moduli(self) -> FloatArray:
        """`moduli` at the nodes, each averaged with its node's polynomial, so that an element may span many zones."""
        zones = self.model.edges
        cuts = np.union1d(self.edges, zones[(zones > self.edges[0]) & (zones < self.edges[-1])])
        half = np.diff(cuts)[:, None] / 2
        points = cuts[:-1, None] + half * (_GAUSS[0] + 1)
        owner = np.searchsorted(self.edges, cuts[:-1], "right") - 1
        local = 2 * (points - self.edges[owner, None]) / np.diff(self.edges)[owner, None] - 1
        shapes = (legendre.legvander(local, DEGREE) @ _TO_LEGENDRE) * (half * _GAUSS[1])[..., None]
        pieces = np.moveaxis(moduli(self.model, points).reshape(18, *points.shape), 0, 1) @ shapes
        sums = np.add.reduceat(pieces, np.searchsorted(cuts, self.edges[:-1]), axis=0)
        return np.asarray(np.moveaxis(sums, 0, 1).reshape(6, 3, *self.radii.shape) / self.weights)

    def decay(self, omega: ComplexArray, orders: FloatArray) -> FloatArray:
        """Return the e-foldings (frequency, order, vertex) of the slowest wave from the top down to each vertex.

        This is ∫ √(l² − ω²r²/v²) d ln r over the radii where the root is real, with `omega` in rad/s.
        """
        slowness = (1.03 / _slowest(self.moduli) * self.radii).max(axis=1)  # s/rad, with room for dispersion
        rate = np.sqrt(np.maximum(orders[:, None] ** 2.0 - (np.abs(omega)[:, None, None] * slowness) ** 2, 0))
        steps = rate * np.log(self.edges[1:] / np.maximum(self.edges[:-1], self.edges[1] / 10))
        total = np.zeros((*steps.shape[:2], len(self.edges)))
        total[..., :-1] = np.cumsum(steps[..., ::-1], axis=-1)[..., ::-1]
        return total


@dataclass(frozen=True, eq=False)
class Discretisation:
    """The criteria by which mesh and angular order follow from a model and a frequency.

    Attributes:
        refinement: divides the length of the elements, and multiplies the highest order.
        nearest: the least epicentral distance in degrees at which the sum over orders must hold.
        open_core: whether waves that enter the core are lost. The core phases are what that takes from a seismogram.
    """

    model: RadialModel
    refinement: float = 1.0
    nearest: float = NEAREST
    open_core: bool = False

    @cached_property
    def _breaks(self) -> FloatArray:
        """Radii that must be vertices: the ends, and steps or strong kinks in the model."""
        model, inner = self.model, self.model.edges[1:-1]
        speeds = np.log(_slowest(moduli(model, inner + np.array([-2e-4, -1e-4, 1e-4, 2e-4])[:, None])))
        kink = np.abs(speeds[3] - speeds[2] - speeds[1] + speeds[0]) / 1e-4 > _KINK
        lossy = np.abs(np.diff(1 / model.q_mu)) > _Q_STEP
        return np.unique(np.concatenate([[0.0, model.radius], model.discontinuities, inner[kink | lossy]]))

    @cached_property
    def _profile(self) -> tuple[FloatArray, FloatArray]:
        """Closely spaced radii, and the lowest wave speed in the cells between them."""
        radii = np.union1d(np.linspace(0, self.model.radius, 1000), self.model.edges)
        return radii, _slowest(moduli(self.model, (radii[1:] + radii[:-1]) / 2))

    @property
    def _sigma(self) -> float:
        """Width of the taper in orders. Its leak to the distance Δ is exp(−σ²Δ²/2)."""
        return float(5.2 / np.radians(self.nearest) * self.refinement)

    def _last_mode(self, omega: FloatArray | ComplexArray) -> FloatArray:
        """An order above that of the slowest surface or channel wave at each frequency.

        A Rayleigh wave travels at no less than 0.87 of the shear velocity averaged over a third of its wavelength.
        """
        radii, speed = self._profile
        times = np.concatenate([[0.0], np.cumsum((np.diff(radii) / speed)[::-1])])
        third = np.minimum(2 * np.pi / 3 / np.abs(omega), 100.0)
        starts = times[radii[::-1] > self.model.radius - 300, None]
        tops, bottoms = (np.interp(starts + lag, times, radii[::-1]) for lag in (0 * third, third))
        return np.asarray(self.refinement * np.abs(omega) * (tops * third / (tops - bottoms)).max(axis=0) / 0.87)

    def highest_order(self, omega: FloatArray | ComplexArray) -> FloatArray:
        """Return the angular order (frequency,) at which `taper` ends, for angular frequencies in rad/s."""
        return np.asarray(self._last_mode(omega) + 2 * _TAPER_SIGMAS * self._sigma)

    def taper(self, omega: ComplexArray, orders: int) -> FloatArray:
        """Weights (frequency, order) that end the sum smoothly.

        Past the last mode the terms of a shallow source fall off slowly but vary smoothly, so they only build the
        field near the source. A smooth end leaves the field beyond `nearest` as it is.
        """
        beyond = (np.arange(orders) - self._last_mode(omega)[:, None]) / self._sigma - _TAPER_SIGMAS
        weights = (beyond < 0).astype(np.float32)
        flank = np.abs(beyond) < _TAPER_SIGMAS + 1
        weights[flank] = erfc(beyond[flank] / np.sqrt(2)) / 2
        return weights

    def edges(self, omega: float, through: FloatArray) -> FloatArray:
        """Return the radii in km of vertices from the centre to the surface, for frequencies up to `omega` rad/s.

        An element is at most one wavelength long, and each of the radii `through` becomes a vertex.
        """
        radii, speed = self._profile
        depth = self.model.radius - radii[1:]
        skin = 6 * self.model.radius / self.highest_order(np.array([omega]))[0] + depth  # for evanescent orders
        length = np.minimum(np.minimum(2 * np.pi * _WAVELENGTHS * speed / omega, skin), _LONGEST) / self.refinement
        count = np.concatenate([[0.0], np.cumsum(np.diff(radii) / length)])
        breaks = np.union1d(self._breaks, through)
        marks = np.interp(breaks, radii, count)
        fill = [
            np.linspace(a, b, int(np.ceil(b - a)) + 1)[1:-1]
            for a, b in zip(marks, marks[1:], strict=False)
            if b > a + 1
        ]
        return np.union1d(breaks, np.interp(np.concatenate([[], *fill]), count, radii))

    def clear(self, radii: FloatArray) -> FloatArray:
        """Return `radii` in km rounded to the metre and lowered by half a metre.

        This keeps them clear of discontinuities: a point on one belongs to the side below it.
        """
        return np.asarray(np.round(radii, 3) - 5e-4)
