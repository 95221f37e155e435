"""The image and the sentences with which the report opens, and the phases that its record sections show."""

import pytest

from lowermost.report.opening import opening, ranked, sentences
from lowermost.report.section import Section
from lowermost.study import Study
from lowermost.workflow.planning.plan import Plan
from lowermost.workflow.planning.report_plan import ReportPlan


def section(title, figure="model", rank=None, warnings=(), **more):
    lead = {} if rank is None else {"lead": {"figure": figure, "rank": rank}}
    finding = f"{title} fits 1.5%, as in Kuo et al. 2000. It is smooth. It is small."
    return {"title": title, "findings": [finding], "warnings": warnings, "items": [{"figure": figure}]} | lead | more


DATA = section("Data", "paths", -1)


def test_the_best_image_leads_with_its_headline_its_warning_and_its_advice():
    joint = section(
        "Joint: j", "all", 1.4, ["Too few events. Add some."], headline="A ramp. It is sure.", advice="Rest."
    )
    sections = [DATA, section("A"), section("B", rank=0.6), joint, section("C", "other")]
    assert [part["title"] for part in ranked(sections)] == ["Joint: j", "B", "A", "Data", "C"]
    assert opening(sections, 2, False, "Go on.") == [
        "Joint `j`: A ramp. It is sure.",
        "B: B fits 1.5%, as in Kuo et al. 2000.",
        "One of 2 warnings is about Joint `j`: Too few events.",
        "Rest.",
    ]


@pytest.mark.parametrize("sections", [[DATA | {"findings": []}], [DATA], [DATA, *map(section, "ABCDEF")]])
def test_there_are_three_to_five_sentences(sections):
    said = opening(sections, 3, True, "Go on.")
    assert 3 <= len(sentences(" ".join(said))) <= 5
    assert "simulated" in said[-2] and "3 warnings" in said[-2]


def test_a_lead_must_be_one_of_the_sections_figures(tmp_path):
    with pytest.raises(ValueError, match="'model' needs a figure"):
        Section(tmp_path, "A").lead("model", 1)


@pytest.mark.parametrize(
    ("sections", "phases"),
    [
        ({"picks": {"pairs": "SKKS-SKS"}}, ["SKKS", "SKS"]),
        ({"picks": {"pairs": "sScS-sS"}, "migration": {"m": {"phase": "ScS"}}}, ["ScS", "sS", "sScS"]),
        ({"waveform_inversion": {"w": {}}}, ["S", "ScS"]),
    ],
)
def test_the_phases_shown_are_those_asked_for(sections, phases):
    assert ReportPlan(Plan(Study(study="s", simulation={}, **sections))).phases == phases
