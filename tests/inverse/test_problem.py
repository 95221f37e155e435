"""Sums of data sets and their posterior, against the same problem written out as dense matrices."""

import numpy as np
import pytest
from scipy import optimize, sparse

from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.evidence import infer
from lowermost.inverse.operators import dot_test, matrix_free
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.inverse.solvers import damped_solver
from lowermost.inverse.systems import RowSystem
from lowermost.model.expectations import Hyperparameter
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.unknowns import Block

SIZES = {"a": np.array([0.5]), "b": np.array([2.0])}


def blocks(a=6, b=9):
    return [
        Block(name, size, IndependentPrior.alike(size, Hyperparameter(name, SIZES[name][0], 20.0)))
        for name, size in (("a", a), ("b", b))
    ]


@pytest.fixture
def mixed():
    """Data that sense both blocks in the other order, data that sense one, and the whole as one matrix."""
    rng = np.random.default_rng(0)
    matrix, data, group = rng.normal(size=(60, 15)), rng.normal(size=60), np.arange(60) % 3
    matrix[30:, :6], events = 0, np.array(["x", "y", "z"])[group]
    operators = {"b": sparse.csr_array(2 * matrix[:30, 6:]), "a": 2 * matrix[:30, :6]}
    both = DataSet("both", 2 * data[:30], np.full(30, 2.0), events[:30], operators)
    one = DataSet("one", 3 * data[:29:-1], np.ones(30), events[:29:-1], {"b": 3 * matrix[:29:-1, 6:]}, noise=3.0)
    return Problem(blocks(), [both, one]), matrix, data, group


def test_data_sets_add_and_share_their_events(mixed):
    problem, matrix, data, group = mixed
    posterior, precision = Posterior(problem, SIZES), np.diag(np.repeat([4.0, 0.25], [6, 9]))
    covariance = np.linalg.inv(matrix.T @ matrix + precision)
    assert posterior.mean[:, 0] == pytest.approx(covariance @ matrix.T @ data)
    assert posterior.errors("b") == pytest.approx(np.sqrt(np.diag(covariance))[6:])
    kept = matrix[group != 1]
    without = np.linalg.solve(kept.T @ kept + precision, kept.T @ data[group != 1])
    weights = 1.0 * (problem.events != "y")[:, None]
    assert posterior.solve(problem.observed, weights)[:, 0] == pytest.approx(without, abs=1e-3)
    assert problem.misfits(posterior.mean)[1] == pytest.approx(
        np.sum((data - matrix @ posterior.mean[:, 0])[group == 1] ** 2)
    )


@pytest.mark.parametrize("form", ["model_space", "iterative"])
def test_the_damped_solvers_agree_with_dense_algebra(mixed, form):
    _, matrix, data, group = mixed
    root = np.repeat([0.5, 2.0], [6, 9])
    system = RowSystem(matrix, data, group)
    shift = 0.01 * np.linalg.norm(matrix * root, 2) ** 2
    expected = np.linalg.solve(matrix.T @ matrix + np.diag(shift / root**2), matrix.T @ data)
    found = damped_solver(system, lambda vectors: root[:, None] ** 2 * vectors, form).solve(0.01, system.observed)
    assert found[:, 0] == pytest.approx(expected, abs=1e-4)


def test_the_evidence_is_that_of_the_datas_own_covariance_and_outliers_lose_weight():
    rng = np.random.default_rng(1)
    a, b = rng.normal(size=(400, 60)) / 8, rng.normal(size=(400, 90)) / 8
    clean = a @ rng.normal(0, 3, 60) + b @ rng.normal(0, 0.7, 90) + rng.normal(0, 0.4, 400)

    def improbability(logs):
        covariance = np.exp(2 * logs[0]) * a @ a.T + np.exp(2 * logs[1]) * b @ b.T + np.exp(2 * logs[2]) * np.eye(400)
        return np.linalg.slogdet(covariance)[1] + clean @ np.linalg.solve(covariance, clean)

    best = np.exp(optimize.minimize(improbability, np.log([3, 0.7, 0.4]), tol=0.1).x)
    for data, tolerance in ((clean, 0.1), (clean + 30 * (np.arange(400) % 100 == 0), 0.2)):
        found = infer(Problem(blocks(60, 90), [DataSet("d", data, np.ones(400), np.arange(400) % 7, {"a": a, "b": b})]))
        sizes = [*found.hyperparameters["a"], *found.hyperparameters["b"], found.problem.data_sets[0].noise]
        assert sizes == pytest.approx(best, rel=tolerance)
    assert found.problem.data_sets[0].inflation[::100].min() > 10


def test_a_block_that_is_missing_is_named():
    with pytest.raises(ValueError, match="needs a block 'c' of 2"):
        Problem(blocks(), [DataSet("d", np.ones(1), np.ones(1), np.ones(1), {"c": np.ones((1, 2))})])


def test_the_dot_test_fails_a_wrong_adjoint():
    assert dot_test(matrix_free(np.cumsum, np.cumsum, (20,), (20,))) > 0.01
