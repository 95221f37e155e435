"""The tests of Konishi et al. (2014, sections 3.1 to 3.7) that need no more than normal equations."""

import numpy as np

from lowermost.arrays import FloatArray
from lowermost.inverse.solvers import ConjugateGradients
from lowermost.inverse.systems import System
from lowermost.model.bases.voxels import Voxels
from lowermost.model.priors import Prior
from lowermost.routes.waveform.variants import voxel_indices


def coarsened(prior: Prior, voxels: Voxels, layers: int, lateral: int, radial: int) -> Prior:
    """The prior of models that are constant over `lateral` × `lateral` × `radial` voxels."""
    coarse = voxel_indices(voxels, layers) // np.array([[lateral], [lateral], [radial]])
    cell = np.unique(coarse, axis=1, return_inverse=True)[1].ravel()

    def average(vectors: FloatArray) -> FloatArray:
        sums = np.zeros((cell.max() + 1, vectors.shape[1]))
        np.add.at(sums, cell, vectors)
        return np.asarray((sums / np.bincount(cell)[:, None])[cell])

    return lambda vectors: average(prior(average(vectors)))


def vector_cosines(first: System, second: System, prior: Prior, count: int) -> FloatArray:
    """Return the cosines (vector of `first`, vector of `second`) between the CG vectors of two inversions.

    This is equation 9 of Konishi et al. (2014), for the first `count` vectors.
    """
    directions = []
    for system in (first, second):
        solver = ConjugateGradients(system, prior, count)
        steps = np.diff(solver.path(solver.candidates, system.observed), axis=1, prepend=0.0)
        directions.append(steps / np.maximum(np.linalg.norm(steps, axis=0), 1e-300))
    return np.asarray(directions[0].T @ directions[1])
