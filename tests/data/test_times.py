import numpy as np
import pandas as pd
import pytest
from obspy.taup import TauPyModel

from lowermost.data.picks import picks_table
from lowermost.errors import InputError
from lowermost.files.netcdf import read_netcdf
from lowermost.settings.inputs import TableSettings
from lowermost.stages.pick_table import gather_picks

TIMES = """pair,event,station,evla,evlo,evdp,stla,stlo,residual,grade
ScS-S,E1,XX.A,0,0,500,0,65,1.5,A
scs-s,E1,XX.B,0,0,500,0,70,-0.5,
Sdiff-SKS,E2,XX.A,0,-45,-1.2,0,65,4,c
ScS-S,E2,XX.B,0,-45,10,0,70,2,B
PKP-P,E2,XX.B,0,-45,10,0,70,2,B
ScS-S,E3,XX.B,0,0,500,0,70,late,B
"""


def gather(folder, text=TIMES, edits=None, model="prem", **settings):
    (folder / "times.csv").write_text(text)
    (folder / "edits.csv").write_text(edits or "")
    table = TableSettings(path=str(folder / "times.csv"), **settings)
    gather_picks(model, [], [], [table], edits and str(folder / "edits.csv"), folder / "picks.nc", folder / "picks.csv")
    return picks_table(read_netcdf(folder / "picks.nc"))


def test_bad_rows_are_kept_with_their_reason_and_line(tmp_path):
    picks = gather(tmp_path, sigma=0.7, holds="ellipticity")
    assert picks.pair[:3].tolist() == ["ScS-S", "ScS-S", "S-SKS"]
    assert picks.reason.str[:12].tolist() == ["", "", "", "no such ray", "unknown pair", "bad row: res"]
    assert (picks.residual[:3].tolist(), picks.sigma[:3].tolist()) == ([1.5, -0.5, 4], [1, 0.7, 3])
    assert (
        picks.source[5].endswith("times.csv, line 7") and picks.holds_ellipticity.all() and not picks.holds_mantle.any()
    )


def test_whole_times_and_residuals_against_another_model_become_our_residuals(tmp_path):
    def taup(name):
        return np.ptp([TauPyModel(name).get_travel_times(500, 65, [phase])[0].time for phase in ("ScS", "S")])

    row = "\n".join(TIMES.splitlines()[:2])
    whole = gather(tmp_path, row.replace("residual", "time").replace("1.5", str(taup("ak135") + 1.5)), model="ak135")
    assert whole.residual[0] == pytest.approx(1.5, abs=0.05)
    moved = gather(tmp_path, row, model="ak135", reference_model="iasp91")
    assert moved.residual[0] == pytest.approx(1.5 + taup("iasp91") - taup("ak135"), abs=0.03)


def test_whole_times_named_residuals_are_refused(tmp_path):
    with pytest.raises(InputError, match="Name whole differential times 'time'"):
        gather(tmp_path, "\n".join(TIMES.splitlines()[:2]).replace("1.5", "71.5"))


def test_exported_picks_are_read_back(tmp_path):
    first = gather(tmp_path, holds="mantle")
    second = gather(tmp_path, (tmp_path / "picks.csv").read_text())
    pd.testing.assert_frame_equal(first.drop(columns="source"), second.drop(columns="source"), atol=1e-5)


def test_edits_veto_and_override_and_later_lines_win(tmp_path, capsys):
    edits = "Event;Station;Pair;Action;Residual\n;xx.a;;Veto;\nE2;XX.A;S-SKS;override;-2,5\nE9;;;veto;\n"
    picks = gather(tmp_path, edits=edits)[:3]
    assert (picks.reason.tolist(), picks.edited.tolist()) == (["vetoed", "", ""], [True, False, True])
    assert picks.residual.tolist() == [1.5, -0.5, -2.5]
    assert "no pick matches line 4" in capsys.readouterr().err
    assert (tmp_path / "edits.csv").read_text() == edits


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("E1,XX.A,ScS-S,vetoe,", "Did you mean 'veto'"),
        ("E1,,ScS-S,override,1", "needs one event, station and pair"),
        (",,,veto,", "name an event or a station"),
    ],
)
def test_an_unclear_edit_is_refused(tmp_path, row, message):
    with pytest.raises(InputError, match=f"edits.csv, line 2: .*{message}"):
        gather(tmp_path, edits=f"event,station,pair,action,residual\n{row}\n")
