"""An image's checks of itself, on data that see each cell directly from near and from far."""

import numpy as np
import pytest
from scipy import sparse

from lowermost.earth import sphere
from lowermost.inverse.data_sets import DataSet
from lowermost.inverse.evidence import infer
from lowermost.inverse.problem import Problem
from lowermost.model.bases.basis import Basis
from lowermost.model.bases.grid import grid_for
from lowermost.model.bases.harmonics import Harmonics
from lowermost.model.bases.radial import Radial
from lowermost.model.field_prior import FieldPrior
from lowermost.model.unknowns import VELOCITY, Block
from lowermost.routes.common.posterior_file import Image, posterior_dataset, with_shared_errors

BASIS, COUNT = Basis(Harmonics(6), Radial(np.array([3480.0, 3780.0]))), 1200


def checked(bias_of_far=0.0, bias_of_short=0.0):
    """The model before and after its checks, and what it misses of the truth."""
    rng, prior = np.random.default_rng(0), FieldPrior(BASIS, BASIS.size)
    truth = prior.synthesise(np.sqrt(prior.variances(prior.usual))[:, None] * rng.standard_normal((BASIS.size, 1)))
    kernel = BASIS.synthesise(np.eye(BASIS.size), sphere.normalised(rng.standard_normal((COUNT, 3))))[:, 0]
    tags = {"distance": rng.choice([55.0, 80.0], COUNT), "period": rng.choice([1.2, 2.5], COUNT)}
    seen = kernel @ truth[:, 0] + bias_of_far * (tags["distance"] > 70) + bias_of_short * (tags["period"] < 1.5)
    seen += rng.normal(0, 0.5, COUNT)
    events, operators = (np.arange(COUNT) % 10).astype(str), {VELOCITY: sparse.csr_array(kernel)}
    data = DataSet("cells", seen, np.full(COUNT, 0.5), events, operators, adjustable=False, tags=tags)
    image = Image(infer(Problem([Block(VELOCITY, BASIS.size, prior)], [data])), BASIS, np.zeros(BASIS.size))
    plain = posterior_dataset(image, 6371.0, 0, None)
    return plain, with_shared_errors(plain, image, 0.0, 0), plain.dlnvs.values - grid_for(BASIS).maps(truth)[0]


def test_data_that_agree_leave_the_error_almost_as_it_was():
    plain, model, miss = checked()
    assert set(model.check.values) == {
        *("a longer band", "near distances", "far distances", "wider priors", "narrower priors")
    }
    assert 1 <= (model.error / plain.error).mean() < 1.05
    assert model.check_share.max() < 0.1  # by chance the bars part in 2% of the volume, give or take as much
    assert 0.7 < np.sqrt(np.mean((miss / model.error.values) ** 2)) < 1.3


@pytest.mark.parametrize(
    ("biases", "check"), [((2.0, 0.0), "far distances"), ((0.0, 2.0), "a longer band")], ids=["distance", "band"]
)
def test_data_that_disagree_grow_the_error_until_it_holds_the_truth(biases, check):
    plain, model, miss = checked(*biases)
    assert np.mean(np.abs(miss) < 2 * plain.error.values) < 0.1
    assert np.mean(np.abs(miss) < 2 * model.error.values) > 0.95
    assert model.error.median() < 1.5 * np.sqrt(np.mean(miss**2))
    assert model.check_share.sel(check=check) > 0.9 > 0.1 > model.check_share.sel(check="wider priors")
    assert model.layer_mean_error.item() == pytest.approx(1, abs=0.3)  # half of the data are wrong by 2%
