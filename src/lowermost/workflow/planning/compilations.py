"""Keeping numba's cache of machine code true. numba watches only the file in which a function is written."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from lowermost.workflow.planning import code


def _outside_caches() -> list[Path]:
    """Where numba keeps machine code if it is told to, and if it cannot write beside the source."""
    import numba

    usual = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME", "~/.cache")
    folders = (vars(numba.config)["CACHE_DIR"], os.path.expanduser(f"{usual}/numba"))
    return [Path(folder) for folder in folders if os.path.isdir(folder)]


def _indexes() -> Iterator[tuple[Path, Path]]:
    """The index of each compiled function of the library, with the module that holds the function."""
    outside = _outside_caches()
    for package in (path.parent for path in code.PACKAGE.rglob("__init__.py")):
        name = f"{package.name}_{hashlib.sha1(str(package).encode(), usedforsecurity=False).hexdigest()}"
        for folder in (package / "__pycache__", *(cache / name for cache in outside)):
            yield from ((index, package / f"{index.name.split('.')[0]}.py") for index in folder.glob("*.nbi"))


def drop_stale_compilations() -> None:
    """Delete the machine code of functions whose module imports, directly or not, one that has changed.

    The syntax that a compilation is known to stand for is noted beside it, so that it outlasts a changed comment. One
    that was written since the note counts only if no source has changed after it.
    """
    used: dict[Path, set[Path]] = {}
    for index, module in _indexes():
        note = index.with_suffix(".syntax")
        with contextlib.suppress(OSError):  # the module is gone, or the cache is read-only
            sources = used[module] = used.get(module) or code.modules_used(module)
            written, digest = index.stat().st_mtime_ns, code.joint_digest(sources)
            noted_time, _, noted_digest = (note.read_text() if note.exists() else "").partition(" ")
            if (noted_time, noted_digest) == (str(written), digest):
                continue
            if noted_digest not in ("", digest) or any(file.stat().st_ctime_ns > written for file in sources):
                index.unlink()
                note.unlink(missing_ok=True)
            else:
                note.write_text(f"{written} {digest}")
