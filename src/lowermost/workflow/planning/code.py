"""Which library code a script runs, so that a change in it, other than in comments or docstrings, reruns its rule."""

import ast
import contextlib
import hashlib
import json
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lowermost.files.atomic import replacing

PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the workflow inside the package; a clone has it at the top.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]

_LARGEST_HASHED = 30_000_000  # bytes
# Parsing the library would slow every run, so what it gives is kept, by each file's checksum.
_KEPT = PACKAGE / "__pycache__" if os.access(PACKAGE, os.W_OK) else Path(".snakemake") / "lowermost"
_PARSED = _KEPT / f"syntax-{sys.implementation.cache_tag}"


class Syntax(NamedTuple):
    """A hash of what a file does, and the dotted names that it imports at its top or within functions."""

    digest: str
    imports: list[str]


def _short_hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _is_docstring(node: ast.AST) -> bool:
    return isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant) and isinstance(node.value.value, str)


def parse(source: bytes) -> Syntax:
    """The syntax of a Python file, which its comments, docstrings and layout do not change."""
    tree, imports = ast.parse(source), []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imports += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            imports += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)] or [ast.Pass()]
    return Syntax(_short_hash(ast.unparse(tree).encode()), imports)


@cache
def _syntax(path: Path) -> Syntax:
    source = path.read_bytes()
    kept = _PARSED / f"{_short_hash(source)}.json"
    with contextlib.suppress(OSError, ValueError, TypeError):
        return Syntax(*json.loads(kept.read_text()))
    syntax = parse(source)
    with contextlib.suppress(OSError), replacing(kept) as temporary:
        temporary.write_text(json.dumps(syntax))
    return syntax


@cache
def _imported(path: Path) -> frozenset[Path]:
    """The library modules that a file imports."""
    names = (name.removeprefix("lowermost.") for name in _syntax(path).imports if name.startswith("lowermost."))
    files = (PACKAGE / f"{name.replace('.', '/')}.py" for name in names)
    return frozenset(file for file in files if file.is_file())


def modules_used(path: Path) -> set[Path]:
    """A file, and every library module that it imports directly or through others."""
    found, pending = set(), {path}
    while pending:
        found |= pending
        pending = {module for file in pending for module in _imported(file)} - found
    return found


def _joint_digest(files: Iterable[Path]) -> str:
    return _short_hash(" ".join(sorted(_syntax(file).digest for file in files)).encode())


@cache
def code_hash(script: Path) -> str:
    """A short hash of a script and the library code that it uses, wherever the package is installed."""
    return _joint_digest(modules_used(script))


def content_hash(paths: Iterable[str | Path]) -> str:
    """A short hash of input files, which notices one that was replaced by an older file. Huge ones count by size."""
    digest = hashlib.sha256()
    for path in map(Path, paths):
        size = path.stat().st_size
        digest.update(path.read_bytes() if size < _LARGEST_HASHED else str(size).encode())
    return digest.hexdigest()[:16]


def drop_stale_compilations() -> None:
    """Delete numba's cache of functions that call into a module that has changed. numba watches only their own file.

    The syntax that a compilation is known to stand for is noted beside it, so that it outlasts a changed comment.
    """
    for index in PACKAGE.rglob("__pycache__/*.nbi"):
        module, note = index.parents[1] / f"{index.name.split('.')[0]}.py", index.with_suffix(".syntax")
        with contextlib.suppress(OSError):  # the module is gone, or the package is read-only and so unchanged
            compiled = [file for file in modules_used(module) if b"numba" in file.read_bytes()]
            written = index.stat().st_mtime_ns
            state = f"{written} {_joint_digest(compiled)}"
            if note.exists() and note.read_text() == state:
                continue
            if any(file.stat().st_mtime_ns > written for file in compiled):
                index.unlink()
            else:
                note.write_text(state)
