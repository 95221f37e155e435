"""The engine, with stations' unknowns, tiles and iterations, against the same problem as one dense matrix."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import linalg, sparse, stats

from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.evidence import infer
from lowermost.inverse.marginal import marginal_misfit
from lowermost.inverse.modes import Modes
from lowermost.inverse.normal import Layout
from lowermost.inverse.operators import Chain, Tiles, dot_test
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.expectations import Hyperparameter, Priors
from lowermost.model.gaussian_priors import GaussianPrior, IndependentPrior
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.common.posterior_file import held_out_models, hyperparameter_variables
from lowermost.routes.common.stored_posterior import read_result, stored_posterior, stored_posterior_variables

EVENTS, STATIONS, CELLS, WAVES, TIMES = 45, 12, 120, 540, 225
SIZES = {"echoes": 0.5, "statics": 0.8, "mantle": 0.3, VELOCITY: 1.5}
USUAL = {name: np.array([size]) for name, size in SIZES.items()}


class Smooth(GaussianPrior):
    """Orthogonal modes of falling variance."""

    def __init__(self, rng):
        self.hyperparameters = [Hyperparameter("image", SIZES[VELOCITY], 3.0, key="image")]
        self.root = np.linalg.qr(rng.standard_normal((CELLS, CELLS)))[0]

    def variances(self, values):
        return values[0] ** 2 / (1 + np.arange(CELLS) / 8) ** 2

    def synthesise(self, amplitudes):
        return self.root @ amplitudes

    def project(self, gradients):
        return (gradients.T @ self.root).T


class Case:
    """Waveforms and times of the same events, drawn from their priors.

    Attributes:
        matrix, data, event: all equations, over their errors. prior: the covariance of all unknowns.
    """

    def __init__(self):
        rng = np.random.default_rng(0)
        image, counts = Smooth(rng), {"echoes": 3 * STATIONS, "statics": STATIONS, "mantle": 20}
        blocks = [
            Block(name, count, IndependentPrior.alike(count, Hyperparameter(name, SIZES[name], 3.0)), True)
            for name, count in counts.items()
        ]
        blocks = [replace(block, local=block.name != "mantle") for block in blocks] + [Block(VELOCITY, CELLS, image)]
        variances = [SIZES[name] ** 2 * np.eye(count) for name, count in counts.items()]
        self.prior = linalg.block_diag(*variances, image.root * image.variances(image.usual) @ image.root.T)
        self.truth = np.linalg.cholesky(self.prior) @ rng.standard_normal(len(self.prior))

        heard, timed = (np.eye(STATIONS)[rng.integers(STATIONS, size=count)] for count in (WAVES, TIMES))
        tiles = [rng.standard_normal((rows, rank)) / 6 for rows, rank in ((200, 40), (190, 30), (150, 50))]
        right, mantle = rng.standard_normal((120, CELLS)) / 3, rng.standard_normal((60, 20))
        delays = sparse.random_array((WAVES, 60), density=0.015, format="csr", rng=rng)
        echoes = np.repeat(heard, 3, axis=1) * rng.standard_normal((WAVES, 3 * STATIONS))
        kernel = sparse.random_array((TIMES, CELLS), density=0.1, format="csr", rng=rng)
        waves = {
            VELOCITY: Chain(Tiles(tiles), right),
            "mantle": Chain(delays, sparse.csr_array(mantle)),
            "statics": sparse.csr_array(heard),
            "echoes": sparse.csr_array(echoes),
        }
        times = {"statics": sparse.csr_array(timed), VELOCITY: kernel}
        matrix = np.block(
            [
                [echoes, heard, delays @ mantle, linalg.block_diag(*tiles) @ right],
                [np.zeros((TIMES, 3 * STATIONS)), timed, np.zeros((TIMES, 20)), kernel.toarray()],
            ]
        )
        errors = rng.uniform(0.5, 1.5, WAVES + TIMES)
        seen = matrix @ self.truth + errors * rng.standard_normal(len(errors))
        # Five events have only times, and five only waveforms.
        numbers = np.append(5 + rng.permutation(WAVES) % (EVENTS - 5), rng.permutation(TIMES) % (EVENTS - 5))
        self.event = np.array([f"E{number}" for number in numbers])
        self.problem = Problem(
            blocks,
            [
                DataSet("waves", seen[:WAVES], errors[:WAVES], self.event[:WAVES], waves, adjustable=False),
                DataSet("times", seen[WAVES:], errors[WAVES:] / 2, self.event[WAVES:], times, noise=2.0),
            ],
        )
        self.matrix, self.data = matrix / errors[:, None], seen / errors
        self.covariance = np.linalg.inv(self.matrix.T @ self.matrix + np.linalg.inv(self.prior))
        self.errors = np.sqrt(np.diag(self.covariance))

    def solution(self, weights=None):
        """The posterior mean, with `weights` on the problem's events."""
        by_name = dict(zip(self.problem.events, np.ones(EVENTS) if weights is None else weights, strict=True))
        weighted = self.matrix.T * [by_name[name] for name in self.event]
        return np.linalg.solve(weighted @ self.matrix + np.linalg.inv(self.prior), weighted @ self.data)

    def partly_factored(self, most=60):
        return Posterior(self.problem, USUAL, Layout.of(self.problem, Modes(self.problem), most))


@pytest.fixture(scope="module")
def case():
    return Case()


@pytest.fixture(scope="module")
def posterior(case):
    return Posterior(case.problem, USUAL)


def test_tiles_and_chains_have_true_adjoints_and_diagonals(case):
    assert max(map(dot_test, case.problem.data_sets[0].operators.values())) < 1e-10
    diagonal = np.concatenate([case.problem.diagonal(name) for name in case.problem.places])
    assert diagonal == pytest.approx(np.sum(case.matrix**2, axis=0))


def test_the_mean_and_the_errors_are_those_of_dense_algebra(case, posterior):
    assert len(posterior.factor.layout.local) == 4 * STATIONS and posterior.factor.layout.complete
    assert posterior.mean[:, 0] == pytest.approx(case.solution(), abs=1e-8)
    for name in ("mantle", VELOCITY):
        assert posterior.errors(name) == pytest.approx(case.errors[case.problem.places[name]])
    drawn = posterior.errors("echoes") / case.errors[case.problem.places["echoes"]]
    assert drawn == pytest.approx(1, abs=0.12) and drawn.mean() == pytest.approx(1, abs=0.03)


def test_the_number_of_resolved_modes_is_the_trace_of_the_resolution_matrix(case, posterior):
    resolution = np.diag(case.covariance @ case.matrix.T @ case.matrix)
    assert posterior.resolved(VELOCITY) == pytest.approx(resolution[-CELLS:].sum(), rel=0.05)


def test_the_log_evidence_is_the_density_of_the_data(case, posterior):
    gaussian = stats.multivariate_normal(cov=case.matrix @ case.prior @ case.matrix.T + np.eye(len(case.data)))
    expected = gaussian.logpdf(case.data) + len(case.data) * np.log(2 * np.pi) / 2 - TIMES * np.log(2)
    assert posterior.log_evidence == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("name", ["mantle", VELOCITY])
def test_the_marginal_misfit_is_that_of_the_datas_own_covariance(case, posterior, name):
    own = case.matrix[:, case.problem.places[name]]
    weighted = np.linalg.solve(case.matrix @ case.prior @ case.matrix.T + np.eye(len(case.data)), own)
    curvature, pull = marginal_misfit(posterior, name)
    np.testing.assert_allclose(curvature, own.T @ weighted, atol=1e-7)
    np.testing.assert_allclose(pull, case.data @ weighted, atol=1e-7)


def test_weights_on_events_hold_for_all_kinds_of_data(case, posterior):
    weights = np.random.default_rng(1).poisson(1.0, (EVENTS, 3)).astype(float)
    expected = np.array([case.solution(own) for own in weights.T]).T
    miss = (posterior.solve(case.problem.observed, weights) - expected) / case.errors[:, None]
    assert np.abs(miss).max() < 0.02 < 1 < np.abs((expected - posterior.mean) / case.errors[:, None]).max()


def bootstrap(case, posterior, resamples):
    """The spread of the image over resamples of the events, and that of dense solutions for the same."""
    weights = np.random.default_rng(2).multinomial(EVENTS, np.full(EVENTS, 1 / EVENTS), resamples).T.astype(float)
    expected = np.std([case.solution(own) for own in weights.T], axis=0)
    return posterior.solve(case.problem.observed, weights).std(axis=1)[-CELLS:], expected[-CELLS:]


def test_a_bootstrap_of_events_has_the_spread_of_dense_solutions(case, posterior):
    found, expected = bootstrap(case, posterior, 40)
    assert found == pytest.approx(expected, rel=0.1)


def test_more_resamples_than_events_give_the_jackknifes_spread_which_is_no_smaller(case, posterior):
    found, expected = bootstrap(case, posterior, 200)
    jackknife = np.sqrt(EVENTS) * np.std([case.solution(own) for own in 1 - np.eye(EVENTS)], axis=0)[-CELLS:]
    assert np.median(found / jackknife) == pytest.approx(1, abs=0.05) and np.median(found / expected) > 1


def test_a_fold_leaves_out_all_the_data_of_its_events_and_no_others(case, posterior):
    models, left_out = held_out_models(posterior, 5, 0)
    assert left_out.shape == (EVENTS, 5) and (left_out.sum(axis=1) == 1).all() and (left_out.sum(axis=0) == 9).all()
    for model, own in zip(models.T, left_out.T, strict=True):
        assert np.abs((model - case.solution(1.0 * ~own)) / case.errors).max() < 0.02


def test_iterations_give_the_mean_and_the_errors_of_dense_algebra(case):
    found = case.partly_factored()
    assert len(found.factor.layout.core) == 60 and not found.factor.layout.complete
    assert np.abs((found.mean[:, 0] - case.solution()) / case.errors).max() < 0.1
    assert found.errors(VELOCITY) == pytest.approx(case.errors[-CELLS:], rel=0.1)
    assert not found.doubts


def test_the_small_and_the_large_solver_infer_the_same(case):
    whole, part = infer(case.problem), infer(case.problem, most_factored=90)
    assert whole.factor.layout.complete and not part.factor.layout.complete
    assert np.abs((part.block(VELOCITY) - whole.block(VELOCITY)) / whole.errors(VELOCITY)).max() < 0.1
    assert part.errors(VELOCITY) == pytest.approx(whole.errors(VELOCITY), rel=0.1)
    assert 0.75 < np.std((whole.block(VELOCITY) - case.truth[-CELLS:]) / whole.errors(VELOCITY)) < 1.3
    assert not whole.doubts and not part.doubts


def test_priors_that_have_not_settled_are_doubted(case):
    (doubt,) = infer(case.problem, start={VELOCITY: np.array([0.05])}, most_steps=2).doubts
    assert "had not settled after 2 steps" in doubt
    assert not infer(case.problem, start={VELOCITY: np.array([0.05])}).doubts


def test_conjugate_gradients_that_stop_short_are_doubted(case, monkeypatch):
    monkeypatch.setattr("lowermost.inverse.posterior._MOST_STEPS", 2)
    found = case.partly_factored()
    assert np.abs((found.mean[:, 0] - case.solution()) / case.errors).max() > 0.1
    assert "Conjugate gradients stopped after 2 steps" in found.doubts[0]


def test_a_prior_that_a_study_fixes_is_not_moved_by_the_data(case):
    fixed = replace(case.problem, priors=Priors({"image": {"usual": 0.4, "factor": 1}}))
    assert infer(fixed).hyperparameters[VELOCITY] == pytest.approx(0.4, rel=1e-4)
    free = replace(case.problem, priors=Priors({"image": {"usual": 0.4}}))
    assert infer(free).hyperparameters[VELOCITY] == pytest.approx(SIZES[VELOCITY], rel=0.3)


def test_data_that_are_fitted_exactly_keep_the_floor_of_their_noise_and_their_priors(case):
    times = replace(case.problem.data_sets[1], residuals=np.zeros(TIMES), noise=1.0)
    found = infer(replace(case.problem, data_sets=[times]))
    assert found.problem.data_sets[0].noise == pytest.approx(0.2) and "Check the data" in found.doubts[0]
    assert found.hyperparameters[VELOCITY] == pytest.approx(SIZES[VELOCITY])


@pytest.mark.parametrize("most", [90, 8000], ids=["iterated", "factored"])
def test_a_stored_posterior_answers_as_the_solved_one_did(case, tmp_path, most):
    waves, times = case.problem.data_sets
    spoilt = replace(times, residuals=times.residuals + 20 * (np.arange(TIMES) % 50 == 0), noise=1.0)
    solved = infer(problem := replace(case.problem, data_sets=[waves, spoilt]), most_factored=most)
    variables = stored_posterior_variables(solved) | hyperparameter_variables(solved)
    write_netcdf(xr.Dataset(variables), tmp_path / "posterior.nc")
    stored, weights = stored_posterior(problem, read_netcdf(tmp_path / "posterior.nc")), 1 - np.eye(EVENTS)[:, :3]
    assert stored.problem.data_sets[1].sigma == pytest.approx(solved.problem.data_sets[1].sigma)
    assert stored.problem.data_sets[1].inflation.max() > 3
    assert stored.mean == pytest.approx(solved.mean)
    assert stored.errors(VELOCITY) == pytest.approx(solved.errors(VELOCITY), rel=1e-3)
    assert stored.log_evidence == pytest.approx(solved.log_evidence, abs=1e-3)
    again, first = (own.solve(own.problem.observed, weights) for own in (stored, solved))
    assert again == pytest.approx(first, abs=1e-3)
    assert set(read_result(tmp_path / "posterior.nc").variables) == set(hyperparameter_variables(solved))
