"""The progress of a run, and the account of its failures."""

import io

import pytest

from lowermost.workflow.launching.display import Display
from lowermost.workflow.launching.events import Complaint, Failed, Finished, Planned, Started
from lowermost.workflow.launching.failures import failure_lines
from lowermost.workflow.launching.tally import Tally


class Terminal(io.StringIO):
    def isatty(self):
        return True


def play(tally, *displays):
    """Ten events' records two at a time in 10 s each, then a report in 30 s. Yields the time after each pair starts."""
    steps = [(0, Planned({"event_records": 10, "report": 1}))]
    for k in range(5):
        steps += [(10 * k, Started(2 * k + j, "event_records")) for j in (0, 1)]
        steps += [(10 * k + 10, Finished(2 * k + j)) for j in (0, 1)]
    for now, event in [*steps, (50, Started(10, "report")), (80, Finished(10))]:
        tally.hear(event, now)
        for display in displays:
            display.show(tally, now)
        if len(tally.running) == 2:
            yield now


def test_the_time_left_is_learnt_from_this_run_and_the_last(tmp_path):
    tally = Tally(tmp_path / "times.json")
    assert [tally.seconds_left(now) for now in play(tally)] == [None, None, 35, 25, 15]
    tally.remember()
    again = Tally(tmp_path / "times.json")
    assert [again.seconds_left(now) for now in play(again)][1:] == [55, 45, 35, 25]


def test_a_terminal_gets_one_line_and_a_file_one_for_each_stage(tmp_path, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    terminal, file = Terminal(), io.StringIO()
    list(play(Tally(tmp_path / "none"), shown := Display(terminal), Display(file)))
    shown.close()
    assert "\n" not in terminal.getvalue() and terminal.getvalue().endswith("\r\x1b[K")
    assert "4/11 jobs, about 35 s left: records" in terminal.getvalue()
    assert [line.rpartition(": ")[2] for line in file.getvalue().splitlines()] == ["records", "report"]


@pytest.mark.parametrize(
    ("log", "remark", "complaint", "expected"),
    [
        ("Error: a.csv is bad.\n  Mend it.\n", "", "", "Error: a.csv is bad.\n  Mend it."),
        (
            'Traceback (most recent call last):\n  File "a"\n    1 / 0\nZeroDivisionError: no\n',
            "",
            "",
            "ZeroDivisionError: no",
        ),
        ("", "", "Command 'a.py' died with <Signals.SIGKILL: 9>.", "memory ran out"),
        ("", "SLURM-job '7' failed, SLURM status is: 'TIMEOUT'.", "", "wavefield:runtime="),
    ],
)
def test_jobs_that_fail_alike_are_told_once_and_a_retried_one_not_at_all(tmp_path, log, remark, complaint, expected):
    (tmp_path / "job.log").write_text(log)
    tally = Tally(tmp_path / "none")
    failures = [Failed(job, "wavefield", [str(tmp_path / "job.log")], remark) for job in range(3)]
    for event in [Complaint(complaint), *failures, Started(2, "wavefield"), Finished(2)]:
        tally.hear(event, 0)
    cause, where = failure_lines(tally, tmp_path / "snakemake.log")
    assert expected in cause and "2 jobs of wavefield" in where and where.endswith("job.log")
