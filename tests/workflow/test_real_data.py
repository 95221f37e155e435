"""Real seismograms, from raw files to picks."""

import numpy as np
import pytest

from lowermost.data.picks.dataset import picks_dataset, picks_table
from lowermost.data.picks.gathering import table_picks
from lowermost.data.picks.traces import filtered, predicted
from lowermost.data.settings import TableSettings
from lowermost.earth import sphere
from lowermost.files.netcdf import read_netcdf
from lowermost.routes.tomography.kernels.pulses import pulses_of
from lowermost.routes.tomography.paths import accepted_rows, paths_of
from lowermost.signal.windows import WindowAxis

pytestmark = [pytest.mark.study, pytest.mark.long]


def accepted(results, pair):
    picks = picks_table(read_netcdf(results / "picks.nc"))
    return picks[picks.accepted & (picks.pair == pair)]


def envelope_lags(results, picks, rays, components):
    """The lag between the two phases' envelopes, which knows neither cycles nor polarity."""
    lags = []
    for event, own in picks.groupby("event", sort=False):
        records = (
            read_netcdf(results / "records" / f"{event}.nc")
            .swap_dims(record="station")
            .sel(station=own.station.tolist())
        )
        traces, prediction, axis = (
            filtered(records, (8, 25)),
            predicted(rays, records, (8, 25)),
            WindowAxis.fitting(1.0, (8, 25), 30),
        )
        window = np.abs(axis.time - own["shift"].to_numpy()[:, None]) < 12
        first, second = (
            axis.envelopes(axis.spectra(traces.samples[:, component], prediction.time(phase))) ** 4 * window
            for phase, component in zip(own.pair.iloc[0].split("-"), components, strict=True)
        )
        lags += list(first @ axis.time / first.sum(axis=1) - second @ axis.time / second.sum(axis=1))
    return np.array(lags)


def test_flores_goes_from_raw_counts_to_a_model_and_a_report(run_study, prem_rays, check):
    results = run_study("flores")
    picks = accepted(results, "S-SKS")
    check("flores: accepted picks of S-SKS", len(picks), least=12)
    # Attenuation and diffraction make the envelope of S about 2 s later than that of SKS.
    missed = envelope_lags(results, picks, prem_rays, (1, 0)) - 2 - picks.residual
    assert (np.abs(missed) < picks.period / 3).all() and picks.residual.between(-6, 5).all()
    assert "clock" in read_netcdf(results / "stations.nc").fault.sel(station="GE.EIL").item()
    model = read_netcdf(results / "tomography" / "indian-ocean" / "model.nc")
    assert np.nanmax(np.abs(model.dlnvs)) > 0.05
    assert "Seismic network AF" in (results / "report.html").read_text()


def test_bolivia_gives_the_known_times_of_its_seven_close_stations(run_study):
    picks = accepted(run_study("bolivia", "picks"), "ScS-S").set_index("station")
    assert len(picks) >= 12
    close = picks.residual[[f"CN.{code}" for code in ("A11", "A16", "A21", "A54", "A61", "A64", "LMQ")]]
    assert close.between(-3.5 - 0.7, -2.5 + 0.7).all()


@pytest.mark.validation
def test_kaapvaal_has_no_half_cycle_skips(run_study, prem_rays, check):
    results = run_study("kaapvaal", "picks")
    picks = accepted(results, "SKKS-SKS")
    check("kaapvaal: accepted picks", len(picks), least=30)
    assert picks.event.nunique() == 2
    missed = envelope_lags(results, picks, prem_rays, (0, 0)) - picks.residual - picks.bias
    assert (np.abs(missed).groupby(picks.event).median() < picks.period.median() / 4).all()
    for _, own in picks.groupby("event"):
        places = sphere.unit_vectors(own.station_latitude.to_numpy(), own.station_longitude.to_numpy())
        nearest = np.argsort(sphere.distance(places[:, None], places))[:, 1:4]
        assert (np.abs(own.residual - np.median(own.residual.to_numpy()[nearest], axis=1)) < own.period / 3).all()


@pytest.mark.validation
def test_primorye_gives_records_of_all_four_stations(run_study):
    records = read_netcdf(run_study("primorye", "records") / "records" / "C200912240023A.nc")
    assert records.station.values.tolist() == ["II.AAK", "II.ABKT", "IU.ADK", "IU.AFI"]
    peaks = np.abs(records.displacement.values).max(axis=-1)
    assert ((peaks > 1e-6) & (peaks < 1e-3)).all()


@pytest.mark.validation
def test_an_event_with_no_data_costs_only_its_own_records(run_study, shared):
    folder = shared / "waveforms"
    events = [str(folder / "bolivia-2004" / "C031704A.CMTSOLUTION"), str(folder / "flores-2016" / "event.xml")]
    alone, results = run_study("bolivia", "picks"), run_study("bolivia", study="bolivia-and-nothing", events=events)
    assert read_netcdf(results / "records" / "201608231939A.nc").sizes["record"] == 0
    assert accepted(results, "ScS-S").residual.tolist() == pytest.approx(accepted(alone, "ScS-S").residual.tolist())
    assert "of 1 of 2 events" in (results / "report.html").read_text()


@pytest.mark.validation
def test_hindu_kush_is_calibrated_from_strike_dip_and_rake(run_study, check):
    results = run_study("hindu-kush", "picks")
    picks, stations = accepted(results, "ScS-S"), read_netcdf(results / "stations.nc").to_dataframe()
    check("hindu-kush: accepted picks", len(picks), least=26)
    assert picks.bias.notna().all() and picks.residual.between(-2.5, 2.5).all()
    assert (stations.fitted > 0).sum() >= 24
    assert stations.fault[stations.flagged].to_dict() == {"XA.SA62": "gain", "XA.SA68": "gain"}


def test_kernels_give_picks_that_are_read_back_the_same_period(run_study, prem_rays):
    results = run_study("bolivia", "picks")
    picks = read_netcdf(results / "picks.nc")
    own = paths_of(picks.isel(pick=accepted_rows(picks)))
    table = table_picks(prem_rays, TableSettings(path=str(results / "picks.csv")))
    again = paths_of(picks_dataset(table[table.accepted], own.frequency))
    assert pulses_of(again).period == pytest.approx(pulses_of(own).period, rel=1e-4)


@pytest.mark.validation
def test_fiji_gives_transverse_records_although_its_angles_are_not_sacs(run_study):
    records = read_netcdf(next((run_study("fiji", "records") / "records").glob("*.nc")))
    assert records.sizes["record"] >= 50
    radial, transverse, _ = np.moveaxis(records.displacement.values, 1, 0)
    assert np.isnan(radial).all() and np.isfinite(transverse).all()
    assert set(records.doubt_kind.values) == {"inclination is a dip", "orientation and name disagree"}


@pytest.mark.validation
def test_peru_keeps_its_scs_beside_a_strong_ss(run_study, check):
    results = run_study("peru", "picks")
    picks, every = accepted(results, "ScS-S"), picks_table(read_netcdf(results / "picks.nc"))
    check("peru: accepted picks", len(picks), least=16)
    check("peru: picks that are rejected as cycle skips", (every.reason == "cycle skip").sum(), most=3)
    assert picks.residual.between(-5, 0).all() and picks.bias.abs().max() < 1


@pytest.mark.validation
def test_flores_has_no_sscs_a_cycle_from_its_scs(run_study):
    results = run_study("flores", "picks", study="flores-twins", picks={"pairs": ["ScS-S", "sScS-sS"]})
    assert "II.ABPO" in accepted(results, "ScS-S").station.tolist()
    assert accepted(results, "sScS-sS").station.tolist() == ["II.UOSS"]
