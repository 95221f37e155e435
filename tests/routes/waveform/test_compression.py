"""Tiles of low rank, against the dense partials that they stand for."""

import numpy as np
import pytest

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
    assert np.linalg.norm(stored - partials) < 0.05 * np.linalg.norm(partials)
    data = partials @ rng.standard_normal(960) + rng.standard_normal(1400)
    exact, found = (np.linalg.inv(matrix.T @ matrix + np.eye(960)) for matrix in (partials.astype(float), stored))
    miss = (found @ stored.T @ data - exact @ partials.T @ data) / np.sqrt(np.diag(exact))
    assert np.sqrt(np.mean(miss**2)) < 0.1
    assert np.sqrt(np.diag(found)) == pytest.approx(np.sqrt(np.diag(exact)), rel=0.03)


def test_neighbourhoods_hold_each_record_once_and_keep_arrays_apart():
    rng = np.random.default_rng(0)
    array = rng.permutation(300) % 3
    ends = rng.normal(0, 50, (300, 2, 3)) + np.multiply.outer(array, [[0, 0, 0], [3000, 0, 0]])
    groups = neighbourhoods(ends, 100)
    assert sorted(np.concatenate(groups)) == list(range(300))
    assert sorted(tuple(set(array[own])) for own in groups) == [(0,), (1,), (2,)]
