from datetime import date

import pytest
from babel.dates import format_date

from episwarm.data import to_iso
from episwarm.errors import InputError

LANGUAGES = "id ms sv da nb fi pl cs hr hu ro tr el ru uk ar hi th vi zh ja ko de de_AT fr es pt it nl ca lt sw"
DAYS = [date(2021, month, 13 + month) for month in range(1, 13)]


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_dates_as_each_language_writes_them(read, language):
    for form in ("long", "d MMM y", "dd-MMM-y", "long" if language == "th" else "full"):
        rows = "".join(f"{format_date(day, form, language)};1\n" for day in DAYS)
        assert list(map(to_iso, read("date;cases\n" + rows).time)) == list(map(str, DAYS)), rows


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("1 Agt 2021", "2021-08-01"),
        ("01-Agu-21", "2021-08-01"),
        ("Minggu, 1 Agustus 2021", "2021-08-01"),
        ("3. Mrz 2021", "2021-03-03"),
        ("1 de setiembre de 2021", "2021-09-01"),
        ("1er août 2021", "2021-08-01"),
        ("maj 2021", "2021-05-01"),
        ("okt-21", "2021-10-01"),
        ("2021年8月", "2021-08-01"),
        ("2021年08月01日", "2021-08-01"),
        ("Tháng 8/2021", "2021-08-01"),
        ("2021年第31周", "2021-08-02"),
        ("Vecka 31 2021", "2021-08-02"),
        ("Minggu ke-31 2021", "2021-08-02"),
        ("2021 v31", "2021-08-02"),
        ("1 ส.ค. 2564", "2021-08-01"),
        ("1 ส.ค. 64", "2021-08-01"),
        ("2567-02-29", "2024-02-29"),
        ("25670229", "2024-02-29"),
        ("๑๓/๐๘/๒๕๖๔", "2021-08-13"),
    ],
)
def test_spellings(shown, cell, day):
    assert shown(f"date;cases|{cell};1")[0] == f"{day}=1"


@pytest.mark.parametrize(
    "header",
    [
        "Tahun,Bulan",
        "År,Månad",
        "年份,月份",
        "年,月",
        "Rok,Miesiąc",
        "Год,Месяц",
        "Yıl,Ay",
        "ปี,เดือน",
        "Năm,Tháng",
        "년,월",
    ],
)
def test_years_and_months(shown, header):
    assert shown(f"{header},cases|2021,3,5|2021,4,7") == ("2021-03-01=5 2021-04-01=7", "")


@pytest.mark.parametrize(
    "header", ["Tahun,Minggu", "År,Vecka", "年,周", "年,週", "Vuosi,Viikko", "Rok,Týden", "År,Uge"]
)
def test_years_and_weeks(shown, header):
    assert shown(f"{header},cases|2021,3,5|2021,4,7")[0] == "2021-01-18=5 2021-01-25=7"


@pytest.mark.parametrize("months", ["Mei Juni", "maj juni", "五月 六月", "5月 6月", "พฤษภาคม มิถุนายน"])
def test_a_column_of_month_names(shown, months):
    assert shown("year,month,cases|2021,{},5|2021,{},7".format(*months.split()))[0] == "2021-05-01=5 2021-06-01=7"


def test_the_whole_column_tells_the_language(shown):
    assert shown("date,cases|listopad 2021,1|studeni 2021,2")[0] == "2021-10-01=1 2021-11-01=2"
    assert shown("date,cases|listopad 2021,1|grudzień 2021,2")[0] == "2021-11-01=1 2021-12-01=2"
    with pytest.raises(InputError, match="other languages"):
        shown("date,cases|listopad 2021,1")


@pytest.mark.parametrize(
    ("text", "series"),
    [
        ("year,cases|2565,1|2566,2", "2022=1 2023=2"),
        ("place,2565,2566,2567|A,1,2,3", "2022=1 2023=2 2024=3"),
        ("year,month,cases|2566,12,1|2567,1,2", "2023-12-01=1 2024-01-01=2"),
        ("วันที่,cases|28/02/67,1|29/02/67,2", "2024-02-28=1 2024-02-29=2"),
    ],
)
def test_buddhist_years(shown, text, series):
    assert shown(text) == (series, "")
