"""Linear least-squares problems whose data come in groups, usually one group per event.

Data and matrix are already divided by the data's errors. Models are (coefficient, column), and `weights` are
(group, column): each column of a call is a problem of its own, so many are solved in one pass over the matrix.
`observations` are data in a system's own form, with the column as their last axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from lowermost.arrays import Array, FloatArray, IndexArray, Mask
from lowermost.inverse.operators import consecutive, dense
from lowermost.model.bases.lateral import Matrix

_ROWS = 2048  # rows made dense at a time
_ROUNDINGS = 30  # by which the diagonal of AᵀA is raised, so that its sums in single precision leave it positive


class System(Protocol):
    """What solvers and appraisal need to know of A m = d."""

    @property
    def size(self) -> int:
        """Number of coefficients."""

    @property
    def counts(self) -> Array:
        """Number of independent data in each group."""

    @property
    def observed(self) -> FloatArray:
        """The real data, as observations of one column."""

    def gram(self, groups: Mask | None = None) -> FloatArray:
        """Return the normal matrix AᵀA (coefficient, coefficient) of all groups, or of those in a mask."""

    def diagonal(self) -> FloatArray:
        """The diagonal of AᵀA."""

    def apply(self, models: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Return AᵀWA m (coefficient, column), where W gives each datum the weight of its group."""

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        """Return the back-projected observations AᵀW d (coefficient, column)."""

    def misfits(self, models: FloatArray) -> FloatArray:
        """|d − A m|² of the real data, as (group, column)."""

    def synthetic(self, models: FloatArray, noise: float, rng: np.random.Generator) -> FloatArray:
        """Observations A m + n, where each independent datum has Gaussian noise of standard deviation `noise`."""


@dataclass(frozen=True, eq=False)
class RowSystem:
    """A dense or sparse matrix with one datum per row. `group` numbers each row's group, from 0 without gaps."""

    matrix: Matrix
    data: FloatArray
    group: IndexArray

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.group)

    @property
    def observed(self) -> FloatArray:
        return self.data[:, None]

    def predict(self, models: FloatArray) -> FloatArray:
        """Return the data A m (datum, column) that models predict, in units of the errors."""
        return np.asarray(self.matrix @ models)

    def gram(self, groups: Mask | None = None) -> FloatArray:
        rows = np.arange(len(self.data)) if groups is None else np.flatnonzero(groups[self.group])
        if isinstance(self.matrix, sparse.sparray) and self.matrix.nnz < 0.03 * len(self.data) * self.size:
            return dense(self.matrix[rows].T @ self.matrix[rows])
        total = np.zeros((self.size, self.size))
        for chunk in np.array_split(rows, len(rows) // _ROWS + 1):
            block = dense(self.matrix[chunk])
            total += block.T @ block
        return total

    def diagonal(self) -> FloatArray:
        return np.asarray((self.matrix * self.matrix).sum(axis=0))

    def apply(self, models: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return self.gradient(self.predict(models), weights)

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return np.asarray(self.matrix.T @ (observations if weights is None else observations * weights[self.group]))

    def misfits(self, models: FloatArray) -> FloatArray:
        squares = (self.observed - self.predict(models)) ** 2
        return np.stack([np.bincount(self.group, column) for column in squares.T], axis=1)

    def synthetic(self, models: FloatArray, noise: float, rng: np.random.Generator) -> FloatArray:
        return self.predict(models) + noise * rng.standard_normal((len(self.data), models.shape[1]))


@dataclass(frozen=True, eq=False)
class SideBySide(RowSystem):
    """The system [A B ...] without a copy of any matrix. `matrix` is A, and the others are those of `beside`."""

    beside: Sequence[RowSystem]

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1]) + sum(other.size for other in self.beside)

    def predict(self, models: FloatArray) -> FloatArray:
        own, *places = consecutive([self.matrix.shape[1], *(other.size for other in self.beside)])
        others = (other.predict(models[place]) for other, place in zip(self.beside, places, strict=True))
        return np.asarray(sum(others, super().predict(models[own])))

    def gram(self, groups: Mask | None = None) -> FloatArray:
        matrices = [sparse.csr_array(part) for part in (self.matrix, *(other.matrix for other in self.beside))]
        return RowSystem(sparse.hstack(matrices, "csr"), self.data, self.group).gram(groups)

    def diagonal(self) -> FloatArray:
        return np.concatenate([super().diagonal(), *(other.diagonal() for other in self.beside)])

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        weighted = observations if weights is None else observations * weights[self.group]
        return np.concatenate([super().gradient(weighted), *(other.gradient(weighted) for other in self.beside)])


@dataclass(frozen=True, eq=False)
class NormalSystem:
    """Normal equations kept per group: AᵀA (group, size, size), Aᵀd (group, size), dᵀd and counts (group)."""

    grams: FloatArray
    gradients: FloatArray
    powers: FloatArray
    counts: FloatArray

    @property
    def size(self) -> int:
        return int(self.gradients.shape[1])

    @property
    def observed(self) -> FloatArray:
        return self.gradients[..., None]

    @cached_property
    def _total(self) -> FloatArray:
        return np.asarray(self.grams.sum(axis=0, dtype=float))

    @cached_property
    def _root(self) -> FloatArray:
        """L with L Lᵀ just above AᵀA, so that AᵀA L⁻ᵀ z has the covariance of Aᵀz for white noise z."""
        diagonal, ridge = self.diagonal(), _ROUNDINGS * np.finfo(np.float32).eps * np.sqrt(self.size)
        return np.asarray(linalg.cholesky(self._total + np.diag(np.where(diagonal > 0, ridge * diagonal, 1)), True))

    def _products(self, models: FloatArray) -> FloatArray:
        """Each group's AᵀA m, as (group, coefficient, column)."""
        return np.array([gram @ models for gram in self.grams])

    def gram(self, groups: Mask | None = None) -> FloatArray:
        return self._total if groups is None else np.asarray(self.grams[groups].sum(axis=0, dtype=float))

    def diagonal(self) -> FloatArray:
        return np.diagonal(self._total)

    def apply(self, models: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return self._total @ models if weights is None else self.gradient(self._products(models), weights)

    def gradient(self, observations: FloatArray, weights: FloatArray | None = None) -> FloatArray:
        return np.asarray((observations if weights is None else observations * weights[:, None]).sum(axis=0))

    def misfits(self, models: FloatArray) -> FloatArray:
        return np.asarray(
            self.powers[:, None] - 2 * self.gradients @ models + np.sum(models * self._products(models), 1)
        )

    def synthetic(self, models: FloatArray, noise: float, rng: np.random.Generator) -> FloatArray:
        """The noise has its true covariance in the sum over all groups, which is how recovery tests use it."""
        if noise:
            white = rng.standard_normal(models.shape)
            models = models + noise * linalg.solve_triangular(self._root, white, "T", lower=True, check_finite=False)
        return self._products(models)


def data_power(system: System) -> float:
    """Return dᵀd, the sum of squares of the real data in units of their errors."""
    return float(system.misfits(np.zeros((system.size, 1))).sum())
