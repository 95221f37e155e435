"""Tiles of low rank, against the dense partials that they stand for."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from lowermost.earth import sphere
from lowermost.inverse.operators import Chain, Tiles, dense
from lowermost.model.bases.voxels import Voxels
from lowermost.model.expectations import COMPRESSION
from lowermost.routes.waveform.bayesian.compression import likely_models, neighbourhoods, tiles

VOXELS, LEVELS = Voxels(sphere.unit_vectors(0, 0), 0.0, 2.0, (20, 12)), 4


def fresnel_zones(rng, rows, width):
    """Partials (row, level × column) that ring about a bounce point, out to `width` cells."""
    along, across = np.indices(VOXELS.shape).reshape(2, -1)
    centres = rng.uniform(0.2, 0.8, (2, rows, 1)) * np.reshape(VOXELS.shape, (2, 1, 1))
    squares = ((along - centres[0]) ** 2 + (across - centres[1]) ** 2)[:, None] / width**2
    phase = rng.uniform(0, 6, (rows, 1, 1)) + rng.uniform(0.5, 2.5, (rows, 1, 1)) * np.arange(LEVELS)[:, None]
    return (np.exp(-squares) * np.cos(squares + phase)).reshape(rows, -1).astype(np.float32)


def compressed(width, rough):
    """Dense partials, the same from their tiles, the number of those, and the share of the memory that they take."""
    rng = np.random.default_rng(0)
    partials = fresnel_zones(rng, 1400, width) + np.float32(rough) * rng.standard_normal((1400, 960), np.float32)
    left, right = zip(*tiles(partials, likely_models(VOXELS, LEVELS)), strict=True)
    share = sum(part.size for part in left + right) / partials.size
    return partials, dense(Chain(Tiles(left), np.vstack(right))), len(left), share


def prior_root():
    """Of models of 1.5% rms, which are correlated over 10° and over two levels."""
    cells, levels = VOXELS.spacing * np.indices(VOXELS.shape).reshape(2, -1).T, np.arange(LEVELS)[:, None]
    return 1.5 * np.linalg.cholesky(np.kron(np.exp(-cdist(levels, levels) / 2), np.exp(-cdist(cells, cells) / 10)))


@pytest.mark.parametrize(("width", "rough"), [(4.0, 0.0), (0.8, 0.02)], ids=["broad", "narrow"])
def test_tiles_give_the_posterior_of_the_dense_partials(width, rough):
    (partials, stored, count, share), root, rng = compressed(width, rough), prior_root(), np.random.default_rng(1)
    assert count > 1 if rough else count == 1 and share < 0.4
    signal = partials @ (root @ rng.standard_normal(960))
    noise, means, errors = signal.std() / 2, [], []
    data = signal / noise + rng.standard_normal(1400)
    for matrix in (partials @ root / noise, stored @ root / noise):
        covariance = np.linalg.inv(matrix.T @ matrix + np.eye(960))
        means.append(root @ (covariance @ (matrix.T @ data)))
        errors.append(np.sqrt(np.sum(root @ covariance * root, axis=1)))
    assert np.sqrt(np.mean(((means[1] - means[0]) / errors[0]) ** 2)) < 0.1
    assert errors[1] == pytest.approx(errors[0], rel=0.03)


@pytest.mark.parametrize(("width", "rough"), [(4.0, 0.0), (0.8, 0.02)], ids=["broad", "narrow"])
def test_no_more_power_is_lost_than_is_stated(width, rough):
    (partials, stored, *_), root = compressed(width, rough), prior_root()
    lost = np.sum(((stored - partials) @ root) ** 2) / np.sum((partials @ root) ** 2)
    assert COMPRESSION.usual / 10 < lost < 2 * COMPRESSION.usual


def test_neighbourhoods_hold_each_record_once_and_keep_arrays_apart():
    rng = np.random.default_rng(0)
    array = rng.permutation(300) % 3
    ends = rng.normal(0, 50, (300, 2, 3)) + np.multiply.outer(array, [[0, 0, 0], [3000, 0, 0]])
    groups = neighbourhoods(ends, 100)
    assert sorted(np.concatenate(groups)) == list(range(300))
    assert sorted(tuple(set(array[own])) for own in groups) == [(0,), (1,), (2,)]
