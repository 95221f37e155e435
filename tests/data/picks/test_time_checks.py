"""Tables of times whose columns, labels or rows are not what they seem."""

import numpy as np
import pytest

from lowermost.data.picks.dataset import picks_table
from lowermost.data.picks.edits import read_edits
from lowermost.data.picks.gathering import gather_picks, table_picks
from lowermost.data.picks.settings import PicksSettings
from lowermost.data.picks.time_tables import differential_times
from lowermost.data.settings import TableSettings
from lowermost.errors import InputError, InputWarning
from lowermost.files.netcdf import read_netcdf
from lowermost.settings.base import dump

pytestmark = pytest.mark.filterwarnings("error::lowermost.errors.InputWarning")

PLACE = "evla,evlo,evdp,stla,stlo"
DISTANCES, RESIDUALS = np.arange(68.0, 74), [1.2, -0.4, 2.1, 0.3, -1.6, 0.8]


def table(header, *columns, distances=DISTANCES):
    """Rows along the equator, with further columns that are lists, or one value for all rows."""
    cells = zip(distances, *(np.broadcast_to(column, len(distances)) for column in columns), strict=True)
    return "\n".join([f"{PLACE},{header}", *("0,0,500,0," + ",".join(map(str, row)) for row in cells)]) + "\n"


@pytest.fixture
def read(tmp_path, prem_rays):
    def picks(text, **settings):
        (tmp_path / "t.csv").write_text(text)
        # A job gets its settings as they are dumped.
        given = dump(TableSettings(path=str(tmp_path / "t.csv"), period=20, **settings))
        return table_picks(prem_rays, TableSettings.model_validate(given))

    return picks


@pytest.fixture(scope="module")
def ray_times(prem_rays):
    return differential_times(prem_rays, np.full(6, "ScS-S"), np.full(6, 500.0), DISTANCES)


def gathered(folder, *texts, edits=None):
    for index, text in enumerate([edits or "", *texts]):
        (folder / f"{index}.csv").write_text(text)
    tables = [TableSettings(path=str(folder / f"{index + 1}.csv")) for index in range(len(texts))]
    gather_picks("prem", [], [], tables, edits and str(folder / "0.csv"), folder / "p.nc", folder / "p.csv")
    return picks_table(read_netcdf(folder / "p.nc"))


ONCE = table("pair,dt", "ScS-S", RESIDUALS)


@pytest.mark.parametrize(
    "texts",
    [
        [ONCE + ONCE.partition("\n")[2]],
        [ONCE, ONCE],
        [ONCE, table("pair,dt,event,station", "ScS-S", np.add(RESIDUALS, 0.04), "E", list("ABCDEF"))],
        [ONCE, ONCE.replace("0,0,500", "0,360,500")],
    ],
    ids=["in one table", "in two", "named and rounded", "another longitude"],
)
def test_a_repeated_time_counts_once_even_if_all_are_accepted(tmp_path, texts):
    with pytest.warns(InputWarning, match="6 rows repeat an earlier time"):
        picks = gathered(tmp_path, *texts, edits="event,action\n*,accept\n")
    assert picks.residual[picks.accepted].tolist() == RESIDUALS
    assert set(picks.reason[6:]) == {"repeated row"}


def test_other_times_of_one_path_are_kept_and_named_unless_their_period_differs(tmp_path):
    with pytest.warns(InputWarning, match="6 rows give another time for a path"):
        assert gathered(tmp_path, ONCE, table("pair,dt", "ScS-S", np.add(RESIDUALS, 0.5))).accepted.all()
    assert gathered(tmp_path, ONCE, table("pair,dt,period", "ScS-S", RESIDUALS, 10)).accepted.all()


def test_an_unknown_grade_is_the_worst_and_a_missing_one_no_better_than_those_given(read):
    text = table("pair,dt,quality", "ScS-S", RESIDUALS, ["A", "c", "D", "poor", "-1", ""])
    with pytest.warns(InputWarning) as caught:
        picks = read(text)
    assert picks.sigma.tolist() == [1, 3, 3, 3, 3, 3] and picks.grade[:5].tolist() == list("ACCCC")
    assert "line 4 and 2 more: a grade such as 'D', 'poor', '-1'" in str(caught[0].message)
    with pytest.warns(InputWarning, match="a grade such as"):
        assert read(text, sigma=1.0).sigma[5] == 1


@pytest.mark.parametrize(
    ("header", "columns", "message"),
    [
        ("dt", [0], "6 of the 6 times of ScS-S are exactly 0 s"),
        ("dt,sigma", [RESIDUALS, 0.001], "most errors are under"),
        ("dt,method", [RESIDUALS, "by eye"], "a method such as 'by eye'"),
        ("dt,station", [RESIDUALS, "AAA"], "the station AAA is listed before at another place"),
        ("dt,gcarc", [RESIDUALS, DISTANCES + 9], "the distance is 77.0°, but the positions give 68.0°"),
    ],
)
def test_what_measurements_do_not_look_like_is_named(read, header, columns, message):
    with pytest.warns(InputWarning, match=message):
        assert read(table(f"pair,{header}", "ScS-S", *columns)).accepted.all()


@pytest.mark.parametrize(
    ("name", "cells", "reason"),
    [
        ("dist", [*DISTANCES[:5], 53], "distance at odds"),
        ("dist (km)", [*(111.2 * DISTANCES[:5]), 5000], "distance at odds"),
        ("accepted", [*["yes"] * 5, ""], "not marked as accepted"),
    ],
)
def test_a_row_at_odds_with_itself_is_left_out_with_its_line(read, name, cells, reason):
    with pytest.warns(InputWarning, match=f"line 7: left out .{reason}"):
        assert read(table(f"pair,dt,{name}", "ScS-S", RESIDUALS, cells)).accepted.tolist() == [True] * 5 + [False]


@pytest.mark.parametrize(
    ("header", "origin"),
    [("date,time", "2011-02-03,04:05:06"), ("Time (UTC)", "2011-02-03T04:05:06"), ("year,time", "2011,405")],
)
def test_an_origin_time_is_no_travel_time(read, header, origin):
    names = "NET,STA,EQ_NAME,PHASE,EQ_LAT,EQ_LON,EQ_DEP,STA_LAT,STA_LON,DT"
    picks = read(f"{header},{names}\n{origin},XA,ONE,E,ScS-S,0,0,450,0,70,2.5\n")
    assert picks[["event", "station", "event_depth", "residual", "accepted"]].values.tolist() == [
        ["E", "XA.ONE", 450, 2.5, True]
    ]


def test_columns_may_be_named_after_their_pairs(read, ray_times):
    with pytest.warns(InputWarning, match="taken to hold residuals"):
        assert read(table("ScS_minus_S", RESIDUALS)).residual.tolist() == RESIDUALS
    with pytest.warns(InputWarning, match="taken to hold whole times"):
        assert read(table("ScS-S (s)", ray_times + RESIDUALS)).residual.tolist() == pytest.approx(RESIDUALS)
    picks = read(table("ScS-S residual,res_sScS-sS (ms)", RESIDUALS, [700, "", "", "", "", ""]))
    assert picks.pair[:3].tolist() == ["ScS-S", "sScS-sS", "ScS-S"] and len(picks) == 7
    assert picks.residual[:3].tolist() == pytest.approx([1.2, 0.7, -0.4])
    with pytest.raises(InputError, match="may hold residuals or whole times"):
        read(table("ScS-S", ray_times / 2))


def test_a_pair_in_the_other_order_has_the_opposite_sign(read, ray_times, tmp_path):
    with pytest.warns(InputWarning, match="SKS-S is S-SKS with the opposite sign"):
        picks = read(table("pair,dt", "SKS-S", 2.0, distances=[100]))
    assert (picks.pair[0], picks.residual[0]) == ("S-SKS", -2)
    with pytest.warns(InputWarning, match="opposite sign"):
        assert read(table("pair,time", "S-ScS", -ray_times - RESIDUALS)).residual.tolist() == pytest.approx(RESIDUALS)
    (tmp_path / "e.csv").write_text("event,net,station,pair,action,residual\nE,XA,ONE,SKS-S,override,2\n")
    assert read_edits(tmp_path / "e.csv")[["station", "pair", "residual"]].values.tolist() == [["XA.ONE", "S-SKS", -2]]
    with pytest.raises(ValueError, match="is S-SKS with the opposite sign"):
        PicksSettings(pairs="SKS-S")


def test_times_of_another_pair_are_not_offered_a_new_label(read):
    with pytest.raises(InputError, match=r"'ScP-S' is unknown. Only times of .* leave out"):
        read(table("pair,dt", "ScP-S", RESIDUALS))


def test_residuals_and_whole_times_are_not_taken_for_each_other(read, ray_times):
    assert ray_times.max() < 58  # or their size alone would give them away
    for name, values, message in (
        ("dt", ray_times + RESIDUALS, "Name whole differential times 'time'"),
        ("time", RESIDUALS, "name their column 'residual'"),
        ("time", -ray_times, "the wrong sign"),
    ):
        with pytest.raises(InputError, match=message):
            read(table(f"pair,{name}", "ScS-S", values))
    with pytest.warns(InputWarning, match="predicted minus observed"):
        read(table("pair,dt,time", "ScS-S", RESIDUALS, ray_times - RESIDUALS))


@pytest.mark.parametrize("name", ['"201,102,030,405"', "201 102 030 405", "201102030405.0"])
def test_a_name_that_a_spreadsheet_took_for_a_number_is_restored(read, tmp_path, name):
    assert set(read(table("pair,dt,event", "ScS-S", RESIDUALS, name)).event) == {"201102030405"}
    (tmp_path / "e.csv").write_text(f"event,action\n{name},veto\n")
    assert read_edits(tmp_path / "e.csv").event.tolist() == ["201102030405"]


def test_one_that_it_rounded_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: the event .* is a name that a spreadsheet has rounded"):
        read(table("pair,dt,event", "ScS-S", RESIDUALS, "2.01102E+11"))


@pytest.mark.parametrize("header", ["pair,dt", "note,ScS-S residual"])
def test_a_row_of_units_and_wide_digits_are_understood(read, header):
    picks = read(f"{PLACE},{header}\n-,-,-,-,-,,ms\n0,0,500,0,70,ScS-S,－１２５０．０\n")
    assert picks.residual.tolist() == [-1.25]


def test_a_spreadsheets_error_does_not_make_its_row_a_comment(read):
    with pytest.warns(InputWarning, match="line 8: left out"):
        assert len(read(ONCE + "#REF!,0,500,0,60,ScS-S,1\n")) == 7
