"""What is redone after a change, and after a kill."""

import copy
import os
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import yaml
from conftest import ROOT
from small_study import SMALL, jobs

from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]

# What follows from each rule, itself included.
REPORT = {"report"}
MODELS = {"models_view"} | REPORT
TOMOGRAPHY = {"tomography_model", "tomography_appraisal", "tomography_figures", "export_model"} | MODELS
TIMES = {"kernel_examples", "tomography_posterior"} | TOMOGRAPHY
KERNELS = {"kernel_rows"} | TIMES
PICKS = {"gather_picks", "pick_corrections", "data_figures", "picks_view"} | KERNELS
WAVEFORM_MODEL = {"waveform_model", "waveform_appraisal", "waveform_figures", "export_model"} | MODELS
SOLUTION = {"waveform_radial", "waveform_posterior"} | WAVEFORM_MODEL
KONISHI = {"konishi_radial", "waveform_equations", "konishi_model", "konishi_appraisal"}
KONISHI |= {"waveform_figures", "export_model"} | MODELS
IMAGE = {"migration_image", "migration_figures"} | MODELS
CALIBRATION = {"waveform_calibration", "waveform_full_equations", "migration_traces"} | SOLUTION | IMAGE
FLAGS = {"flag_stations", "waveform_data"} | PICKS | CALIBRATION
SYNTHETICS = {"event_synthetics", "measure_picks", "audit_records", "view_traces"} | FLAGS
RECORDS = {"event_records"} | SYNTHETICS
CHANGES = {
    "simulation.noise": (0.02, {"simulation"} | RECORDS),
    "records.longest_gap": (3, RECORDS),
    "synthetics.refinement": (1.5, {"wavefield"} | SYNTHETICS),
    "synthetics.moment_rate": ("boxcar", SYNTHETICS),
    "picks.min_snr": (5, {"measure_picks"} | PICKS),
    "corrections.ellipticity": (True, {"pick_corrections"} | TIMES | CALIBRATION),
    "tomography.t.kernel": ("ray", KERNELS),
    "tomography.t.damping": (0.1, TOMOGRAPHY),
    "tomography.t.appraisal.resamples": (20, {"tomography_appraisal", "tomography_figures"} | REPORT),
    "waveform_inversion.w.vectors": (2, KONISHI),  # the paper's method
    "migration.m.aperture": (10, IMAGE),
    "report.events": ("E01", {"data_figures"} | REPORT),
}
# Targets, each with the log of a job to kill the run in.
KILLS = {
    "simulation": "simulation.log",
    "records": "records/*.log",
    "synthetics": "synthetics/*.log",
    "picks": "picks/*.log",
    "corrections": "corrections.log",
    "kernels": "kernels/*/*.log",
    "tomography": "tomography/*/model.log",
    "waveform_inversion": "waveform_inversion/*/full_equations*.log",
    "migration": "migration/*/image.log",
    "appraisal": "*/*/appraisal.log",
    "report": "figures/data.log",
}


def write(folder, study):
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))


def results_of(folder):
    return {
        path.relative_to(folder): read_netcdf(path)
        for path in folder.glob("results/small/**/*.nc")
        if path.name != "emc.nc"
    }


def kill_during(folder, target, log):
    """Start the study, and kill all of its processes as soon as a job has opened this log."""
    command = [sys.executable, "-m", "lowermost", "run", "study.yaml", target]
    with subprocess.Popen(command, cwd=folder, start_new_session=True, stderr=subprocess.DEVNULL) as process:
        while not any(folder.glob(f"results/small/logs/{log}")):
            assert process.poll() is None, f"the run ended before {log}"
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)


@pytest.fixture(scope="module")
def finished(tmp_path_factory, lowermost):
    """A folder in which the small study has run, under a name that a shell must take as text."""
    folder = tmp_path_factory.mktemp("small") / "a folder & $more"
    folder.mkdir()
    write(folder, SMALL)
    assert "report.html" in lowermost(folder, "run", "study.yaml").stdout
    return folder


def would_run(lowermost, folder, study, *targets):
    write(folder, study)
    return jobs(lowermost(folder, "run", "study.yaml", *targets, "--dry-run"))


def test_a_second_run_does_nothing(finished, lowermost):
    assert would_run(lowermost, finished, SMALL) == {}


@pytest.mark.parametrize("key", CHANGES)
def test_a_changed_setting_reruns_just_what_depends_on_it(finished, lowermost, key):
    study, (value, expected) = copy.deepcopy(SMALL), CHANGES[key]
    *route, last = key.split(".")
    section = study
    for name in route:
        section = section.setdefault(name, {})
    section[last] = value
    assert set(would_run(lowermost, finished, study)) == expected


def test_a_changed_module_reruns_just_the_rules_that_use_it(finished, lowermost, tmp_path, monkeypatch):
    for name in ("src", "rules", "scripts", "config", "envs", "profiles"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copy2(ROOT / "Snakefile", tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "src"))
    with (tmp_path / "src" / "lowermost" / "data" / "picks" / "edits.py").open("a") as module:
        module.write("CHANGED = True\n")
    assert set(would_run(lowermost, finished, SMALL)) == PICKS


def test_a_new_event_or_file_leaves_other_events_and_studies_alone(finished, lowermost):
    shutil.copytree(finished / "results" / "small" / "simulation", finished / "raw")
    archive = {"waveforms": "raw/{event}.mseed", "metadata": "raw/stations.xml"}
    study = {"study": "other", "events": {"files": "raw/events.csv", "exclude": "E02"}, "archive": archive}
    write(finished, study)
    lowermost(finished, "run", "study.yaml", "records")
    study["events"] = "raw/events.csv"
    assert would_run(lowermost, finished, study, "records") == {"event_records": 1, "records": 1}
    os.utime(finished / "raw" / "E03.mseed", (1e9, 1e9))  # replaced by an older file
    assert would_run(lowermost, finished, study, "records") == {"event_records": 2, "records": 1}
    assert would_run(lowermost, finished, SMALL) == {}


def test_snakemake_itself_takes_the_study_and_writes_its_own_report(finished):
    write(finished, SMALL)
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--configfile", "study.yaml"]
    subprocess.run([*command, "--report", "own.html"], cwd=finished, check=True, capture_output=True)
    assert "Waveform inversion" in (finished / "own.html").read_text()


def test_a_run_killed_in_each_stage_resumes_to_the_same_result(finished, lowermost, tmp_path):
    write(tmp_path, SMALL)
    for target, log in KILLS.items():
        kill_during(tmp_path, target, log)
    lowermost(tmp_path, "run", "study.yaml")
    expected, found = results_of(finished), results_of(tmp_path)
    assert found.keys() == expected.keys()
    for path, dataset in expected.items():
        for name, item in dataset.variables.items():
            if item.dtype.kind == "f":
                size = np.abs(item.values[np.isfinite(item.values)]).max(initial=0)
                np.testing.assert_allclose(found[path][name], item, rtol=0, atol=1e-4 * size, err_msg=f"{path}: {name}")
            else:
                assert found[path][name].variable.equals(item), f"{path}: {name}"
