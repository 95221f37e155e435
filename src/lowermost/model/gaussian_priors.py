"""Gaussian priors whose sizes and lengths the data may adjust.

Each is a sum of fixed modes with independent amplitudes, so its covariance is C = R diag(v) Rᵀ. The variances v depend
on a few hyperparameters, and each of those has a log-normal prior of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from lowermost.arrays import FloatArray, IndexArray
from lowermost.model.expectations import Hyperparameter


class GaussianPrior(ABC):
    """The base of these priors. As it stands, each coefficient is a mode of its own."""

    hyperparameters: Sequence[Hyperparameter]

    @abstractmethod
    def variances(self, values: FloatArray) -> FloatArray:
        """The variance of each mode's amplitude, for these `values` of the hyperparameters."""

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        """R a: the coefficients (coefficient, column) of amplitudes (mode, column)."""
        return amplitudes

    def project(self, gradients: FloatArray) -> FloatArray:
        """Rᵀ g, the adjoint of `synthesise`. It may be given a sparse matrix."""
        return gradients

    @property
    def omitted_modes(self) -> int:
        """The number of modes that were too many to keep."""
        return 0

    def omitted_variance(self, values: FloatArray) -> float:
        """The variance at a point of the `omitted_modes`. No data reduce it."""
        return 0.0

    def point_variance(self, values: FloatArray) -> float:
        """The whole variance at a point, if the modes are those of a field and have a mean square of 1."""
        return float(self.variances(values).sum()) + self.omitted_variance(values)

    @property
    def usual(self) -> FloatArray:
        """The expected value of each hyperparameter."""
        return np.array([item.usual for item in self.hyperparameters], float)

    def __call__(self, vectors: FloatArray) -> FloatArray:
        """C times `vectors` (coefficient, column), at the usual hyperparameters."""
        return self.synthesise(self.variances(self.usual)[:, None] * self.project(vectors))


class IndependentPrior(GaussianPrior):
    """Independent coefficients. Coefficient i has the standard deviation `sizes[kind[i]]`."""

    def __init__(self, kind: IndexArray, sizes: Sequence[Hyperparameter]) -> None:
        self.kind, self.hyperparameters = kind, sizes

    @classmethod
    def alike(cls, count: int, size: Hyperparameter) -> "IndependentPrior":
        """`count` coefficients of one standard deviation."""
        return cls(np.zeros(count, int), [size])

    def variances(self, values: FloatArray) -> FloatArray:
        return np.asarray(values[self.kind] ** 2)


class MixedPrior(GaussianPrior):
    """Several quantities, one after the other, that a matrix `mixing` (quantity, field) makes of independent fields."""

    def __init__(self, fields: Sequence[GaussianPrior], mixing: FloatArray) -> None:
        self._fields, self._mixing = fields, mixing
        self.hyperparameters = [item for field in fields for item in field.hyperparameters]

    def variances(self, values: FloatArray) -> FloatArray:
        pairs = zip(self._fields, np.split(values, len(self._fields)), strict=True)
        return np.concatenate([field.variances(own) for field, own in pairs])

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        pairs = zip(self._fields, np.split(amplitudes, len(self._fields)), strict=True)
        return np.concatenate(np.tensordot(self._mixing, [field.synthesise(own) for field, own in pairs], 1))

    def project(self, gradients: FloatArray) -> FloatArray:
        mixed = np.tensordot(self._mixing.T, np.split(gradients, len(self._fields)), 1)
        return np.concatenate([field.project(own) for field, own in zip(self._fields, mixed, strict=True)])
