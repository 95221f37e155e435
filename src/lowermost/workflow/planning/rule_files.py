"""The stages and targets that the files of rules declare, read without waiting for Snakemake to start."""

import os
import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from lowermost.errors import InputError, suggest
from lowermost.workflow.planning.code import WORKFLOW

_RULE = re.compile(r"^ *(?:rule|checkpoint) (\w+):", re.MULTILINE)


class Rule(NamedTuple):
    """A rule's `stage` is the name of its file. A target has that name too, or only gathers other rules' files."""

    stage: str
    is_target: bool


@cache
def rules() -> dict[str, Rule]:
    """Every rule by name, in the order of the Snakefile."""
    snakefile, found = WORKFLOW / "Snakefile", {}
    included = re.findall(r'^include: "(.+)"', snakefile.read_text("utf-8"), re.MULTILINE)
    for path in (*(WORKFLOW / name for name in included), snakefile):
        _, *parts = _RULE.split(path.read_text("utf-8"))
        for name, body in zip(parts[::2], parts[1::2], strict=True):
            found[name] = Rule(path.stem.replace("_", " "), name == path.stem or "output:" not in body)
    return found


def targets() -> list[str]:
    """The names that a user would ask for."""
    return [name for name, rule in rules().items() if rule.is_target]


def require_targets(words: Iterable[str]) -> None:
    """Refuse a word that is neither a rule nor a path."""
    for word in words:
        if word not in rules() and os.sep not in word and not os.path.exists(word):
            raise InputError(f"There is no target '{word}'. {suggest(word, targets())}")
