"""The two ways in which input goes wrong: for a whole study, or for one record."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that the user must mend. The message names the file, the row or key, and the mend."""


class RecordError(Exception):
    """One record or pick is unusable. It is dropped, and the run goes on.

    `reason` is a short fixed phrase by which rejections are counted; `detail` is free text.
    """

    def __init__(self, reason: str, detail: str = "") -> None:
        super().__init__(f"{reason}: {detail}" if detail else reason)
        self.reason = reason
        self.detail = detail


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a mistyped one."""
    choices = sorted(known)
    lowered = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), lowered, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{lowered[nearest[0]]}'?"
    return f"Choose from: {', '.join(choices)}."
