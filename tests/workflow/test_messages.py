"""What `check` and a run say of doubtful and of useless input."""

import os
import re
import shutil
import sys
from types import SimpleNamespace

import pandas as pd
import pytest
from known_station import EVENT, ZERO, counts, inventory, record, write_sacs, write_table

from lowermost.cli import main
from lowermost.errors import warn
from lowermost.files import table
from lowermost.files.netcdf import write_netcdf
from lowermost.report.data_section import _networks, draw_data
from lowermost.report.page import _credits, write_report
from lowermost.study import Study
from lowermost.workflow.job import job
from lowermost.workflow.launching import launch
from lowermost.workflow.launching.events import Parsed, Planned
from lowermost.workflow.notices import RunWarnings

ROW = f"{ZERO},{EVENT.latitude},{EVENT.longitude},{EVENT.depth}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "events.csv").write_text(f"id,time,latitude,longitude,depth\nE,{ROW}\n")
    for name in ("waves", "meta"):
        (tmp_path / name).mkdir()
    counts().write(tmp_path / "waves" / "w.mseed")
    inventory().write(tmp_path / "meta" / "m.xml", "STATIONXML")
    write_study(tmp_path)
    return tmp_path


def write_study(folder, archive="{waveforms: waves, metadata: meta}", more=""):
    (folder / "s.yaml").write_text(f"study: s\nevents: events.csv\narchive: {archive}\n{more}")


def warnings_of(done):
    said = done.stdout + done.stderr
    assert "InputWarning" not in said and "Traceback" not in said
    return [line for line in said.splitlines() if line.startswith("Warning: ")]


MISTAKES = {
    "unreadable metadata": (lambda f: (f / "meta/m.xml").write_text("000001V 010 no more".ljust(4096)), "meta/m.xml"),
    "unreadable waveforms": (lambda f: counts().write(str(f / "waves/w.mseed"), "GSE2"), "is GSE2"),
    "swapped": (lambda f: write_study(f, "{waveforms: meta, metadata: waves}"), "Give it as `archive.waveforms`"),
    "another station": (
        lambda f: (f / "meta/m.xml").write_text((f / "meta/m.xml").read_text().replace("ONE", "TWO")),
        "no metadata (1)",
    ),
    "another year": (lambda f: (f / "events.csv").write_text(f"time,lat,lon,depth\n2013{ROW[4:]}\n"), "no data (1)"),
    "empty archive": (lambda f: (f / "waves/w.mseed").unlink(), "The folder is empty"),
    "a folder for a file": (lambda f: write_study(f, more="stations: meta"), "'meta' is a folder"),
    "a folder for the study": (lambda f: ((f / "s.yaml").unlink(), (f / "s.yaml").mkdir()), "Is a directory"),
    "a file for the results": (lambda f: (f / "results").touch(), "is in the way"),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_check_refuses_a_study_that_can_give_no_record(folder, capsys, mistake):
    make, message = MISTAKES[mistake]
    make(folder)
    assert main(["check", "s.yaml"]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write anywhere")
def test_an_unwritable_folder_is_an_error(folder, capsys):
    (folder / "results").mkdir(0o500)
    assert main(["run", "s.yaml"]) == 2
    assert "cannot be written to" in capsys.readouterr().err


@pytest.mark.study
def test_a_run_with_no_record_fails_with_the_mend_each_time(folder, lowermost):
    counts()[:1].write(folder / "waves" / "w.mseed")
    for _ in range(2):
        done = lowermost(folder, "run", "s.yaml", "records", check=False)
        assert done.returncode and not warnings_of(done)
        assert "missing channel (1)" in done.stderr and "Give both horizontals" in done.stderr


@pytest.mark.study
def test_each_warning_is_said_once_by_check_by_every_run_and_in_the_report(folder, lowermost):
    shutil.rmtree(folder / "waves")
    (folder / "E").mkdir()
    write_sacs(folder / "E", stla=0.0, stlo=0.0)
    write_table(folder)
    (folder / "old.csv").write_text("station,lat,lon\nXA.ONE,1,2\n")
    with (folder / "events.csv").open("a") as events:
        events.write(f"F,2013{ROW[4:]}\n")
    write_study(folder, "{waveforms: '{event}', units: displacement}", "stations: [old.csv, stations.csv]")
    said = [warnings_of(lowermost(folder, command, "s.yaml")) for command in ("check", "run", "run")]
    page = (folder / "results" / "s" / "report.html").read_text()
    for words in ("an earlier table has XA.ONE", "have no waveform file", "Undefined position at XA.ONE"):
        assert [sum(words in line for line in lines) for lines in said] == [1, 1, 1]
        assert page.count(words) == 1
    assert said[1] == said[2]


def test_a_warning_while_the_study_is_loaded_is_a_plain_line(folder, monkeypatch, capsys):
    validate = Study.model_validate
    monkeypatch.setattr(
        Study, "model_validate", lambda given: warn("no\neffect.") or warn("no effect.") or validate(given)
    )
    told = [Parsed(quiet=True, dry_run=False, whole=False), Planned({})]
    monkeypatch.setattr(launch, "run_snakemake", lambda _, hear=id: [*map(hear, told), 0][-1])
    for command in ("check", "run"):
        assert main([command, "s.yaml"]) == 0
        assert "".join(capsys.readouterr()).splitlines().count("Warning: no effect.") == 1


@pytest.mark.parametrize("known", [True, False], ids=["from the metadata", "from a file of the first release"])
def test_a_temporary_network_is_linked_with_its_year(tmp_path, known):
    counts().write(tmp_path / "w.mseed")
    meta = inventory()
    meta[0].start_date = ZERO.replace(year=2010)
    meta.write(tmp_path / "m.xml", "STATIONXML")
    found = record(tmp_path)
    new = ["network_year", "doubt_station", "doubt_kind", "doubt_detail"]
    write_netcdf(found if known else found.drop_vars(new, errors="ignore"), tmp_path / "E.nc")
    draw_data("prem", [str(tmp_path / "E.nc")], [], [], [], [], (8, 60), tmp_path / "data")
    study = Study(study="s", events="e.csv", archive={"waveforms": "w"})
    write_report(study, [tmp_path / "data"], tmp_path / "report.html", tmp_path / "citations.txt")
    cited = (tmp_path / "citations.txt").read_text()
    assert f"/networks/detail/XA_{2010 if known else 2012}/" in cited
    assert ("may have begun earlier" in cited) != known


def test_a_job_keeps_its_input_warnings_for_the_end_and_explains_what_the_system_refuses(tmp_path, capsys, recwarn):
    run = RunWarnings(tmp_path)
    run.start(["of the check"])
    snakemake = SimpleNamespace(threads=os.cpu_count(), log=[tmp_path / "logs" / "one.log"])
    with pytest.raises(SystemExit), job(snakemake):
        warn("of the\njob")
        print("Warning: of a result", file=sys.stderr)
        (tmp_path / "gone").read_text()
    assert run.read() == ["of the check", "of the job"] and not recwarn
    assert list(run.printed()) == ["of a result"]
    said = capsys.readouterr().err
    assert "gone: No such file" in said and "of the" not in said and "Traceback" not in said


def test_only_temporary_networks_have_a_year_and_a_reused_code_has_two(tmp_path):
    codes = ["IU.A", "1E.B", ".C", "XA.D", "XA.D", "XA.D"]
    kept = pd.DataFrame({"station": codes, "year": [2000, 2015, 2000, 1997, 1999, 2008], "network_year": 0})
    table.write_table(_networks(kept), tmp_path / "networks.csv")
    cited = " ".join(_credits(Study(study="s", events="e", archive={"waveforms": "w"}), tmp_path / "networks.csv"))
    assert sorted(re.findall(r"detail/(.*?)/", cited)) == ["1E_2015", "IU", "XA_1997", "XA_2008"]
