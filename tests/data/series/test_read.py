from datetime import date

import numpy as np
import pytest

from episwarm.data import Source, distinct, read_table, to_days, to_iso
from episwarm.errors import InputError

LONG = "day,place,code,cases\n2,Namibia,NA,2\n1,Namibia,NA,1\n1,Italy,01,10\n2,italy ,01,20\n1,,7,100\n2,,7,\n"
WIDE = "Province,Country,Lat,1/12/21,1/13/21,1/14/21\nA,China,1.5,1,3,6\nB,China,2.5,10,10,20\n,Italy,3.5,5,6,7\n"
LINE_LIST = "id,onset,sex\n1,2021-03-16,f\n2,2021-03-14,m\n3,,f\n4,2021-03-16 09:00,m\n"


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"code": "NA"}, [1, 2]),
        ({" PLACE": "ITALY"}, [10, 20]),
        ({"code": 1}, [10, 20]),
        ({"place": ""}, [100, np.nan]),
        ({"place": ["Italy", "Namibia"], "code": "NA"}, [1, 2]),
    ],
)
def test_where(read, where, values):
    np.testing.assert_equal(read(LONG, where=where).values, values)


def test_where_a_date(read):
    text = "day,made,cases\n1,13/01/2021,5\n1,14/01/2021,6\n"
    assert read(text, time="day", where={"made": date(2021, 1, 14)}).values.tolist() == [6]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({}, r"several rows for 1 in column 'day' \(lines 3-4, 6\).*'place'.*--where.*--repeats"),
        ({"where": {"place": "Itly"}}, "Did you mean 'Italy'"),
        ({"where": {"place": "Italy", "code": "NA"}}, "no row has all"),
        ({"where": {"place": []}}, "no value"),
        ({"first": 5}, "run from 1 to 2"),
        ({"first": 2, "last": "1"}, "is after"),
        ({"first": date(2021, 1, 1)}, "times are numbers"),
        ({"repeats": "add"}, "Choose from"),
        ({"count": "day"}, "counts rows"),
    ],
)
def test_refusals(read, keys, says):
    with pytest.raises(InputError, match=says):
        read(LONG, **keys)


@pytest.mark.parametrize(
    ("repeats", "values"), [("sum", [111, np.nan]), ("mean", [37, 11]), ("first", [1, 2]), ("last", [100, np.nan])]
)
def test_repeats(read, repeats, values):
    np.testing.assert_equal(read(LONG, repeats=repeats).values, values)


def test_a_sum_leaves_out_totals_and_reports_absent_rows(read):
    series = read("day,place,cases\n1,A,1\n1,B,2\n1,Total,3\n2,A,4\n2,B,5\n3,A,6\n", repeats="sum")
    assert series.values.tolist() == [3, 9, 6]
    assert "totals on line 4" in series.warnings[0]
    assert "fewer rows than usual at 3" in series.warnings[1]


def test_distinct(write):
    source = Source(write(LONG + "Total,Sum,,133\n"))
    table = read_table(source)
    assert distinct(table, source, "place") == ["Namibia", "Italy", ""]
    assert distinct(table, Source(source.file, where={"code": "NA"}), "place") == ["Namibia"]


def test_dates_as_columns(read):
    series = read(WIDE, "confirmed", where={"Country": "China"}, repeats="sum", cumulative=True, first="2021-01-13")
    assert (series.name, series.values.tolist(), to_iso(series.time[0])) == ("confirmed", [2, 13], "2021-01-13")
    assert read(WIDE, None, where={"Province": ""}).rows.tolist() == [4, 4, 4]
    with pytest.raises(InputError, match="differ in column 'Province'"):
        read(WIDE, None)
    with pytest.raises(InputError, match="times are dates"):
        read(WIDE, None, first=2021)


def test_years_as_columns(read):
    series = read("country,2018,2019,2020\nA,1,2,3\nB,4,5,6\n", where={"country": "B"})
    assert (series.time.tolist(), series.values.tolist()) == ([2018, 2019, 2020], [4, 5, 6])


def test_running_totals(read):
    text = "day,cases\n1,10\n2,\n3,15\n4,14\n5,20\n"
    series = read(text, cumulative=True)
    np.testing.assert_equal(series.values, [np.nan, np.nan, 5, -1, 6])
    np.testing.assert_equal(series.since, [np.nan, np.nan, 1, 3, 4])
    assert "falls at 4 (line 5)" in series.warnings[0]
    series = read(text, cumulative=True, first=3, last=3)
    assert (series.values.tolist(), series.since.tolist(), series.warnings) == ([5], [1], ())


def test_warnings_are_about_the_window(read):
    text = "day,cases\n1,5\n2,-3\n3,4\n6,4\n7,4\n8,4\n"
    negative, gap = read(text).warnings
    assert "negative at 2 (line 3)" in negative
    assert "gap from 3 to 6" in gap
    assert read(text, first=6).warnings == ()


def test_months_have_no_gaps(read):
    assert read("month,cases\n2021-01,1\n2021-02,1\n2021-03,1\n2021-04,1\n").warnings == ()


def test_the_only_column_of_numbers(read):
    assert read("day,place,cases\n1,A,5\n", None).name == "cases"
    with pytest.raises(InputError, match="several columns of numbers: cases, deaths"):
        read("day,cases,deaths\n1,5,0\n", None)


@pytest.mark.parametrize(
    ("keys", "first", "values"),
    [
        ({"count": "day"}, "2021-03-14", [1, 0, 2]),
        ({"count": "day", "where": {"sex": "f"}}, "2021-03-14", [0, 0, 1]),
        ({"count": "day", "first": "2021-03-15"}, "2021-03-15", [0, 2]),
        ({"count": "week"}, "2021-03-08", [1, 2]),
        ({"count": "week", "weeks": "mmwr"}, "2021-03-14", [3]),
    ],
)
def test_line_list(read, keys, first, values):
    series = read(LINE_LIST, **keys)
    assert (series.time[0], series.values.tolist()) == (to_days(first), values)
    assert "skipped line 4: no time" in series.warnings[0]


@pytest.mark.parametrize("spelling", ["2021-03-{}", "{} Mar 2021", '"Mar {}, 2021"'])
def test_a_list_of_dates_alone(read, spelling):
    text = "onset date\n" + "\n".join(map(spelling.format, [14, 16, 16]))
    assert read(text, count="day").values.tolist() == [1, 0, 2]


@pytest.mark.parametrize(
    ("last_case", "keys", "warned"),
    [("17", {}, True), ("21", {}, False), ("20", {"weeks": "mmwr"}, False), ("17", {"last": "2021-03-13"}, False)],
)
def test_a_last_week_that_may_be_incomplete(read, last_case, keys, warned):
    series = read(f"onset,sex\n2021-03-02,f\n2021-03-09,m\n2021-03-{last_case},f\n", count="week", **keys)
    assert ["day 3 of the week from 2021-03-15" in warning for warning in series.warnings] == [True] * warned


def test_a_count_over_an_absurd_span_is_refused(read):
    with pytest.raises(InputError, match="too large"):
        read("day,sex\n1,f\n1e15,m\n", count="day")


@pytest.mark.parametrize(("label", "values"), [("All ages", [3]), ("both", [3]), ("All Saints", [6])])
def test_a_sum_leaves_out_the_row_for_all(read, label, values):
    assert read(f"day,who,cases\n1,a,1\n1,b,2\n1,{label},3\n", repeats="sum").values.tolist() == values


def test_a_name_on_the_first_row_of_its_block_only(read):
    series = read("state,day,cases\nOhio,1,10\n,2,20\nUtah,1,1\n,2,2\n", where={"state": "Ohio"})
    assert "'state' is empty on line 3" in " ".join(series.warnings)


def test_quarters_are_not_weeks(read):
    series = read("year,quarter,cases\n2020,1,1\n2020,2,2\n", time=("year", "quarter"))
    assert series.time.tolist() == [to_days("2020-01-01"), to_days("2020-04-01")]


def test_an_empty_cell_among_spaces_is_refused(read):
    with pytest.raises(InputError, match="line 3: fewer cells"):
        read("day  cases  deaths\n1    900    3\n2           4\n3    950    5\n4    960    5\n")
