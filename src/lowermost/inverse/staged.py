"""Solvers made of others: the two devices of Kuo et al. (2000, sections 3.3 and 3.5)."""

from dataclasses import dataclass

import numpy as np

from lowermost.arrays import Array
from lowermost.inverse.solvers import Solver
from lowermost.inverse.systems import RowSystem


class Truncated(Solver):
    """Invert for every coefficient and keep those in a mask, so that short wavelengths do not leak into long ones."""

    def __init__(self, solver: Solver, kept: Array) -> None:
        self.system, self.candidates, self.cheap = solver.system, solver.candidates, solver.cheap
        self._solver, self._kept = solver, kept[:, None]

    def solve(self, parameter: float, observations: Array, weights: Array | None = None) -> Array:
        return self._kept * self._solver.solve(parameter, observations, weights)

    def path(self, parameters: Array, observations: Array, groups: Array | None = None) -> Array:
        return self._kept * self._solver.path(parameters, observations, groups)


@dataclass(frozen=True, eq=False)
class SideBySide(RowSystem):
    """The system [A B], where `matrix` is A and `beside` is B, without copying either."""

    beside: RowSystem

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1]) + self.beside.size

    def predict(self, models: Array) -> Array:
        own, other = np.split(models, [self.matrix.shape[1]])
        return super().predict(own) + self.beside.predict(other)

    def gram(self, groups: Array | None = None) -> Array:
        return self.apply(np.eye(self.size), None if groups is None else groups[:, None].astype(float))

    def diagonal(self) -> Array:
        return np.concatenate([super().diagonal(), self.beside.diagonal()])

    def gradient(self, observations: Array, weights: Array | None = None) -> Array:
        return np.concatenate([super().gradient(observations, weights), self.beside.gradient(observations, weights)])


class TwoStep(Solver):
    """Invert with `first` at a fixed parameter, then invert what it leaves with `second`, whose parameter is free."""

    def __init__(self, first: Solver, first_parameter: float, second: Solver) -> None:
        assert isinstance(first.system, RowSystem) and isinstance(second.system, RowSystem)
        self._first, self._parameter, self._second, self._rows = first, first_parameter, second, first.system
        self.system = SideBySide(self._rows.matrix, self._rows.data, self._rows.group, second.system)
        self.candidates, self.cheap = second.candidates, second.cheap

    def solve(self, parameter: float, observations: Array, weights: Array | None = None) -> Array:
        broad = self._first.solve(self._parameter, observations, weights)
        return np.concatenate([broad, self._second.solve(parameter, observations - self._rows.predict(broad), weights)])

    def path(self, parameters: Array, observations: Array, groups: Array | None = None) -> Array:
        broad = self._first.solve(self._parameter, observations, None if groups is None else groups[:, None] * 1.0)
        fine = self._second.path(parameters, observations - self._rows.predict(broad), groups)
        return np.concatenate([np.repeat(broad, len(parameters), axis=1), fine])
