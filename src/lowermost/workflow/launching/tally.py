"""How far a run has come, and how long the rest will take."""

import contextlib
import json
from collections import Counter
from pathlib import Path
from statistics import fmean

from lowermost.files.atomic import replacing
from lowermost.workflow.launching.events import (
    Caution,
    Complaint,
    Counted,
    Event,
    Failed,
    Finished,
    Parsed,
    Planned,
    Started,
)

_LEAST_EVIDENCE = 3  # finished jobs, before their mean stands in for rules that have never run
# How many ordinary jobs the long ones are worth, until they have run.
_WEIGHTS = {
    "simulation": 40,
    "wavefield": 8,
    "waveform_calibration": 12,
    "waveform_full_equations": 12,
    "waveform_posterior": 5,
    "joint_model": 70,
    "joint_appraisal": 15,
}


class Tally:
    """The state of a run. Times are in s on any one clock.

    Attributes:
        options: what the options ask for, once they are read.
        planned: whether Snakemake has come as far as working out the jobs.
        running: the rule and the starting time of each job, by its number.
        failed: the jobs whose latest try has failed.
        took: how long each finished job of a rule took.
    """

    def __init__(self, history: Path) -> None:
        """`history` is the file that keeps each rule's mean time from one run of the study to the next."""
        self.options = Parsed(quiet=False, dry_run=False, whole=False)
        self.planned, self.total = False, 0
        self.running: dict[int, tuple[str, float]] = {}
        self.failed: dict[int, Failed] = {}
        self.complaints: list[str] = []
        self.cautions: list[str] = []
        self.took: dict[str, list[float]] = {}
        self._waiting: Counter[str] = Counter()
        self._history, self._began = history, 0.0
        self._usual: dict[str, float] = {}
        with contextlib.suppress(OSError, ValueError):
            self._usual = json.loads(history.read_text())

    @property
    def done(self) -> int:
        """The number of finished jobs."""
        return sum(map(len, self.took.values()))

    def hear(self, event: Event, now: float) -> None:
        """Take note of an event."""
        match event:
            case Parsed():
                self.options = event
            case Planned(jobs) if not self.planned:
                self.planned, self.total, self._waiting, self._began = True, sum(jobs.values()), Counter(jobs), now
            case Started(job, rule):
                if not self.failed.pop(job, None):
                    self._waiting -= Counter([rule])
                self.running[job] = rule, now
            case Finished(job) if job in self.running:
                rule, start = self.running.pop(job)
                self.took.setdefault(rule, []).append(now - start)
            case Counted(total):
                self.total = total
            case Failed(job):
                self.running.pop(job, None)
                self.failed[job] = event
            case Complaint(text):
                self.complaints.append(text)
            case Caution(text):
                self.cautions.append(text)

    def _means(self) -> dict[str, float]:
        return self._usual | {rule: fmean(times) for rule, times in self.took.items()}

    def seconds_left(self, now: float) -> float | None:
        """The work that is left, over the number of jobs that have run at a time so far. None if it is too early."""
        means = self._means()
        finished = [time for times in self.took.values() for time in times]
        spent = [(rule, now - start) for rule, start in self.running.values()]
        unlisted = max(self.total - self.done - len(spent) - len(self.failed) - self._waiting.total(), 0)
        unknown = unlisted or not {*self._waiting, *(rule for rule, _ in spent)} <= means.keys()
        if unknown and len(finished) < _LEAST_EVIDENCE:
            return None
        typical = fmean([time / _WEIGHTS.get(rule, 1) for rule, times in self.took.items() for time in times] or [0.0])
        means = {rule: weight * typical for rule, weight in _WEIGHTS.items()} | means
        work = unlisted * typical + sum(count * means.get(rule, typical) for rule, count in self._waiting.items())
        # A job that is overdue is taken to need a fifth more.
        rests = [max(means.get(rule, typical) - time, time / 5) for rule, time in spent]
        at_a_time = (sum(finished) + sum(time for _, time in spent)) / max(now - self._began, 1e-3)
        return max([(work + sum(rests)) / max(at_a_time, 1), *rests])

    def remember(self) -> None:
        """Keep the rules' times for the next run."""
        if self.took and not self.options.dry_run:
            with replacing(self._history) as temporary:
                temporary.write_text(json.dumps(self._means()))
