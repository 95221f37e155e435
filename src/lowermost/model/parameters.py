"""Several parameters in one model, made of fields that are independent before the data are seen.

    dlnVsh = s + 2a/3,    dlnVsv = s − a/3,    dlnVp = (Vp per Vs) s + p,    dlnQ = (Q per Vs) s + q

So s is the change of the Voigt average of Vs, and a the radial anisotropy. Where the data sense only Vsh, the model
stays isotropic, and where they do not sense Vp, that follows Vs.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.earth.radial import RadialModel
from lowermost.model.bases.basis import Basis
from lowermost.model.expectations import IMAGE, Hyperparameter
from lowermost.model.field_prior import FieldPrior
from lowermost.model.gaussian_priors import MixedPrior
from lowermost.model.ties import VOIGT, Ties
from lowermost.model.unknowns import VELOCITY, Block

ANISOTROPY = "anisotropy"  # the name of the block of dlnVsh − dlnVsv
_Q_PER_VELOCITY = 25.0  # percent of Q that change a waveform about as nonlinearly as 1% of a velocity


@dataclass(frozen=True)
class Parameters:
    """Parameters as `ties.completed` gives them. Values are in percent, with the parameter as slowest index."""

    names: tuple[str, ...] = ("vs",)
    ties: Ties = Ties()  # noqa: RUF009

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def sizes(self) -> dict[str, float]:
        """The expected rms of each field, by the name of its block. The first is `VELOCITY`."""
        every = {
            VELOCITY: (True, IMAGE[0].usual),
            ANISOTROPY: ({"vsh", "vsv"} <= {*self.names}, self.ties.anisotropy),
            "dlnvp": ("vp" in self.names, self.ties.vp),
            "dlnq": ("q" in self.names, self.ties.q),
        }
        return {name: size for name, (present, size) in every.items() if present}

    @cached_property
    def mixing(self) -> FloatArray:
        """The matrix (parameter, field) of the equations above."""
        terms = {
            "vs": {VELOCITY: 1.0},
            "vsh": {VELOCITY: 1.0, ANISOTROPY: 2 / 3},
            "vsv": {VELOCITY: 1.0, ANISOTROPY: -1 / 3},
            "vp": {VELOCITY: self.ties.vp_per_vs, "dlnvp": 1.0},
            "q": {VELOCITY: self.ties.q_per_vs, "dlnq": 1.0},
        }
        return np.array([[terms[name].get(field, 0.0) for field in self.sizes] for name in self.names])

    @property
    def voigt(self) -> FloatArray:
        """The weight of each parameter in the Voigt average of Vs."""
        return np.array([VOIGT.get(name, 0.0) for name in self.names])

    @property
    def scales(self) -> FloatArray:
        """For each parameter, the change in percent that counts like 1% of a velocity."""
        return np.array([_Q_PER_VELOCITY if name == "q" else 1.0 for name in self.names])

    def leading(self, values: FloatArray) -> FloatArray:
        """The field s of values (parameter, ...)."""
        return np.asarray(np.tensordot(self.voigt / self.voigt.sum(), values, 1))

    def _expected(self, field: str) -> list[Hyperparameter]:
        """The hyperparameters of a field. All fields expect the lengths of Vs, but only Vs has its sizes."""
        if field == VELOCITY:
            return list(IMAGE)
        return [item._replace(usual=self.sizes[field], key="") if item.units == "percent" else item for item in IMAGE]

    def other_blocks(self, basis: Basis, most_modes: int) -> list[Block]:
        """The blocks of all fields but s."""
        others = list(self.sizes)[1:]
        return [Block(name, basis.size, FieldPrior(basis, most_modes, None, self._expected(name))) for name in others]

    def prior(self, basis: Basis) -> MixedPrior:
        """The prior of all parameters as one block."""
        return MixedPrior(
            [FieldPrior(basis, basis.size, None, self._expected(name)) for name in self.sizes], self.mixing
        )

    def changed(self, model: RadialModel, edges: FloatArray, values: FloatArray) -> RadialModel:
        """A radial model with `values` (parameter × layer) between the radii `edges`."""
        return model.changed(edges, dict(zip(self.names, values.reshape(len(self), -1) / 100, strict=True)))

    def anomalies(self, model: RadialModel, reference: RadialModel, edges: FloatArray) -> FloatArray:
        """The mean change (parameter, layer) of a radial `model` from the `reference`."""
        radii = edges[:-1, None] + np.diff(edges)[:, None] * (np.arange(20) + 0.5) / 20
        keys = [{"vs": "vsh", "q": "q_mu"}.get(name, name) for name in self.names]
        pairs = [(model.evaluate(key, radii), reference.evaluate(key, radii)) for key in keys]
        ratios = [np.divide(new, old, out=np.ones_like(old), where=np.isfinite(new + old)) for new, old in pairs]
        return np.asarray(100 * (np.mean(ratios, axis=2) - 1))
