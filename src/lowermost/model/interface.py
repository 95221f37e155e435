"""A velocity field with an interface: dlnVs(x, z) = smooth(x, z) + step(x) H(height(x) − z).

The smooth part is continuous and otherwise free, so no shape is assumed for the profile beneath the interface.
A model is one vector: dlnVs in the cells of a basis with thin layers, then each column's height in km above the CMB,
then its step in percent. The last two together are called the maps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from lowermost.arrays import FloatArray
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import HEIGHT, LOWEST_INTERFACE, STEP
from lowermost.model.field_prior import FieldPrior
from lowermost.model.gaussian_priors import GaussianPrior

# Waves of 12.5 s are reflected by a rise over 50 km as by a step. So the smooth part has its nodes twice as far apart.
_NODES, _MOST_SMOOTH_MODES = 100.0, 1000
LOWEST = LOWEST_INTERFACE.usual  # the reflection from a lower step is part of ScS, whose shape is unknown too


@dataclass(frozen=True, eq=False)
class Interface:
    """The map from heights and steps to the cells of `basis`, and the priors of all three parts.

    Attributes:
        usual: the height and step that are expected. A step other than 0 is one that the reference model has already.
    """

    basis: Basis
    usual: tuple[float, float]

    @property
    def columns(self) -> int:
        """The number of columns."""
        return self.basis.lateral.size

    @property
    def size(self) -> int:
        """The length of a model."""
        return self.basis.size + 2 * self.columns

    @cached_property
    def edges(self) -> FloatArray:
        """Of the layers, in km above the CMB."""
        return np.asarray(self.basis.radial.knots - self.basis.radial.knots[0])

    @property
    def usual_maps(self) -> FloatArray:
        """The mean of the maps' prior."""
        return np.repeat(self.usual, self.columns)

    def beneath(self, height: FloatArray) -> FloatArray:
        """The share (..., layer) of each layer that lies beneath each height."""
        return np.asarray(np.clip((height[..., None] - self.edges[:-1]) / np.diff(self.edges), 0, 1))

    def _sharp(self, height: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The layers (..., layer) whose waves are most like those of a unit step at each height, and their slopes.

        They are `beneath`, smoothed over a layer so that the slope is continuous. That and the layers themselves blur
        the step with a variance of a quarter of a layer squared, which a second difference takes out again.
        """
        thickness = self.edges[1]
        x = np.clip((height[..., None] - self.edges[:-1]) / thickness - 0.5, -3, 3)

        def ramp(shift: int) -> FloatArray:
            near = np.clip(x + shift, -1, 1)
            return np.array([0.5 + near - near * np.abs(near) / 2, (1 - np.abs(near)) / thickness])

        values, slopes = 1.25 * ramp(0) - (ramp(1) + ramp(-1)) / 8
        return values, slopes

    def model(self, maps: FloatArray) -> FloatArray:
        """Whole models (..., coefficient) of `maps` (..., 2 × column), without the smooth part."""
        height, step = np.split(maps, 2, axis=-1)
        cells = step[..., None] * self._sharp(height)[0] - self.usual[1] * self._sharp(np.array(self.usual[0]))[0]
        return np.concatenate([cells.reshape(*maps.shape[:-1], -1), maps], axis=-1)

    def layer_means(self, maps: FloatArray) -> FloatArray:
        """As the cells of `model`, but the true mean in each."""
        height, step = np.split(maps, 2, axis=-1)
        cells = step[..., None] * self.beneath(height) - self.usual[1] * self.beneath(np.array(self.usual[0]))
        return np.asarray(cells.reshape(*maps.shape[:-1], -1))

    def jacobian(self, maps: FloatArray) -> sparse.csr_array:
        """The derivatives (coefficient, 2 × column) of `model`."""
        height, step = np.split(maps, 2)
        values, slopes = self._sharp(height)
        owner = sparse.kron(sparse.eye_array(self.columns), np.ones((self.basis.radial.size, 1)), "csr")
        cells = sparse.hstack([owner * part.reshape(-1, 1) for part in (step[:, None] * slopes, values)])
        jacobian = sparse.csr_array(sparse.vstack([cells, sparse.eye_array(len(maps))]))
        jacobian.eliminate_zeros()
        return jacobian

    def gradient(self, maps: FloatArray, slopes: FloatArray) -> FloatArray:
        """The transposed `jacobian` at each of `maps` (..., 2 × column) times its `slopes` (..., coefficient)."""
        height, step = np.split(maps, 2, axis=-1)
        cells = slopes[..., : self.basis.size].reshape(*height.shape, -1)
        by_step, by_height = (np.sum(part * cells, axis=-1) for part in self._sharp(height))
        return np.asarray(np.concatenate([step * by_height, by_step], axis=-1) + slopes[..., self.basis.size :])

    def within(self, maps: FloatArray) -> FloatArray:
        """The maps, with heights kept between `LOWEST` and the top layer."""
        height, step = np.split(maps, 2, axis=-1)
        return np.concatenate([np.clip(height, LOWEST, self.edges[-2]), step], axis=-1)

    @cached_property
    def nodes(self) -> Radial:
        """The radial functions of the smooth part."""
        bottom, top = self.basis.radial.knots[[0, -1]]
        return Radial(
            np.linspace(bottom, top, max(round((top - bottom) / max(_NODES, 2 * self.edges[1])), 1) + 1), True
        )

    @cached_property
    def priors(self) -> tuple[FieldPrior, FieldPrior, FieldPrior]:
        """Of the smooth part, the height and the step."""
        lateral, knots = self.basis.lateral, self.basis.radial.knots
        height, step = (
            FieldPrior(Basis(lateral, Radial(knots[[0, -1]])), self.columns, None, x) for x in (HEIGHT, STEP)
        )
        return FieldPrior(Basis(lateral, self.nodes), _MOST_SMOOTH_MODES), height, step

    def split(self, values: FloatArray) -> list[FloatArray]:
        """The hyperparameters of each of the `priors`."""
        return np.split(values, np.cumsum([len(prior.hyperparameters) for prior in self.priors[:2]]))

    def root(self, values: FloatArray) -> FloatArray:
        """R (2 × column, mode), such that R Rᵀ is the prior covariance of the maps at these hyperparameters."""
        pairs = zip(self.priors[1:], self.split(values)[1:], strict=True)
        return np.asarray(linalg.block_diag(*(p.synthesise(np.diag(np.sqrt(p.variances(own)))) for p, own in pairs)))


class InterfacePrior(GaussianPrior):
    """The prior of a whole model about `mean`, with the interface linearised at some `maps`.

    `free` says whether the height and the step may vary. They vary about the usual maps, unless a `centre` is given.
    """

    def __init__(
        self,
        interface: Interface,
        maps: FloatArray,
        free: tuple[bool, bool] = (True, True),
        centre: FloatArray | None = None,
    ) -> None:
        self.interface, self.maps, self._free = interface, maps, (True, *free)
        self.centre = interface.usual_maps if centre is None else centre
        self.hyperparameters = [item for prior in interface.priors for item in prior.hyperparameters]
        self._jacobian, self._radial = (
            interface.jacobian(maps),
            interface.nodes.matrix(interface.basis.radial.centres).toarray(),
        )
        self._ends = np.cumsum([len(prior.variances(prior.usual)) for prior in interface.priors[:2]])
        self.mean = interface.model(maps) - self._jacobian @ ((maps - self.centre) * np.repeat(free, interface.columns))

    def variances(self, values: FloatArray) -> FloatArray:
        parts = zip(self.interface.priors, self.interface.split(values), self._free, strict=True)
        return np.concatenate([free * prior.variances(own) for prior, own, free in parts])

    @property
    def omitted_modes(self) -> int:
        return self.interface.priors[0].omitted_modes

    def omitted_variance(self, values: FloatArray) -> float:
        return self.interface.priors[0].omitted_variance(self.interface.split(values)[0])

    def point_variance(self, values: FloatArray) -> float:
        (smooth, _, step), (of_smooth, _, of_step) = self.interface.priors, self.interface.split(values)
        return smooth.point_variance(of_smooth) + step.point_variance(of_step) / 2

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        parts = zip(self.interface.priors, np.split(amplitudes, self._ends), strict=True)
        smooth, *maps = (prior.synthesise(own) for prior, own in parts)
        models, cells = self._jacobian @ np.concatenate(maps), self.interface.basis.size
        models[:cells] += (self._radial @ smooth.reshape(self.interface.columns, -1, smooth.shape[1])).reshape(
            cells, -1
        )
        return np.asarray(models)

    def project(self, gradients: FloatArray) -> FloatArray:
        interface, whole = self.interface, gradients.toarray() if isinstance(gradients, sparse.sparray) else gradients
        smooth = self._radial.T @ whole[: interface.basis.size].reshape(interface.columns, -1, whole.shape[1])
        parts = smooth.reshape(-1, whole.shape[1]), *np.split(self._jacobian.T @ whole, 2)
        return np.concatenate([prior.project(part) for prior, part in zip(interface.priors, parts, strict=True)])

    def smooth_part(self, departures: FloatArray) -> FloatArray:
        """The cells (cell, column) of departures from `mean`, without what their maps add."""
        cells = self.interface.basis.size
        return np.asarray((departures - self._jacobian @ departures[cells:])[:cells])
