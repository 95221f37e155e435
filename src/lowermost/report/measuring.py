"""Sparing matplotlib from working out the same ticks and the same sizes of text again and again.

To lay out and draw a figure, it finds and measures the ticks of each axis some twenty times, though an axes moves only
twice. Here each answer is kept for as long as the axes stays where it is, so the picture is the same to the pixel.
"""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from copy import copy
from functools import cache
from itertools import product
from typing import Any

from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.text import Text

_OF_AN_AXIS = ("_update_ticks", "_get_ticklabel_bboxes", "_update_label_position")


def _latest(method: Callable[..., Any], state: Callable[[], Any]) -> Callable[..., Any]:
    """`method`, which is called again only with other arguments or in another `state`."""
    kept: list[Any] = []

    def remembered(*arguments: Any, **named: Any) -> Any:
        key = state(), arguments, named
        if not kept or kept[0] != key:
            kept[:] = key, method(*arguments, **named)
        return kept[1]

    return remembered


def _places(axes: Any) -> Callable[[], Any]:
    """A function that gives all that the ticks of an axes depend on. An axes that shares them has a say in them."""
    group = {axes, *axes.get_shared_x_axes().get_siblings(axes), *axes.get_shared_y_axes().get_siblings(axes)}
    return lambda: [(one.bbox.get_points().tobytes(), one.viewLim.get_points().tobytes()) for one in group]


def _layouts(method: Callable[..., Any], figure: Figure) -> Callable[..., Any]:
    """The method that lays out a text about its anchor, with each answer kept."""
    kept: dict[Any, Any] = {}

    def remembered(text: Text, renderer: Any) -> Any:
        if text.get_wrap():  # its lines then depend on its place
            return method(text, renderer)
        key = text, renderer, text.get_text(), text.get_rotation(), text.get_fontsize(), figure.dpi
        if key not in kept:
            kept[key] = method(text, renderer)
        return kept[key]

    return remembered


def _fonts(method: Callable[..., Any]) -> Callable[..., Any]:
    """The method that finds the files of a font, with each answer kept."""
    kept = cache(method)
    return lambda font, *rest, **named: kept(copy(font), *rest, **named)


@contextmanager
def _replaced(owner: Any, name: str, wrap: Callable[..., Any], *arguments: Any) -> Iterator[None]:
    """Wrap a method of a class or an object. One that this version of matplotlib lacks is left out."""
    if not hasattr(owner, name):
        yield
        return
    own = vars(owner).get(name)
    setattr(owner, name, wrap(getattr(owner, name), *arguments))
    try:
        yield
    finally:
        if own:
            setattr(owner, name, own)
        else:
            delattr(owner, name)


@contextmanager
def measured_once(figure: Figure) -> Iterator[None]:
    """Within the block, nothing about the figure may change but the places of its axes and labels."""
    with ExitStack() as stack:
        stack.enter_context(_replaced(Text, "_get_layout", _layouts, figure))
        stack.enter_context(_replaced(fontManager, "_find_fonts_by_props", _fonts))
        for axes in figure.axes:
            for axis, name in product((axes.xaxis, axes.yaxis), _OF_AN_AXIS):
                stack.enter_context(_replaced(axis, name, _latest, _places(axes)))
        yield
