import pytest

from episwarm.errors import InputError


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (
            "id,date_of_birth,onset|1,1981-04-17,|2,1990-11-02,2024-01-09|3,1975-06-23,|4,2004-02-14,2024-01-11",
            {"count": "day"},
        ),
        ("id,dob,onset|1,1981-04-17,2024-01-09|2,1990-11-02,2024-01-10", {"count": "day"}),
        ("id,report,onset|1,2024-01-12,|2,2024-01-13,2024-01-09|3,2024-01-14,", {"count": "week"}),
        ("id,report,onset|1,2024-01-12,unknown|2,2024-01-13,2024-01-09|3,2024-01-14,unknown", {"count": "week"}),
        (
            "report,onset,cases|2024-01-12,,1|2024-01-12,,1|2024-01-13,,1|2024-01-13,2024-01-08,1|2024-01-13,2024-01-09,1",
            {"repeats": "sum"},
        ),
    ],
)
def test_rival_dates_are_asked_about(shown, text, keys):
    with pytest.raises(InputError, match=r"several columns could be the time: .*onset.*--time"):
        shown(text, **keys)


def test_a_birthday_is_no_time(shown):
    with pytest.raises(InputError, match="--time"):
        shown("id,Geburtsdatum|1,1981-04-17|2,1990-11-02", count="week")


def test_a_plain_date_is_taken_with_a_word_on_the_others(shown):
    assert "not from onset" in shown("date,onset|2024-01-12,|2024-01-13,2024-01-09|2024-01-13,", count="day")[1]


@pytest.mark.parametrize("name", ["last_updated", "Date published"])
def test_the_day_of_an_update_yields(shown, name):
    text = f"{name},ISO year,ISO week,cases|2024-02-01,2024,1,5|2024-02-08,2024,2,7"
    assert shown(text) == ("2024-01-01=5 2024-01-08=7", "")
    assert shown(f"{name},cases|2024-02-01,5|2024-02-08,7") == ("2024-02-01=5 2024-02-08=7", "")


def test_a_date_that_disagrees_with_the_week(shown):
    with pytest.raises(InputError, match="stamp, year, week"):
        shown("stamp,year,week,cases|2024-02-01,2024,1,5|2024-02-01,2024,2,7|2024-02-08,2024,3,7")


@pytest.mark.parametrize("time", ["day", "year"])
@pytest.mark.parametrize("other", ["se", "sem", "mm", "period", "Dan", "any"])
def test_an_everyday_word_is_no_second_time(shown, time, other):
    assert shown(f"{time},{other},cases|2020,3,5|2021,7,6") == ("2020=5 2021=6", "")
