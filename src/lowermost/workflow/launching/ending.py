"""What is said at the end of a run: its findings, its warnings, and that no record is left."""

import shutil
import sys
import textwrap
from collections.abc import Iterable
from pathlib import Path

from lowermost.data.picks.faulty_stations import station_warnings
from lowermost.data.records.summary import RecordSummary
from lowermost.errors import InputError
from lowermost.report.summary import Summary, in_a_sentence
from lowermost.workflow.notices import as_lines
from lowermost.workflow.planning.plan import Plan

# Set in Snakemake's environment by `lowermost run`, which ends the run itself: Snakemake's handlers are not called
# when there is nothing to do.
ENDED_BY_LAUNCHER = "LOWERMOST_ENDS_THE_RUN"
_MOST_OF_THE_REPORT = 10  # warnings
_WIDEST = 120  # characters


def announce_findings(report: Summary) -> None:
    """Print the sentences with which the report opens."""
    width = min(shutil.get_terminal_size().columns - 1, _WIDEST) if sys.stdout.isatty() else sys.maxsize
    print(*(textwrap.fill(text, width, subsequent_indent="  ") for text in report.opening), sep="\n", flush=True)


def _with_those_of(report: Summary, warnings: list[str]) -> list[str]:
    """Add the warnings of the report's sections. Jobs and the records give some of them too."""
    texts = [text for _, text in report.warnings]
    own = [line for line in warnings if not any(line.endswith(text) for text in texts)]
    added = [text if title == "Data" else f"{in_a_sentence(title)}: {text}" for title, text in report.warnings]
    more = len(added) - _MOST_OF_THE_REPORT
    return [*own, *added[:_MOST_OF_THE_REPORT], *[f"The report has {more} more."] * (more > 0)]


def end_run(plan: Plan, warnings: Iterable[str], report: Summary | None = None) -> None:
    """Print `warnings`, and those of the records and the `report`. If all events gave no record, raise."""
    plan.write_scope()
    wanted = plan.records() if plan.events_known() else []
    made = [path for path in wanted if Path(path).is_file()]
    summary = RecordSummary.read(made) if made else RecordSummary()
    nothing_left = made and made == wanted and not summary.count
    texts = [*warnings, *summary.warnings(), *station_warnings(plan.flags)]
    for line in as_lines(_with_those_of(report, texts) if report and not nothing_left else texts):
        print(line, file=sys.stderr)
    if summary.doubts:
        print(f"Each record's doubts are in {plan.out}/records, and in a table of the report.", file=sys.stderr)
    if nothing_left:
        raise InputError(summary.failure())
