"""Saving figures as PNG and PDF, without drawing again one that has not changed.

A figure is known by a hash of all that it holds before it is drawn: its arrays, text, colours and limits. So no caller
has to say what a figure depends on, and none can forget something.
"""

import gc
import hashlib
import io
import pickle
import shutil
from pathlib import Path
from types import FunctionType
from typing import Any

import cartopy
import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Colormap
from matplotlib.figure import Figure
from matplotlib.transforms import TransformNode
from PIL import Image

from lowermost.files.atomic import replacing
from lowermost.report.measuring import measured_once

_PNG_DOTS, _PDF_DOTS = 130, 200  # per inch
_COLLECT_AFTER = 50_000  # new objects, or about one figure. Python would look for garbage after 700
_FORMATS = ("png", "pdf")
# The code of any other package may change while its name in a figure stays the same.
_VERSIONED = {"matplotlib", "mpl_toolkits", "cartopy", "pyproj", "shapely", "numpy", "pandas", "xarray", "cycler"}
_VERSIONED |= {"builtins", "collections", "copyreg", "functools", "itertools", "operator", "enum", "types"}


class _Contents(pickle.Pickler):
    """Writes what a figure holds, without what differs from one process to the next."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, TransformNode):  # it lists the transforms that use it by their addresses
            return type(item), (), {key: value for key, value in vars(item).items() if key != "_parents"}
        if isinstance(item, Colormap):  # its table is filled in on first use
            colours = item(np.arange(-1, item.N + 1)), item(np.nan)
            return tuple, ((np.vstack(colours).tobytes(), item.colorbar_extend),)
        if isinstance(item, type | FunctionType) and item.__module__.partition(".")[0] not in _VERSIONED:
            raise pickle.PicklingError(f"{item} may draw anything")
        return NotImplemented


def fingerprint(figure: Figure) -> str | None:
    """A hash of a figure and of all else that decides its look. None if it holds code of its own, such as a lambda."""
    contents = io.BytesIO()
    try:
        _Contents(contents, protocol=4).dump(figure)
    except (pickle.PicklingError, AttributeError, TypeError, RecursionError):
        return None
    style = sorted((key, repr(value)) for key, value in dict.items(mpl.rcParams) if key != "backend")
    contents.write(repr((mpl.__version__, cartopy.__version__, style)).encode() + Path(__file__).read_bytes())
    return hashlib.sha256(contents.getbuffer()).hexdigest()[:32]


def _pin_labels(figure: Figure) -> None:
    """Keep the titles and the labels of the axes where they were drawn, which spares measuring what they must clear."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            drawn = axis.label.get_transform().transform(axis.label.get_position())
            axis.set_label_coords(*axes.transAxes.inverted().transform(drawn))
        axes._autotitlepos = False  # type: ignore[attr-defined]


def _draw(figure: Figure, png: Path, pdf: Path) -> None:
    """`savefig` would go through the figure once more for each format, only to find its layout."""
    figure.set_dpi(_PNG_DOTS)
    canvas = FigureCanvasAgg(figure)
    with measured_once(figure):
        canvas.draw()
        picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        picture.save(png, compress_level=2, dpi=(_PNG_DOTS, _PNG_DOTS))
        figure.set_layout_engine(None)
        _pin_labels(figure)
        figure.savefig(pdf, dpi=_PDF_DOTS, metadata={"CreationDate": None})


class FigureStore:
    """Saves figures in a folder, and keeps copies beside it, since Snakemake empties it before each job."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._copies = folder, folder.parent / ".drawn" / folder.name
        self._used: set[Path] = set()
        gc.set_threshold(_COLLECT_AFTER)

    def save(self, figure: Figure, name: str) -> None:
        """Write <name>.png and <name>.pdf."""
        key, (png, pdf) = fingerprint(figure), (self._folder / f"{name}.{kind}" for kind in _FORMATS)
        copies = {path: self._copies / f"{key}{path.suffix}" for path in (png, pdf)} if key else {}
        self._used.update(copies.values())
        if copies and all(copy.is_file() for copy in copies.values()):
            for path, copy in copies.items():
                shutil.copyfile(copy, path)
            return
        _draw(figure, png, pdf)
        for path, copy in copies.items():
            with replacing(copy) as temporary:
                shutil.copyfile(path, temporary)

    def prune(self) -> None:
        """Delete the copies of figures that the folder no longer has."""
        for path in set(self._copies.glob("*")) - self._used:
            path.unlink(missing_ok=True)
