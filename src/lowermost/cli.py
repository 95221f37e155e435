"""The command line: `lowermost run`, `init` and `check`."""

import argparse
import gc
import sys
from collections.abc import Sequence
from pathlib import Path

from lowermost import __version__
from lowermost.errors import InputError, explained, suggest
from lowermost.workflow.launching.threads import let_idle_threads_sleep
from lowermost.workflow.planning.code import WORKFLOW
from lowermost.workflow.planning.rule_files import targets

_EXAMPLES = {"built-in": WORKFLOW / "config" / "config.yaml"} | {
    path.stem: path for path in sorted((WORKFLOW / "config" / "studies").glob("*.yaml"))
}


def _parser() -> argparse.ArgumentParser:
    listed = f"Targets of `run`: {', '.join(targets())}. The default is all. A target may also be a result's path."
    parser = argparse.ArgumentParser(
        prog="lowermost", description="Image the lowermost mantle from a study file.", epilog=listed
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser("run", help="run a study, or what has changed in it", epilog=listed)
    run.add_argument(
        "--verbose", action="count", default=0, help="show Snakemake's own output; twice, its debugging output too"
    )
    run.add_argument("study", help="the study file")
    run.add_argument(
        "options",
        nargs=argparse.REMAINDER,
        metavar="[TARGET] [Snakemake options]",
        help="for example `picks`, `--cores 4` or `--profile slurm`",
    )
    init = commands.add_parser("init", help="write a commented study to start from")
    init.add_argument("study", nargs="?", default="study.yaml", help="the file to write (default: study.yaml)")
    init.add_argument(
        "--from",
        dest="example",
        default="built-in",
        metavar="SOURCE",
        help=f"a folder of your seismograms, a table of your times, or one of the examples {', '.join(_EXAMPLES)}",
    )
    check = commands.add_parser("check", help="check a study and its input files, and say what would run")
    check.add_argument("study", help="the study file")
    return parser


def _first_study(path: Path, source: str) -> tuple[dict[Path, str], list[str]]:
    """The files of a study to start from, and what its user has still to settle."""
    if source in _EXAMPLES:
        return {path: _EXAMPLES[source].read_text("utf-8")}, []
    if not Path(source).exists():
        raise InputError(f"There is no folder, file or example '{source}'. {suggest(source, _EXAMPLES)}")
    from lowermost.workflow.drafting.study import draft_study

    draft = draft_study(Path(source), path)
    return {path: draft.text(), **draft.files}, draft.remarks


def _init(path: Path, source: str) -> int:
    if path.is_dir():
        raise InputError(f"{path} is a folder. To start from its files: lowermost init --from {path}")
    files, remarks = _first_study(path, source)
    if taken := [name for name in files if name.exists()]:
        raise InputError(f"{taken[0]}: File exists. Name another study file: lowermost init FILE")
    for name, text in files.items():
        name.write_text(text, encoding="utf-8")
    step = f"Read it, then: lowermost check {path}" if remarks else f"Run it with: lowermost run {path}"
    print(*remarks, f"Wrote {path}. {step}", sep="\n")
    return 0


def _start(given: argparse.Namespace) -> int:
    let_idle_threads_sleep()
    gc.disable()  # imports leave no garbage worth the search
    from lowermost.workflow.launching.launch import (  # `--help` and `init` need not wait for NumPy
        check_study,
        run_study,
    )

    gc.enable()
    if given.command == "check":
        return check_study(given.study)
    verbosity = given.verbose + given.options.count("--verbose")
    options = [word for word in given.options if word != "--verbose"] + ["--verbose"] * (verbosity > 1)
    return run_study(given.study, options, verbosity > 0)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    given = _parser().parse_args(arguments)
    try:
        return _init(Path(given.study), given.example) if given.command == "init" else _start(given)
    except (InputError, OSError) as error:
        print(f"Error: {explained(error) if isinstance(error, OSError) else error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
