import pytest
from small_study import SMALL

from lowermost.errors import InputError
from lowermost.routes.joint.plan import JointPlan
from lowermost.routes.migration.plan import MigrationPlan
from lowermost.routes.tomography.plan import TomographyPlan
from lowermost.routes.waveform.plan import WaveformPlan
from lowermost.workflow.loading import validate_study
from lowermost.workflow.planning.plan import Plan

MANTLE = {"simulation": SMALL["simulation"] | {"mantle": {}}}
FED_BACK = {"migration": {"again": SMALL["migration"]["m"] | {"mantle": "joint/all"}} | SMALL["migration"]}


def plan_of(joint, **sections):
    plan = Plan(validate_study(SMALL | {"joint": {"all": joint}} | sections, "study.yaml"))
    return JointPlan(plan, TomographyPlan(plan), WaveformPlan(plan), MigrationPlan(plan))


def given(joint, **tomography):
    plan = plan_of(joint, tomography={"t": {"basis": {"degree": 4}} | tomography}, **MANTLE)
    return plan.files("all"), plan.inputs("all")


@pytest.mark.parametrize("joint", [{}, {"waveform_inversion": "none"}])
@pytest.mark.parametrize(
    "change",
    [{"damping": 0.01}, {"solver": "iterative"}, {"damping": 1, "regularisation": "norm"}, {"refinement": {}}],
)
def test_the_papers_methods_of_a_tomography_do_not_reach_the_joint_model(joint, change):
    assert given(joint, **change) == given(joint)


@pytest.mark.parametrize("change", [{"regularisation": "norm"}, {"prior_mean": "simulated"}])
def test_the_prior_of_a_tomography_counts_only_without_waveforms(change):
    assert given({}, **change) == given({})
    assert given({"waveform_inversion": "none"}, **change) != given({"waveform_inversion": "none"})


def test_a_simulated_mantle_is_the_correction():
    assert given({})[0]["mantle"] == ["results/small/simulation/mantle.nc"]
    assert plan_of({}).files("all")["mantle"] == []


def test_a_set_up_that_is_fed_by_the_joint_model_is_passed_over():
    assert plan_of({"discontinuity": True}, **FED_BACK).sources["all"]["migration"] == ["m"]


@pytest.mark.parametrize(
    ("joint", "sections", "message"),
    [
        ({"tomography": "tt"}, {}, "tomography has no set-up 'tt'"),
        ({"tomography": "none", "waveform_inversion": "none"}, {}, "no data to invert"),
        ({"discontinuity": True, "migration": "again"}, FED_BACK, "depends on a joint model"),
        (
            {"discontinuity": True, "migration": ["m", "n"]},
            {"migration": dict.fromkeys("mn", SMALL["migration"]["m"])},
            "count its records twice",
        ),
        ({}, MANTLE | {"tomography": {"t": {"mantle": "none"}}}, "different mantle corrections"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(joint, sections, message):
    with pytest.raises(InputError, match=f"joint.all: .*{message}"):
        plan_of(joint, **sections)
