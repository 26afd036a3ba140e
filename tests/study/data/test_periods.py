import json

import numpy as np
import pandas as pd
import pytest

import episwarm
from episwarm import Study
from episwarm.kernel.solver import TIGHT
from episwarm.study.stored.format_1 import from_format_1
from episwarm.study.study import restore


def lengths(table, keys=None, **observe):
    """The days that each row covers, and the date on which it ends."""
    study = Study.from_dict(
        {
            "time": {"unit": "day"},
            "equations": {"x": "1"},
            "initial": {"x": 0},
            "data": {"file": pd.DataFrame(table), **(keys or {})},
            "observe": {"y": {"incidence": "1", **observe}},
        }
    )
    study = restore(json.loads(json.dumps(study.snapshot())))
    [prediction] = episwarm.objective(study).predictor(np.empty((1, 0)), TIGHT)
    return dict(zip(study.clock.dates(study.observations[0].time), prediction.mean[0].round(6), strict=True)), study


@pytest.mark.parametrize(
    ("data", "keys", "expected"),
    [
        ({"month": ["2024-02", "2024-04"]}, {}, {"2024-02-29": 29, "2024-04-30": 30}),
        ({"quarter": ["2023-Q1", "2023-Q2"]}, {}, {"2023-03-31": 90, "2023-06-30": 91}),
        ({"week": ["2025-W02", "2025-W04"]}, {}, {"2025-01-12": 7, "2025-01-26": 7}),
        ({"date": ["2025-01-06", "2025-01-13"]}, {"begins": "week"}, {"2025-01-12": 7, "2025-01-19": 7}),
    ],
)
def test_a_labelled_count_covers_that_very_period(data, keys, expected):
    assert lengths(data | {"y": [5, 3]}, keys)[0] == expected


def test_a_heading_that_speaks_of_the_start_is_queried():
    study = lengths({"week_start": ["2025-01-06", "2025-01-13"], "y": [5, 3]})[1]
    assert 'begins = "week"' in study.warnings[0]


@pytest.mark.parametrize("empty_cells", [False, True])
def test_mondays_cover_the_weekend(empty_cells):
    days = pd.date_range("2024-01-01", periods=12)
    data = pd.DataFrame({"date": days, "y": np.where(days.day_of_week < 5, np.arange(12) % 3, np.nan)})
    data = data if empty_cells else data.dropna()
    assert list(lengths(data, covers="since-previous")[0].values()) == [3, 1, 1, 1, 1] * 2
    assert "no rows on Saturdays" in lengths(data)[1].warnings[-1]


def doses(data, time, parameter, **keys):
    return Study.from_dict(
        {
            "time": time,
            "flows": {"vaccination": "-> V : doses"},
            "initial": {"V": 0},
            "parameters": {"doses": {"data": "doses", **parameter}},
            "data": {"file": pd.DataFrame(data), **keys},
        }
    )


TOTALS = {"date": pd.date_range("2025-01-05", periods=4, freq="7D"), "doses": [0, 70, np.nan, 350]}


@pytest.mark.parametrize("unit", ["day", "week"])
def test_weekly_totals_are_given_in_their_own_weeks(unit):
    study = doses(TOTALS, {"unit": unit, "start": "2025-01-01", "end": "2025-02-10"}, {}, cumulative=True)
    solved = episwarm.simulate(study, times=["2025-01-05", "2025-01-06", "2025-01-19", "2025-01-26", "2025-02-10"])
    assert solved.states["V"] == pytest.approx([0, 0, 10, 210, 350, 350])
    assert "taken as 0" in study.warnings[-1]


def test_counts_by_month_are_spread_over_their_months():
    study = doses({"month": ["2023-01", "2023-02"], "doses": [62, 28]}, {"unit": "day"}, {"shape": "count"})
    assert episwarm.simulate(study, times=["2023-01-01", "2023-02-01", "2023-02-28"]).states["V"] == pytest.approx(
        [0, 2, 63, 90]
    )
    assert study.warnings == ()


def test_a_study_of_format_1_keeps_its_old_meaning_and_says_so():
    saved = doses(TOTALS, {"unit": "day", "start": "2025-01-12"}, {"shape": "step"}, cumulative=True).snapshot()
    saved["tables"]["flows"]["vaccination"] = "-> V : doses * (t > 2025-01-13 - 2011)"
    solved = episwarm.simulate(restore(from_format_1(saved)), end=7)
    assert solved.states["V"][-1] == pytest.approx(70 * 7)
    assert sum("Fit again" in warning for warning in solved.warnings) == 2


def test_vintages_survive_saving():
    data = {"date": ["2025-01-05", "2025-01-12", "2025-01-12"], "on": ["2025-01-07", "2025-01-14", "2025-01-21"]}
    study = lengths(data | {"a": [4, 6, 9], "b": [1, 1, 2]}, {"as_of": "on", "time": "date"}, data="a - b")[1]
    series = study.file_inputs.observed["y"]
    assert (series.values.tolist(), series.as_of(series.time[1] + 3).values.tolist()) == ([3, 7], [3, 5])
