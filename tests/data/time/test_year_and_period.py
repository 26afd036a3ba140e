import pytest

from episwarm.errors import InputError

WEEKS = "2022-12-19=1 2022-12-26=2 2023-01-02=3"


@pytest.mark.parametrize(
    ("text", "keys", "first", "doubt"),
    [
        ("case_year,case_month,cases|2023,3,1|2023,4,2", {}, "2023-03-01", ""),
        ("y,m,cases|2023,12,1|2024,1,2", {"time": "y,m"}, "2023-12-01", ""),
        ("y,m,cases|2023,Mar,1|2023,Apr,2", {"time": "y,m"}, "2023-03-01", ""),
        ("MONTH_NO,YR,cases|3,2023,1|4,2023,2", {"time": "MONTH_NO,YR", "weeks": "iso"}, "2023-03-01", ""),
        ("year,month,cases|2.023E+03,3.0,1|2.023E+03,4.0E+00,2", {}, "2023-03-01", ""),
        ("ano_notif,mes_notif,cases|2023,3,1|2023,4,2", {}, "2023-03-01", ""),
        ("a,b,cases|2023,3,1|2023,4,2", {"time": "a,b"}, "2023-01-16", "--begins month"),
        ("a,b,cases|2023,3,1|2023,4,2", {"time": "a,b", "begins": "month"}, "2023-03-01", ""),
        ("a,b,c,cases|2023,3,4,1|2023,3,5,2", {"time": "a,b,c"}, "2023-03-04", ""),
        ("year,quarter,cases|2023,Q2,1|2023,Q3,2", {}, "2023-04-01", ""),
        ("Uke,cases|2023-03,1|2023-04,2", {}, "2023-01-16", "MMWR"),
        ("Kalenderwoche,cases|03/2023,1|04/2023,2", {}, "2023-01-16", ""),
        ("code,cases|2023-12,1|2023-13,2", {}, "2023-03-20", "MMWR"),
        ("code,cases|2023-03,1|2023-04,2", {}, "2023-03-01", "weeks or months"),
        ("date,cases|2023-03,1|2023-04,2", {}, "2023-03-01", ""),
        ("week,cases|2026-W01,1|2026-W02,2", {}, "2025-12-29", ""),
        ("epi_week,cases|2026-W01,1|2026-W02,2", {}, "2026-01-04", "MMWR"),
        ("week,cases|2026-EW01,1|2026-EW02,2", {}, "2026-01-04", "MMWR"),
        ("Casos por semana epidemiológica|semana,cases|2026-W01,1|2026-W02,2", {}, "2026-01-04", "MMWR"),
        ("week,cases|Week 1 2026,1|Week 2 2026,2", {}, "2025-12-29", "MMWR"),
        ("week,cases|SE 01/2026,1|SE 02/2026,2", {"weeks": "iso"}, "2025-12-29", ""),
    ],
)
def test_months_and_weeks_are_told_apart(shown, text, keys, first, doubt):
    series, warnings = shown(text, **keys)
    assert series.startswith(f"{first}=1")
    assert doubt in warnings if doubt else not warnings


@pytest.mark.parametrize("season", ["2022/23", "2022-23", "2022-2023", "2022/2023", "22/23", "Season 2022–23"])
@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (2, 0, 1)])
def test_a_season(shown, season, order):
    rows = "|".join(f"{season},{(51, 52, 1)[at]},{at + 1}" for at in order)
    for header, keys in (("season", {}), ("year", {}), ("Saison", {"time": ("Saison", "week")})):
        assert shown(f"{header},week,cases|{rows}", weeks="iso", **keys) == (WEEKS, "")


def test_whole_seasons_follow_one_another(read):
    weeks = {2019: [*range(40, 53), *range(1, 40)], 2020: [*range(40, 54), *range(1, 40)], 2021: [40, 41]}
    rows = (f"{year}-{year - 1999},{week},1\n" for year in weeks for week in weeks[year])
    series = read("season,week,cases\n" + "".join(rows), weeks="iso")
    assert (series.time[1:] - series.time[:-1] == 7).all()


def test_other_seasons(shown):
    assert shown("season,month,cases|2022/23,Dec,1|2022/23,Jan,2") == ("2022-12-01=1 2023-01-01=2", "")
    series, warnings = shown("season,week,cases|2022,51,1|2022,52,2|2022,1,3", weeks="iso")
    assert (series, "begin in its year" in warnings) == (WEEKS, True)
    assert "start again" in shown("year,week,cases|2022,51,1|2022,52,2|2022,1,3", weeks="iso")[1]


def test_weeks_that_may_count_from_the_start_of_the_season(shown):
    text = "season,week,cases|2022/23,1,1|2022/23,2,2"
    assert shown(text)[0] == "1=1 2=2"
    with pytest.raises(InputError, match="where in each season"):
        shown(text, time="season,week")


def test_a_time_that_stands_once_for_several_rows(shown, workbook):
    rows = [
        ["year", "week", "age", "cases"],
        [2023, 1, "a", 1],
        [None, None, "b", 2],
        [None, 2, "a", 3],
        [None, None, "b", 4],
    ]
    assert shown(workbook(rows, "A2:A5", "B2:B3", "B4:B5"), repeats="sum", weeks="iso") == (
        "2023-01-02=3 2023-01-09=7",
        "",
    )
    series, warnings = shown(workbook(rows), repeats="sum", weeks="iso")
    assert (series, "take the time above" in warnings) == ("2023-01-02=3 2023-01-09=7", True)
    text = "date,age,cases|2023-01-02,a,1|,b,2|2023-01-09,a,3|,b,4"
    assert shown(text, where={"age": "b"})[0] == "2023-01-02=2 2023-01-09=4"
    assert shown("year,month,cases|2022,11,1|,12,2|2023,1,3|,2,4")[0].endswith("2022-12-01=2 2023-01-01=3 2023-02-01=4")


def test_an_unknown_time_is_not_filled_in(shown):
    assert shown("date,note,cases|2023-01-02,a,1|,b,2|2023-01-03,a,3|2023-01-04,a,4")[0].count("=") == 3
    assert shown("date,sex|2023-01-02,m|,f|2023-01-03,m|,f", count="day")[0] == "2023-01-02=1 2023-01-03=1"


def test_a_merged_count_is_counted_once(shown, workbook):
    rows = [["day", "age", "cases"], [1, "a", 5], [1, "b", None]]
    assert shown(workbook(rows, "C2:C3"), repeats="sum", blank="zero")[0] == "1=5"
