"""Images of the lowermost mantle.

The names in `__all__` are the library's public surface, which later releases keep. The modules below are internal.
"""

from functools import cache
from importlib import import_module
from typing import Any

__version__ = "0.3.0"

# Imported on first use, since the command line and each job should not wait for all of them.
_HOMES = {
    "InputError": "errors",
    "Rays": "rays.tables",
    "Source": "dsm.solver.excitation",
    "load_model": "earth.reference",
    "open_results": "results",
    "read_events": "data.acquire.catalogues.reading",
    "seismograms": "dsm.solver.seismograms",
}
__all__ = list(_HOMES)
_COMPILED = ("Rays", "open_results", "seismograms")


@cache
def _drop_stale_compilations() -> None:
    import_module("lowermost.workflow.planning.compilations").drop_stale_compilations()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'lowermost' has no attribute '{name}'")
    if name in _COMPILED:
        _drop_stale_compilations()
    return getattr(import_module(f"lowermost.{_HOMES[name]}"), name)
