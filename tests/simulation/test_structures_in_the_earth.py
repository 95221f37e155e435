"""A simulated lens and ultra-low-velocity zone."""

import numpy as np
import pytest
from pydantic import ValidationError

from lowermost.earth import sphere
from lowermost.earth.reference import load_model
from lowermost.simulation.run import known_earth
from lowermost.simulation.settings import SimulationSettings
from lowermost.simulation.truth import truth_dataset

PREM = load_model("prem")


def test_the_layer_of_castle_et_al_has_its_velocities_and_density():
    zone = {"thickness": 20, "dlnvs": -30, "dlnvp": -10, "dlnrho": 10}
    model = known_earth(PREM, SimulationSettings(jump=0, bodies=[], ulvz=zone)).radial
    radii = PREM.cmb + np.array([-5, 1, 19, 21])
    for name, ratio in (("vsh", 0.7), ("vpv", 0.9), ("rho", 1.1)):
        assert model.evaluate(name, radii) == pytest.approx(PREM.evaluate(name, radii) * [1, ratio, ratio, 1])


def test_the_truth_holds_a_lens_and_a_patch():
    zone = {"thickness": 25, "patch": {"latitude": 10, "longitude": -80, "radius": 4}}
    earth = known_earth(PREM, SimulationSettings(jump=3, profile="constant", bodies=[], lens={}, ulvz=zone))
    dlnvs = earth.dlnvs(sphere.unit_vectors([10, 20], [-80, -80]), PREM.cmb + np.array([300.0, 200, 80, 10]))
    assert dlnvs == pytest.approx(np.array([[0, 0], [3, 3], [-0.09, -0.09], [-20.072, -0.09]]), abs=1e-6)
    truth = truth_dataset(earth, None, []).sel(latitude=[10, 20], longitude=-80)
    assert list(truth.ulvz_thickness) == [25, 0] and list(truth.lower_reflector_height) == [120, 120]


@pytest.mark.parametrize("given", [{"lens": {"height": 260}}, {"ulvz": {}, "method": "rays"}])
def test_what_cannot_be_simulated_is_refused(given):
    with pytest.raises(ValidationError, match="lens"):
        SimulationSettings(**given)
