"""Which library code a script runs, so that a change in it reruns the script's rule."""

import hashlib
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the workflow inside the package; a clone has it at the top.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]

_IMPORT = re.compile(r"^\s*(?:from lowermost([\w.]*) import (\([^)]*\)|.*)|import lowermost([\w.]*))", re.MULTILINE)
_LARGEST_HASHED = 30_000_000  # bytes


@cache
def _source(path: Path) -> str:
    return path.read_text(encoding="utf-8")


@cache
def _imported(path: Path) -> frozenset[Path]:
    """The library modules that a file imports, at its top or within functions."""
    names = set()
    for module, members, plain in _IMPORT.findall(_source(path)):
        names |= {module or plain, *(f"{module}.{member}" for member in re.findall(r"\w+", members))}
    files = (PACKAGE / (name.lstrip(".").replace(".", "/") + ".py") for name in names if name)
    return frozenset(file for file in files if file.is_file())


def modules_used(path: Path) -> set[Path]:
    """A file, and every library module that it imports directly or through others."""
    found, pending = set(), {path}
    while pending:
        found |= pending
        pending = {module for file in pending for module in _imported(file)} - found
    return found


@cache
def code_hash(script: Path) -> str:
    """A short hash of a script and the library code that it uses, wherever the package is installed."""
    digest = hashlib.sha256()
    for text in sorted(map(_source, modules_used(script))):
        digest.update(text.encode())
    return digest.hexdigest()[:16]


def content_hash(paths: Iterable[str | Path]) -> str:
    """A short hash of input files, which notices one that was replaced by an older file. Huge ones count by size."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        size = path.stat().st_size
        digest.update(path.read_bytes() if size < _LARGEST_HASHED else str(size).encode())
    return digest.hexdigest()[:16]


def drop_stale_compilations() -> None:
    """Delete numba's cache of functions that call into a module that has changed. numba watches only their own file."""
    for index in PACKAGE.rglob("__pycache__/*.nbi"):
        module = index.parents[1] / f"{index.name.split('.')[0]}.py"
        try:
            compiled = [file for file in modules_used(module) if "numba" in _source(file)]
            if any(file.stat().st_mtime > index.stat().st_mtime for file in compiled):
                index.unlink()
        except OSError:
            continue  # the module is gone, or the package is read-only and so unchanged
