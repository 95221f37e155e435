import numpy as np
import pytest

from lowermost.earth import sphere
from lowermost.inverse.choice import akaike
from lowermost.model.bases.voxels import Voxels
from lowermost.routes.waveform.data.windows import Fit
from lowermost.routes.waveform.konishi.checks import coarsened
from lowermost.routes.waveform.konishi.normal_equations import NormalEquations
from lowermost.routes.waveform.variants import random_halves, thirds


def test_sums_in_batches_are_the_normal_equations_of_each_group():
    rng = np.random.default_rng(0)
    observed, synthetic, partials = *rng.standard_normal((2, 10, 30)), rng.standard_normal((10, 4, 30))
    weights = rng.uniform(1, 2, (10, 1)) * (rng.random((10, 30)) > 0.3)
    fit = Fit(np.zeros(10), observed, synthetic, weights, 0 * weights, 0 * weights)
    groups, sums, model = (
        np.stack([np.arange(10) % 2, 2 + np.arange(10) // 4], axis=1),
        NormalEquations.zeros(5, 4),
        rng.random(4),
    )
    for records in np.array_split(rng.permutation(10), 3):
        sums.add(fit, records, partials[records], groups[records])
    left = (observed - synthetic - model @ partials) * weights
    for chosen, records in (([1], slice(1, None, 2)), ([2, 3], slice(8))):
        power = np.sum((observed * weights)[records] ** 2)
        expected = np.sum(fit.residual[records] ** 2) / power, np.sum(left[records] ** 2) / power
        assert sums.variances(np.array(chosen), model[:, None]) == pytest.approx(expected)
    assert sums.system(np.arange(2), 5.0).counts.sum() == pytest.approx(np.count_nonzero(weights) / 5)


def test_aic_gives_table_2_of_konishi_et_al():
    assert akaike(np.array([0.728, 0.606]), 175.514, np.array([0, 3])).round().tolist() == [444, 418]


def test_thirds_follow_the_long_axis_and_keep_equal_points_together():
    longitude = np.repeat([5.0, 0, 20, 15, 10, 25], 4)
    groups = thirds(sphere.unit_vectors(np.tile([0.0, 0, 0.1, 0.1], 6), longitude))
    assert sorted(sorted(set(longitude[groups == group])) for group in range(3)) == [[0, 5], [10, 15], [20, 25]]


def test_halves_differ_and_coarse_models_are_constant_over_their_cells():
    halves = random_halves(np.arange(12), 10, np.random.default_rng(0))
    assert len({tuple(half) for half in halves}) == 10 and {len(half) for half in halves} == {6}
    prior = coarsened(lambda vectors: vectors, Voxels(sphere.unit_vectors(0, 0), 0, 5, (4, 3)), 4, 2, 2)
    assert np.linalg.matrix_rank(prior(np.eye(48))) == 2 * 2 * 2
