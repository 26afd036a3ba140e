from datetime import date, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from episwarm.data import to_days, to_iso
from episwarm.errors import InputError


@pytest.mark.parametrize(
    ("value", "days"),
    [
        ("1970-01-01", 0),
        (date(1969, 12, 31), -1),
        (datetime(1970, 1, 2, 12), 1.5),
        ("1970-01-02T06:00+09:00", 1.25),
        ("1970-W02", 4),
    ],
)
def test_days(value, days):
    assert to_days(value) == days


@given(st.datetimes())
def test_round_trip(moment):
    moment = moment.replace(microsecond=0)
    assert datetime.fromisoformat(to_iso(to_days(moment))) == moment


@pytest.mark.parametrize("value", ["01/02/2021", "2021-W53", "2021-02-30", "", 5])
def test_not_a_date(value):
    with pytest.raises(InputError, match="not a date"):
        to_days(value)


def test_outside_the_calendar():
    with pytest.raises(InputError, match="outside the calendar"):
        to_iso(1e9)
