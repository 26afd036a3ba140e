import pytest

WEEKS = "2023-12-18=1 2023-12-25=2 2024-01-01=3"
MONTHS = "2023-11-01=1 2023-12-01=2 2024-01-01=3"
DAYS = "2024-01-06=1 2024-01-13=2 2024-01-20=3"


def column(name, cells):
    return f"{name};cases|" + "|".join(f"{cell};{count}" for count, cell in enumerate(cells.split(), 1))


@pytest.mark.parametrize(
    ("name", "cells", "series"),
    [
        *((name, "202351 202352 202401", WEEKS) for name in ("week", "period", "code", "SEM_NOT", "YYYYWW", "t")),
        *((name, "202311 202312 202401", MONTHS) for name in ("YYYYMM", "period", "Meldemonat", "code", "年月")),
        ("KW", "51.2023 52.2023 01.2024", WEEKS),
        ("Zeitraum", "51.2023 52.2023 1.2024", WEEKS),
        ("week", "2023.51 2023.52 2024.01", WEEKS),
        ("week", "2023,51 2023,52 2024,1", WEEKS),
        ("week", "202,351 2.02352E+05 202.401", WEEKS),
        ("week", "2351 2352 2401", WEEKS),
        ("week", "202351 202352 20241", WEEKS),
        ("week", "202351.0 202352.0 202401.0", WEEKS),
        ("Monat", "11.2023 12.2023 01.2024", MONTHS),
        ("month", "112023 122023 012024", MONTHS),
        ("period", "2023M11 2023M12 2024M01", MONTHS),
        ("quarter", "20233 20234 20241", "2023-07-01=1 2023-10-01=2 2024-01-01=3"),
        *((name, "45297 45304 45311", DAYS) for name in ("Week ending", "Tanggal", "time", "reported", "day")),
        ("date", "45297 2024-01-13 45311", DAYS),
        ("date", "45297 2024-01-13 2024-01-20", DAYS),
        ("date", "1704499200000 1705104000000 1705708800000", DAYS),
        ("date", "1.7044992E+12 1.705104E+12 1.7057088E+12", DAYS),
        ("Meldedatum", "1704495600000 1705100400000 1705705200000", DAYS),
        ("timestamp", "1704517200 1705122000 1705726800", DAYS),
        ("time", "2020.5 2020.75 2021", "2020.5=1 2020.75=2 2021=3"),
        ("year", "2020.01 2020.02 2020.03", "2020.01=1 2020.02=2 2020.03=3"),
        ("day", "2001 2002 2003", "2001=1 2002=2 2003=3"),
        ("time", "0 40000 80000", "0=1 40000=2 80000=3"),
        ("year", "2021 2022 2023*", "2021=1 2022=2 2023=3"),
        ("date", "2024-01-06 2024-01-13 2024-01-20†", DAYS),
    ],
)
def test_numbers_that_stand_for_dates(shown, name, cells, series):
    assert shown(column(name, cells))[0] == series


def test_a_workbook_trims_the_zeros_of_a_code(shown, workbook):
    assert shown(workbook([["KW", "cases"], [9.202, 1], [10.202, 2]]))[0] == "2020-02-24=1 2020-03-02=2"
    assert shown(workbook([["KW", "cases"], [2020.09, 1], [2020.1, 2]]))[0] == "2020-02-24=1 2020-03-02=2"


def test_irregular_samples_are_taken_as_they_stand(shown):
    text = "time,cases|36000,-1|36001,|36002,150|36003,1.5|43200,2"
    assert shown(text, irregular=True) == ("36000=-1 36001=nan 36002=150 36003=1.5 43200=2", "")
