import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lowermost.errors import InputError
from lowermost.files.table import Column, read_table, write_table
from lowermost.files.values import format_time, parse_number, parse_time

COLUMNS = [
    Column("name", "text"),
    Column("latitude", "latitude", ("lat",)),
    Column("longitude", "longitude", ("lon",)),
    Column("depth", "depth"),
    Column("time", "time"),
]
HEADER = ["name", "latitude", "longitude", "depth", "time"]
ROWS = [
    ["Fiji", "-17.5", "178.25", "601.5", "2016-08-23 19:39:46"],
    ["Perú", "-8.1", "-71.3", "580", "2003-06-20 06:19:38"],
]
TIMES = [1471981186.0, 1056089978.0]


def read(tmp_path, rows, header=HEADER, **options):
    (tmp_path / "t.csv").write_text("\n".join(",".join(row) for row in [header, *rows]))
    return read_table(tmp_path / "t.csv", COLUMNS, **options)


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    marks=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", "|."]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    title=st.sampled_from(["", "Deep events, by year", "# a comment"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    date=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d %b %Y %H:%M:%S"]),
    order=st.permutations(range(5)),
    quote=st.sampled_from(["", '"']),
)
def test_ordinary_variants_read_alike(tmp_path_factory, encoding, marks, case, title, ending, date, order, quote):
    rows = [
        [name, *(x.replace(".", marks[1]) for x in numbers), pd.Timestamp(time).strftime(date)]
        for name, *numbers, time in ROWS
    ]
    lines = [marks[0].join(quote + row[k] + quote for k in order) for row in [list(map(case, HEADER)), *rows]]
    path = tmp_path_factory.getbasetemp() / "variant.csv"
    path.write_bytes(ending.join([title, *lines, marks[0] * 4]).encode(encoding))
    table = read_table(path, COLUMNS)
    assert table.to_numpy().tolist() == [["Fiji", -17.5, 178.25, 601.5, TIMES[0]], ["Perú", -8.1, -71.3, 580, TIMES[1]]]


def test_units_in_the_header_and_hemispheres_in_cells_are_applied(tmp_path):
    table = read(
        tmp_path, [["a", "17.5 S", "71.3°W", "601500", ROWS[0][4]]], ["name", "Lat (°)", "lon", "depth (m)", "time"]
    )
    assert table.iloc[0, 1:4].tolist() == [-17.5, -71.3, 601.5]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["a", "178.2", "-17.5", "600", ROWS[0][4]], "line 2: latitude is 178.2. Latitude and longitude look swapped"),
        (["a", "-17.5", "178.2", "601500", ROWS[0][4]], "line 2: depth is 601500, which looks like metres"),
        (["a", "-17.5", "178.2", "600", "03/04/2016 10:00"], "line 2: .* either way round"),
        (["a", "-17.5", "178.2", "600", "2016-08-23 10:00 CST"], "line 2: .* not a full date in UTC"),
        (["a", "-17.5", "178.2", "deep", ROWS[0][4]], "line 2: depth 'deep' is not a number"),
        (["a", "-17.5", "", "600", ROWS[0][4]], "line 2: longitude is empty"),
        (["a", "-17", "5", "178.2", "600", ROWS[0][4]], "line 2: 6 cells stand under 5 names"),
    ],
)
def test_what_is_ambiguous_is_named(tmp_path, cells, message):
    with pytest.raises(InputError, match=f"t.csv, {message}"):
        read(tmp_path, [cells])


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="no header line names depth"):
        read(tmp_path, ROWS, [*HEADER[:3], "z", "time"])


def test_a_bad_row_can_be_kept_with_its_problem(tmp_path):
    table = read(tmp_path, [*ROWS, ["c", "x", "0", "1", ROWS[0][4]]], keep_bad=True)
    assert [problem[:12] for problem in table["problem"]] == ["", "", "latitude 'x'"]


def test_text_with_separators_and_quotes_comes_back(tmp_path):
    table = pd.DataFrame([['Tonga, "deep"; N', 1.5, 2.5, 3.5, format_time(TIMES[0])]], columns=HEADER)
    write_table(table, tmp_path / "t.csv")
    assert read_table(tmp_path / "t.csv", COLUMNS).iloc[0].tolist() == ['Tonga, "deep"; N', 1.5, 2.5, 3.5, TIMES[0]]


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 4 * 10**12))
def test_numbers_and_times_come_back(number, milliseconds):
    assert parse_number(repr(number)) == number
    assert np.isclose(parse_time(format_time(milliseconds / 1000)), milliseconds / 1000, rtol=0, atol=1e-5)
