"""`lowermost init` from a user's own files."""

import shutil
from pathlib import Path

import pytest
from conftest import ROOT
from small_study import table_of_times

from lowermost.cli import main
from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.data.events import Event
from lowermost.data.settings import matching_files
from lowermost.workflow.drafting.patterns import patterns_for
from lowermost.workflow.loading import read_study_file, validate_study
from lowermost.workflow.planning.plan import Plan


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def drafted(source):
    assert main(["init", "--from", str(source)]) == 0
    return validate_study(read_study_file("study.yaml"), "study.yaml")


def seismograms(study):
    plan = Plan(study)
    patterns = {event: plan.archive_patterns(event)["waveforms"] for event in plan.events()}
    return {
        event: {Path(file).resolve() for text in own for file in matching_files(text)}
        for event, own in patterns.items()
    }


@pytest.mark.parametrize(
    ("name", "written", "units"),
    [("kaapvaal", "kaapvaal", "unknown"), ("primorye-2009", "primorye", "counts"), ("fiji-2008", "fiji", "unknown")],
)
def test_real_folders_give_each_event_the_files_that_a_study_written_for_them_does(shared, name, written, units):
    text = (ROOT / "tests" / "studies" / f"{written}.yaml").read_text()
    Path("known.yaml").write_text(text.replace("../shared/data", str(shared)))
    study = drafted(shared / "waveforms" / name)
    assert seismograms(study) == seismograms(validate_study(read_study_file("known.yaml"), written))
    assert study.archive.units == units and ("CHECK: No file says" in Path("study.yaml").read_text()) == (
        units != "counts"
    )
    assert study.picks.pairs == (["SKKS-SKS"] if name == "kaapvaal" else ["ScS-S", "sScS-sS"])


def test_without_a_catalogue_the_event_is_that_of_the_sac_headers(shared):
    source = shared / "waveforms" / "fiji-2008"
    shutil.copytree(source, "my data [1]: #2", ignore=shutil.ignore_patterns("*.ndk"))
    Path("my data [1]: #2/notes.txt").write_text("From the data centre.")
    study = drafted("my data [1]: #2")
    (found,), (known,) = read_events(study.events.files[0]), read_events(source / "200801151752.ndk")
    assert abs(found.time - known.time) < 10 and abs(found.depth - known.depth) < 10
    assert len(seismograms(study)[found.id]) == 54


def test_a_table_gets_blocks_around_its_bounce_points_and_questions_for_what_it_does_not_say(capsys):
    table_of_times(Path("my times.csv"))
    study = drafted("my times.csv")
    basis = study.tomography["times"].basis
    assert study.study == "my-times" and basis.kind == "blocks" and basis.centre == pytest.approx((8, -81), abs=3)
    said = capsys.readouterr().out
    assert "300 of 300" in said and "Check `holds`" in said


def test_an_events_name_is_a_pattern_only_if_every_file_bears_it():
    events = [Event(name, 0, 0, 0, 100) for name in ("E01", "E02")]
    files = [Path("raw", name) for name in ("XA.E01.BHZ.sac", "XA.E02.BHZ.sac", "XA.AE01.BHZ.sac")]
    Path("raw").mkdir()
    for path in files:
        path.touch()
    assert patterns_for(files[:2], Path("raw"), events) == ["raw/*{event}*"]
    assert patterns_for(files, Path("raw"), events) == ["raw"]


@pytest.mark.parametrize(
    ("source", "message"),
    [("empty", "holds no miniSEED"), ("kuo200", "Did you mean 'kuo2000'"), ("a.csv", "no header line")],
)
def test_a_source_that_gives_no_study_writes_none(capsys, source, message):
    Path("empty").mkdir()
    Path("a.csv").write_text("a,b\n1,2\n")
    assert main(["init", "--from", source]) == 2
    assert message in capsys.readouterr().err and not Path("study.yaml").exists()
