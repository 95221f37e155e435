"""A velocity field with an interface: dlnVs(x, z) = smooth(x, z) + step(x) H(height(x) − z).

The smooth part is continuous and otherwise free, so no shape is assumed for the profile beneath the interface.
A model is one vector: dlnVs in the cells of a basis with thin layers, then each column's height in km above the CMB,
then its step in percent. A second, lower interface adds a term of the same form, and its heights and steps follow.
All heights and steps together are called the maps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from lowermost.arrays import FloatArray
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import HEIGHT, LOWER_HEIGHT, LOWEST_INTERFACE, LOWEST_OF_TWO, STEP, THINNEST_LENS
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
        count: the number of interfaces, 1 or 2. They share the hyperparameters of their priors.
    """

    basis: Basis
    usual: tuple[float, float]
    count: int = 1

    @property
    def columns(self) -> int:
        """The number of columns."""
        return self.basis.lateral.size

    @property
    def size(self) -> int:
        """The length of a model."""
        return self.basis.size + 2 * self.count * self.columns

    @cached_property
    def edges(self) -> FloatArray:
        """Of the layers, in km above the CMB."""
        return np.asarray(self.basis.radial.knots - self.basis.radial.knots[0])

    @property
    def usual_maps(self) -> FloatArray:
        """The mean of the maps' prior."""
        return np.repeat([*self.usual, LOWER_HEIGHT.usual * self.usual[0], 0.0][: 2 * self.count], self.columns)

    @property
    def has_room(self) -> bool:
        """Whether the layers reach high enough to search for two interfaces."""
        return bool(self.edges[-2] > LOWEST_OF_TWO.usual + 2 * THINNEST_LENS.usual)

    def surfaces(self, maps: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The heights and the steps (..., interface, column) of `maps` (..., map coefficient)."""
        parts = maps.reshape(*maps.shape[:-1], self.count, 2, self.columns)
        return parts[..., 0, :], parts[..., 1, :]

    def maps(self, heights: FloatArray, steps: FloatArray) -> FloatArray:
        """The inverse of `surfaces`."""
        return np.stack([heights, steps], axis=-2).reshape(*heights.shape[:-2], -1)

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
        """Whole models (..., coefficient) of `maps` (..., map coefficient), without the smooth part."""
        height, step = self.surfaces(maps)
        cells = np.sum(step[..., None] * self._sharp(height)[0], axis=-3)
        cells -= self.usual[1] * self._sharp(np.array(self.usual[0]))[0]
        return np.concatenate([cells.reshape(*maps.shape[:-1], -1), maps], axis=-1)

    def layer_means(self, maps: FloatArray) -> FloatArray:
        """As the cells of `model`, but the true mean in each."""
        height, step = self.surfaces(maps)
        cells = np.sum(step[..., None] * self.beneath(height), axis=-3)
        cells -= self.usual[1] * self.beneath(np.array(self.usual[0]))
        return np.asarray(cells.reshape(*maps.shape[:-1], -1))

    def jacobian(self, maps: FloatArray) -> sparse.csr_array:
        """The derivatives (coefficient, map coefficient) of `model`."""
        height, step = self.surfaces(maps)
        values, slopes = self._sharp(height)
        parts = np.stack([step[..., None] * slopes, values], axis=1).reshape(len(maps), -1)
        first = np.arange(len(maps)) % self.columns * parts.shape[1]
        rows, starts = first[:, None] + np.arange(parts.shape[1]), np.arange(len(maps) + 1) * parts.shape[1]
        cells = sparse.csc_array((parts.ravel(), rows.ravel(), starts), (self.basis.size, len(maps)))
        jacobian = sparse.csr_array(sparse.vstack([cells, sparse.eye_array(len(maps))]))
        jacobian.eliminate_zeros()
        return jacobian

    def gradient(self, maps: FloatArray, slopes: FloatArray) -> FloatArray:
        """The transposed `jacobian` at each of `maps` (..., map coefficient) times its `slopes` (..., coefficient)."""
        height, step = self.surfaces(maps)
        cells = slopes[..., : self.basis.size].reshape(*maps.shape[:-1], 1, self.columns, -1)
        by_step, by_height = (np.sum(part * cells, axis=-1) for part in self._sharp(height))
        return np.asarray(self.maps(step * by_height, by_step) + slopes[..., self.basis.size :])

    def within(self, maps: FloatArray) -> FloatArray:
        """The maps, with the upper heights between `LOWEST` and the top layer, and any lower ones well beneath them."""
        height, step = self.surfaces(maps)
        floor, gap = LOWEST_OF_TWO.usual, THINNEST_LENS.usual
        upper = np.clip(height[..., :1, :], LOWEST if self.count == 1 else floor + gap, self.edges[-2])
        return self.maps(np.concatenate([upper, np.clip(height[..., 1:, :], floor, upper - gap)], axis=-2), step)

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
        """R (map coefficient, mode), such that R Rᵀ is the prior covariance of the maps at these hyperparameters."""
        pairs = zip(self.priors[1:], self.split(values)[1:], strict=True)
        roots = [prior.synthesise(np.diag(np.sqrt(prior.variances(own)))) for prior, own in pairs]
        return np.asarray(linalg.block_diag(*roots * self.count))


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
        self.interface, self.maps, self._free = interface, maps, (True, *free * interface.count)
        self._priors = interface.priors[0], *interface.priors[1:] * interface.count
        self.centre = interface.usual_maps if centre is None else centre
        self.hyperparameters = [item for prior in interface.priors for item in prior.hyperparameters]
        self._jacobian, self._radial = (
            interface.jacobian(maps),
            interface.nodes.matrix(interface.basis.radial.centres).toarray(),
        )
        self._ends = np.cumsum([len(prior.variances(prior.usual)) for prior in self._priors[:-1]])
        moved = (maps - self.centre) * np.repeat(self._free[1:], interface.columns)
        self.mean = interface.model(maps) - self._jacobian @ moved

    def variances(self, values: FloatArray) -> FloatArray:
        of_smooth, *of_maps = self.interface.split(values)
        parts = zip(self._priors, [of_smooth, *of_maps * self.interface.count], self._free, strict=True)
        return np.concatenate([free * prior.variances(own) for prior, own, free in parts])

    @property
    def omitted_modes(self) -> int:
        return self.interface.priors[0].omitted_modes

    def omitted_variance(self, values: FloatArray) -> float:
        return self.interface.priors[0].omitted_variance(self.interface.split(values)[0])

    def point_variance(self, values: FloatArray) -> float:
        (smooth, _, step), (of_smooth, _, of_step) = self.interface.priors, self.interface.split(values)
        return smooth.point_variance(of_smooth) + self.interface.count * step.point_variance(of_step) / 2

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        parts = zip(self._priors, np.split(amplitudes, self._ends), strict=True)
        smooth, *maps = (prior.synthesise(own) for prior, own in parts)
        models, cells = self._jacobian @ np.concatenate(maps), self.interface.basis.size
        models[:cells] += (self._radial @ smooth.reshape(self.interface.columns, -1, smooth.shape[1])).reshape(
            cells, -1
        )
        return np.asarray(models)

    def project(self, gradients: FloatArray) -> FloatArray:
        interface, whole = self.interface, gradients.toarray() if isinstance(gradients, sparse.sparray) else gradients
        smooth = self._radial.T @ whole[: interface.basis.size].reshape(interface.columns, -1, whole.shape[1])
        parts = smooth.reshape(-1, whole.shape[1]), *np.split(self._jacobian.T @ whole, 2 * interface.count)
        return np.concatenate([prior.project(part) for prior, part in zip(self._priors, parts, strict=True)])

    def smooth_part(self, departures: FloatArray) -> FloatArray:
        """The cells (cell, column) of departures from `mean`, without what their maps add."""
        cells = self.interface.basis.size
        return np.asarray((departures - self._jacobian @ departures[cells:])[:cells])
