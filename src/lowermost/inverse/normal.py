"""The normal matrix G = RᵀAᵀAR of a problem, for as many modes as a dense factor can hold.

The modes are of three kinds. *Local* ones belong to one station, so their part of G is sparse, and any number of them
can be eliminated. The *core* is dense: all other nuisance unknowns, and the modes of the image that the data inform
best. The *rest* of the image keeps only an estimate of its diagonal, and is left to iterations.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray, IndexArray
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.modes import Modes
from lowermost.inverse.operators import as_array, consecutive
from lowermost.inverse.problem import Problem
from lowermost.inverse.products import Factors, Matrix, cross
from lowermost.model.gaussian_priors import GaussianPrior, IndependentPrior

MOST_FACTORED = 8000  # modes in the core: 0.5 GB for each copy of its matrix
_LEAST_IMAGE_SHARE = 0.4  # of those that go to the image, however many nuisance unknowns there are
_INFORMED = 0.15  # precision from the data over that of the prior, below which iterations soon find a mode
_PROBES = 48  # random data, whose back-projections estimate the diagonal
_SINGLE_PRECISION = 5e7  # entries between local and core modes, from which they are held in single precision
_CHUNK = 20_000_000  # entries that are projected on the modes at a time


@dataclass(frozen=True, eq=False)
class Layout:
    """The indices of the `local` and of the `core` modes, and the `diagonal` of G for the rest (0 for the others)."""

    local: IndexArray
    core: IndexArray
    diagonal: FloatArray

    @classmethod
    def of(cls, problem: Problem, modes: Modes, most: int = MOST_FACTORED) -> "Layout":
        """All modes if the core then has no more than `most`, and else those of the image that the data inform."""
        sizes = [place.stop - place.start for place in modes.places.values()]
        local = np.repeat([block.local for block in problem.blocks], sizes)
        image = np.flatnonzero(np.repeat([not block.nuisance for block in problem.blocks], sizes) & ~local)
        room = max(most - (np.sum(~local) - len(image)), round(_LEAST_IMAGE_SHARE * most))
        core, diagonal = ~local, np.zeros(modes.size)
        if len(image) > room:
            noise = np.random.default_rng(0).choice([-1.0, 1.0], (len(problem.observed), _PROBES))
            squares = np.mean(modes.project(problem.gradient(noise)) ** 2, axis=1)
            information = (squares * modes.variances(modes.starting()))[image]
            room = min(room, max(int(np.sum(information > _INFORMED)), 1))
            rest = image[np.argsort(-information, kind="stable")[room:]]
            core[rest], diagonal[rest] = False, squares[rest]
        return cls(np.flatnonzero(local), np.flatnonzero(core), diagonal)

    @property
    def complete(self) -> bool:
        """Whether no mode is left over."""
        return len(self.local) + len(self.core) == len(self.diagonal)

    @property
    def precision(self) -> type[np.floating]:
        """That of the matrices between local and core modes."""
        return np.float32 if len(self.local) * len(self.core) > _SINGLE_PRECISION else np.float64

    def place(self, modes: slice) -> tuple[bool, slice, IndexArray]:
        """For a block's `modes`: whether they are local, where they lie among their kind, and which are held."""
        local = bool(np.isin(modes.start, self.local))
        held = self.local if local else self.core
        place = slice(*map(int, np.searchsorted(held, [modes.start, modes.stop])))
        return local, place, held[place] - modes.start


def _projected(matrix: Matrix, prior: GaussianPrior, held: IndexArray) -> Matrix:
    """A `matrix` (row, coefficient) times the `held` modes of a prior, in the matrix's own precision."""
    if isinstance(prior, IndependentPrior):
        return matrix if len(held) == matrix.shape[1] else matrix[:, held]
    matrix = sparse.csr_array(matrix) if isinstance(matrix, sparse.sparray) else matrix
    out, step = np.empty((matrix.shape[0], len(held)), matrix.dtype), max(_CHUNK // matrix.shape[1], 1)
    for rows in consecutive([step] * -(-len(out) // step)):
        out[rows] = as_array(prior.project(matrix[rows].T))[held].T
    return out


def in_modes(data: DataSet, name: str, prior: GaussianPrior, held: IndexArray) -> Factors:
    """The operator of a data set for the `held` modes of one block, divided by the errors."""
    operator, last = data.operators[name], data.cache.get(name)
    if last is None or last[0] is not operator or last[1] is not prior or not np.array_equal(last[2], held):
        left, right = Factors.of(operator)
        found = (
            Factors(_projected(left, prior, held)) if right is None else Factors(left, _projected(right, prior, held))
        )
        last = data.cache[name] = operator, prior, held, found
    return last[3].weighted(data.sigma)


@dataclass(frozen=True, eq=False)
class Normal:
    """G among the `local` modes of a `layout`, `between` them and the core, and in the `core` (its lower triangle)."""

    layout: Layout
    local: sparse.csr_array
    between: FloatArray
    core: FloatArray

    @classmethod
    def of(cls, data_sets: Sequence[DataSet], modes: Modes, layout: Layout, start: "Normal | None" = None) -> "Normal":
        """The sum over some data sets, added to a copy of a `start`."""
        shape = len(layout.local), len(layout.core)
        local = start.local if start else sparse.csr_array((shape[0], shape[0]))
        between = start.between.copy() if start else np.zeros(shape, layout.precision)
        core = start.core.copy("F") if start else np.zeros((shape[1], shape[1]), order="F")
        for data in data_sets:
            places = {name: layout.place(own) for name, own in modes.places.items() if name in data.operators}
            parts = [
                (is_local, place, in_modes(data, name, modes.priors[name], held))
                for name, (is_local, place, held) in sorted(places.items(), key=lambda item: not item[1][0])
                if len(held)
            ]
            for (first_local, rows, first), (both_local, columns, second) in combinations_with_replacement(parts, 2):
                product = cross(first, second)
                if both_local:
                    own = sparse.coo_array(product)
                    own = sparse.csr_array((own.data, (own.row + rows.start, own.col + columns.start)), local.shape)
                    local = local + (own if rows == columns else own + own.T)
                elif first_local:
                    between[rows, columns] += as_array(product)
                else:
                    core.T[rows, columns] += as_array(product)
        return cls(layout, local, between, core)
