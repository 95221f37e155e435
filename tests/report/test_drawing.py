"""A figure is drawn again exactly when it has changed."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.ticker import MaxNLocator
from PIL import Image

from lowermost.report import drawing
from lowermost.report.maps import GEOGRAPHIC, map_axes
from lowermost.report.section import Section
from lowermost.report.style import DELAY, VELOCITY, new_figure


def figure(value=1.0, title="A", limit=2, colours=VELOCITY, east=30, width=3):
    made = new_figure(width, 2)
    axes = map_axes(made, 111, [0, 20], [10, east])
    dots = axes.scatter([15, 20], [5, 10], c=np.array([0, value]), cmap=colours, vmax=limit, transform=GEOGRAPHIC)
    made.colorbar(dots, label=title)
    return made


@pytest.mark.parametrize(
    "change",
    [{"value": 1 + 1e-9}, {"title": "B"}, {"limit": 3}, {"colours": DELAY}, {"east": 31}, {"width": 4}],
    ids=lambda change: next(iter(change)),
)
def test_any_change_gives_another_fingerprint(change):
    assert drawing.fingerprint(figure()) not in (None, drawing.fingerprint(figure(**change)))


def test_the_style_counts_and_a_figure_with_code_of_its_own_has_no_fingerprint():
    made = figure()
    with rc_context({"savefig.facecolor": "red"}):
        other = drawing.fingerprint(made)
    assert other != drawing.fingerprint(made)
    made.axes[0].xaxis.set_major_formatter(figure)
    assert drawing.fingerprint(made) is None


def test_another_process_finds_the_same_fingerprint():
    code = f"import runpy; names = runpy.run_path({__file__!r}); print(names['drawing'].fingerprint(names['figure']()))"
    first, second = (subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) for _ in range(2))
    assert first.communicate()[0] == second.communicate()[0] != b"None\n"


def test_an_unchanged_figure_is_copied_and_old_copies_go(tmp_path, monkeypatch):
    drawn, draw = [], drawing._draw
    monkeypatch.setattr(drawing, "_draw", lambda *given: drawn.append(draw(*given)))

    def files(value):
        shutil.rmtree(tmp_path / "one", ignore_errors=True)
        section = Section(tmp_path / "one", "One")
        section.figure(figure(value, title="δ° ő"), "map", "Map", "")
        section.save()
        return [(tmp_path / "one" / f"map.{kind}").read_bytes() for kind in ("png", "pdf")]

    files(0.2)
    first = files(1.0)
    assert files(1.0) == first and len(drawn) == 2
    assert files(0.5)[0] != first[0] and len(list(tmp_path.glob(".drawn/one/*"))) == 2


def crowded():
    """A figure with a map, shared and logarithmic axes, an offset, a second scale, a colour bar and a legend."""
    made = new_figure(7, 5)
    grid = made.add_gridspec(2, 2)
    map_axes(made, grid[0, 0], [0, 20], [10, 30]).set_title("Map")
    upper = made.add_subplot(grid[0, 1], title="Upper", ylabel="Time (s)", yscale="log")
    lower = made.add_subplot(grid[1, 1], sharex=upper, xlabel="Distance (°)", ylabel="Height\n(km)")
    upper.plot([0, 137], [1, 300], label="Line")
    upper.legend()
    upper.secondary_xaxis("top")
    lower.plot([0, 90], [1e7, 1e7 + 3])
    made.colorbar(made.add_subplot(grid[1, 0]).imshow(np.eye(3)), label="Share")
    return made


def test_measuring_once_gives_the_same_picture_with_under_half_the_searches_for_ticks(tmp_path, monkeypatch):
    searches, search = [], MaxNLocator.tick_values
    monkeypatch.setattr(MaxNLocator, "tick_values", lambda *given: searches.append(1) or search(*given))
    plain, spared = crowded(), crowded()
    plain.savefig(tmp_path / "plain.png", dpi=drawing._PNG_DOTS)
    count = len(searches)
    drawing._draw(spared, tmp_path / "spared.png", tmp_path / "spared.pdf")
    assert len(searches) - count < count / 2
    first, second = (Image.open(tmp_path / f"{name}.png").convert("RGB") for name in ("plain", "spared"))
    np.testing.assert_array_equal(first, second)
    spared.savefig(tmp_path / "pinned.png", dpi=drawing._PNG_DOTS)  # with its labels where the PDF has them
    assert np.mean(np.asarray(Image.open(tmp_path / "pinned.png").convert("RGB")) != np.asarray(first)) < 0.002
