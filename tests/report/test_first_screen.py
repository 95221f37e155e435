"""The report in a browser of 1366 by 768."""

import numpy as np
import pytest

from lowermost.report.page import write_report
from lowermost.report.section import Section
from lowermost.report.style import new_figure
from lowermost.study import Study

SENTENCE = f"The data call for {'a discontinuity of some height and some step, ' * 4}with errors."


@pytest.fixture
def report(page, tmp_path):
    section = Section(tmp_path / "joint", "Joint inversion: all")
    for name, height in (("model", 5), ("interface", 9)):
        section.figure(new_figure(9, height), name, name, SENTENCE)
    section.lead("model", 1.5)
    section.headline(f"{SENTENCE} {SENTENCE}", "interface")
    section.warning(SENTENCE)
    section.save()
    study, views = Study(study="s", simulation={}), [str(tmp_path / name) for name in ("picks.html", "models.html")]
    write_report(study, [tmp_path / "joint"], tmp_path / "report.html", tmp_path / "citations.txt", views=views)
    page.set_viewport_size({"width": 1366, "height": 768})
    page.goto((tmp_path / "report.html").as_uri())
    return page


def test_the_findings_stand_beside_the_figure_that_they_speak_of(report):
    picture = report.locator("#opening img")
    box = picture.bounding_box()
    assert picture.get_attribute("alt") == "interface" and box["y"] + box["height"] <= 768 and box["width"] > 550
    for part in report.locator("#opening p, #opening nav").all():
        text = part.bounding_box()
        assert text["y"] + text["height"] <= 768 and text["x"] + text["width"] <= box["x"]


@pytest.mark.parametrize("back", ["click", "Escape"])
def test_a_figure_enlarges_in_place_and_goes_back(report, back):
    report.click("summary:has-text('Joint inversion')")
    for picture in report.locator("img").all():
        picture.scroll_into_view_if_needed()
        before = picture.bounding_box()
        picture.click()
        assert picture.bounding_box()["width"] > 1.3 * before["width"]
        report.mouse.click(683, 384) if back == "click" else report.keyboard.press(back)
        np.testing.assert_allclose(list(picture.bounding_box().values()), list(before.values()), atol=1)
