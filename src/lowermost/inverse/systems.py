"""Linear least-squares problems whose data come in groups, usually one group per event.

Data and matrix are already divided by the data's errors. Models are (coefficient, column), and `weights` are
(group, column): each column of a call is a problem of its own, so many are solved in one pass over the matrix.
`observations` are data in a system's own form, with the column as their last axis.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg, sparse

from lowermost.arrays import Array
from lowermost.bases.lateral import Matrix

_ROWS = 2048  # rows made dense at a time


class System(Protocol):
    """What solvers and appraisal need to know of A m = d."""

    @property
    def size(self) -> int:
        """Number of coefficients."""

    @property
    def counts(self) -> Array:
        """Number of independent data in each group."""

    @property
    def observed(self) -> Array:
        """The real data, as observations of one column."""

    def gram(self, groups: Array | None = None) -> Array:
        """AᵀA, of all groups or of those in a mask."""

    def diagonal(self) -> Array:
        """The diagonal of AᵀA."""

    def apply(self, models: Array, weights: Array | None = None) -> Array:
        """AᵀWA m."""

    def gradient(self, observations: Array, weights: Array | None = None) -> Array:
        """AᵀW d."""

    def misfits(self, models: Array) -> Array:
        """|d − A m|² of the real data, as (group, column)."""

    def synthetic(self, models: Array, noise: float, rng: np.random.Generator) -> Array:
        """Observations A m + n, where each independent datum has Gaussian noise of standard deviation `noise`."""


def dense(matrix: Matrix) -> Array:
    """A matrix as an array of doubles."""
    return np.asarray(matrix.toarray() if isinstance(matrix, sparse.sparray) else matrix, float)


@dataclass(frozen=True, eq=False)
class RowSystem:
    """A dense or sparse matrix with one datum per row. `group` numbers each row's group, from 0 without gaps."""

    matrix: Matrix
    data: Array
    group: Array

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @cached_property
    def counts(self) -> Array:
        return np.bincount(self.group)

    @property
    def observed(self) -> Array:
        return self.data[:, None]

    def predict(self, models: Array) -> Array:
        """A m."""
        return np.asarray(self.matrix @ models)

    def gram(self, groups: Array | None = None) -> Array:
        rows = np.arange(len(self.data)) if groups is None else np.flatnonzero(groups[self.group])
        if isinstance(self.matrix, sparse.sparray) and self.matrix.nnz < 0.03 * len(self.data) * self.size:
            return dense(self.matrix[rows].T @ self.matrix[rows])
        total = np.zeros((self.size, self.size))
        for chunk in np.array_split(rows, len(rows) // _ROWS + 1):
            block = dense(self.matrix[chunk])
            total += block.T @ block
        return total

    def diagonal(self) -> Array:
        return np.asarray((self.matrix * self.matrix).sum(axis=0))

    def apply(self, models: Array, weights: Array | None = None) -> Array:
        return self.gradient(self.predict(models), weights)

    def gradient(self, observations: Array, weights: Array | None = None) -> Array:
        return np.asarray(self.matrix.T @ (observations if weights is None else observations * weights[self.group]))

    def misfits(self, models: Array) -> Array:
        squares = (self.observed - self.predict(models)) ** 2
        return np.stack([np.bincount(self.group, column) for column in squares.T], axis=1)

    def synthetic(self, models: Array, noise: float, rng: np.random.Generator) -> Array:
        return self.predict(models) + noise * rng.standard_normal((len(self.data), models.shape[1]))


@dataclass(frozen=True, eq=False)
class NormalSystem:
    """Normal equations kept per group: AᵀA (group, size, size), Aᵀd (group, size), dᵀd and counts (group)."""

    grams: Array
    gradients: Array
    powers: Array
    counts: Array

    @property
    def size(self) -> int:
        return int(self.gradients.shape[1])

    @property
    def observed(self) -> Array:
        return self.gradients[..., None]

    @cached_property
    def _total(self) -> Array:
        return np.asarray(self.grams.sum(axis=0, dtype=float))

    @cached_property
    def _inverse_root(self) -> Array:
        """F with F Fᵀ the pseudo-inverse of AᵀA, so that AᵀA F z has the covariance of Aᵀz for white noise z."""
        values, vectors = linalg.eigh(self._total)
        kept = values > 1e-7 * values[-1]
        return np.asarray(vectors[:, kept] / np.sqrt(values[kept]))

    def gram(self, groups: Array | None = None) -> Array:
        return self._total if groups is None else np.asarray(self.grams.sum(0, float, where=groups[:, None, None]))

    def diagonal(self) -> Array:
        return np.diagonal(self._total)

    def apply(self, models: Array, weights: Array | None = None) -> Array:
        if weights is None:
            return self._total @ models
        return np.asarray(sum(gram @ models * weight for gram, weight in zip(self.grams, weights, strict=True)))

    def gradient(self, observations: Array, weights: Array | None = None) -> Array:
        return np.asarray((observations if weights is None else observations * weights[:, None]).sum(axis=0))

    def misfits(self, models: Array) -> Array:
        fitted = np.array([np.sum(models * (gram @ models), axis=0) for gram in self.grams])
        return np.asarray(self.powers[:, None] - 2 * self.gradients @ models + fitted)

    def synthetic(self, models: Array, noise: float, rng: np.random.Generator) -> Array:
        """The noise has its true covariance in the sum over all groups, which is how recovery tests use it."""
        if noise:
            root = self._inverse_root
            models = models + noise * root @ rng.standard_normal((root.shape[1], models.shape[1]))
        return np.array([gram @ models for gram in self.grams])


def data_power(system: System) -> float:
    """dᵀd."""
    return float(system.misfits(np.zeros((system.size, 1))).sum())
