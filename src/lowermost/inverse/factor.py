"""The Cholesky factor of the posterior precision H = I + S G S, where S holds the modes' prior deviations.

With the local modes first, H = W⁻¹W⁻ᵀ, where

    W⁻¹ = | K⁻¹  0 |      K H_ll Kᵀ = I,    Z = K H_lc,    L Lᵀ = H_cc − ZᵀZ.
          | Zᵀ   L |

K is block diagonal, with a small block for each station. Modes that are neither local nor in the core get the square
root of their diagonal, so W is then only a preconditioner.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components

from lowermost.arrays import FloatArray
from lowermost.inverse.normal import Layout, Normal
from lowermost.inverse.operators import times


def _inverse_root(matrix: sparse.csr_array) -> sparse.csr_array:
    """K with K M Kᵀ = I, for a positive definite M whose unknowns fall into small sets that are not coupled."""
    if not matrix.shape[0]:
        return matrix
    label, entries = connected_components(matrix, directed=False)[1], matrix.tocoo()
    sizes, order = np.bincount(label), np.argsort(label, kind="stable")
    rank, parts = np.empty_like(label), []
    rank[order] = np.arange(len(label)) - (np.cumsum(sizes) - sizes)[label[order]]
    for size in np.unique(sizes):
        members = order[sizes[label[order]] == size].reshape(-1, size)
        own, blocks = sizes[label[entries.row]] == size, np.zeros((len(members), size, size))
        rows, columns = entries.row[own], entries.col[own]
        blocks[np.searchsorted(label[members[:, 0]], label[rows]), rank[rows], rank[columns]] = entries.data[own]
        i, j = np.tril_indices(size)
        inverse = np.linalg.inv(np.linalg.cholesky(blocks))
        parts.append((inverse[:, i, j].ravel(), members[:, i].ravel(), members[:, j].ravel()))
    values, rows, columns = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csr_array((values, (rows, columns)), matrix.shape)


@dataclass(frozen=True, eq=False)
class Factor:
    """K as `local`, Z as `between` and L as `core`, for the modes of a `layout` with the prior `deviations` S."""

    layout: Layout
    deviations: FloatArray
    local: sparse.csr_array
    between: FloatArray
    core: FloatArray

    @classmethod
    def of(cls, normal: Normal, deviations: FloatArray, overwrite: bool = False) -> "Factor":
        """With `overwrite`, the `normal` matrix is used up."""
        own, others = sparse.diags_array(deviations[normal.layout.local]), deviations[normal.layout.core]
        local = _inverse_root(sparse.csr_array(own @ normal.local @ own + sparse.eye_array(own.shape[0])))
        between = (local @ own).astype(normal.between.dtype) @ normal.between
        between *= others.astype(between.dtype)
        core = np.multiply(normal.core, others[:, None], out=normal.core if overwrite else None)
        core *= others
        core[np.diag_indices_from(core)] += 1
        if between.dtype != core.dtype:
            core -= linalg.blas.ssyrk(1.0, between.T, lower=True)
        elif len(between):
            core = linalg.blas.dsyrk(-1.0, between.T, 1.0, core, lower=True, overwrite_c=True)
        root = linalg.cholesky(core, lower=True, overwrite_a=True, check_finite=False)
        return cls(normal.layout, deviations, local, between, root)

    @cached_property
    def _rest(self) -> FloatArray:
        return np.sqrt(1 + self.layout.diagonal * self.deviations**2)[:, None]

    @property
    def log_determinant(self) -> float:
        """Of H."""
        return 2 * float(
            np.log(np.diag(self.core)).sum() - np.log(self.local.diagonal()).sum() + np.log(self._rest).sum()
        )

    def whitened(self, vectors: FloatArray) -> FloatArray:
        """W v for `vectors` (mode, column)."""
        local, core, out = self.layout.local, self.layout.core, vectors / self._rest
        out[local] = self.local @ vectors[local]
        reduced = vectors[core] - times(self.between.T, out[local])
        out[core] = linalg.solve_triangular(self.core, reduced, lower=True, overwrite_b=True, check_finite=False)
        return np.asarray(out)

    def coloured(self, vectors: FloatArray) -> FloatArray:
        """Wᵀ v, which gives white noise the covariance H⁻¹."""
        local, core, out = self.layout.local, self.layout.core, vectors / self._rest
        out[core] = linalg.solve_triangular(self.core, vectors[core], "T", lower=True, check_finite=False)
        out[local] = self.local.T @ (vectors[local] - times(self.between, out[core]))
        return np.asarray(out)

    def solve(self, vectors: FloatArray) -> FloatArray:
        """WᵀW v, which is H⁻¹ v if the layout is complete."""
        return self.coloured(self.whitened(vectors))
