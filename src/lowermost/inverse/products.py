"""The product AᵀB of two operators on the same data, formed in the order that their structure makes cheapest."""

from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from lowermost.arrays import FloatArray
from lowermost.inverse.operators import Chain, Operator, Tiles, as_array, scaled_rows, times

Matrix: TypeAlias = FloatArray | sparse.sparray
_SPARSE_SHARE = 0.02  # of a matrix that is filled, below which products are quicker in sparse form


class Factors(NamedTuple):
    """An operator as `left` @ `right`. Without a `right`, it is `left` alone."""

    left: Tiles | Matrix
    right: Matrix | None = None

    @classmethod
    def of(cls, operator: Operator) -> "Factors":
        """The factors of any operator. One that has only a forward and an adjoint is applied to the identity."""
        if isinstance(operator, Chain):
            return cls(operator.left, operator.right)
        return cls(operator if isinstance(operator, sparse.sparray) else as_array(operator))

    def weighted(self, sigma: FloatArray) -> "Factors":
        """The same with each row divided by its `sigma`, and with matrices that are hardly sparse made dense."""
        right = None if self.right is None else _quickest(self.right)
        if (sigma == 1).all():
            return Factors(self.left if isinstance(self.left, Tiles) else _quickest(self.left), right)
        if isinstance(self.left, Tiles):
            return Factors(Tiles([tile / sigma[rows, None].astype(tile.dtype) for rows, _, tile in self.left]), right)
        return Factors(_quickest(scaled_rows(self.left, sigma)), right)


def _quickest(matrix: Matrix) -> Matrix:
    if not isinstance(matrix, sparse.sparray):
        return matrix
    return matrix.toarray() if matrix.nnz > _SPARSE_SHARE * np.prod(matrix.shape) else sparse.csr_array(matrix)


def _through_tiles(first: Factors, tiles: Tiles, right: FloatArray) -> FloatArray:
    """`first.left`ᵀ @ `tiles` @ `right`, a tile at a time. Only the columns that meet a tile's rows take part."""
    if isinstance(first.left, Tiles):
        pairs = zip(first.left, tiles, strict=True)
        return np.concatenate([(own.T @ tile) @ right[columns] for (_, _, own), (_, columns, tile) in pairs])
    total = np.zeros((first.left.shape[1], right.shape[1]), right.dtype)
    for rows, columns, tile in tiles:
        own = first.left[rows]
        met = np.unique(own.indices) if isinstance(own, sparse.sparray) else np.flatnonzero(own.any(axis=0))
        total[met] += (own[:, met].T.astype(tile.dtype) @ tile) @ right[columns]
    return total


def cross(first: Factors, second: Factors) -> Matrix:
    """The transpose of `first` times `second`. It is sparse if both are."""
    if isinstance(first.left, Tiles) and not isinstance(second.left, Tiles):
        return cross(second, first).T
    if isinstance(second.left, Tiles):
        assert second.right is not None
        inner = _through_tiles(first, second.left, as_array(second.right))
    else:
        inner = first.left.T @ second.left
        inner = inner if second.right is None else inner @ second.right
    if first.right is None:
        return inner
    return first.right.T @ inner if isinstance(inner, sparse.sparray) else times(first.right.T, inner)


def column_squares(operator: Factors) -> FloatArray:
    """The diagonal of AᵀA."""
    left, right = operator
    if right is None:
        return np.asarray((left * left).sum(axis=0), float)
    if isinstance(left, Tiles):
        parts = (((tile.T @ tile) @ right[columns] * right[columns]).sum(axis=0) for _, columns, tile in left)
        return np.maximum(sum(parts, np.zeros(right.shape[1])), 0)
    return np.asarray(((left.T @ left) @ right * right).sum(axis=0), float)
