"""What Snakemake's process tells the command line as a run goes on."""

import logging
import re
import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Parsed:
    """The options are read. `quiet`: Snakemake's output goes to a file. `whole`: the report is among the targets."""

    quiet: bool
    dry_run: bool
    whole: bool


@dataclass(frozen=True)
class Planned:
    """The number of jobs to run of each rule; none if there is nothing to do."""

    jobs: dict[str, int]


@dataclass(frozen=True)
class Started:
    """A job has started, or has been submitted to a cluster."""

    job: int
    rule: str


@dataclass(frozen=True)
class Finished:
    """A job has succeeded."""

    job: int


@dataclass(frozen=True)
class Counted:
    """The number of all jobs, which grows once downloaded events are known."""

    total: int


@dataclass(frozen=True)
class Failed:
    """A job has failed, and may yet be tried again. `remark` is what a cluster says of it."""

    job: int
    rule: str
    logs: list[str]
    remark: str


@dataclass(frozen=True)
class Complaint:
    """An error that is not tied to a job."""

    text: str


@dataclass(frozen=True)
class Caution:
    """A warning that the Snakefile has put in the log, for the end of the run."""

    text: str


Event = Parsed | Planned | Started | Finished | Counted | Failed | Complaint | Caution
CAUTION = "lowermost_caution"  # the field that marks its record


def log_is_known() -> bool:
    """Whether Snakemake's log has the kinds of record that `event_of` reads."""
    kinds = getattr(sys.modules.get("snakemake.logging"), "LogEvent", ())
    return {"run_info", "job_info", "job_finished", "progress", "job_error"} <= {kind.value for kind in kinds}


def event_of(record: logging.LogRecord) -> Event | None:
    """The event that a record of Snakemake's log stands for, if any. A record that lacks a field raises KeyError."""
    given = vars(record)
    match str(getattr(given.get("event"), "value", "")):
        case "run_info":
            return Planned({str(rule): count for rule, count in given["stats"].items() if rule != "total"})
        case "job_info":
            return Started(given["jobid"], given["rule_name"])
        case "job_finished":
            return Finished(given["job_id"])
        case "progress":
            return Counted(given["total"])
        case "job_error":
            logs = [re.sub(r" \([a-z ]+\)$", "", str(path)) for path in given["log"]]
            return Failed(given["jobid"], given["rule_name"], logs, given["rule_msg"] or "")
    if given.get(CAUTION):
        return Caution(record.getMessage())
    if str(record.msg).startswith("Nothing to be done"):
        return Planned({})
    return Complaint(record.getMessage()) if record.levelno >= logging.ERROR else None
