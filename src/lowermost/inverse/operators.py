"""Linear operators, each a forward and an adjoint.

An operator is a dense or sparse matrix, or one of SciPy's `LinearOperator`s: `A @ x` is its forward, and `A.T @ y` its
adjoint. `Tiles` and `Chain` hold large operators in little memory.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from lowermost.arrays import FloatArray

Operator: TypeAlias = FloatArray | sparse.sparray | LinearOperator


def matrix_free(
    forward: Callable[[FloatArray], FloatArray],
    adjoint: Callable[[FloatArray], FloatArray],
    model_shape: tuple[int, ...],
    data_shape: tuple[int, ...],
) -> LinearOperator:
    """The operator of two functions, which take an array of one of these shapes and return one of the other."""
    return LinearOperator(
        (math.prod(data_shape), math.prod(model_shape)),
        lambda model: np.ravel(forward(model.reshape(model_shape))),
        lambda data: np.ravel(adjoint(data.reshape(data_shape))),
        dtype=float,
    )


def times(operator: Operator, columns: FloatArray) -> FloatArray:
    """The product with a dense array, in the operator's own precision, so that a large one is never widened."""
    return np.asarray(operator @ columns.astype(np.result_type(operator.dtype, np.float32), copy=False))


class Tiles(LinearOperator):
    """A block-diagonal matrix with dense blocks."""

    def __init__(self, blocks: Sequence[FloatArray]) -> None:
        self.blocks = blocks
        self._rows, self._columns = (consecutive([block.shape[axis] for block in blocks]) for axis in (0, 1))
        super().__init__(blocks[0].dtype, (self._rows[-1].stop, self._columns[-1].stop))

    def __iter__(self) -> Iterator[tuple[slice, slice, FloatArray]]:
        """Each block, after the rows and the columns that it covers."""
        return zip(self._rows, self._columns, self.blocks, strict=True)

    def _matmat(self, models: FloatArray) -> FloatArray:
        return np.concatenate([times(block, models[columns]) for _, columns, block in self])

    def _rmatmat(self, data: FloatArray) -> FloatArray:
        return np.concatenate([times(block.T, data[rows]) for rows, _, block in self])


class Chain(LinearOperator):
    """The product `left` @ `right` of two operators, which is never formed."""

    def __init__(self, left: Tiles | sparse.sparray, right: FloatArray | sparse.sparray) -> None:
        self.left, self.right = left, right
        super().__init__(float, (left.shape[0], right.shape[1]))

    def _matmat(self, models: FloatArray) -> FloatArray:
        return times(self.left, times(self.right, models))

    def _rmatmat(self, data: FloatArray) -> FloatArray:
        return times(self.right.T, times(self.left.T, data))


def substituted(operator: Operator, change: sparse.sparray) -> Operator:
    """The operator for new unknowns y, where the old ones are `change` @ y."""
    if isinstance(operator, Chain):
        return Chain(operator.left, operator.right @ change.astype(operator.right.dtype))
    return (dense(operator) if isinstance(operator, LinearOperator) else operator) @ change


def dot_test(operator: Operator, seed: int = 0) -> float:
    """The relative difference between ⟨y, A x⟩ and ⟨Aᵀ y, x⟩ for random x and y. It is rounding for a true adjoint."""
    rng = np.random.default_rng(seed)
    data, model = (rng.standard_normal(size) for size in operator.shape)
    forward, backward = data @ (operator @ model), (operator.T @ data) @ model
    return float(abs(forward - backward) / max(abs(forward), abs(backward)))


def as_array(operator: Operator) -> FloatArray:
    """An operator as a dense array, in its own precision."""
    if isinstance(operator, LinearOperator):
        return np.asarray(operator @ np.eye(operator.shape[1]))
    return np.asarray(operator.toarray() if isinstance(operator, sparse.sparray) else operator)


def dense(operator: Operator) -> FloatArray:
    """An operator as a dense array of doubles."""
    return np.asarray(as_array(operator), float)


def scaled_rows(operator: Operator, divisors: FloatArray) -> FloatArray | sparse.csr_array:
    """The matrix of an operator with each row divided by its number. A sparse matrix stays sparse."""
    if not isinstance(operator, sparse.sparray):
        return np.asarray(as_array(operator) / divisors[:, None])
    matrix = sparse.csr_array(operator)
    values = matrix.data / np.repeat(divisors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), matrix.shape)


def consecutive(sizes: Sequence[int]) -> list[slice]:
    """The places of parts of these sizes, laid end to end."""
    ends = np.cumsum(sizes, dtype=int)
    return [slice(int(end - size), int(end)) for size, end in zip(sizes, ends, strict=True)]
