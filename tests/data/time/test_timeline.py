from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from episwarm.data import to_days, to_iso
from episwarm.errors import InputError


def table(cells, name="date"):
    return f"{name};cases\n" + "".join(f"{cell};{count}\n" for count, cell in enumerate(cells))


def dates(series):
    return [to_iso(time) for time in series.time]


SPELLINGS = (
    "2021-03-15|2021/3/15|2021.03.15|20210315|15/03/2021|3/15/21|15.3.21|15-03-2021|15 Mar 2021|15-Mar-21|15MAR2021|"
    "March 15, 2021|Monday, March 15th, 2021|Mon 15/03/2021|15. März 2021|15 de marzo de 2021|lundi, 15 mars 2021|"
    "2021-Mar-15|2021年3月15日|2021-03-15T17:00:00Z|2021-03-15 23:30:00.5-05:00|3/15/2021 12:00:00 AM|2021-W11|"
    "2021W11|2021-W11-1|KW 11/2021|44270|2021-03-15 23:59:59"
)


@pytest.mark.parametrize("cell", SPELLINGS.split("|"))
def test_spellings(read, cell):
    assert dates(read(table([cell]))) == ["2021-03-15"]


@pytest.mark.parametrize("cells", ["2021-03|2021-04", "3/2021|4/2021", "Mar 2021|April 2021", "Mar-21|Apr-21"])
def test_months(read, cells):
    assert dates(read(table(cells.split("|"), "month"))) == ["2021-03-01", "2021-04-01"]


@given(
    st.dates(date(1951, 1, 1), date(2047, 1, 1)),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%y", "%d %B %Y", "%b %d, %Y", "%Y%m%d"]),
    st.permutations(range(20)),
)
def test_any_spelling_in_any_order(read, start, spelling, order):
    days = [start + timedelta(step) for step in order]
    series = read(table(day.strftime(spelling) for day in days))
    assert dates(series) == [day.isoformat() for day in sorted(days)]
    assert [order[int(value)] for value in series.values] == list(range(20))


def test_ambiguous_order(read):
    text = table(["01/02/2021", "01/03/2021"])
    with pytest.raises(InputError, match=r"column 'date' are ambiguous.*dates = \"day-first\".*--dates day-first"):
        read(text)
    assert dates(read(text, dates="day-first")) == ["2021-02-01", "2021-03-01"]
    assert dates(read(text, dates="month-first")) == ["2021-01-02", "2021-01-03"]


def test_the_order_is_decided_by_rows_that_are_not_selected_too(read):
    assert dates(read("date,place,cases\n01/02/2021,A,1\n13/02/2021,B,2\n", where={"place": "A"})) == ["2021-02-01"]


@pytest.mark.parametrize(
    ("cells", "keys", "says"),
    [
        (["13/01/2021", "01/14/2021"], {}, r"mix two orders.*line 2.*line 3"),
        (["13/01/2021"], {"dates": "month-first"}, "not month-first"),
        (["21-03-15", "21-03-16", "21-03-17"], {}, "begin or end with its year"),
        (["Mar-22", "Mar-23", "Mar-24"], {}, "no year"),
        (["22-Mar", "23-Mar"], {}, "line 2: '22-Mar' in column 'date' is not a time"),
        (["2010-11", "2011-12"], {"time": "date"}, "seasons"),
    ],
)
def test_refusals(read, cells, keys, says):
    with pytest.raises(InputError, match=says):
        read(table(cells), **keys)


def test_an_impossible_date_is_reported(read):
    assert "skipped line 3: '2021-02-30'" in read(table(["2021-02-28", "2021-02-30", "2021-03-01"])).warnings[0]


def test_daily_rows_whose_hour_changes(read):
    assert dates(read(table(["2021-03-15T18:00", "2021-03-16T09:00"]))) == ["2021-03-15", "2021-03-16"]


def test_several_times_a_day(read):
    series = read(table(["3/15/21 6:00 AM", "3/15/21 12:00 PM", "3/15/21 6:00 PM", "3/16/21 0:00"]), last="2021-03-15")
    assert (series.time - to_days("2021-03-15")).tolist() == [0.25, 0.5, 0.75]


def test_a_change_of_clocks(read):
    series = read(table(["2021-10-31T01:00+02:00", "2021-10-31T02:00+02:00", "2021-10-31T02:00+01:00"]))
    assert dates(series)[-1] == "2021-10-31T03:00:00"


def test_regions_that_report_at_different_hours(read):
    rows = "".join(f"2021-03-1{day} {hour}:00,{place},1\n" for day in range(4) for hour, place in ((9, "A"), (18, "B")))
    assert "column 'place'" in read("date,place,cases\n" + rows).warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "first", "warns"),
    [
        ("year,week,cases\n2014,53,1\n2015,1,2\n", {}, "2014-12-28", False),
        ("year,week,cases\n2015,53,1\n2016,1,2\n", {}, "2015-12-28", False),
        ("year,week,cases\n2015,52,1\n2016,1,2\n", {}, "2015-12-27", False),
        ("year,week,cases\n2020,53,1\n2021,1,2\n", {}, "2020-12-28", True),
        ("year,week,cases\n2020,53,1\n2021,1,2\n", {"weeks": "mmwr"}, "2020-12-27", False),
        ("MMWR_YEAR,MMWR_WEEK,cases\n2020,53,1\n", {}, "2020-12-27", False),
        ("ISO_YEAR,ISO_WEEK,cases\n2020,53,1\n", {}, "2020-12-28", False),
        ("VISITS\nREGION TYPE,REGION,YEAR,WEEK,cases\nNational,X,2020,53,1\n", {}, "2020-12-27", False),
        ("a,b,cases\n2020,W53,1\n", {"time": ("a", "b"), "weeks": "iso"}, "2020-12-28", False),
        ("a,b,cases\n2020,53,1\n", {"time": "a,b"}, "2020-12-28", True),
        ("year_week,cases\n2021-01,1\n2021-02,2\n", {}, "2021-01-04", True),
        ("epiweek,cases\n202101,1\n202102,2\n", {"weeks": "mmwr"}, "2021-01-03", False),
        ("season,year,week,cases\n2010-11,2011,1,1\n2011-12,2012,1,1\n", {}, "2011-01-03", True),
    ],
)
def test_weeks(read, text, keys, first, warns):
    series = read(text, **keys)
    assert dates(series)[0] == first
    assert any("--weeks mmwr" in warning for warning in series.warnings) == warns


def test_a_window_of_weeks_follows_the_file(read):
    text = "year,week,cases\n2021,1,1\n2021,2,2\n2021,3,3\n2021,4,4\n"
    assert read(text, weeks="mmwr", first="2021-W02", last="2021-W03").values.tolist() == [2, 3]


def test_times_with_their_unit(read):
    assert read(table(["Week 2", "week 10"], "week")).time.tolist() == [2, 10]


def test_week_numbers_that_start_again(read):
    series = read(table([51, 52, 1, 2], "week"))
    assert (series.time.tolist(), series.values.tolist()) == ([51, 52, 53, 54], [0, 1, 2, 3])
    assert "column 'week' starts again" in series.warnings[0]


@pytest.mark.parametrize(
    ("text", "first"),
    [
        ("Year,Week,EDATE,SDATE,cases\n2021,11,2021-03-21,2021-03-15,1\n2021,12,2021-03-28,2021-03-22,1", "2021-03-15"),
        ("day,month,year,cases\n15,3,2021,1\n", "2021-03-15"),
        ("year,month,cases\n2021,March,1\n", "2021-03-01"),
        ("saved,when,cases\n2022-01-01,2021-03-15,1\n2022-01-01,2021-03-16,1\n", "2021-03-15"),
    ],
)
def test_dates_are_found(read, text, first):
    assert dates(read(text))[0] == first


@pytest.mark.parametrize("name", ["t", "Time (days)", "day", "days since onset", "week_no", "Tag", "year"])
def test_numeric_times_are_found(read, name):
    series = read(f"cases,cases per day,{name}\n5,1,0.5\n7,2,1\n")
    assert (series.time.tolist(), series.dated) == ([0.5, 1], False)


@pytest.mark.parametrize(
    "text",
    [
        "deaths,cases\n1,5\n2,7\n",
        "day,week,cases\n1,1,5\n2,1,7\n",
        "onset,report,cases\n2021-03-15,2021-03-17,1\n2021-03-16,2021-03-20,1\n",
    ],
)
def test_an_unclear_time_is_asked_for(read, text):
    with pytest.raises(InputError, match="--time"):
        read(text)
