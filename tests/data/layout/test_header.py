import pandas as pd
import pytest

from episwarm.errors import InputError

ROWS = "|2024-03-13,1,2,3,4|2024-03-14,5,6,7,8"
BRISK = "2024-03-13=3 2024-03-14=7"


@pytest.mark.parametrize(
    "header",
    [
        "Date,Aldmoor,,Brisk,|,Cases,Deaths,Cases,Deaths",
        ",Aldmoor,,Brisk,|Date,Cases,Deaths,Cases,Deaths",
        "Date,Aldmoor,Aldmoor,Brisk,Brisk|Date,Cases,Deaths,Cases,Deaths",
        "Weekly report,,,,|Date,Aldmoor,,Brisk,|,Cases,Deaths,Cases,Deaths",
        "Date,Cases,,,|,Aldmoor,Corvale,Brisk,Total",
        "Date,North,,,|,Aldmoor,,Brisk,|,Cases,Deaths,Cases,Deaths",
        "Date,Aldmoor,Unnamed: 2,Brisk,Unnamed: 4|,Cases,Deaths,Cases,Deaths",
    ],
)
def test_a_header_of_several_rows(shown, header):
    assert shown(header + ROWS, "Brisk Cases") == (BRISK, "")
    with pytest.raises(InputError, match=r"heads several columns: .*Aldmoor.*Brisk"):
        shown(header + ROWS, "Cases")


def test_a_heading_that_only_one_column_has(shown):
    text = "Day,Cases,,Deaths|,Male,Female,|1,2,3,4|2,5,6,7"
    assert [shown(text, name) for name in ("female", "Deaths")] == [("1=3 2=6", ""), ("1=4 2=7", "")]


def test_merged_headings(shown, workbook):
    rows = [["Day", "Cases", None, "Deaths"], [None, "0-14", "15+", None], [1, 2, 3, 4], [2, 5, 6, 7]]
    assert shown(workbook(rows, "A1:A2", "B1:C1", "D1:D2"), "Cases 15+") == ("1=3 2=6", "")
    rows = [["Place", "Year", None, None], [None, 2021, 2022, 2023], ["A", 1, 2, 3]]
    assert shown(workbook(rows, "A1:A2", "B1:D1"), None) == ("2021=1 2022=2 2023=3", "")


def test_two_levels_of_a_frame(shown):
    frame = pd.DataFrame([[1, 2, 3, 4], [5, 6, 7, 8]], pd.date_range("2024-03-13", periods=2, name="Date"))
    frame.columns = pd.MultiIndex.from_product([["Aldmoor", "Brisk"], ["Cases", "Deaths"]])
    assert shown(frame, "Brisk Cases")[0] == shown(frame.to_csv(), "Brisk Cases")[0] == BRISK


@pytest.mark.parametrize(
    "text",
    [
        '"day" "cases"|"1" 0 100|"2" 1 200|"3" 2 300',
        "day\tcases|a\t0\t100|b\t1\t200|c\t2\t300",
        '"day","cases"|"1",0,100|"2",1,200|"3",2,300',
        '"day";"cases"|"4";0;100|"9";1;200|"12";2;300',
        '"","day","cases"|"1",0,100|"2",1,200|"3",2,300',
        "  day cases|1   0   100|2   1   200|3   2   300",
        "# day cases|0 100|1 200|2 300",
        "day cases|0 100|1 200|2 300",
        "0 100|1 200|2 300",
        "0,100|1,200|2,300",
        "0\t100|1\t200|2\t300",
        "% made by a script|  0.0e+00  1.0e+02|  1.0e+00  2.0e+02|  2.0e+00  3.0e+02",
    ],
)
def test_row_names_and_bare_columns(shown, text):
    assert shown(text, None) == ("0=100 1=200 2=300", "")


def test_dates_as_row_names(shown):
    assert shown('"cases"|"2024-03-13" 3|"2024-03-14" 7')[0] == BRISK


@pytest.mark.parametrize("text", ["day,cases|1,5,5|2,7,1|3,8,4", "5,1|3,2|9,3"])
def test_what_is_neither(shown, text):
    with pytest.raises(InputError):
        shown(text, None)
