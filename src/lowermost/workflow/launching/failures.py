"""Why a run failed, in a few lines: each cause, and the log that tells more."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from lowermost.workflow.launching.events import Failed
from lowermost.workflow.launching.tally import Tally
from lowermost.workflow.notices import NO_ROOM

_MOST_CAUSES, _MOST_LINES = 3, 12
_KILLED = (
    "The job was killed, which most often means that memory ran out. Lower `--cores`, or make the problem smaller."
)
_SLURM = {
    "OUT_OF_MEMORY": "SLURM ended the job for want of memory. Ask for more: --set-resources {}:mem_mb=N",
    "TIMEOUT": "SLURM ended the job at its time limit. Ask for more: --set-resources {}:runtime=MINUTES",
}
# What Snakemake says of every failure.
_ROUTINE = ("Exiting because a job execution failed", "WorkflowError:\nAt least one job did not complete")


def _text(path: str | Path) -> str:
    return Path(path).read_text("utf-8", "replace") if Path(path).is_file() else ""


def _last_error(log: str) -> str:
    """The message of bad input, or else the exception that ends a traceback."""
    if messages := re.findall(r"(?:^|\r)Error: (.*(?:\n.+)*)", log, re.MULTILINE):
        return str(messages[-1])
    raised = re.findall(r"^Traceback .*\n(?: .*\n)+(.+)", log, re.MULTILINE)
    return str(raised[-1]) if raised else ""


def _lack_of_room(complaints: str) -> str:
    """The message for a full disk, if a job's exit status or Snakemake itself tells of one."""
    for number in NO_ROOM:
        if re.search(rf"exit status {number}\b|\[Errno {number}\]", complaints):
            return f"{os.strerror(number)}. Make room for {Path.cwd()}; the same command then goes on from here."
    return ""


def _cause(job: Failed, complaints: str, messages: str) -> str:
    logs = [_text(path) for path in job.logs]
    if logs and (own := _last_error(logs[0])):
        return own
    for state, text in _SLURM.items():
        if state in job.remark or (state == "OUT_OF_MEMORY" and "exceeded memory limit" in "".join(logs).lower()):
            return text.format(job.rule)
    if full := _lack_of_room(complaints):
        return full
    if job.remark:
        return job.remark.strip()
    if re.search(r"SIGKILL|exit status 137", complaints):
        return _KILLED
    if crash := re.search(r"SIG[A-Z]+", complaints):
        return f"The job was ended by {crash[0]}."
    return _last_error(messages) or "It left no message."


def failure_lines(tally: Tally, messages: Path) -> Iterator[str]:
    """What to tell the user of a failed run. `messages` is the file of Snakemake's own output."""
    complaints = [text.strip() for text in dict.fromkeys(tally.complaints) if not text.startswith(_ROUTINE)]
    by_cause: dict[tuple[str, str], list[Failed]] = {}
    output = _text(messages)
    for job in tally.failed.values():
        by_cause.setdefault((job.rule, _cause(job, "\n".join(complaints), output)), []).append(job)
    for (rule, cause), jobs in list(by_cause.items())[:_MOST_CAUSES]:
        yield f"Error: {cause}"
        count = f"{len(jobs)} jobs of {rule} failed so. The first one's" if jobs[1:] else f"The job {rule} failed. Its"
        logs = [path for path in jobs[0].logs if Path(path).is_file()]
        yield f"  {count} log: {', '.join(logs) or messages}"
    if len(by_cause) > _MOST_CAUSES:
        yield f"Other jobs failed in {len(by_cause) - _MOST_CAUSES} more ways. Snakemake's own output: {messages}"
    if by_cause:
        return
    if full := _lack_of_room("\n".join(complaints)):
        yield f"Error: {full}"
        return
    if complaints and complaints[-1].startswith("Error: "):
        yield complaints[-1]
        return
    yield from ("\n".join(complaints) or output).splitlines()[-_MOST_LINES:]
    yield f"Snakemake's own output: {messages}"
