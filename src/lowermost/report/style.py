"""One look for all figures: perceptually uniform colours, red for slow, and users' text left as text."""

from importlib.metadata import distribution

import matplotlib as mpl
import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from lowermost.report.fonts import font_families

mpl.rcParams.update(
    {
        "font.family": font_families(),
        "font.size": 9,
        "axes.titlesize": 10,
        "legend.frameon": False,
        "text.parse_math": False,
        "axes.formatter.use_mathtext": False,
        "pdf.fonttype": 42,
    }
)


def _crameri(name: str) -> ListedColormap:
    """One of Crameri's colour maps. Importing their package would read all of them, and import pyplot."""
    return ListedColormap(np.loadtxt(str(distribution("cmcrameri").locate_file(f"cmcrameri/cmaps/{name}.txt"))), name)


DELAY = _crameri("vik")  # red is late, blue is early
VELOCITY = DELAY.reversed()  # red is slow, blue is fast
SEQUENTIAL = _crameri("batlow")
DENSITY = _crameri("oslo").reversed()
# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
LINES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
mpl.rcParams["axes.prop_cycle"] = cycler(color=LINES)


def new_figure(width: float = 9.0, height: float = 4.5) -> Figure:
    """An empty figure, sized in inches, that needs no display."""
    return Figure(figsize=(width, height), layout="constrained")
