"""Importing libraries ahead of the jobs, together with what they would otherwise load on first use in each."""

import contextlib
import gc
import sys
from collections.abc import Callable, Iterable
from importlib import import_module

# What nearly every run needs, in the order in which it does.
COMMON = (
    "snakemake.iocontainers",
    "lowermost.workflow.job",
    "lowermost.files.netcdf",
    "numba",
    "lowermost.report.slices",
    "lowermost.report.section",
)


def _numba() -> None:
    from numba.core.registry import cpu_target

    cpu_target.typing_context.refresh()
    cpu_target.target_context.refresh()


def _xarray() -> None:
    import xarray

    import_module("netCDF4")
    xarray.backends.list_engines()
    xarray.Dataset({"a": ("b", [0.0])}, {"b": [0]})


def _matplotlib() -> None:
    from PIL import Image

    for name in ("matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf", "fontTools.subset"):
        import_module(name)
    Image.preinit()


# By the module whose import makes each worth its time.
_FIRST_USES: dict[str, Callable[[], object]] = {
    "numba": _numba,
    "xarray": _xarray,
    "matplotlib.figure": _matplotlib,
    "lowermost.data.acquire.responses": lambda: import_module("obspy.signal"),
    "lowermost.simulation.instruments": lambda: import_module("obspy.signal"),
}


def preload(modules: Iterable[str]) -> None:
    """Import `modules`. A failure is left for the job that needs the module to meet and report."""
    for name in modules:
        with contextlib.suppress(Exception):
            import_module(name)
    for name in [name for name in _FIRST_USES if name in sys.modules]:
        with contextlib.suppress(Exception):
            _FIRST_USES.pop(name)()


def preload_shared() -> None:
    """Import, before they fork, what the command line, Snakemake's check of the input and the jobs all use."""
    gc.disable()
    for name in ("pandas", "xarray", "numba"):
        import_module(name)
    gc.freeze()
    gc.enable()
