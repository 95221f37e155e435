"""The view of picks keeps its state true, and neither loses nor invents an edit."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from lowermost.data.picks.dataset import picks_dataset
from lowermost.data.picks.edits import apply_edits, read_edits
from lowermost.files.netcdf import write_netcdf
from lowermost.report.views.pages import as_script, packed
from lowermost.report.views.picks import write_picks_view

EVENTS, STATIONS, PAIRS = ["E1", "E2"], [f"XA.S{k:02}" for k in range(60)], ["S-SKS", "SKKS-SKS"]
# The phases draw apart with distance, so that SKS comes to lie where SKKS lay in the first row.
PHASES = {"S": [150.0] * 60, "SKS": [20.0 + k for k in range(60)], "SKKS": [50.0 + k for k in range(60)]}


def write_page(folder, edits=None):
    panel = {"title": "T", "start": 0, "interval": 2, "count": 100, "phases": PHASES, "synthetics": None}
    panel["records"] = packed(np.zeros((60, 100)), "i1")
    (folder / "traces").mkdir(parents=True, exist_ok=True)
    for event in EVENTS:
        content = {"event": event, "about": event, "stations": STATIONS, "distances": [90] * 60, "panels": [panel]}
        (folder / "traces" / f"{event}.js").write_text(f"tracesLoaded({as_script(content)});")
    picks = pd.MultiIndex.from_product([EVENTS, STATIONS, PAIRS], names=["event", "station", "pair"]).to_frame(False)
    picks = picks.assign(residual=0.5, sigma=0.3, accepted=True, reason="", edited=False)
    write_netcdf(picks_dataset(apply_edits(picks, read_edits(edits))[0] if edits else picks, [0.0]), folder / "p.nc")
    stored = [str(folder / "p.nc")]
    write_picks_view("s", [folder / "traces"], stored, stored, edits and str(edits), folder / "picks.html")


@pytest.fixture
def view(page, tmp_path):
    write_page(tmp_path / "views")
    (tmp_path / "report.html").write_text("The report")
    page.on("dialog", lambda dialog: dialog.accept())
    page.goto((tmp_path / "views" / "picks.html").as_uri())
    expect(page.locator("#about")).to_have_text("E1")
    return page


@pytest.fixture
def saved(tmp_path):
    """Save a page's table as edits.csv, and return its edits in words."""

    def save(page):
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(tmp_path / "edits.csv")
        rows = (tmp_path / "edits.csv").read_text("utf-8").splitlines()[1:]
        return [" ".join(row.replace('"', "").replace("'", "").replace(",", " ").split()) for row in rows]

    return save


def choose(page, row):
    page.click("#section", position={"x": 160, "y": page.evaluate("middleOf", row)})


def type_residual(page, text):
    page.click("#residual", click_count=3, position={"x": 8, "y": 8})
    page.keyboard.type(text)


def leave_and_return(page):
    page.click("text=Report")
    page.go_back()
    expect(page.locator("#about")).not_to_be_empty()


def test_a_typed_residual_goes_to_the_pick_that_it_was_typed_for(view, saved):
    choose(view, 1)
    type_residual(view, "2.5")
    choose(view, 3)
    type_residual(view, "7")
    view.keyboard.press("Escape")
    type_residual(view, "0.5")
    assert saved(view) == ["E1 XA.S01 S-SKS override 2.5"]


@pytest.mark.parametrize("text", ["500", "-"])
def test_a_residual_that_cannot_be_is_refused_in_words(view, saved, text):
    type_residual(view, text)
    view.keyboard.press("Enter")
    expect(view.locator("#status")).to_contain_text("XA.S00 is not moved: give a residual between")
    assert saved(view) == []


def test_the_keys_work_after_a_list_or_the_box(view, saved):
    view.focus("#pair")
    view.keyboard.press("ArrowDown")
    view.click("#residual", position={"x": 8, "y": 8})
    for key in ("ArrowDown", "v"):
        view.keyboard.press(key)
    assert saved(view) == ["E1 XA.S02 S-SKS veto"]


def test_after_the_report_the_list_and_the_traces_agree(view, saved):
    view.select_option("#event", index=1)
    view.select_option("#pair", label="SKKS-SKS")
    leave_and_return(view)
    expect(view.locator("#about")).to_have_text("E2")
    view.click("#veto")
    assert saved(view) == ["E2 XA.S00 SKKS-SKS veto"]


def test_edits_outlast_a_visit_until_they_are_in_force(view, saved, tmp_path):
    view.click("#veto")
    saved(view)
    leave_and_return(view)
    choose(view, 1)
    view.click("#veto")
    both = ["E1 XA.S00 S-SKS veto", "E1 XA.S01 S-SKS veto"]
    assert saved(view) == both
    write_page(tmp_path / "views", tmp_path / "edits.csv")
    view.reload()
    expect(view.locator("#count")).to_have_text("0 edited here")
    assert saved(view) == both
    write_page(tmp_path / "views")  # the user has taken them out again
    view.reload()
    assert saved(view) == []


def test_another_tab_has_the_edits_and_can_discard_them(view, saved):
    view.click("#veto")
    other = view.context.new_page()
    other.goto(view.url)
    expect(other.locator("#restored")).to_contain_text("saved too: 1")
    other.click("#discard")
    expect(view.locator("#count")).to_contain_text("0 edited")
    assert saved(view) == []


def test_a_browser_that_keeps_nothing_asks_before_saved_edits_are_left(view, saved):
    asked = []
    view.add_init_script("Object.defineProperty(window, 'localStorage', {get() { throw new Error(); }})")
    view.reload()
    view.on("dialog", lambda dialog: asked.append(dialog.type))
    view.click("#veto")
    assert saved(view) == ["E1 XA.S00 S-SKS veto"]
    view.click("text=Report")
    assert asked == ["beforeunload"]


def test_the_names_stand_over_their_phases_in_the_first_row_in_sight(view):
    view.check("#zoom")
    view.evaluate(
        "() => { const pen = CanvasRenderingContext2D.prototype, fill = pen.fillText; window.written = {};"
        " pen.fillText = function (text, x, y) { written[text] = x; fill.call(this, text, x, y); }; }"
    )
    under = view.evaluate("() => element('section').getBoundingClientRect().top - element('axis').offsetTop")
    view.evaluate("y => new Promise(done => { scrollTo(0, y); requestAnimationFrame(done); })", under + 30 * 34)
    for phase, times in PHASES.items():
        assert view.evaluate("name => written[name]", phase) == pytest.approx(
            view.evaluate("time => layOut()[0].x(time)", times[32]), abs=12
        )
