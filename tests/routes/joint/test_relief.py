"""The search for an interface and its evidence, on data that see each cell directly."""

import numpy as np
import pytest
from scipy import sparse, stats

from lowermost.earth import sphere
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.joining import joined
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.lateral import Cap
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import NEEDED, Hyperparameter
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.interface import Interface, InterfacePrior
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.joint.placing import interface_draws
from lowermost.routes.joint.reflectors import Reflectors
from lowermost.routes.joint.relief import linearised, with_interface, without_interface

BASIS = Basis(Blocks(6.0, Cap(sphere.unit_vectors(10, -80), 12.0)), Radial(3480 + np.linspace(0, 400, 17)))
INTERFACE, NOISE = Interface(BASIS, (250.0, 0.0)), 0.3
HEIGHTS = 190 + 3 * (sphere.geographic(BASIS.lateral.centres)[0] - 10)


def problem_of(step):
    maps = np.append(HEIGHTS, np.full(INTERFACE.columns, step))
    smooth = np.tile(np.linspace(-1, 0.5, 16), INTERFACE.columns)
    seen = INTERFACE.model(maps)[: BASIS.size] + smooth + np.random.default_rng(0).normal(0, NOISE, BASIS.size)
    operator, events = sparse.eye_array(BASIS.size, INTERFACE.size, format="csr"), np.arange(BASIS.size) % 4
    data = DataSet("cells", seen, np.full(BASIS.size, NOISE), events.astype(str), {VELOCITY: operator})
    return Problem([Block(VELOCITY, INTERFACE.size, InterfacePrior(INTERFACE, INTERFACE.usual_maps))], [data])


def bayes_factor(problem, fit):
    return fit.log_evidence - without_interface(problem, INTERFACE, {}, 0).log_evidence


@pytest.mark.parametrize("step", [2.5, -2.5])
def test_a_step_of_either_sign_is_found_far_from_where_it_is_expected(step):
    fit = with_interface(problem := problem_of(step), INTERFACE, {}, [], 0)
    heights, steps = np.split(fit.model[BASIS.size :], 2)
    errors = fit.posterior.errors(VELOCITY)[BASIS.size :][: INTERFACE.columns]
    assert bayes_factor(problem, fit) > NEEDED.usual
    assert np.sqrt(np.mean((heights - HEIGHTS) ** 2)) < 6
    assert np.mean(np.abs(heights - HEIGHTS) <= 2 * errors) >= 0.8
    assert np.median(errors) < 3 * np.sqrt(np.mean((heights - HEIGHTS) ** 2)) and not fit.posterior.doubts
    assert steps.mean() == pytest.approx(step, abs=0.3)


def test_heights_that_fit_the_noise_do_not_enlarge_the_step():
    """Noisy reflections from surfaces of the prior. Those that fit best have a mean step of 2.7%."""
    count, lag = INTERFACE.columns, (np.arange(16) - np.arange(16)[:, None]) / 1.5
    wavelets = sparse.kron(sparse.eye_array(count), lag * np.exp(-(lag**2)))
    operator = sparse.csr_array(wavelets @ sparse.eye_array(BASIS.size, INTERFACE.size))
    prior, steps = InterfacePrior(INTERFACE, INTERFACE.usual_maps), []
    for seed in range(10):
        relief = INTERFACE.root(prior.usual)[:count, 1:count] @ np.random.default_rng(seed + 99).standard_normal(
            count - 1
        )
        seen = operator @ INTERFACE.model(np.append(250 + relief, np.full(count, 2.5)))
        seen += np.random.default_rng(seed).normal(0, 0.7, BASIS.size)
        data = DataSet("reflections", seen, 0 * seen + 0.7, np.full(BASIS.size, "E"), {VELOCITY: operator})
        fit = with_interface(Problem([Block(VELOCITY, INTERFACE.size, prior)], [data]), INTERFACE, {}, [], 0)
        steps.append(fit.model[-count:].mean())
    assert np.mean(steps) == pytest.approx(2.5, abs=0.12)


def test_a_gradient_calls_for_no_interface():
    problem = problem_of(0.0)
    assert bayes_factor(problem, with_interface(problem, INTERFACE, {}, [], 0)) < NEEDED.usual


@pytest.mark.parametrize("free", [(True, True), (True, False)])
def test_the_evidence_is_the_density_of_a_dense_gaussian(free):
    problem = problem_of(2.5)
    prior = InterfacePrior(INTERFACE, np.append(HEIGHTS + 5, np.full(INTERFACE.columns, 2.0 * free[1])), free)
    root = prior.synthesise(np.diag(np.sqrt(prior.variances(prior.usual))))[: BASIS.size]
    gaussian = stats.multivariate_normal(prior.mean[: BASIS.size], root @ root.T + NOISE**2 * np.eye(BASIS.size))
    expected = gaussian.logpdf(problem.data_sets[0].residuals) + BASIS.size * np.log(np.sqrt(2 * np.pi) * NOISE)
    found = Posterior(linearised(problem, prior), {VELOCITY: prior.usual}).log_evidence
    assert found == pytest.approx(expected, abs=0.05)


def test_joined_problems_share_the_unknowns_of_one_label():
    rng, size = np.random.default_rng(0), Hyperparameter("size", 1.0, 2.0)
    image, problems, rows = Block(VELOCITY, 2, IndependentPrior.alike(2, size)), [], []
    for name, labels in (("first", ["a", "b"]), ("second", ["c", "a"])):
        terms, kernel = rng.standard_normal((2, 6, 2))
        block = Block("stations", 2, IndependentPrior.alike(2, size), True, np.array(labels))
        operators = {"stations": terms, VELOCITY: kernel}
        data = DataSet(name, rng.standard_normal(6), np.ones(6), np.full(6, "E"), operators)
        problems.append(Problem([block, image], [data]))
        rows.append(np.hstack([terms @ (np.array(labels)[:, None] == ["a", "b", "c"]), kernel]))
    matrix, seen = np.vstack(rows), np.concatenate([own.data_sets[0].residuals for own in problems])
    found = Posterior(joined(problems, [image]), {"stations": np.ones(1), VELOCITY: np.ones(1)}).mean[:, 0]
    assert found == pytest.approx(np.linalg.solve(matrix.T @ matrix + np.eye(5), matrix.T @ seen), abs=1e-5)


def test_the_interface_is_known_only_near_its_bounce_points():
    fit, centres = with_interface(problem_of(2.5), INTERFACE, {}, [], 0), BASIS.lateral.centres
    draws = interface_draws(fit.posterior, fit.prior, centres[:1], 0)[BASIS.size :][: INTERFACE.columns]
    errors, root = draws.std(axis=1), INTERFACE.root(fit.posterior.hyperparameters[VELOCITY])[: INTERFACE.columns]
    linear, prior = fit.posterior.errors(VELOCITY)[BASIS.size], root @ root.T
    kriged = np.sqrt(np.diag(prior) - prior[0] ** 2 / prior[0, 0] + (prior[0] / prior[0, 0] * linear) ** 2)
    assert errors[0] == pytest.approx(linear, rel=1e-3)
    assert errors == pytest.approx(kriged, rel=0.25)
    assert np.abs(draws / errors[:, None]).max() < 5


def test_clear_reflectors_alone_give_the_interface():
    ones = np.ones(INTERFACE.columns)
    problem = Reflectors(BASIS.lateral.centres, HEIGHTS, 4 * ones, 2.5 * ones, 0.2 * ones).problem("scs", INTERFACE)
    heights, steps = np.split(with_interface(problem, INTERFACE, {}, [HEIGHTS], 0).model[BASIS.size :], 2)
    assert heights == pytest.approx(HEIGHTS, abs=6)
    assert steps == pytest.approx(2.5, abs=0.4)


def test_chains_that_disagree_are_among_the_doubts(monkeypatch):
    monkeypatch.setattr("lowermost.inverse.sampling._FIRST_LEAP", 1e-5)  # too short to leave the start behind
    fit = with_interface(problem_of(2.5), INTERFACE, {}, [], 0)
    assert any("chains that sample the interface disagree" in doubt for doubt in fit.posterior.doubts)
