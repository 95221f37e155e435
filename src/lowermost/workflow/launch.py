"""Starting Snakemake on a study, from anywhere."""

import fcntl
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from lowermost.errors import InputError
from lowermost.files.atomic import replacing
from lowermost.settings.loading import read_study_file, validate_study
from lowermost.workflow.code import WORKFLOW
from lowermost.workflow.plan import Plan

_PROFILES = WORKFLOW / "config" / "profiles"
_STATE = Path(".snakemake") / "lowermost"


def _prepare(path: str) -> tuple[Plan, Path]:
    """The study's plan, and its content as JSON, which Snakemake reads whatever the original's encoding."""
    content = read_study_file(path)
    plan = Plan(validate_study(content, path), path)
    text = json.dumps(content, default=str)
    copy = _STATE / hashlib.sha256(text.encode()).hexdigest()[:12] / Path(path).with_suffix(".json").name
    if not copy.exists():
        with replacing(copy) as temporary:
            temporary.write_text(text)
    return plan, copy


def _snakemake(config: Path, options: Sequence[str]) -> int:
    words = [part for word in options for part in (word.split("=", 1) if word.startswith("--profile=") else [word])]
    if "--profile" not in words:
        words += ["--profile", "laptop"]
    at = words.index("--profile") + 1
    if at < len(words) and not Path(words[at]).exists() and (_PROFILES / words[at]).is_dir():
        words[at] = str(_PROFILES / words[at])
    # The study's own lock replaces Snakemake's, which a killed run leaves behind.
    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--configfile",
        str(config),
        "--snakefile",
        str(WORKFLOW / "Snakefile"),
    ]
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return subprocess.call([*command, "--nolock", *words], env=os.environ | {"PATH": path})


def run_study(path: str, options: Sequence[str]) -> int:
    """Run a study with Snakemake's targets and `options`, unless it is already running in this folder."""
    plan, config = _prepare(path)
    with (_STATE / f"{plan.study.study}.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"The study '{plan.study.study}' is already running here. Wait for it to end.") from None
        except OSError:
            pass  # some cluster file systems have no locks
        status = _snakemake(config, options)
    report = Path(plan.out) / "report.html"
    if status == 0 and report.exists() and not {"-n", "--dry-run", "--rulegraph", "--dag"} & set(options):
        print(f"Report: {report.resolve()}")
    return status


def check_study(path: str) -> int:
    """Check a study and its input files, and list the jobs that a run would start."""
    from lowermost.workflow.check import check_inputs  # it imports the readers, which a run leaves to Snakemake

    plan, config = _prepare(path)
    print(f"{path}: the settings are valid.", *check_inputs(plan), sep="\n", flush=True)
    return _snakemake(config, ["--dry-run", "--quiet", "rules", "host"])
