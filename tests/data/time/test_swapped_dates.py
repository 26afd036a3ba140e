from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm.data import to_iso


def converted(day, form):
    """What a spreadsheet that expects the other order makes of a day."""
    return day.strftime(form) if day.day > 12 else f"{day.year}-{day.day:02}-{day.month:02}"


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.dates(date(2019, 1, 1), date(2025, 1, 1)),
    st.sampled_from([1, 7]),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%Y-%m-%d"]),
)
def test_swapped_dates_are_put_back(read, start, step, form):
    days = [start + timedelta(step * at) for at in range(40)]
    series = read("date,cases\n" + "".join(f"{converted(day, form)},{at}\n" for at, day in enumerate(days)))
    assert (list(map(to_iso, series.time)), series.values.tolist()) == (list(map(str, days)), list(range(40)))
    assert ["swapped" in warning for warning in series.warnings] == [True]


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.dates(date(2021, 1, 1), date(2021, 12, 31)), min_size=3, max_size=30, unique=True))
def test_dates_in_order_are_never_changed(read, days):
    series = read("date,cases\n" + "".join(f"{day},1\n" for day in sorted(days)))
    assert list(map(to_iso, series.time)) == list(map(str, sorted(days)))


def test_swaps_in_a_header(shown):
    series, warnings = shown("place,2020-11-03,2020-12-03,3/13/20,3/14/20|A,1,2,3,4", None)
    assert (series, "swapped" in warnings) == ("2020-03-11=1 2020-03-12=2 2020-03-13=3 2020-03-14=4", True)


def test_firsts_of_the_month_swapped(shown):
    days = [f"{year}-01-{month:02},1" for year in (2022, 2023) for month in range(1, 13)]
    assert "may be 2022-02-01" in shown("date,cases|" + "|".join(days))[1]


@pytest.mark.parametrize(
    ("stray", "says"),
    [("2042-03-05", "mistyped"), ("2023-03-05", "mistyped"), ("2204-03-05", "mistyped"), ("2024-05-03", "swapped")],
)
@pytest.mark.parametrize("keys", [{}, {"count": "day"}])
def test_one_stray_date(shown, stray, says, keys):
    days = [stray if day == 5 else f"2024-03-{day:02}" for day in range(1, 16)]
    warnings = shown("date,n|" + "|".join(f"{day},1" for day in days), None, **keys)[1]
    assert all(words in warnings for words in ("line 6", stray, says))


def test_a_wrong_year_within_a_long_series(shown):
    days = [date(2020, 1, 4) + timedelta(7 * at) for at in range(150)]
    days[20] = days[20].replace(year=2021)
    assert "line 22: 2021-05-23 is far" in shown("date,cases|" + "|".join(f"{day},1" for day in days))[1]


def test_a_year_that_was_not_changed(shown):
    days = [*(f"2023-12-{day}" for day in range(26, 32)), *(f"2023-01-0{day}" for day in range(1, 7))]
    assert "line 8: 2023-01-01 is far" in shown("date,cases|" + "|".join(f"{day},1" for day in days))[1]
