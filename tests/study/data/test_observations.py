import numpy as np
import pandas as pd
import pytest
from support import outbreak, outbreak_study, sir, sir_by_scipy

import episwarm
from episwarm import InputError, Study
from episwarm.kernel.solver import TIGHT


def counted(data, time=None, keys=None, **observe):
    """x grows at the rate 2t, so the incidence from a to b is b² - a²."""
    return Study.from_dict(
        {
            "time": time or {},
            "equations": {"x": "2 * t"},
            "initial": {"x": 0},
            "data": {"file": pd.DataFrame(data), **(keys or {})},
            "observe": observe or {"y": {"incidence": "2 * t"}},
        }
    )


def expected(study):
    return [p.mean[0].tolist() for p in episwarm.objective(study).predictor(np.empty((1, 0)), TIGHT)]


def test_a_missing_row_does_not_inflate_the_next():
    study = counted({"day": [1, 2, 3, 5, 6], "y": [9, 1, np.nan, 4, 2]})
    assert study.clock.start == 0
    assert expected(study) == [pytest.approx([1, 3, 9, 11])]


def test_running_totals_cover_the_time_since_the_last():
    study = counted({"day": [1, 2, 3, 5, 6], "y": [1, 3, np.nan, 9, 14]}, keys={"cumulative": True})
    assert study.observations[0].values.tolist() == [2, 6, 5]
    assert expected(study) == [pytest.approx([3, 21, 11])]


def test_a_row_that_begins_before_the_start_is_left_out_aloud():
    study = counted({"day": [0, 1, 2], "y": [5, 1, 3]}, {"start": 0})
    assert expected(study) == [pytest.approx([1, 3])]
    assert "begin before the start" in study.warnings[0]


def test_series_with_different_periods():
    frames = [pd.DataFrame({"day": days, "n": 1}) for days in ([1, 2, 3, 4, 5, 6], [3, 6], [0.5, 4.5])]
    series = {name: {"file": frame, "column": "n"} for name, frame in zip("abc", frames, strict=True)}
    observe = {"a": {"incidence": "2 * t"}, "b": {"incidence": "2 * t"}, "c": {"value": "x"}}
    study = counted(frames[0], {"start": 0}, {"series": series}, **observe)
    assert expected(study) == [pytest.approx(x) for x in ([1, 3, 5, 7, 9, 11], [9, 27], [0.25, 20.25])]


def test_calendar_months_are_whole_periods():
    dates = ["2021-01-31", "2021-02-28", "2021-03-31", "2021-04-30", "2021-05-31"]
    study = counted({"date": dates, "y": [3, 1, 2, 1, 2]}, {"unit": "day"}, y={"incidence": "1"})
    assert expected(study)[0][1:] == pytest.approx([28, 31, 30, 31])
    assert episwarm.objective(study).study.clock.dates(study.clock.periods_from(study.span[1], 31, 2))[1:] == [
        "2021-06-30",
        "2021-07-31",
    ]


def test_times_that_may_mean_something_else_are_queried():
    assert "If they count weeks" in counted({"week": [1, 2, 3], "y": [3, 1, 2]}, {"unit": "day"}).warnings[0]
    assert counted({"week": [1, 2, 3], "y": [3, 1, 2]}, {"unit": "week"}).warnings == ()
    monthly = counted({"date": ["2021-01-01", "2021-02-01", "2021-03-01"], "y": [3, 1, 2]}, {"unit": "day"})
    assert "first of a month" in monthly.warnings[-1]


def test_dates_need_a_unit():
    with pytest.raises(InputError, match="unit"):
        counted({"date": ["2021-01-01", "2021-01-02"], "y": [1, 2]})


def test_an_expression_over_series_says_where_it_has_no_value():
    data = {"day": [1, 2, 3], "a": [5, 7, 9], "b": [1, np.nan, 2], "odd name-1": [4, 5, 6]}
    study = counted(data, y={"data": "a - b", "value": "x"}, z={"data": "odd name-1", "value": "x"})
    assert [o.values.tolist() for o in study.observations] == [[4, 7], [4, 5, 6]]
    assert any("'a - b' has no value at 1 times (2)" in warning for warning in study.warnings)


@pytest.mark.parametrize(("value", "fault"), [(-2, "negative count"), (1.5, "not whole")])
def test_a_likelihood_refuses_what_it_cannot_take(value, fault):
    data = outbreak().astype(float)
    data.loc[4, "cases"] = value
    with pytest.raises(InputError, match=rf"{fault}: {value} at t = 5 \(the DataFrame, row \d+.*least-squares"):
        outbreak_study(data)


def test_running_totals_fitted_as_new_cases_are_suspected():
    data = outbreak()
    assert not outbreak_study(data).warnings
    assert "looks cumulative" in outbreak_study(data.assign(cases=data.cases.cumsum())).warnings[0]


def test_losses_of_different_kinds_are_not_added():
    with pytest.raises(InputError, match="cannot be added"):
        counted({"day": [1, 2], "a": [1, 2], "b": [1, 2]}, a={"value": "x"}, b={"value": "x", "noise": "poisson"})


def test_incidence_of_a_flow_is_the_fall_of_its_source():
    study = sir(data=outbreak(), observe={"cases": {"incidence": "0.5 * infection"}})
    assert expected(study) == [pytest.approx(-0.5 * np.diff(sir_by_scipy(np.arange(31.0))[0]), rel=1e-7)]
