"""A known Earth to simulate: a radial model with a D'' discontinuity, and smooth bodies beneath that."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from lowermost.arrays import FloatArray, Mask
from lowermost.dsm.scattering.anomalies import Anomaly
from lowermost.earth import sphere
from lowermost.earth.radial import RadialModel
from lowermost.errors import InputError
from lowermost.model.basal import with_basal_layer
from lowermost.simulation.settings import SimulatedBasalLayer, SimulatedLens
from lowermost.simulation.surface import Surface

# What stands for each parameter in a radial model. Vph changes by just as much as Vpv.
_RADIAL_NAMES = {"vs": "vs", "vsh": "vsh", "vsv": "vsv", "vp": "vpv", "q": "q_mu"}


@dataclass(frozen=True)
class KnownEarth:
    """The `reference` model, with Vs raised by `jump` percent at a mean `height` in km above the CMB.

    Attributes:
        centres, radii, strengths: of the bodies: unit vectors, the angles in degrees at which each has half its
            strength, and dlnVs in percent on the CMB. They fade upward to nothing at the discontinuity.
        others: the bodies' strengths (body,) in `vsh`, `vsv`, `vp` or `q`, likewise. The first two add to dlnVs.
        uniform: changes of those parameters in percent, throughout the layer beneath the discontinuity.
        fading: whether the step's excess of Vs falls linearly to 0 at the CMB. Otherwise its percentage stays.
        surface: the relief and the extent of the discontinuity. The bodies and the layer do not follow them.
        layer_height: the top of the bodies and the layer in km above the CMB, if that is not `height`.
        lens, ulvz: a flat second discontinuity beneath the first, and a thin layer on the CMB.
    """

    reference: RadialModel
    height: float
    jump: float
    centres: FloatArray
    radii: FloatArray
    strengths: FloatArray
    others: Mapping[str, FloatArray] = field(default_factory=dict)
    uniform: Mapping[str, float] = field(default_factory=dict)
    fading: bool = True
    surface: Surface = field(default_factory=Surface)
    layer_height: float | None = None
    lens: SimulatedLens | None = None
    ulvz: SimulatedBasalLayer | None = None

    @property
    def layer(self) -> FloatArray:
        """Radii in km of the CMB and the top of the bodies."""
        return self.reference.cmb + np.array([0.0, self.layer_height or self.height])

    @cached_property
    def radial(self) -> RadialModel:
        """The Earth without its bodies, and with a flat discontinuity and any basal layer everywhere."""
        bottom, top = self.reference.cmb, self.reference.cmb + self.height
        model = self.reference.split(top)
        coefficients = model.coefficients.copy()
        inside = (model.edges[:-1] >= bottom) & (model.edges[1:] <= top + 1e-6)
        if self.fading:
            gradient = self.jump / 100 * float(model.evaluate("vs", top, "below")) / self.height
            coefficients[inside, 3:5, :2] += -gradient * bottom, gradient * model.radius
        else:
            coefficients[inside, 3:5] *= 1 + self.jump / 100
        changes = {name: [percent / 100] for name, percent in self.uniform.items()}
        model = replace(model, coefficients=coefficients).changed(self.layer, changes)
        if self.lens:
            model = model.perturbed([bottom, bottom + self.lens.height], [self.lens.jump / 100])
        if zone := self.ulvz:
            model = with_basal_layer(model, zone.thickness, zone.dlnvs, zone.dlnrho)
            model = model.changed([bottom, bottom + zone.thickness], {"vp": [zone.dlnvp / 100]})
        return model

    def has_ulvz(self, points: FloatArray) -> Mask:
        """Mark the unit vectors (..., 3) beneath which the basal layer lies."""
        if not (patch := self.ulvz and self.ulvz.patch):
            return np.full(points.shape[:-1], self.ulvz is not None)
        return np.asarray(sphere.distance(points, sphere.unit_vectors(patch.latitude, patch.longitude)) <= patch.radius)

    def step_excess(
        self, points: FloatArray, radius: FloatArray | float, cell: tuple[FloatArray | float, float]
    ) -> FloatArray:
        """Return the fraction by which the discontinuity raises Vs, at unit vectors (..., 3) and radii in km.

        That is a mean over a `cell` about each radius, which is given by its lowest radius and its thickness in km.
        """
        cmb, height = self.reference.cmb, self.height + self.surface.relief(points)
        excess = self.jump / 100 * self.surface.share(points) * np.clip((cmb + height - cell[0]) / cell[1], 0, 1)
        if not self.fading:
            return np.asarray(excess)
        speeds = self.reference.evaluate("vs", cmb + height, "below") / self.reference.evaluate("vs", radius)
        return np.asarray(excess * speeds * (radius - cmb) / height)

    def reflector_height(self, points: FloatArray) -> FloatArray:
        """Return the height (...) in km at unit vectors (..., 3), or NaN where less than half of the step is there."""
        there = (self.surface.share(points) >= 0.5) & (self.jump != 0)
        return np.where(there, self.height + self.surface.relief(points), np.nan)

    def _spread(self, strengths: FloatArray, points: FloatArray, radius: FloatArray | float) -> FloatArray:
        """A body falls off as cos² with the angle from its centre, to 0 at twice its radius, and so with height."""
        angles = sphere.distance(points[..., None, :], self.centres) / self.radii
        share = (np.asarray(radius) - self.reference.cmb) / np.ptp(self.layer)
        fade = np.where((share >= 0) & (share < 1), np.cos(np.pi / 2 * share) ** 2, 0)
        return np.asarray(np.cos(np.pi / 4 * np.minimum(angles, 2)) ** 2 @ strengths * fade)

    def bodies(self, points: FloatArray, radius: FloatArray | float) -> FloatArray:
        """Return the isotropic dlnVs (...) of the bodies in percent, at unit vectors (..., 3) and radii in km."""
        return self._spread(self.strengths, points, radius)

    def _scattering_q(self, points: FloatArray, radius: float) -> FloatArray:
        """Return −δ(1/Q) Q in percent. Waves are linear in 1/Q, so this, unlike δQ / Q, holds for large changes."""
        ratio = 1 + self._spread(self.others["q"], points, radius) / 100
        if (ratio <= 0).any():
            raise InputError("Simulated bodies overlap so that their dlnq add up to -100% or less. Make them weaker.")
        return np.asarray(100 * (1 - 1 / ratio))

    @property
    def anomalies(self) -> dict[str, Anomaly]:
        """The bodies as Born scattering takes them, for each parameter that they change."""
        every = {"vs": self.strengths, **self.others}
        return {
            name: self._scattering_q if name == "q" else partial(self._spread, strengths)
            for name, strengths in every.items()
            if strengths.any()
        }

    def change(self, parameter: str, points: FloatArray, radii: FloatArray) -> FloatArray:
        """Return the whole change of a parameter from the reference in percent, as (radius, ...).

        `vs` is the Voigt average in the radial Earth. To that, a body adds a third of its own change of Vsh, and
        two thirds of that of Vsv. On the discontinuity, the value is the mean of its two sides.

        Args:
            points: unit vectors (..., 3).
            radii: in km.
        """
        radii = radii.reshape(-1, *[1] * (points.ndim - 1))
        either, name = np.maximum([radii - 1e-6, radii + 1e-6], self.reference.cmb), _RADIAL_NAMES[parameter]
        new, old = self.radial.evaluate(name, either), self.reference.evaluate(name, either)
        if self.ulvz and self.ulvz.patch:
            new = np.where(self.has_ulvz(points), new, replace(self, ulvz=None).radial.evaluate(name, either))
        ratio = np.divide(new, old, out=np.ones_like(new), where=np.isfinite(old)).mean(axis=0)
        if parameter.startswith("vs") and not self.surface.uniform:
            cell, flat = (radii - 1e-6, 2e-6), replace(self, surface=Surface())
            ratio = ratio * (1 + self.step_excess(points, radii, cell)) / (1 + flat.step_excess(points, radii, cell))
        shares = {"vsh": 1 / 3, "vsv": 2 / 3} if parameter == "vs" else {parameter: 1.0}
        strengths = self.strengths * parameter.startswith("vs")
        strengths = strengths + sum(share * self.others.get(part, 0.0) for part, share in shares.items())
        bodies = self._spread(strengths, points, radii)
        return np.asarray(100 * (ratio - 1) + bodies * (ratio if parameter == "q" else 1))

    def dlnvs(self, points: FloatArray, radii: FloatArray) -> FloatArray:
        """Return the `change` of Vs."""
        return self.change("vs", points, radii)
