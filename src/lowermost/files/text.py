"""Decoding of files that people type or save from a spreadsheet."""

import codecs
import re
from pathlib import Path

from lowermost.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What word processors put in place of a minus sign or a space, and marks that print as nothing.
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\ufeff": None, "\u200b": None, "\x1a": None}
)
# A spreadsheet's error in the first cell of a row, which would make the row pass for a comment.
_FAILED_CELL = re.compile(r'^([" ]*)#(N/A|DIV/0|VALUE|REF|NAME|NUM|NULL)(?:[!?]|(?<=N/A))', re.MULTILINE)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:400]
    if head[1::2].count(0) > len(head) / 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) / 4:
        return "utf-16-be"
    return "utf-8"


def refuse_pointer(path: str | Path, head: bytes) -> None:
    """Refuse a file whose first bytes show that it only stands for one that Git LFS or git-annex keeps."""
    if head.startswith(b"version https://git-lfs"):
        raise InputError(f"{path} is a Git LFS pointer, not the file itself. Fetch that with git lfs pull.")
    if re.match(rb"(\.\./)*(\.git)?/annex/objects/", head):
        raise InputError(f"{path} is a git-annex pointer, not the file itself. Fetch that with git annex get.")


def read_text(path: str | Path, largest: int | None = None) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with Unix line ends.

    A file of more than `largest` bytes is refused without being read to its end.
    """
    try:
        with open(path, "rb") as file:
            raw = file.read(-1 if largest is None else largest + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Paths are relative to the working directory.") from None
    if largest is not None and len(raw) > largest:
        raise InputError(f"{path} is larger than {largest:,} bytes, the limit for its kind. Check the path.")
    refuse_pointer(path, raw)
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path} is a workbook or a compressed file. Save it as plain text or CSV.")
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\x00" in text:
        raise InputError(f"{path} is not text. Check the path, or save the file as UTF-8.")
    return _FAILED_CELL.sub(r"\1\2", text.translate(_PLAIN).replace("\r\n", "\n").replace("\r", "\n"))
