import pytest

from episwarm.errors import InputError

YEARS = "2021=4 2022=5 2023=6"
MONTHS = "2022-11-01=4 2022-12-01=5 2023-01-01=6"


@pytest.mark.parametrize(
    ("header", "series"),
    [
        *((f"2021,2022,2023{mark}", YEARS) for mark in ("*", " (p)", "¹", "p", " [a]", " 1/", "**", " provisional")),
        ("2021 [YR2021],2022 [YR2022],2023 [YR2023]", YEARS),
        ("X2021,X2022,X2023", YEARS),
        ("cases_2021,cases_2022,cases_2023", YEARS),
        ("Year 2021,Year 2022,Year 2023", YEARS),
        ("2021年,2022年,2023年", YEARS),
        ("2023,2022,2021", "2021=6 2022=5 2023=4"),
        *(
            (",".join(form.format(n) for n in (1, 2, 3)), "1=4 2=5 3=6")
            for form in ("Week {}", "W0{}", "wk_{}", "Semana 0{}", "Day{}", "第{}周", "{}", "SE {}", "Week.{}")
        ),
        ("Week 1,Week 2,Week 3*", "1=4 2=5 3=6"),
        ("Week 51,Week 52,Week 1", "51=4 52=5 53=6"),
        ("Jan,Feb,Mar", "1=4 2=5 3=6"),
        ("Nov 2022,Dec 2022,Jan 2023*", MONTHS),
        ("202211,202212,202301", MONTHS),
        ("2022M11,2022M12,2023M01", MONTHS),
        ("X1.22.20,X1.23.20,X1.24.20", "2020-01-22=4 2020-01-23=5 2020-01-24=6"),
        ("45297,45298,45299", "2024-01-06=4 2024-01-07=5 2024-01-08=6"),
        ("13/01/2024,14/01/2024,15/01/2024 (provisional)", "2024-01-13=4 2024-01-14=5 2024-01-15=6"),
    ],
)
@pytest.mark.parametrize("first", ["1,2,3,6", "-,-,-,-", "NA,NA,NA,NA", ",,,", "<5,<5,..,.."])
def test_headers(shown, header, series, first):
    for above, code in (("", ""), ("Cases by place|Period:,2021-2023|", "ZZ,")):
        text = f"{above}place,{'code,' * bool(code)}{header},Total|A,{code}{first}|B,{code}4,5,6,15|C,{code}7,8,9,24"
        assert shown(text, None, where={"place": "B"})[0] == series


def test_many_rows_without_numbers_under_the_header(shown):
    for header in ("2021,2022", "2021-01-01,2021-01-02"):
        rows = "".join(f"P{at},x{at},,|" for at in range(9))
        assert shown(f"place,code,{header}|{rows}B,b,4,5", None, where={"place": "B"})[0].count("=") == 2


def test_the_label_after_the_years(shown):
    assert shown("2021,2022,2023,place|NA,NA,NA,A|4,5,6,B", None, where={"place": "B"})[0] == YEARS


def test_a_column_that_is_not_a_time_is_named(shown):
    assert "20231" in shown("place,2020,2021,2022,20231|A,1,2,3,4", None)[1]
    assert "Provisional 2023" in shown("place,2021,2022,Provisional 2023|A,1,2,3", None)[1]
    with pytest.raises(InputError, match="seasons"):
        shown("place,2019/20,2020/21,2021/22|A,1,2,3", None)


def test_a_series_named_in_its_row(shown):
    text = "place,measure,2021,2022,2023|A,Total cases,1,2,3|A,Deaths,0,0,1|B,Total cases,3,3,3|B,Deaths,4,5,5"
    assert shown(text, "total_cases", repeats="sum") == (YEARS, "")
    assert shown(text, "deaths", where={"place": "A"}) == ("2021=0 2022=0 2023=1", "")
    for column in (None, "recovered"):
        with pytest.raises(InputError, match="differ in column 'measure'"):
            shown(text, column, where={"place": "A"})


@pytest.mark.parametrize(
    "header",
    [
        "place,2021 cases,2021 deaths,2022 cases,2022 deaths,2023 cases,2023 deaths",
        "place,2021,,2022,,2023*,|,cases,deaths,cases,deaths,cases,deaths",
        ",2021,,2022,,2023,|place,cases,deaths,cases,deaths,cases,deaths",
        "place,2021,2021,2022,2022,2023,2023|place,cases,deaths,cases,deaths,cases,deaths",
    ],
)
def test_several_series_across(shown, header):
    text = f"{header}|A,4,0,5,1,6,1|B,1,1,1,1,1,1"
    assert shown(text, where={"place": "A"}) == (YEARS, "")
    with pytest.raises(InputError, match="several series across its columns: cases, deaths"):
        shown(text, None, where={"place": "A"})


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("place,2022,,2023|,Nov,Dec,Jan", MONTHS),
        (",2022,,2023|place,Nov,Dec,Jan", MONTHS),
        ("place,2022,,2023|,11,12,1", MONTHS),
        ("place,2022,,2023|,W51,W52,W1", "2022-12-19=4 2022-12-26=5 2023-01-02=6"),
        ("place,Year,,|,2021,2022,2023", YEARS),
        ("place,Cases,,|,2021,2022,2023", YEARS),
    ],
)
def test_times_in_two_rows(shown, header, series):
    assert shown(f"{header}|A,1,2,3|B,4,5,6|C,7,8,9", None, where={"place": "B"})[0] == series


@pytest.mark.parametrize(
    "text",
    [
        "Year,Nov,Dec,Total|2022,1,2,3|2023,3,4,7|Total,4,6,10",
        "Tahun,Nop,Des|2023*,3,4|2022,1,2",
        ",Nov,Dec|2022,1,2|2023,3,4|Mean,2,3",
        "年份,11月,12月|2022,1,2|2023,3,4",
        "place,Ano,Novembro,Dezembro|A,2022,1,2|A,2023,3,4",
        "Month,2022,2023|November,1,3|December,2,4|Total,3,7",
        "month,2022,2023|11,1,3|12,2,4",
    ],
)
def test_years_by_months(shown, text):
    assert shown(text, None)[0] == "2022-11-01=1 2022-12-01=2 2023-11-01=3 2023-12-01=4"


def test_other_crossings(shown):
    assert shown("     Oct Nov Dec|2022   1   2   3|2023   4   5   6", None)[0].endswith("2023-12-01=6")
    assert shown("season,Dec,Jan|2022/23,1,2", None)[0] == "2022-12-01=1 2023-01-01=2"
    assert shown("year,Q1,Q2|2022,1,2", None)[0] == "2022-01-01=1 2022-04-01=2"
    assert (
        shown("year,Week 52,Week 53|2020,1,2|2021,3,", None, weeks="iso")[0] == "2020-12-21=1 2020-12-28=2 2021-12-27=3"
    )
    twelve = ",".join(map(str, range(1, 13)))
    assert shown(f"year,{twelve}|2022,{twelve}|2023,{twelve}", None)[0].endswith("2023-11-01=11 2023-12-01=12")


def test_one_column_of_a_crossing_is_still_a_series(shown):
    assert shown("Year,Nov,Dec|2022,1,2|2023,3,4", "dec")[0] == "2022=2 2023=4"
    assert shown("week,2022,2023|1,1,3|2,2,4", "2023")[0] == "1=3 2=4"


@pytest.mark.parametrize("names", ["dose 1,dose 2", "1,2", "d1,d2", "cases 2020,cases 2021", "May,June", "S1,S2"])
def test_numbered_columns_beside_a_time(shown, names):
    assert shown(f"day,{names}|1,5,6|2,7,8", names.split(",")[1])[0] == "1=6 2=8"


@pytest.mark.parametrize(
    ("header", "first"),
    [
        ("Year,2020,2021,2022", "2020"),
        ("Week,1,2,3", "1"),
        ("Month,Jan,Feb,Mar", "1"),
        ("Week,2024-02,2024-03,2024-04", "2024-01-08"),
    ],
)
def test_a_corner_cell_that_names_the_header(shown, header, first):
    assert shown(f"{header}|Deaths,0,1,1|Cases,7,5,9")[0].startswith(f"{first}=7")


def test_a_total_is_no_reason_to_take_the_other_row(shown):
    assert shown("place,2021,2022,2023|A,4,5,6|Total,4,5,6")[0] == YEARS
    with pytest.raises(InputError, match="several rows"):
        shown("measure,2021,2022,2023|Deaths,0,1,1|Total,4,5,6")


def test_counts_that_look_like_years(shown):
    assert (
        shown("place,Jan,Feb,Mar|A,-,-,-|B,2019,2020,2021|C,1,2,3", where={"place": "B"})[0] == "1=2019 2=2020 3=2021"
    )
