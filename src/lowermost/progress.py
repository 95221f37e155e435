"""Progress of long stages, on a terminal and in a cluster's log alike."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield `items`, showing a bar on standard error once the loop has taken a few seconds."""
    interval = 0.5 if sys.stderr.isatty() else 15.0
    yield from tqdm(items, desc=label, total=total, delay=5.0, mininterval=interval, leave=False)
