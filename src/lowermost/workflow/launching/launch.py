"""Starting Snakemake on a study, from anywhere."""

import contextlib
import hashlib
import json
import os
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.report.summary import SUMMARY, Summary
from lowermost.workflow import notices
from lowermost.workflow.launching.display import Display, duration
from lowermost.workflow.launching.ending import ENDED_BY_LAUNCHER, announce_findings, end_run
from lowermost.workflow.launching.engine import Invocation, run_snakemake
from lowermost.workflow.launching.events import Event
from lowermost.workflow.launching.failures import failure_lines
from lowermost.workflow.launching.lock import alone
from lowermost.workflow.launching.stopping import INTERRUPTED
from lowermost.workflow.launching.tally import Tally
from lowermost.workflow.loading import read_study_file, validate_study
from lowermost.workflow.planning.code import WORKFLOW
from lowermost.workflow.planning.plan import ORIGIN, Plan

_PROFILES = WORKFLOW / "config" / "profiles"
_STATE = Path(".snakemake") / "lowermost"
# Snakemake's options with which it makes nothing, and those with which it may work on another study than the file's.
_ONLY_LOOKING = {
    *("-n", "--dry-run", "--dryrun", "--dag", "--rulegraph", "--filegraph", "--d3dag", "--summary", "-S", "--lint"),
    *("--detailed-summary", "-D", "--list", "--list-rules", "-l", "--list-target-rules", "--lt", "--unlock"),
    *("--report", "--delete-all-output", "--cleanup-metadata", "--help", "-h", "--version", "-np", "-nq"),
}
_OVERRIDING = {"--config", "-C", "--configfile", "--configfiles", "--directory", "-d"}


def _require_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{nearest.absolute()} is in the way of the folder {folder}. Move it, or work elsewhere.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest.absolute()} cannot be written to. Change its permissions, or work elsewhere.")


def _prepare(path: str) -> tuple[Plan, Path]:
    """The study's plan, and its content as JSON, which Snakemake reads whatever the original's encoding."""
    content = read_study_file(path)
    plan = Plan(validate_study(content, path), path)
    _require_writable(_STATE)
    text = json.dumps(content, default=str)
    copy = _STATE / hashlib.sha256(text.encode()).hexdigest()[:12] / Path(path).with_suffix(".json").name
    if not copy.exists():
        with replacing(copy) as temporary:
            temporary.write_text(text)
    with replacing(copy.with_suffix(ORIGIN)) as temporary:
        temporary.write_bytes(os.fsencode(path))
    return plan, copy


def _arguments(config: Path, options: Sequence[str]) -> list[str]:
    words = [part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    if "--profile" not in words:
        words += ["--profile", "laptop"]
    at = words.index("--profile") + 1
    if at < len(words) and not Path(words[at]).exists() and (_PROFILES / words[at]).is_dir():
        words[at] = str(_PROFILES / words[at])
    # The study's own lock replaces Snakemake's, which a killed run leaves behind.
    return ["--configfile", str(config), "--snakefile", str(WORKFLOW / "Snakefile"), "--nolock", *words]


def _environment(ends_here: bool) -> dict[str, str]:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return {"PATH": path, ENDED_BY_LAUNCHER: "1" * ends_here}


def _checked_again(plan: Plan) -> list[str]:
    """The warnings of the check that Snakemake leaves out when it has nothing to do."""
    from lowermost.workflow.checking.check import check_inputs

    with contextlib.suppress(InputError):  # it is no fault that inputs are gone once they are no longer needed
        return notices.among(check_inputs(plan))
    return []


def _watch(invocation: Invocation, tally: Tally) -> int:
    """Run Snakemake. If its own output is hidden, show its progress, and then what stopped it."""
    display = Display(sys.stderr)

    def hear(event: Event | None) -> None:
        if event:
            tally.hear(event, time.monotonic())
        if tally.options.quiet:
            display.show(tally, time.monotonic())
        else:
            display.close()

    try:
        status = run_snakemake(invocation, hear)
    finally:
        display.close()
    with contextlib.suppress(OSError):  # a full disk must not hide why the run has failed
        tally.remember()
    if status == INTERRUPTED:
        print("Stopped. The same command goes on from here.", file=sys.stderr)
    elif tally.options.quiet and invocation.messages:
        if status:
            print(*failure_lines(tally, Path(invocation.messages)), sep="\n", file=sys.stderr)
        elif not tally.planned:  # an option asked for something other than a run
            sys.stderr.write(Path(invocation.messages).read_text("utf-8", "replace"))
    return status


def _conclude(plan: Plan, tally: Tally, warnings: Sequence[str], seconds: float | None) -> None:
    """End a run that has succeeded, in `seconds` if it had work: its findings, warnings and up-to-date report."""
    print("Everything asked for is up to date." if seconds is None else f"Done in {duration(seconds)}.", flush=True)
    report, current = Path(plan.out) / "report.html", tally.options.whole or "report" in tally.took
    summary = Summary.read(Path(plan.out) / SUMMARY) if current else None
    if summary:
        announce_findings(summary)
    end_run(plan, warnings, summary)
    print(f"Report: {report.resolve()}" if current else f"Results: {report.parent.resolve()}")


def run_study(path: str, options: Sequence[str], verbose: bool = False) -> int:
    """Run a study with Snakemake's targets and `options`, unless it is already running in this folder.

    Args:
        verbose: whether to show Snakemake's own output in place of the progress.
    """
    start, names = time.monotonic(), {word.split("=")[0] for word in options}
    ends_here = not names & (_ONLY_LOOKING | _OVERRIDING)
    with notices.gathering() as warnings:
        plan, config = _prepare(path)
        if ends_here:
            _require_writable(Path(plan.out))
        run, name = notices.RunWarnings(plan.out), plan.study.study
        tally, messages = Tally(_STATE / f"{name}.times.json"), (_STATE / f"{name}.log").absolute()
        hidden = str(messages) if ends_here and not verbose else None
        invocation = Invocation(_arguments(config, options), _environment(ends_here), hidden, not names & _ONLY_LOOKING)
        with alone(_STATE / f"{name}.lock", name):
            if hidden:
                messages.write_text("")
            before = run.started
            status = _watch(invocation, tally)
            if status == INTERRUPTED and ends_here:
                for part in Path(plan.out).rglob(".*.part"):  # of jobs that had to be killed
                    part.unlink(missing_ok=True)
        ran = run.started != before
        if not ends_here or not (tally.planned or ran) or tally.options.dry_run or status == INTERRUPTED:
            return status
        warnings += tally.cautions
        if ran:
            warnings += [*run.read(), *(run.printed() if tally.options.quiet else ())]
        elif status == 0:
            warnings += _checked_again(plan)
        if status == 0:
            _conclude(plan, tally, warnings, time.monotonic() - start if ran or tally.total else None)
        elif ran:
            end_run(plan, warnings)
    return status


def check_study(path: str) -> int:
    """Check a study and its input files, and list the jobs that a run would start."""
    from lowermost.workflow.checking.check import (
        check_inputs,  # it imports the readers, which a run leaves to Snakemake
    )

    with notices.gathering() as warnings:
        plan, config = _prepare(path)
    _require_writable(Path(plan.out))
    lines = [*check_inputs(plan, sample=True), *notices.as_lines(warnings)]
    found = [line for line in lines if not line.startswith(notices.PREFIX)]
    print(f"{path}: the settings are valid.", *found, *notices.as_lines(notices.among(lines)), sep="\n", flush=True)
    return run_snakemake(Invocation(_arguments(config, ["--dry-run", "--quiet", "rules", "host"]), _environment(False)))
