import numpy as np
import pytest
from peer_files import misfit

from lowermost.data.events import Event
from lowermost.data.records.dataset import Record, records_dataset
from lowermost.data.records.settings import RecordsSettings
from lowermost.data.stations import Station
from lowermost.data.synthetics.run import check as check_events
from lowermost.data.synthetics.run import make_synthetics
from lowermost.data.synthetics.settings import SyntheticsSettings
from lowermost.data.synthetics.wavefield import make_wavefield
from lowermost.dsm.solver.excitation import Source
from lowermost.dsm.solver.seismograms import seismograms
from lowermost.files.netcdf import read_netcdf, write_netcdf
from lowermost.signal.filters import bandpass

MOMENT, TIME = tuple(1e18 * np.array([-1.1, 0.3, 0.8, 0.6, -1.4, 0.8])), np.arange(0, 1800.0, 2)


@pytest.fixture(scope="module")
def synthesise(prem, tmp_path_factory):
    """From one solve in three bands."""
    folder, settings = tmp_path_factory.mktemp("solve"), SyntheticsSettings(shortest_period=20, length=1800, bands=3)
    bands = [folder / f"{band}.nc" for band in range(3)]
    for band, path in enumerate(bands):
        make_wavefield(prem, settings, band, path)

    def run(depth, longitudes, moment=MOMENT):
        blank = np.zeros((3, len(TIME)))
        records = [Record(Station(f"XX.S{east}", 5, east), "BH", blank, 0, TIME[-1]) for east in longitudes]
        dataset = records_dataset(Event("E", 0, 0, 0, depth, 9, moment), records, [], TIME, (20, 200))
        write_netcdf(dataset, folder / "records.nc")
        make_synthetics(prem, bands, folder / "records.nc", "boxcar", folder / "synthetics.nc")
        return read_netcdf(folder / "synthetics.nc")

    return run


@pytest.mark.parametrize("depth", [10, 100, 399.9, 670, 700])
def test_one_stored_solve_serves_every_depth(prem, synthesise, depth):
    stored = synthesise(depth, [40, 95])
    direct = seismograms(prem, Source(depth, MOMENT, 9, "boxcar"), stored.distance, stored.azimuth, 18, 1798, 2)[1]
    found, expected = (bandpass(traces, 2, (35, 100))[..., :750] for traces in (stored.displacement.values, direct))
    assert misfit(found, expected, (1, 2)).max() < 0.005


def test_what_cannot_be_made_is_missing_with_its_reason(synthesise):
    near = synthesise(300, [3, 60])
    assert list(near.missing.values) == ["nearer than 10 degrees", ""]
    assert list(np.isfinite(near.displacement.values).all(axis=(1, 2))) == [False, True]
    assert synthesise(300, [60], None).missing.values[0] == "no moment tensor"
    assert "depth outside" in synthesise(790, [60]).missing.values[0]
    assert synthesise(300, []).sizes["record"] == 0
    assert "no moment tensor" in check_events([Event("E", 0, 0, 0, 300)])[0]


def test_a_narrower_filter_needs_no_new_solve():
    usual, narrow, short = (
        SyntheticsSettings().covering(RecordsSettings(band=band)) for band in ((8, 200), (15, 60), (5, 60))
    )
    assert usual == narrow != short
    with pytest.raises(ValueError, match="GB"):
        SyntheticsSettings(shortest_period=0.3).covering(RecordsSettings())


@pytest.mark.study
@pytest.mark.long
@pytest.mark.validation
def test_synthetics_match_the_peers_records_from_raw_counts(run_study, check):
    results = run_study("peer-prem", "synthetics")
    for event in ("E01", "E05", "E13"):
        records, synthetics = (read_netcdf(results / kind / f"{event}.nc") for kind in ("records", "synthetics"))
        observed, computed = (bandpass(given.displacement.values, 1, (10, 60)) for given in (records, synthetics))
        # Before 400 s there is only noise. The last two minutes feel the cut at the end of the raw data.
        waves = slice(500, int(records.end.min()) - 120)
        noise, left = (part.std(axis=(1, 2)) for part in (observed[..., 100:400], (observed - computed)[..., waves]))
        check(f"peer-prem, {event}: misfit of synthetics over the noise", np.median(left / noise), below=1.3)
        share = np.median(left / observed[..., waves].std(axis=(1, 2)))
        check(f"peer-prem, {event}: misfit of synthetics over the signal", share, below=0.1)
