from pathlib import Path

import pytest

from lowermost.cli import main
from lowermost.errors import InputError
from lowermost.workflow.checking.check import check_inputs
from lowermost.workflow.loading import read_study_file, validate_study
from lowermost.workflow.planning.plan import BUILT_IN, Plan

STUDY = "study: s\nsimulation:\n  jump: 1.5\npicks:\n  method: peak\n  pairs: [ScS-S]\n"
EVENTS = "id,time,latitude,longitude,depth\nE1,2020-01-01T00:00:00,0,0,500\n"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("events.csv").write_text(EVENTS)


def checked(text, encoding="utf-8"):
    Path("s.yaml").write_bytes(text.encode(encoding))
    plan = Plan(validate_study(read_study_file("s.yaml"), "s.yaml"), "s.yaml")
    check_inputs(plan)
    return plan.study


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (STUDY.replace("\n", "\r\n"), "utf-16"),
        (STUDY.replace("  ", "\t"), "utf-8-sig"),
        (STUDY.replace("1.5", "1,5").replace("peak", "“Peak”"), "cp1252"),
        (STUDY.upper().replace(": S\n", ": s\n"), "ascii"),
    ],
)
def test_ordinary_variants_are_one_study(text, encoding):
    assert checked(text, encoding) == checked(STUDY)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY.replace("method", "metod"), "s.yaml: picks: unknown key 'metod'. Did you mean 'method'"),
        (STUDY + "tomografy:\n", "Did you mean 'tomography'"),
        (STUDY + "study: t\n", "s.yaml, line 7: the key 'study' is given twice"),
        (STUDY.replace("ScS-S", "ScS-P"), "picks.pairs: unknown pair 'ScS-P'. Did you mean 'ScS-S'"),
        (STUDY.replace("ScS-S", "(Scd+Sbc)-S"), "needs a step up in Vs in D''"),
        (STUDY.replace("study: s", "study: ../up"), "names a folder"),
        (STUDY + "  band: [4, 60]\n", r"picks.band \[4.0, 60.0\] reaches beyond records.band"),
        (STUDY + "  edits: gone.csv\n", "picks: there is no file 'gone.csv'"),
        (STUDY + "records: {band: [0.3, 200], sampling_interval: 0.1}\n", "would need [\\d,]+ GB"),
        (STUDY + "records: {length: 1.0e+7}\n", "would need [\\d.]+ GB"),
        (STUDY + "tomography: {a: {basis: {kind: mesh, level: 12}}}\n", "would need about [\\d,]+ GB"),
        (STUDY + "reference_model: pre\n", "Did you mean 'prem'"),
        (STUDY + "events: events.csv\n", "a simulation needs synthetics .* no moment tensor"),
        ("study: s\n", "there are no data"),
        ("study: s\nevents: events.csv\narchive: {waveforms: 'raw/*'}", r"archive.waveforms: no file matches 'raw/\*'"),
        ("study: s\nevents: events.csv\narchive: {waveforms: events.csv}", "counts need `metadata`"),
        ("study: s\nevents: {files: events.csv, depth: [0, 100]}\narchive: {waveforms: x}", "none of the 1 events"),
    ],
)
def test_bad_input_names_the_key_and_the_mend(text, message):
    with pytest.raises(InputError, match=message):
        checked(text)


def test_a_simulated_earth_needs_no_ellipticity_correction():
    assert not checked(STUDY).corrections.ellipticity


def test_init_writes_the_built_in_study_and_overwrites_nothing(capsys):
    assert main(["init"]) == 0
    assert Path("study.yaml").read_text() == BUILT_IN.read_text()
    Path("study.yaml").write_text("mine")
    assert main(["init"]) == 2
    assert Path("study.yaml").read_text() == "mine"
    assert main(["run", "study.yaml"]) == 2
    assert "study.yaml is not a study" in capsys.readouterr().err
