"""What the benchmarks share: clocks, peak memory, and a last line of JSON."""

import json
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar

import psutil

Result = TypeVar("Result")
ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared" / "data"


def timed(work: Callable[[], Result], clock: Callable[[], float] = time.perf_counter) -> tuple[Result, float]:
    """The result of `work`, and the seconds that it took."""
    start = clock()
    return work(), clock() - start


def _resident(process: psutil.Process) -> int:
    try:
        return int(process.memory_info().rss)
    except psutil.Error:
        return 0


def run_measured(command: Sequence[str | Path], folder: str | Path) -> tuple[float, float]:
    """Run a command in `folder`. Returns its wall time in s, and the peak memory in GB of all its processes at once."""
    start, peak = time.perf_counter(), 0
    with (Path(folder) / "benchmark.log").open("a") as log:
        process = psutil.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=subprocess.STDOUT)
        while process.poll() is None:
            peak = max(peak, sum(map(_resident, [process, *process.children(recursive=True)])))
            time.sleep(0.1)
    if process.returncode:
        raise SystemExit(Path(log.name).read_text()[-3000:])
    return time.perf_counter() - start, peak / 1e9


def report(**figures: Any) -> None:
    """Print the figures as one line of JSON, to three digits."""
    print(json.dumps({key: float(f"{x:.3g}") if isinstance(x, float) else x for key, x in figures.items()}))
