"""Which library code a script runs, so that a change in it, other than in comments or docstrings, reruns its rule."""

import ast
import contextlib
import json
import os
import sys
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import NamedTuple

from lowermost.files.atomic import replacing
from lowermost.workflow.planning.contents import short_hash

PACKAGE = Path(__file__).resolve().parents[2]
# A wheel carries the workflow inside the package; a clone has it at the top.
WORKFLOW = PACKAGE / "_workflow" if (PACKAGE / "_workflow").is_dir() else PACKAGE.parents[1]

# Parsing the library would slow every run, so what it gives is kept, by each file's checksum.
_KEPT = PACKAGE / "__pycache__" if os.access(PACKAGE, os.W_OK) else Path(os.path.expanduser("~/.cache/lowermost"))
_PARSED = _KEPT / f"syntax-{sys.implementation.cache_tag}"


class Syntax(NamedTuple):
    """A hash of what a file does, and the dotted names that it imports at its top or within functions."""

    digest: str
    imports: list[str]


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
    return Syntax(short_hash(ast.unparse(tree).encode()), imports)


@cache
def _syntax(path: Path) -> Syntax:
    source = path.read_bytes()
    kept = _PARSED / f"{short_hash(source)}.json"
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


def joint_digest(files: Iterable[Path]) -> str:
    """A short hash of the syntax of some files, in any order."""
    return short_hash(" ".join(sorted(_syntax(file).digest for file in files)).encode())


@cache
def code_hash(script: Path) -> str:
    """A short hash of a script and the library code that it uses, wherever the package is installed."""
    return joint_digest(modules_used(script))
