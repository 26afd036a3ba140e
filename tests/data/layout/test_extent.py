import pytest

from episwarm.errors import InputError

ABOVE = [
    "",
    "Weekly report\n",
    "Weekly report,,\n,,\n",
    "box1,box2\nmade on 03/09/2020 at noon,all sites\n\n",
    "Country,Italy\nPopulation,60000\nUpdated,2021-03-20\nVersion,3\n\n",
    "Generated,2021-03-20\n",
    "# Cases, deaths, and so on, by day\n",
    "2021\n",
    ",Counts,Counts\n",
]
BELOW = [
    "",
    "Total,21,3\n",
    ",21,3\n",
    "\nSource: the ministry, 2021\n* provisional\n",
    "\nage,men,women\n0-4,1,2\n5-9,3,4\n",
    "\nweek,2019,2020\n1,1,2\n2,3,4\n",
    "\nBy week\nweek,tests\n" + "".join(f"{week},100\n" for week in range(1, 30)),
    "date,tests,positive\n2021-03-18,100,3\n2021-03-19,100,3\n",
]
BODIES = {
    "dates": "date,cases,deaths\n2021-03-15,5,0\n2021-03-16,7,1\n2021-03-17,9,2\n",
    "numbers": "day,cases,deaths\n1,5,0\n2,7,1\n3,9,2\n",
}


@pytest.mark.parametrize("body", BODIES)
@pytest.mark.parametrize("above", ABOVE)
def test_whatever_surrounds_the_table(read, above, body):
    first = above.count("\n") + 2
    for below in BELOW:
        series = read(above + BODIES[body] + below)
        assert series.values.tolist() == [5, 7, 9], below
        assert series.rows.tolist() == [first, first + 1, first + 2]
        assert not below or any("skipped" in warning for warning in series.warnings)


@pytest.mark.parametrize("above", ABOVE[:-1])
@pytest.mark.parametrize("units", ["", ",n,n,n\n"])
def test_titles_over_dates_as_columns(read, above, units):
    text = above + "region,1/22/20,1/23/20,1/24/20\n" + units + "A,1,2,3\nB,4,5,6\n"
    assert read(text, where={"region": "B"}).values.tolist() == [4, 5, 6]


@pytest.mark.parametrize("units", ["-,-", "(days),(persons)", "#date,#affected", ",persons", "d,n"])
def test_a_row_of_units(read, units):
    series = read(f"day,cases\n{units}\n1,5\n2,7\n")
    assert series.values.tolist() == [5, 7]
    assert "line 2" in series.warnings[0]


@pytest.mark.parametrize("row", ["day,cases", "closed,closed", "holiday,", "Subtotal,12", ",4", "3a,4"])
def test_a_row_in_the_middle_is_reported(read, row):
    series = read(f"day,cases\n1,5\n2,7\n{row}\n3,9\n4,11\n")
    assert series.values.tolist() == [5, 7, 9, 11]
    assert "skipped line 4" in series.warnings[0]


def test_empty_rows_and_columns(read):
    series = read(",,\n, Day ,CASES\n\n\n\n\n,1,5\n,,\n   \n,2,7\n\n")
    assert (series.name, series.values.tolist(), series.warnings) == ("CASES", [5, 7], ())


def test_no_header(read):
    assert read("2021-03-15,5\n2021-03-16,7\n", None).values.tolist() == [5, 7]


def test_column_names(read):
    assert read("day,New Cases\n1,5\n", "new_cases").name == "New Cases"
    assert read("day,I,i\n1,5,6\n", "i").values.tolist() == [6]
    with pytest.raises(InputError, match="2 different columns"):
        read("day,cases,cases\n1,5,6\n")
    with pytest.raises(InputError, match="Did you mean 'cases'"):
        read("day,cases\n1,5\n", "casse")
