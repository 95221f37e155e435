"""A data set and a block of unknowns that the library has never heard of, inverted jointly with a velocity model."""

import numpy as np

from lowermost.inverse.choice import trade_off
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.evidence import infer
from lowermost.inverse.groups import deal_folds
from lowermost.inverse.marginal import Marginal
from lowermost.inverse.operators import dot_test, matrix_free
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import Hyperparameter
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block


def test_a_toy_data_set_and_block_get_a_joint_solution_cross_validation_and_errors():
    rng, basis = np.random.default_rng(0), Basis(Harmonics(4), Radial(np.array([3480.0, 3730.0])))
    truth = {"dlnvs": rng.normal(0, 1, basis.size), "drift": rng.normal(0, 0.3, 80)}
    blocks = [
        Block("drift", 80, IndependentPrior.alike(80, Hyperparameter("drift", 1.0, 5.0)), nuisance=True),
        Block("dlnvs", basis.size, IndependentPrior.alike(basis.size, Hyperparameter("size", 2.0, 5.0))),
    ]

    def observed(name, operators, noise):
        signal = sum(operator @ truth[block] for block, operator in operators.items())
        events = np.array([f"E{number % 10}" for number in range(len(signal))])
        return DataSet(name, signal + rng.normal(0, noise, len(signal)), np.ones(len(signal)), events, operators)

    summed = matrix_free(np.cumsum, lambda data: np.cumsum(data[::-1])[::-1], (80,), (80,))
    assert dot_test(summed) < 1e-12
    times = observed("times", {"dlnvs": rng.normal(size=(200, basis.size))}, 3.0)
    tilts = observed("tilts", {"dlnvs": rng.normal(size=(80, basis.size)), "drift": summed}, 0.3)

    joint, alone = infer(Problem(blocks, [times, tilts])), infer(Problem(blocks[1:], [times]))
    misses = [posterior.block("dlnvs") - truth["dlnvs"] for posterior in (joint, alone)]
    assert misses[0].std() < misses[1].std() / 2
    assert 0.7 < np.sqrt(np.mean((misses[0] / joint.errors("dlnvs")) ** 2)) < 1.4
    assert 2.6 < joint.problem.data_sets[0].noise < 3.4

    assert len(joint.problem.events) == 10
    curve = trade_off(Marginal(joint, "dlnvs", basis.size), lambda models: models.std(axis=0), deal_folds(10, 5, 0))
    assert curve.misfit[0] < curve.held_out[0] < 0.1
