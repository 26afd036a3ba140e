import pytest

from episwarm.data import to_iso
from episwarm.errors import InputError


@pytest.mark.parametrize(
    ("text", "keys", "first", "last"),
    [
        ("MMWR year,MMWR week,cases\n2025,2,1\n2025,3,2", {}, "2025-01-12", "2025-01-18"),
        ("t,cases\n2020-W52,1\n2020-W53,2", {}, "2020-12-28", "2021-01-03"),
        ("t,cases\n2020-W53-1,1\n2020-W53-2,2", {}, "2020-12-29", "2020-12-29"),
        ("month,cases\n2024-01,1\n2024-02,2", {}, "2024-02-01", "2024-02-29"),
        ("t,cases\nJan 2023,1\nFeb 2023,2", {}, "2023-02-01", "2023-02-28"),
        ("year,month,cases\n2023,11,1\n2023,12,2", {}, "2023-12-01", "2023-12-31"),
        ("t,cases\n2023-Q1,1\n2023-Q2,2", {}, "2023-04-01", "2023-06-30"),
        ("year,cases\n2022,1\n2023,2", {"begins": "year"}, "2023-01-01", "2023-12-31"),
        ("date,cases\n2024-01-01,1\n2024-01-08,2", {}, "2024-01-08", "2024-01-08"),
        ("date,cases\n2024-01-01,1\n2024-01-08,2", {"begins": "week"}, "2024-01-08", "2024-01-14"),
        ("start,end,cases\n2024-01-01,2024-01-07,1\n2024-01-08,2024-01-14,2", {}, "2024-01-08", "2024-01-14"),
        ("date,age\n2024-01-02,1\n2024-01-10,2", {"count": "week"}, "2024-01-08", "2024-01-14"),
    ],
)
def test_a_period_is_shown_by_its_first_day_and_covers_to_its_last(read, text, keys, first, last):
    series = read(text, **keys)
    assert (to_iso(series.time[-1]), to_iso(series.ends[-1])) == (first, last)
    assert to_iso(series.by_last_day().by_last_day().time[-1]) == last


def test_running_totals_move_to_the_last_day_too(read):
    series = read("month,cases\n2024-01,1\n2024-02,\n2024-03,5", cumulative=True).by_last_day()
    assert (to_iso(series.since[-1]), to_iso(series.time[-1])) == ("2024-01-31", "2024-03-31")


@pytest.mark.parametrize(("text", "says"), [("t,cases\n1,1\n2,2", "numbers"), ("t,cases\nMay 2024,1", "months")])
def test_begins_needs_dates(read, text, says):
    with pytest.raises(InputError, match=f"the times are {says}"):
        read(text, begins="week")
