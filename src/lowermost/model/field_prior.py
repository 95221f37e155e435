"""The prior of a velocity field in any basis, with a size and correlation lengths that the data may adjust.

Its modes are products of lateral and radial eigenfunctions of the Laplacian. Their variances follow a spectrum, which
by default gives a Matérn covariance of order 1 sideways (Whittle 1954) and an exponential one in depth. That is rough
enough to hold sharp edges, so the errors do not shrink where the basis is finer than the data.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg, sparse

from lowermost.arrays import FloatArray
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.lateral import Lateral, Local
from lowermost.model.expectations import IMAGE, Hyperparameter
from lowermost.model.gaussian_priors import GaussianPrior
from lowermost.model.priors import Spectrum

_LATERAL_MODES = (1500, 4000)  # the fewest and the most that are sought of a local basis, if it has so many


def lateral_modes(lateral: Lateral, most: int) -> tuple[FloatArray, FloatArray | sparse.csr_array]:
    """Eigenvalues of −∇² in 1/rad², ascending, and eigenfunctions (function, mode) with a mean square of 1.

    A local basis of over `most` functions gets only its smoothest modes, by Rayleigh-Ritz among smoothed blocks.
    """
    if isinstance(lateral, Harmonics):
        return lateral.stiffness().diagonal(), sparse.eye_array(lateral.size, format="csr")
    assert isinstance(lateral, Local)
    area, trial = lateral.areas.sum(), sparse.eye_array(lateral.size, format="csr")
    if lateral.size > most:
        side = np.degrees(np.sqrt(4 * np.pi * area / most))
        cells = np.unique(Blocks(side).locate(lateral.centres), return_inverse=True)[1]
        trial = sparse.csr_array((np.ones(lateral.size), (np.arange(lateral.size), cells)))
        step = sparse.diags_array(0.5 / lateral.stiffness().diagonal().clip(1e-300)) @ lateral.stiffness()
        for _ in range(int(np.clip((side / lateral.spacing) ** 2 / 2, 1, 40))):
            trial = trial - step @ trial
    stiffness, mass = (
        (trial.T @ matrix @ trial).toarray() for matrix in (lateral.stiffness(), sparse.diags_array(lateral.areas))
    )
    values, vectors = linalg.eigh(stiffness, mass + 1e-10 * np.diag(np.diag(mass)))
    return np.maximum(values, 0), np.asarray(trial @ vectors * np.sqrt(area))


class FieldPrior(GaussianPrior):
    """dlnVs in percent: a field of some rms, and on top of it an anomaly that is uniform in each layer.

    Args:
        most_modes: only so many of the strongest modes are kept. The variance of the rest goes into the errors.
        spectrum: a fixed shape, in place of the default one with its two free lengths.
        expected: in place of those of Vs: the rms, the layer means, and the lateral and any radial length.
    """

    def __init__(
        self,
        basis: Basis,
        most_modes: int,
        spectrum: Spectrum | None = None,
        expected: Sequence[Hyperparameter] = IMAGE,
    ) -> None:
        self._spectrum, self.hyperparameters = spectrum, expected[:2] if spectrum else expected
        found, self._lateral = lateral_modes(basis.lateral, int(np.clip(most_modes // 4, *_LATERAL_MODES)))
        # By Weyl's law, the eigenvalues that were not found go on in proportion to their number.
        missing = np.arange(len(found), basis.lateral.size)
        self._lateral_values = np.append(found, missing * found[len(found) // 2] / max(len(found) // 2, 1))
        values, self._radial = linalg.eigh(basis.radial.stiffness(), np.diag(basis.radial.shares))
        self._radial_values = np.maximum(values, 0)
        strengths = self._all_variances(self.usual)[: len(found)].ravel()
        self._kept = np.sort(np.argsort(-strengths, kind="stable")[:most_modes])

    def _all_variances(self, values: FloatArray) -> FloatArray:
        """The variances (lateral mode, radial mode), whether kept or not."""
        if self._spectrum:
            shape = self._spectrum(self._lateral_values, self._radial_values)
        else:
            sideways = (1 + self._lateral_values * np.radians(values[2]) ** 2 / 2) ** -2
            shape = np.outer(sideways, 1 / (1 + self._radial_values * values[-1] ** 2))
        variances = values[0] ** 2 * shape / max(shape[1:].sum(), 1e-300)
        variances[0] = values[1] ** 2 * shape[0] / shape[0].sum()
        return np.asarray(variances)

    def variances(self, values: FloatArray) -> FloatArray:
        return self._all_variances(values).ravel()[self._kept]

    @property
    def omitted_modes(self) -> int:
        return len(self._lateral_values) * len(self._radial) - len(self._kept)

    def omitted_variance(self, values: FloatArray) -> float:
        return max(float(self._all_variances(values).sum() - self.variances(values).sum()), 0.0)

    def synthesise(self, amplitudes: FloatArray) -> FloatArray:
        modes, levels, columns = self._lateral.shape[1], len(self._radial), amplitudes.shape[1]
        every = np.zeros((modes * levels, columns))
        every[self._kept] = amplitudes
        maps = (self._radial @ every.reshape(modes, levels, columns)).reshape(modes, -1)
        return np.asarray(self._lateral @ maps).reshape(-1, columns)

    def project(self, gradients: FloatArray) -> FloatArray:
        functions, levels, columns = self._lateral.shape[0], len(self._radial), gradients.shape[1]
        out, width = np.empty((len(self._kept), columns)), max(10_000_000 // (functions * levels), 1)
        for first in range(0, columns, width):
            some = gradients[:, first : first + width]
            if isinstance(some, sparse.sparray) and some.nnz > 0.02 * some.shape[0] * some.shape[1]:
                some = some.toarray()
            if isinstance(some, sparse.sparray):  # row by row of the basis, so that its zeros cost nothing
                by_level = [(sparse.csr_array(some)[level::levels].T @ self._lateral).T for level in range(levels)]
                maps = np.stack([part.toarray() if sparse.issparse(part) else part for part in by_level], axis=1)
            else:
                maps = (self._lateral.T @ some.reshape(functions, -1)).reshape(-1, levels, some.shape[1])
            out[:, first : first + width] = (self._radial.T @ maps).reshape(-1, some.shape[1])[self._kept]
        return out
