"""Picks on raw records that an independent code computed, in PREM and with a reflector."""

import numpy as np
import pandas as pd
import pytest

from lowermost.data.picks.dataset import picks_table
from lowermost.data.picks.run import measure_picks
from lowermost.data.picks.settings import PicksSettings
from lowermost.data.synthetics.run import make_synthetics
from lowermost.data.synthetics.settings import SyntheticsSettings
from lowermost.data.synthetics.wavefield import make_wavefield
from lowermost.earth.reference import load_model
from lowermost.files.netcdf import read_netcdf

pytestmark = [pytest.mark.study, pytest.mark.long, pytest.mark.validation]


def picks_of(run_study, name):
    return picks_table(read_netcdf(run_study(name, "picks") / "picks.nc"))


def test_residuals_in_prem_are_zero(run_study, check):
    picks = picks_of(run_study, "peer-prem").query("accepted")
    rms = picks.groupby("pair").residual.agg(lambda values: np.sqrt(np.mean(values**2)))
    for pair, limit in {"ScS-S": 0.2, "sScS-sS": 0.2, "S-SKS": 0.5, "SKKS-SKS": 0.5}.items():
        check(f"peer-prem: rms of {pair}, s", rms[pair], most=limit)
    nodal = picks[picks.event.between("E06", "E10")]
    assert len(nodal) > 50 and (nodal.residual.abs() < nodal.period / 8).all()


def test_residuals_of_the_reflector_are_the_expected_ones(run_study, shared, check):
    picks = picks_of(run_study, "peer-reflector").query("accepted")
    expected = pd.read_csv(shared / "peer" / "reflector" / "expected-picks.csv", comment="#")
    both = expected.merge(picks, on=["event", "station", "pair"], suffixes=("_expected", ""))
    assert (both.pair.value_counts() / expected.pair.value_counts() >= 0.8).all()
    error = (both.residual - both.residual_expected).abs().groupby(both.pair).median()
    for pair, limit in {"ScS-S": 0.3, "S-SKS": 0.7}.items():
        check(f"peer-reflector: median miss of {pair}, s", error[pair], most=limit)
    usual = picks.groupby("pair").residual.transform("median")
    assert ((picks.residual - usual).abs() < picks.period / 3).all()


def test_no_sound_station_is_flagged(run_study):
    stations = read_netcdf(run_study("peer-reflector", "picks") / "stations.nc")
    assert (stations.fitted > 0).all() and not stations.flagged.any()


def test_the_triplication_is_picked_where_there_is_one(run_study, shared, tmp_path, check):
    path, events = shared / "peer" / "reflector.poly", ("E01", "E02", "E12")
    model, found = load_model(path), {}
    make_wavefield(model, SyntheticsSettings(), 0, tmp_path / "field.nc")
    synthetics = [tmp_path / f"{event}.nc" for event in events]
    for name in ("peer-reflector", "peer-prem"):
        records = [run_study(name, "picks") / "records" / f"{event}.nc" for event in events]
        for source, target in zip(records, synthetics, strict=True):
            make_synthetics(model, [tmp_path / "field.nc"], source, "triangle", target)
        settings = PicksSettings(pairs=["(Scd+Sbc)-S", "ScS-(Scd+Sbc)"])
        measure_picks(path, records, synthetics, settings, tmp_path / "picks.nc")
        found[name] = picks_table(read_netcdf(tmp_path / "picks.nc"))
    picks = found["peer-reflector"]
    check("triplication: share picked at 68° to 74°", picks.accepted[picks.distance.between(68, 74)].mean(), above=0.8)
    check(
        "triplication: 95th percentile of residuals, s", picks.residual[picks.accepted].abs().quantile(0.95), below=0.7
    )
    assert not found["peer-prem"].accepted.any()


def test_spectral_elements_in_prem_give_no_residual_and_no_faulty_station(run_study, check):
    picks = picks_of(run_study, "specfem-prem").query("accepted")
    assert len(picks) >= 28 and picks.pair.nunique() == 4
    check("specfem-prem: largest residual of a pick, s", picks.residual.abs().max(), below=0.15)
    stations = read_netcdf(run_study("specfem-prem", "picks") / "stations.nc")
    assert (stations.fitted > 0).sum() >= 24 and not stations.flagged.any()
