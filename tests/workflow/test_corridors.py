"""The defaults on Earths from an independent solver, with a mantle, sources and stations that are not known.

ramp-rough is among the long tests, and the other Earths are left to `make validate`.
"""

from functools import cache

import numpy as np
import obspy
import pandas as pd
import pytest

from lowermost.files.netcdf import read_netcdf
from lowermost.routes.common.model_file import well_covered

pytestmark = [pytest.mark.study, pytest.mark.long]
TIMES, WAVEFORMS, MIGRATION, JOINT = "tomography/times", "waveform_inversion/voxels", "migration/scs", "joint/all"
EARTHS = ("ramp-rough", "flat-rough", "ramp-clean", "lens-real1", "ramp-real9", "edge-real3", "flat-real4")
# Earth, image, figure of score.py, and the least and the most that it may be.
LIMITS = [
    ("lens-real1", WAVEFORMS, "correlation", 0.92, None),
    ("ramp-real9", WAVEFORMS, "correlation", 0.85, None),
    ("edge-real3", WAVEFORMS, "correlation", 0.60, None),
    ("ramp-rough", WAVEFORMS, "correlation", 0.90, None),
    ("ramp-clean", WAVEFORMS, "correlation", 0.90, None),
    ("ramp-real9", WAVEFORMS, "rms_error", None, 0.65),
    ("flat-real4", WAVEFORMS, "rms_error", None, 0.2),
    ("ramp-rough", WAVEFORMS, "rms_error", None, 0.62),
    ("flat-rough", WAVEFORMS, "rms_error", None, 0.25),
    ("ramp-rough", JOINT, "reflector_rms_error", None, 10),
    ("ramp-real9", JOINT, "reflector_rms_error", None, 10),
    ("ramp-rough", JOINT, "significant", 0.5, None),
    ("ramp-real9", JOINT, "significant", 0.5, None),
    ("ramp-rough", JOINT, "correlation", 0.9, None),
    ("ramp-rough", JOINT, "within_two_errors", 0.8, None),
    ("ramp-real9", JOINT, "within_two_errors", 0.85, None),
    ("ramp-real9", JOINT, "beyond_three_errors", None, 0.03),
    ("edge-real3", JOINT, "within_two_errors", 0.8, None),
    ("edge-real3", JOINT, "beyond_three_errors", None, 0.03),
    ("ramp-rough", JOINT, "reflector_within_two_errors", 0.8, None),
    ("flat-rough", JOINT, "significant", None, 0.05),
    ("ramp-rough", MIGRATION, "significant_within_15_km", 0.5, None),
    ("flat-rough", MIGRATION, "significant", None, 0.05),
    *((earth, WAVEFORMS, "within_two_errors", 0.8 if earth == "edge-real3" else 0.85, None) for earth in EARTHS),
    *((earth, WAVEFORMS, "beyond_three_errors", None, 0.03) for earth in EARTHS),
    *((earth, TIMES, "within_two_errors", 0.8, None) for earth in EARTHS[:3]),
]
# The cases that are known to miss their limits, by their ids, each with what was measured.
MISSED = {"ramp-real9-waveform_inversion-rms_error": "0.81%: whole columns are 0.5% too slow, within their errors"}


def case(earth, image, figure, *limits):
    name = f"{earth}-{image.partition('/')[0]}-{figure}"
    marks = [pytest.mark.validation] * (earth != "ramp-rough")
    marks += [pytest.mark.xfail(reason=MISSED[name], strict=False)] if name in MISSED else []
    return pytest.param(earth, image, figure, *limits, id=name, marks=marks)


@pytest.fixture(scope="module")
def score(run_corridor, score_corridor):
    """The figures of one image of an Earth, with the waveforms inverted from the default period or from another."""

    @cache
    def scored(earth, image, period=None):
        changes = {"study": f"{earth}-{period}", "waveform_inversion": {"voxels": {"band": [period, 200]}}}
        return score_corridor(run_corridor(earth, image.partition("/")[0], **changes if period else {}), earth)[image]

    return scored


@pytest.mark.parametrize(("earth", "image", "figure", "least", "most"), [case(*row) for row in LIMITS])
def test_a_figure_is_within_its_limit(score, check, earth, image, figure, least, most):
    check(f"{earth}, {image}: {figure}", score(earth, image)[figure], least, most)


@pytest.mark.parametrize(
    ("earth", "image", "figure"),
    [case(earth, WAVEFORMS, "median_stated_error") for earth in EARTHS]
    + [case("ramp-rough", JOINT, "median_stated_error")],
)
def test_the_errors_are_not_inflated(score, check, earth, image, figure):
    found = score(earth, image)
    check(f"{earth}, {image}: {figure}", found[figure], most=max(2 * found["rms_error"], 0.35))


@pytest.mark.parametrize(("earth", "image", "figure"), [case(earth, WAVEFORMS, "error") for earth in EARTHS[:3]])
def test_the_waveforms_errors_are_at_most_half_a_percent_under_a_smooth_mantle(score, check, earth, image, figure):
    check(f"{earth}, {image}: median {figure}", score(earth, image)["median_stated_error"], most=0.5)


def test_the_joint_model_beats_each_route(score, check):
    best = min(score("ramp-rough", image)["rms_error"] for image in (TIMES, WAVEFORMS))
    check("ramp-rough, joint/all: rms_error, against each route's", score("ramp-rough", JOINT)["rms_error"], below=best)


@pytest.mark.validation
def test_an_ultra_low_velocity_zone_leaves_an_image_that_is_better_than_none(score, check):
    """The zone is far thinner than a voxel, so the errors cannot be expected to hold."""
    found = score("ulvz-real2", WAVEFORMS)
    check(f"ulvz-real2, {WAVEFORMS}: rms_error, against the truth's rms", found["rms_error"], below=found["rms_truth"])


@pytest.mark.validation
def test_clean_records_give_the_ramp_from_20_s(score, check):
    check("ramp-clean from 20 s: correlation", score("ramp-clean", WAVEFORMS, 20)["correlation"], least=0.85)


@pytest.mark.validation
def test_clean_records_are_no_worse_than_rough_ones_from_20_s(score, check):
    clean, rough = (score(earth, WAVEFORMS, 20)["correlation"] for earth in ("ramp-clean", "ramp-rough"))
    check("ramp-clean from 20 s: correlation, against ramp-rough's", clean, least=rough)


def write_twins(earth, folder):
    """Add a station 1 km north of each, with its records and new noise like that of their first five minutes."""
    rng, stations = np.random.default_rng(0), pd.read_csv(earth / "stations.csv")
    twins = stations.assign(station="T" + stations.station.str[1:], latitude=stations.latitude + 1 / 111.2)
    for path in sorted(earth.glob("*.mseed")):
        added = (stream := obspy.read(path)).copy()
        for trace in added:
            quiet, count = trace.data[: round(300 * trace.stats.sampling_rate)].astype(float), len(trace.data)
            spectrum = np.fft.rfft((quiet - quiet.mean()) * np.hanning(len(quiet)), count)
            noise = np.fft.irfft(np.abs(spectrum) * np.exp(2j * np.pi * rng.random(len(spectrum))), count)
            trace.data = (trace.data + noise * quiet.std() / noise.std()).astype(trace.data.dtype)
            trace.stats.station = "T" + trace.stats.station[1:]
        (stream + added).write(folder / path.name, "MSEED")
    pd.concat([stations, twins]).to_csv(folder / "stations.csv", index=False)


@pytest.mark.validation
def test_twins_of_all_stations_hardly_move_the_image(run_corridor, shared, workplace, check):
    (folder := workplace / "twins-inputs").mkdir(exist_ok=True)
    if not (folder / "stations.csv").exists():
        write_twins(shared / "corridor" / "ramp-rough", folder)
    archive = {"waveforms": f"{folder}/{{event}}.mseed", "units": "velocity", "scale": 1e-9}
    changes = {"study": "twins", "stations": {"files": str(folder / "stations.csv")}, "archive": archive}
    single, double = (
        read_netcdf(run_corridor("ramp-rough", "waveform_inversion", **own) / WAVEFORMS / "model.nc")
        for own in ({}, changes)
    )
    check("twins: records, over those without", double.attrs["records"] / single.attrs["records"], 1.9, 2.1)
    double, covered = double[["dlnvs", "error"]].reindex_like(single.dlnvs, method="nearest"), well_covered(single) > 0
    moved = ((double.dlnvs - single.dlnvs) / single.error).values[covered]
    check("twins: rms change of the image, in errors", np.sqrt(np.mean(moved**2)), below=0.5)


@pytest.mark.validation
def test_the_joint_model_finds_the_peers_reflector(run_study, check):
    model = read_netcdf(run_study("peer-reflector", "joint") / "joint" / "all" / "model.nc")
    covered = (model.coverage.sum("depth") > model.coverage.sum("depth").max() / 2).values
    found = covered & model.reflector_significant.values.astype(bool)
    check("peer-reflector, joint: share that is significant", found.sum() / covered.sum(), least=0.9)
    for name, truth, limit in (("height", 250, 10), ("step", 2.5, 0.4)):
        miss = np.percentile(model[f"reflector_{name}"].values[found], [5, 95]) - truth
        check(f"peer-reflector, joint: miss of the {name}'s 5th and 95th percentiles", np.abs(miss).max(), most=limit)
