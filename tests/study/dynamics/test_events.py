import datetime

import numpy as np
import pandas as pd
import pytest
from support import sir

import episwarm
from episwarm import InputError, Study

AGES = {"names": ["young", "old"]}


def ends(study):
    solved = episwarm.simulate(study)
    assert solved.verified
    return {name: pytest.approx(y[-1]) for name, y in solved.states.items()}


def still(events, time=None, **tables):
    return Study.from_dict({"time": time or {"end": 10}, "initial": {"S": 100, "V": 0}, "events": events} | tables)


def test_campaigns_on_dates():
    dates = [datetime.date(2025, 1, 5), "2025-01-09 + 1", "2025-03-01"]
    time = {"unit": "day", "start": "2025-01-01", "end": "2025-01-20"}
    solved = episwarm.simulate(still({"campaign": {"at": dates, "set": {"S": "S / 2", "V": "V + S / 2"}}}, time))
    assert solved.states["V"][[3, 4, 8, 9, -1]].tolist() == [0, 50, 50, 75, 75]
    assert solved.peaks["V"].date == datetime.date(2025, 1, 10)


def test_yearly_ageing_moves_everyone_at_once():
    ageing = {"every": 4, "set": {'S["young"]': 7, 'S["old"]': 'S["old"] + S["young"]'}}
    found = ends(still({"ageing": ageing}, groups=AGES))
    assert (found["S[young]"], found["S[old]"]) == (7, 207)


def test_a_condition_or_a_time_for_each_group_acts_in_that_group():
    events = {"full": {"when": "S > 105", "set": {"V": "t"}}, "late": {"at": "day", "set": {"S": "S + 1000"}}}
    tables = {"equations": {"S": "rate"}, "parameters": {"rate": [1, 2], "day": [20, 9]}}
    found = ends(still(events, groups=AGES, **tables))
    assert list(found.values()) == [110, 1120, 5, 2.5]


def test_a_date_is_estimated_between_dates():
    days = pd.date_range("2025-01-20", periods=8)
    study = Study.from_dict(
        {
            "time": {"unit": "week", "start": "2025-01-01"},
            "equations": {"I": "I"},
            "initial": {"I": 0},
            "events": {"arrival": {"at": "t0", "set": {"I": 5}}},
            "parameters": {"t0": {"min": datetime.date(2025, 1, 1), "max": "2025-01-15"}},
            "data": pd.DataFrame({"date": days, "ill": 5 * np.exp((np.arange(19, 27) - 10.5) / 7)}),
            "observe": {"ill": {"value": "I"}},
        }
    )
    assert study.estimated[0].high == 2
    assert episwarm.fit(study).parameters["t0"] == pytest.approx(1.5, rel=1e-6)


def test_events_that_will_not_fire_are_queried():
    def warnings(**keys):
        return " ".join(still({"e": {"set": {"S": 0, "V": 1}, **keys}}).warnings)

    assert "holds from the start" in warnings(when="S > 5")
    assert "before the start" in warnings(at=-1)
    assert warnings(when="S > 5", at_start=False) == warnings(when="S > 500") == warnings(at=-1, every=3) == ""
    assert ends(still({"e": {"when": "S > 5", "at_start": True, "set": {"V": 1}}}))["V"] == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "either when"),
        ({"at": 1, "when": "I > 1"}, "either when"),
        ({"at": "I"}, "I varies"),
        ({"at": 1, "every": "-gamma"}, "above 0"),
        ({"at": "2025-01-01"}, "is a date"),
        ({"when": "I"}, "is a condition"),
        ({"when": "t == 5"}, "cannot catch"),
        ({"when": "infection * exp(x) > 1"}, "drift x"),
        ({"at": 1, "set": {"beta": 0}}, "move it from"),
        ({"at": 1, "set": {"Z": 0}}, "is none"),
    ],
)
def test_faults_are_named(keys, words):
    with pytest.raises(InputError, match=rf"events.*{words}"):
        sir(events={"e": {"set": {"I": 0}} | keys}, drift={"x": {"sd": 1, "every": 1}})
