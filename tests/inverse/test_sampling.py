import numpy as np
import pytest
from scipy.special import digamma

from lowermost.inverse.sampling import sampled_mean


@pytest.mark.parametrize("guess", [0.5, 1.0, 3.0])
def test_the_mean_of_a_skewed_density_is_not_its_mode(guess):
    """Mixtures of the logarithms of gamma variates, from a good and from poor guesses at their covariance."""
    rng, shape = np.random.default_rng(0), 2.0
    mixing = np.eye(20) + 0.1 * rng.standard_normal((20, 20))
    unmixing = np.linalg.inv(mixing)

    def potential(models):
        logs = models @ unmixing.T
        return np.sum(np.exp(logs) - shape * logs, axis=1), (np.exp(logs) - shape) @ unmixing

    mode = mixing @ np.full(20, np.log(shape))
    sample = sampled_mean(potential, mode, guess * mixing / np.sqrt(shape), rng)
    assert sample.converged
    found = unmixing @ sample.mean
    assert found.mean() == pytest.approx(digamma(shape), abs=0.04)
    assert found == pytest.approx(digamma(shape), abs=0.2)


def test_chains_that_hardly_move_have_not_converged():
    """The guess at the covariance is far too narrow along half of the axes, and right along the others."""
    widths = np.repeat([1.0, 300.0], 5)

    def potential(models):
        return np.sum((models / widths) ** 2, axis=1) / 2, models / widths**2

    poor, good = (
        sampled_mean(potential, np.zeros(10), root, np.random.default_rng(0)) for root in (np.eye(10), np.diag(widths))
    )
    assert good.converged and not poor.converged
