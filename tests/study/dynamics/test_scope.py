import numpy as np
import pandas as pd
import pytest
from support import sir

import episwarm
from episwarm import InputError, Study
from episwarm.model.program import evaluate


def dated(unit, **tables):
    time = {"unit": unit, "start": "2024-02-27", "end": "2025-04-01"}
    return Study.from_dict({"time": time, "equations": {"x": "0"}, "initial": {"x": 0}} | tables)


@pytest.mark.parametrize("unit", ["day", "week", "month", "year"])
def test_weekday_is_that_of_the_date_from_its_morning_to_its_end(unit):
    study, days = dated(unit), pd.date_range("2024-02-27", periods=400)
    ends = np.array([study.clock.time(day) for day in days.strftime("%Y-%m-%d")])
    for times in (ends, ends - 0.99 * ends[1]):
        assert evaluate([study.scope.single("weekday")], {"t": times})[0].tolist() == list(days.day_of_week + 1)


def test_the_solver_counts_the_weekends_between_two_dates():
    study = dated("week", equations={"x": "7 * (weekday >= 6) * (2024-03-01 <= t < 2024-4-1)"})
    solved = episwarm.simulate(study, times=["2025-04-01"])
    assert solved.verified
    assert solved.states["x"][-1] == pytest.approx(10)


def test_a_study_may_have_a_weekday_of_its_own():
    assert dated("day", define={"weekday": "2", "y": "weekday + 1"}).scope.single("y").value == 3


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t > 2025-01-13", "is a date, but"),
        ("t > 2025-13-01", "is no date"),
        ("weekday", "needs dates"),
        ("S(t-5)", r"\[stages\].*delay"),
        ("infection(t - 5)", r"\[stages\].*delay"),
        ("t % 7", r"mod\(a, b\)"),
    ],
)
def test_mistakes_get_their_mend(text, words):
    with pytest.raises(InputError, match=words):
        sir(define={"x": text})
