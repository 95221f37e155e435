"""Hashes of what files hold, whatever their size or date."""

import contextlib
import hashlib
import os
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from lowermost.files.atomic import replacing

_KEPT = Path(".snakemake", "lowermost", "contents")
_WORTH_KEEPING, _OPENING = 500_000, 20_000  # bytes, and as many as take the time of opening a file
# A file system's clock may not tell two writes apart that are closer than this, in s, if it counts in parts of a
# second or in whole ones.
_FINE_TICK, _COARSE_TICK = 0.02, 2.0
_known: dict[str, str] = {}


def short_hash(content: bytes) -> str:
    """The first 16 hexadecimal digits of the SHA-256."""
    return hashlib.sha256(content).hexdigest()[:16]


def _read_and_hash(paths: Sequence[str]) -> str:
    digests = []
    for path in paths:
        with open(path, "rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").digest())
    return short_hash(b"".join(digests))


def _has_settled(changed: int, wait: bool) -> bool:
    """Whether a further write would give a later time of change than `changed`, in ns. It may `wait` a fine tick."""
    left = (_FINE_TICK if changed % 10**9 else _COARSE_TICK) - (time.time_ns() - changed) / 1e9
    if wait and 0 < left <= _FINE_TICK:
        time.sleep(left)
        return True
    return left <= 0


def content_hash(paths: Iterable[str | Path]) -> str:
    """A short hash of every byte of some files.

    Large files are read again only once their inode or its time of change differs. The system sets that time on every
    write, and no copy or `touch` can put it back.
    """
    names = [os.fspath(path) for path in paths]
    stats = [os.stat(name) for name in names]
    state = short_hash(repr([names, [(s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in stats]]).encode())
    if state in _known:
        return _known[state]
    large = sum(stat.st_size + _OPENING for stat in stats) >= _WORTH_KEEPING
    if large:
        note = _KEPT / short_hash(repr(names).encode())
        with contextlib.suppress(OSError, ValueError):
            noted, digest = note.read_text().split()
            if noted == state:
                return _known.setdefault(state, digest)
    settled = _has_settled(max((stat.st_ctime_ns for stat in stats), default=0), wait=large)
    digest = _read_and_hash(names)
    if settled:
        _known[state] = digest
        if large:
            with contextlib.suppress(OSError), replacing(note) as temporary:
                temporary.write_text(f"{state} {digest}")
    return digest


def path_hash(path: str) -> str | None:
    """The hash of a file, or of the names and contents of a folder's files that are not hidden. None if it is gone."""
    if not os.path.isdir(path):
        return content_hash([path]) if os.path.exists(path) else None
    files = []
    for folder, folders, names in os.walk(path):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        files += [os.path.join(folder, name) for name in sorted(names) if not name.startswith(".")]
    return short_hash(repr([files, content_hash(files)]).encode())
