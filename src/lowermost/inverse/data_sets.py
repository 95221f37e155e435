"""Data sets: residuals with their errors and their events, and an operator for each block of unknowns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray, Mask, TextArray
from lowermost.inverse.operators import Operator, scaled_rows, substituted, times
from lowermost.inverse.systems import RowSystem
from lowermost.model.expectations import LEAST_NOISE, OUTLIER, STATED_ERRORS_WEIGHT

_CLIPPED_VARIANCE = 0.978  # of Gaussian noise that is clipped at `OUTLIER`


@dataclass(frozen=True, eq=False)
class DataSet:
    """One kind of data, d = Σ A_b m_b + noise, where b runs over the blocks of unknowns that the data sense.

    Attributes:
        name: for messages and tables.
        residuals, errors, event: per datum: observed less predicted, its stated standard error, and its event's name.
        operators: A_b (datum, coefficient) by the name of the block. Only its forward and its adjoint are needed.
        noise: the factor by which the residuals have shown the stated errors to be too small.
        inflation: per datum, the further factor on the error of an outlier.
        least_noise: the floor of `noise`.
        adjustable: whether the residuals may change `noise` and `inflation` at all.
        expected_squares: per datum, the mean square of its noise over its error. It is below 1 for errors that were
            widened because several data share them.
        tags: per datum, properties by which subsets can be chosen, such as `distance`.
        cache: products of the operators that outlast every change of the errors.
    """

    name: str
    residuals: FloatArray
    errors: FloatArray
    event: TextArray
    operators: Mapping[str, Operator]
    noise: float = 1.0
    inflation: FloatArray | float = 1.0
    least_noise: float = LEAST_NOISE.usual
    adjustable: bool = True
    expected_squares: FloatArray | float = 1.0
    tags: Mapping[str, FloatArray] = field(default_factory=dict)
    cache: dict[Any, Any] = field(default_factory=dict, repr=False)

    @cached_property
    def _events(self) -> tuple[TextArray, IndexArray]:
        return np.unique(self.event, return_inverse=True)

    @property
    def events(self) -> TextArray:
        """The names of the events, sorted."""
        return self._events[0]

    @property
    def group(self) -> IndexArray:
        """The index among `events` of each datum."""
        return self._events[1]

    @cached_property
    def sigma(self) -> FloatArray:
        """The error by which each datum is weighted."""
        return np.asarray(self.errors * self.noise * self.inflation)

    @cached_property
    def counts(self) -> FloatArray:
        """The number of independent data of each event."""
        return np.asarray(np.bincount(self.group, self.expected_squares * np.isfinite(self.sigma)), float)

    @property
    def log_errors(self) -> float:
        """The sum over all data of the logarithm of their error over the stated one."""
        return float(np.sum(np.log(self.noise * self.inflation) * np.ones(len(self.errors))))

    def predict(self, models: FloatArray, places: Mapping[str, slice]) -> FloatArray:
        """A m over the errors (datum, column), for `models` (coefficient, column) whose blocks lie at `places`."""
        total = np.zeros((len(self.residuals), models.shape[1]))
        for name, operator in self.operators.items():
            if models[places[name]].any():
                total += times(operator, models[places[name]])
        total /= self.sigma[:, None]
        return total

    def misfits(self, models: FloatArray, places: Mapping[str, slice]) -> FloatArray:
        """The sums (event, column) of the squared residuals that `models` leave, in units of the errors."""
        squares = ((self.residuals / self.sigma)[:, None] - self.predict(models, places)) ** 2
        return np.stack([np.bincount(self.group, column) for column in squares.T], axis=1)

    def alone(self, name: str) -> RowSystem:
        """The equations in one block, with all others left out, as the papers' solvers take them."""
        return RowSystem(scaled_rows(self.operators[name], self.sigma), self.residuals / self.sigma, self.group)

    def subset(self, kept: Mask) -> "DataSet":
        """The same data, of which only those in a mask have any weight."""
        return replace(self, errors=np.where(kept, self.errors, np.inf))

    def shifted(self, name: str, offset: FloatArray) -> "DataSet":
        """The same data less what an `offset` of the block `name` explains."""
        return replace(self, residuals=self.residuals - times(self.operators[name], offset[:, None])[:, 0])

    def substituted(self, name: str, changes: Mapping[str, sparse.sparray]) -> "DataSet":
        """The same data for new blocks y_k in place of the block `name`, which is the sum of `changes`[k] @ y_k."""
        kept = {key: operator for key, operator in self.operators.items() if key != name}
        new = {key: substituted(self.operators[name], change) for key, change in changes.items()}
        return replace(self, operators=kept | new)

    def reweighted(self, predicted: FloatArray, fitted: float) -> "DataSet":
        """The same data with errors that match what a model of `fitted` degrees of freedom leaves of them.

        `predicted` is that model's `predict`. An outlier's error grows until it lies `OUTLIER` errors from the model.
        """
        left, factor = np.abs(self.residuals / self.sigma - predicted) * self.inflation, 1.0
        freedom = max(float(self.counts.sum()) - fitted, 1e-9)
        for _ in range(10):
            misfit = np.sum(np.minimum(left, OUTLIER.usual * factor) ** 2) / _CLIPPED_VARIANCE
            shown = self.noise * np.sqrt(max(misfit, 1e-9) / freedom)
            factor = max(shown ** (freedom / (freedom + STATED_ERRORS_WEIGHT.usual)), self.least_noise) / self.noise
        return replace(self, noise=self.noise * factor, inflation=np.maximum(left / (OUTLIER.usual * factor), 1))
