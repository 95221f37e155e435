"""Set-ups that cannot work are refused at once, with the mend."""

import pytest
from pydantic import ValidationError

from lowermost.errors import InputError
from lowermost.routes.common.bases import build_basis
from lowermost.routes.common.basis_settings import BasisSettings
from lowermost.routes.tomography.plan import TomographyPlan
from lowermost.routes.tomography.settings import TomographySetup
from lowermost.workflow.loading import validate_study
from lowermost.workflow.planning.plan import Plan

REGION = {"centre": [23, 290], "radius": 35}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"basis": {"degree": 1000}}, r"1,002,001 coefficients.*\d GB"),
        ({"basis": {"kind": "mesh", "level": 12}}, r"\d GB"),
        ({"basis": {"kind": "blocks", "size": 0.1}}, r"\d GB"),
        (
            {"basis": {"kind": "mesh", "level": 7}, "regularisation": {"kind": "quelling", "lateral_length": 900}},
            r"\d GB",
        ),
        ({"basis": {"kind": "blocks", "size": 1}, "solver": "model_space"}, r"\d GB"),
        ({"basis": {"kind": "blocks", "degree": 30}}, "applies to the kind harmonics"),
        ({"basis": {"kind": "mesh", "radius": 30}}, "both `centre` and `radius`"),
        ({"keep_degree": 30}, "at least that degree"),
        ({"damping": {"kind": "variance_reduction", "value": 63}}, "as a fraction"),
        ({"damping": "rms"}, "give `value`"),
        ({"data": {"distance_by_pair": {"S-SKP": [90, 120]}}}, "Did you mean 'S-SKS'"),
        ({"appraisal": {"height": 400}}, "above the model"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValidationError, match=message):
        TomographySetup.model_validate(settings)


@pytest.mark.parametrize(
    "basis",
    [
        {"degree": 7, "layers": 3},
        {"kind": "mesh", "level": 2},
        {"kind": "mesh", "level": 3, "layers": 4} | REGION,
        {"kind": "blocks", "size": 2} | REGION,
    ],
)
def test_the_size_that_is_checked_is_the_size_that_is_built(basis):
    settings = BasisSettings.model_validate(basis)
    assert build_basis(settings, 3480, 500).size == pytest.approx(settings.coefficients, rel=0.02)


def planned(**setups):
    study = {"study": "s", "tables": __file__, "corrections": {"mantle": __file__}, "tomography": setups}
    return TomographyPlan(Plan(validate_study(study, "study.yaml")))


def test_only_the_kernel_basis_and_thickness_name_the_kernels():
    plan = planned(
        a={},
        b={"damping": 0.1, "regularisation": "norm", "data": {"weights": "kuo"}, "thickness": 290.0},
        c={"thickness": 300},
    )
    a, b, c = (plan.inputs(f"{name}/model") for name in "abc")
    assert a == b and a["kernels"] != c["kernels"] and a["mantle"] != c["mantle"]


def test_an_unknown_mantle_correction_is_named():
    with pytest.raises(InputError, match=r"tomography\.a: .* no model 'non'. Did you mean 'none'"):
        planned(a={"appraisal": {"mantles": ["non"]}})


@pytest.mark.parametrize("paper", ["castle2000", "kuo2000", "hung2005"])
def test_the_studies_of_the_papers_pass_the_check(lowermost, tmp_path, paper):
    lowermost(tmp_path, "init", "--from", paper)
    assert "the settings are valid" in lowermost(tmp_path, "check", "study.yaml").stdout
    assert not (tmp_path / "downloads").exists()
