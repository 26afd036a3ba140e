import pytest


@pytest.mark.parametrize(
    "cell", ["<15", "< 5", "≤5", "<=4", "1-4", "1 to 4", "Suppressed", "[c]", "fewer than 5", "**"]
)
def test_withheld_counts_are_missing(shown, cell):
    series, warnings = shown(f"day,cases|1,{cell}|2,{cell}|3,17|4,{cell}")
    assert series == "1=nan 2=nan 3=17 4=nan"
    assert f"withheld at 1, 2, 4 (lines 2-3, 5), as '{cell}'" in warnings


def test_an_age_is_no_withheld_count(shown):
    assert shown("day,<5,5-14|1,3,4|2,5,6", "<5") == ("1=3 2=5", "")
    assert shown("day,age,cases|1,<1,3|1,1-4,4|2,<1,5|2,1-4,6", where={"age": "<1"}) == ("1=3 2=5", "")


@pytest.mark.parametrize("cell", ["", "-", "–"])
@pytest.mark.parametrize(("repeats", "series"), [("sum", "1=6 2=4"), ("mean", "1=3 2=2")])
def test_a_blank_may_mean_zero(shown, cell, repeats, series):
    text = f"day,place,cases|1,A,2|1,B,4|2,A,{cell}|2,B,4"
    assert "--blank zero" in shown(text, repeats=repeats)[1]
    assert "--blank" not in shown(text, repeats=repeats, blank="missing")[1]
    assert shown(text, repeats=repeats, blank="zero") == (series, "")


def test_na_is_never_zero(shown):
    assert shown("day,cases|1,NA|2,-|3,<5|4,1", blank="zero")[0] == "1=nan 2=0 3=nan 4=1"


@pytest.mark.parametrize(
    ("cells", "warned"),
    [
        ("640 815 990 1.234 1.35 1.5 920", True),
        ("950 1.2 1.4 2 1.6 870", True),
        ("1200 1350 1.41 1500 1620", True),
        ("1.2 35.5 100 150.25 200 120.5", False),
        ("0.5 1.234 120 300", False),
        ("3 4.5 7 9.25", False),
    ],
)
def test_a_thousands_mark_that_became_a_point(shown, cells, warned):
    text = "day,cases|" + "|".join(f"{day},{cell}" for day, cell in enumerate(cells.split()))
    assert ("thousands mark" in shown(text)[1]) == warned
    assert not shown(text, decimal=".")[1]


def test_irregular_sampling_has_one_warning_for_the_file(read):
    text = "day,a,b\n" + "".join(f"{day},1,2\n" for day in (0, 1, 3, 4, 8, 15, 17, 30))
    assert read(text, "a").warnings == read(text, "b").warnings
    assert read(text, "a").warnings == ("cases.csv is sampled irregularly: its rows are 1 to 13 apart.",)
