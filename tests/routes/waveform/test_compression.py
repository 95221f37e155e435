"""Tiles of low rank, against the dense partials that they stand for."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from lowermost.earth import sphere
from lowermost.inverse.operators import Chain, Tiles, dense
from lowermost.model.bases.voxels import Voxels
from lowermost.routes.waveform.bayesian.compression import likely_models, neighbourhoods, tiles

VOXELS, LEVELS = Voxels(sphere.unit_vectors(0, 0), 0.0, 2.0, (20, 12)), 4


def fresnel_zones(rng, rows, width):
    """Partials (row, level × column) that ring about a bounce point, out to `width` cells."""
    along, across = np.indices(VOXELS.shape).reshape(2, -1)
    centres = rng.uniform(0.2, 0.8, (2, rows, 1)) * np.reshape(VOXELS.shape, (2, 1, 1))
    squares = ((along - centres[0]) ** 2 + (across - centres[1]) ** 2)[:, None] / width**2
    phase = rng.uniform(0, 6, (rows, 1, 1)) + rng.uniform(0.5, 2.5, (rows, 1, 1)) * np.arange(LEVELS)[:, None]
    return (np.exp(-squares) * np.cos(squares + phase)).reshape(rows, -1).astype(np.float32)


@pytest.mark.parametrize(("width", "halved"), [(4.0, False), (0.8, True)], ids=["broad", "narrow"])
def test_tiles_give_the_posterior_of_the_dense_partials(width, halved):
    rng = np.random.default_rng(0)
    partials = fresnel_zones(rng, 1400, width) + np.float32(0.02 * halved) * rng.standard_normal((1400, 960), "f")
    left, right = zip(*tiles(partials, likely_models(VOXELS, LEVELS)), strict=True)
    assert (len(left) > 1) == halved
    assert halved or sum(part.size for part in left + right) < 0.4 * partials.size
    stored = dense(Chain(Tiles(left), np.vstack(right)))
    # Models of 1.5% rms, which are correlated over 10° and over two levels.
    cells, levels = VOXELS.spacing * np.indices(VOXELS.shape).reshape(2, -1).T, np.arange(LEVELS)[:, None]
    root = 1.5 * np.linalg.cholesky(np.kron(np.exp(-cdist(levels, levels) / 2), np.exp(-cdist(cells, cells) / 10)))
    signal = partials @ (truth := root @ rng.standard_normal(960))
    assert np.linalg.norm(stored @ truth - signal) < 0.03 * np.linalg.norm(signal)
    data, means, errors = signal + signal.std() / 2 * rng.standard_normal(1400), [], []
    for matrix in (partials @ root, stored @ root):
        covariance = np.linalg.inv(matrix.T @ matrix / (signal.var() / 4) + np.eye(960))
        means.append(root @ (covariance @ (matrix.T @ data)) / (signal.var() / 4))
        errors.append(np.sqrt(np.sum(root @ covariance * root, axis=1)))
    assert np.abs((means[1] - means[0]) / errors[0]).max() < 0.1
    assert errors[1] == pytest.approx(errors[0], rel=0.03)


def test_neighbourhoods_hold_each_record_once_and_keep_arrays_apart():
    rng = np.random.default_rng(0)
    array = rng.permutation(300) % 3
    ends = rng.normal(0, 50, (300, 2, 3)) + np.multiply.outer(array, [[0, 0, 0], [3000, 0, 0]])
    groups = neighbourhoods(ends, 100)
    assert sorted(np.concatenate(groups)) == list(range(300))
    assert sorted(tuple(set(array[own])) for own in groups) == [(0,), (1,), (2,)]
