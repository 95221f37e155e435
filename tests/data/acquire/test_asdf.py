"""ASDF files, laid out as the format's definition says."""

import io

import h5py
import numpy as np
import pytest
from known_station import EVENT, ZERO, assert_true_motion, counts, inventory, record
from obspy.core.event import Catalog, Event, Origin

from lowermost.cli import main
from lowermost.data.acquire.catalogues.reading import read_events
from lowermost.workflow.loading import read_study_file


def document(item, kind):
    item.write(buffer := io.BytesIO(), kind)
    return np.frombuffer(buffer.getvalue(), "i1")


def write_asdf(path, **factors):
    """The known station's counts under each tag, times a factor, with its metadata and its event."""
    origin = Origin(time=ZERO, latitude=EVENT.latitude, longitude=EVENT.longitude, depth=1000 * EVENT.depth)
    with h5py.File(path, "w") as file:
        file.attrs["file_format"], file["QuakeML"] = (
            np.bytes_("ASDF"),
            document(Catalog([Event(origins=[origin])]), "QUAKEML"),
        )
        file["Waveforms/XA.ONE/StationXML"] = document(inventory(), "STATIONXML")
        for tag, factor in factors.items():
            for trace in counts():
                span = "__".join(str(time)[:19] for time in (trace.stats.starttime, trace.stats.endtime))
                samples = file.create_dataset(f"Waveforms/XA.ONE/{trace.id}__{span}__{tag}", data=factor * trace.data)
                samples.attrs.update(starttime=trace.stats.starttime.ns, sampling_rate=1.0)


@pytest.mark.parametrize("tags", [{"observed": 1}, {"preprocessed": 3, "raw_recording": 1, "synthetic": -1}])
def test_the_raw_traces_are_read_with_their_own_metadata(tmp_path, tags):
    write_asdf(tmp_path / "w.h5", **tags)
    assert_true_motion(record(tmp_path))


def test_versions_of_a_trace_are_not_mixed_or_taken_for_raw(tmp_path):
    write_asdf(tmp_path / "w.h5", first=1, second=2)
    assert "under the tags first, second" in record(tmp_path).rejected_detail.values[0]
    write_asdf(tmp_path / "w.h5", synthetic=1)
    assert_true_motion(record(tmp_path), "traces not raw")


def test_a_file_cut_short_is_named(tmp_path):
    write_asdf(path := tmp_path / "w.h5", raw_recording=1)
    path.write_bytes(path.read_bytes()[:9000])
    assert "is not whole HDF5" in record(tmp_path).rejected_detail.values[0]


def test_one_file_is_a_whole_study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").mkdir()
    write_asdf(tmp_path / "data" / "w.h5", raw_recording=1)
    (event,) = read_events("data/w.h5")
    assert (event.time, event.depth) == (EVENT.time, EVENT.depth)
    main(["init", "s.yaml", "--from", "data"])
    study = read_study_file("s.yaml")
    assert study["events"] == study["archive"]["waveforms"] == ["data/w.h5"] and study["archive"]["units"] == "counts"
