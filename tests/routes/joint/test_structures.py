"""Lenses and basal layers, on problems small enough for a dense Gaussian or a direct integral to check them."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse, stats

from lowermost.earth import sphere
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.posterior import Posterior
from lowermost.inverse.problem import Problem
from lowermost.model.basal import KINDS, share_root
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.blocks import Blocks
from lowermost.model.bases.lateral import Cap
from lowermost.model.bases.radial import Radial
from lowermost.model.expectations import BASAL_SHARE, Hyperparameter
from lowermost.model.gaussian_priors import IndependentPrior
from lowermost.model.interface import Interface, InterfacePrior
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.joint.basal import WAVEFORMS, BasalSearch
from lowermost.routes.joint.basal_waves import ring_shares
from lowermost.routes.joint.weighing import undisputed, weigh

BASIS = Basis(Blocks(6.0, Cap(sphere.unit_vectors(10, -80), 10.0)), Radial(3480 + np.linspace(0, 400, 17)))
ONE, TWO = Interface(BASIS, (250.0, 0.0)), Interface(BASIS, (250.0, 0.0), 2)
RELIEF = 2 * (sphere.geographic(BASIS.lateral.centres)[0] - 10)


def test_the_derivatives_of_two_interfaces_are_their_finite_differences():
    rng = np.random.default_rng(0)
    maps, move = TWO.usual_maps + rng.normal(0, 3, len(TWO.usual_maps)), rng.normal(size=len(TWO.usual_maps))
    slopes = rng.normal(size=TWO.size)
    difference = (TWO.model(maps + 1e-5 * move) - TWO.model(maps - 1e-5 * move)) / 2e-5
    assert TWO.jacobian(maps) @ move == pytest.approx(difference, abs=1e-6)
    assert TWO.gradient(maps, slopes) @ move == pytest.approx(slopes @ difference, rel=1e-6)


@pytest.mark.parametrize("steps", [(), ((290, 2.5),), ((290, 2.5), (120, -3.0)), ((310, -2.0), (150, -2.5))])
def test_as_many_interfaces_are_found_as_there_are(steps):
    heights, cells = np.arange(0.5, 400), np.zeros((ONE.columns, 400))
    for height, step in steps:
        cells += step * (heights < height + RELIEF[:, None])
    seen = (cells + np.cos(heights / 150)).reshape(-1, 25).mean(axis=1)
    seen += np.random.default_rng(1).normal(0, 0.3, BASIS.size)
    operator = sparse.eye_array(BASIS.size, ONE.size, format="csr")
    data = DataSet("cells", seen, 0 * seen + 0.3, np.full(BASIS.size, "E"), {VELOCITY: operator}, adjustable=False)
    problem = Problem([Block(VELOCITY, ONE.size, InterfacePrior(ONE, ONE.usual_maps))], [data])
    best = (candidates := weigh(problem, ONE, None, {}, [], 0))[0]
    assert best.interfaces == len(steps)
    for (height, step), *found in zip(steps, *best.fit.prior.interface.surfaces(best.fit.prior.maps), strict=False):
        assert np.median(np.abs(found[0] - height - RELIEF)) < 8 and found[1].mean() == pytest.approx(step, abs=0.7)
        assert undisputed(best, candidates).all()


def test_a_patch_reflects_as_the_kirchhoff_integral_over_it():
    """A disc beside the bounce point, against the sum over a fine grid of the delayed derivatives of the pulse."""
    curvatures, time = np.array([[0.12], [0.22]]), np.linspace(-15, 15, 121)
    along, across = (x.ravel() for x in np.meshgrid(*2 * [np.arange(-14, 14, 0.1) + 0.05]))
    inside, delay = np.hypot(along - 2, across - 1) < 4, curvatures[0] * along**2 + curvatures[1] * across**2

    def pulse(lag):
        return np.exp(-((lag / 4) ** 2))

    lag = time[:, None] - delay[inside]
    direct = np.sum(-lag / 8 * pulse(lag), axis=1) * 0.01 * np.sqrt(curvatures.prod()) / np.pi
    sites = sphere.spherical_vectors(across, 30 + along)
    ends = sphere.spherical_vectors(np.zeros((2, 1)), np.array([[0.0], [60.0]]))
    shares = ring_shares(ends, np.array([30.0]), curvatures, np.arange(20) + 0.5, sites)[0]
    assert shares.sum(axis=1) == pytest.approx(1, abs=1e-5)
    found = pulse(time[:, None] - np.arange(20)) @ np.diff(shares @ inside, prepend=0)
    assert np.abs(found - direct).max() < 0.06 * np.abs(direct).max()


def test_the_evidence_of_a_basal_layer_is_that_of_a_dense_gaussian():
    rng, sites = np.random.default_rng(2), sphere.unit_vectors(np.zeros(8), 3.0 * np.arange(8))
    by_share, others, true = (
        rng.normal(0, 1.5, (len(KINDS), 150, 8)),
        rng.normal(size=(150, 5)),
        1.0 * (np.arange(8) > 4),
    )
    seen, root = by_share[7] @ true + others @ rng.normal(size=5) + rng.normal(size=150), share_root(sites)

    class Search(BasalSearch):
        def operator(self, kind):
            return by_share[kind] @ root

    data = DataSet(WAVEFORMS, seen, np.ones(150), np.full(150, "E"), {"others": others}, adjustable=False)
    problem = Problem([Block("others", 5, IndependentPrior.alike(5, Hyperparameter("size", 1.0)))], [data])
    table = SimpleNamespace(footprints=SimpleNamespace(sites=sites, spacing=3.0, bounce_points=sites))
    zone = Search(table, None).zone(Posterior(problem, {"others": np.ones(1)}))
    without, layer = np.eye(150) + others @ others.T, BASAL_SHARE.usual * by_share[7] @ root
    densities = [stats.multivariate_normal(cov=cov).logpdf(seen) for cov in (without, without + layer @ layer.T)]
    assert zone.best == 7 and zone.log_factors[7] == pytest.approx(densities[1] - densities[0], abs=0.01)
    assert list(zone.significant) == list(true > 0)
    assert np.all(np.abs(zone.strength[0] - true * np.prod(KINDS[7])) < 3 * zone.strength[1])
