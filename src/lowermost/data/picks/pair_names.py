"""Pairs of phases as tables spell them, in either order."""

import re

from lowermost.rays.phases import PAIRS, canonical_pair

_MINUS = re.compile(r"[\s_]*(?:minus|[-_—])[\s_]*", re.IGNORECASE)


def signed_pair(text: str) -> tuple[str, int] | None:
    """The one of `PAIRS` that `text` names, with −1 if it names the phases in the other order, and else 1."""
    phases = _MINUS.split(text.strip())
    for sign in (1, -1):
        if pair := canonical_pair("-".join(phases[::sign])):
            return pair, sign
    return None


def pair_advice(text: str) -> str:
    """What to do about an unknown pair in a table. The nearest name is not offered: it would relabel the times."""
    return f"the pair '{text}' is unknown. Only times of {', '.join(PAIRS)} can be used: leave out those of others"
