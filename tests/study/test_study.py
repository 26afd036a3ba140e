import copy
import pickle
import tomllib
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import outbreak_study, sir, sir_by_scipy

import episwarm
from episwarm import InputError, Study

TEXT = """\
[time]
end = 10

[flows]
infection = "S -> I : beta * S * I"

[define]
half = "beta / 2"

[initial]
S = 99
I = 1

[parameters]
beta = 0.01
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("beta * S", "betta * S", ["line 5", "[flows] infection", "'betta'", "Did you mean 'beta'"]),
        ("[flows]", "[flow]", ["line 4", "Did you mean 'flows'"]),
        ("end =", "ned =", ["line 2", "Did you mean 'end'"]),
        ("end = 10", 'end = 10\nunit = "weeks"', ["line 3", "Did you mean 'week'"]),
        ('"beta / 2"', '"twice / 4"\ntwice = "4 * half"', ["[define]", "cycle", "half", "twice"]),
        ("I = 1", "J = 1", ["line 5", "'I' has no initial value"]),
        ("half =", "beta =", ["line 8", "used twice", "[parameters]"]),
        ("I = 1", "I = 1\nI = 2", ["line 13", "used twice"]),
        ("0.01", "{ min = 2, max = 1 }", ["line 15", "min (2) is above max (1)"]),
        ("0.01", "{ min = 2 }", ["both min and max"]),
        ("0.01", "{ min = 0, max = 1, scale = 'log' }", ["min above 0"]),
        ("0.01", "{ min = 0, max = 1, value = 3 }", ["outside"]),
        ("0.01", "{ min = 0, max = 1, prior = 'normol(1, 2)' }", ["Did you mean 'normal'"]),
        ("0.01", "{ value = 1, prior = 'normal(1, 2)' }", ["prior has no meaning"]),
        ("0.01", "{ knots = [2, 1], value = [1, 1] }", ["ascend"]),
        ("0.01", "{ knots = [1, 2], value = [1, 1, 1] }", ["3 entries", "2 knots"]),
        ("0.01", "nan", ["finite"]),
        ("0.01", "true", ["True"]),
        ("0.01", "[1, 2]", ["[groups]"]),
        ("0.01", "1 / 4", ["line 15", "not valid TOML", "quotes"]),
        ("S -> I :", "S I", ["FROM -> TO"]),
        ("S = 99", 'S = "t"', ["t varies"]),
        ("half =", "t =", ["'t' is time"]),
        ("end = 10", "end = -1", ["after the start"]),
        ("end = 10", "end = 2020-01-01", ["start as a date"]),
        ("[define]", '[equations]\nS = "1"\n[define]', ["not both"]),
        ("0.01", "0.01\n[fit]\npopulaton = 5", ["Did you mean 'population'"]),
        ("0.01", "0.01\n[data]\nfile = 'case.csv'\n[observe.y]\nvalue = 'I'", ["case.csv"]),
        ("0.01", "0.01\n[data]\nfile = 'cases.csv'\n[observe.case]\nvalue = 'I'", ["[observe] case", "'cases'"]),
        ("0.01", "0.01\n[limits]\nbeds = { peak = 'I' }", ["[limits] beds", "max"]),
    ],
)
def test_a_fault_is_named_with_its_place_and_mend(tmp_path, old, new, words):
    (tmp_path / "cases.csv").write_text("day,cases,deaths\n1,2,0\n2,3,0\n")
    (tmp_path / "flu.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError) as caught:
        episwarm.load(tmp_path / "flu.toml")
    assert [word for word in ["flu.toml", *words] if word not in str(caught.value)] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_study_saved_on_windows_opens(tmp_path, encoding):
    (tmp_path / "flu.toml").write_text(TEXT.replace("half", '"β"'), encoding=encoding, newline="\r\n")
    assert episwarm.simulate(episwarm.load(tmp_path / "flu.toml")).derived == {"β": 0.005}


def test_flows_equations_and_definitions_agree_with_scipy():
    as_equations = {
        "time": {"end": 40},
        "equations": {"S": "-force * S", "I": "force * S - gamma * I", "R": "gamma * I"},
        "define": {"force": "pi * I / N", "N": "S + I + R"},
        "initial": {"S": "1000 - I", "I": 5, "R": 0},
        "parameters": {"pi": 0.6, "days": 5, "gamma": "1 / days"},
    }
    for study in sir(), Study.from_dict(as_equations):
        result = episwarm.simulate(study)
        np.testing.assert_allclose(list(result.states.values()), sir_by_scipy(result.time), rtol=1e-7, atol=1e-8)


def test_definitions_that_double_cost_nothing():
    doubling = {f"d{i}": f"(d{i - 1} + d{i - 1}) / 2" for i in range(1, 2000)} | {"d0": "beta"}
    assert episwarm.simulate(sir(define=doubling)).derived["d1999"] == 0.6


def test_values_can_be_set():
    study = sir(parameters={"beta": {"knots": [0, 10], "min": 0, "max": 1}})
    assert [p.name for p in study.with_values({"beta[1]": 0.2}).estimated] == ["beta[0]"]
    assert episwarm.simulate(study.with_values({"beta": 0.6})).states["R"][-1] == pytest.approx(
        sir_by_scipy([40])[2, 0]
    )
    with pytest.raises(InputError, match="Did you mean 'gamma'"):
        study.with_values({"gama": 1})
    with pytest.raises(InputError, match=r"--set beta\[0\]="):
        episwarm.simulate(study)


def test_a_compartment_that_goes_negative_is_named():
    [warning] = episwarm.simulate(sir(flows={"vaccination": "S -> R : 40"})).warnings[:1]
    assert "compartment S goes negative" in warning


def test_parameters_follow_dated_knots_and_series():
    data = pd.DataFrame({"date": ["2021-01-04", "2021-01-11", "2021-01-25"], "doses": [1.0, 3, 5]})
    tables = {
        "time": {"unit": "week"},
        "equations": {"x": "doses", "y": "effort"},
        "initial": {"x": 0, "y": 0},
        "parameters": {
            "doses": {"data": "doses"},
            "effort": {"knots": [0, date(2021, 1, 18)], "value": [1, 10], "shape": "step"},
        },
        "data": data,
    }
    result = episwarm.simulate(Study.from_dict(tables))
    assert [result.states[name][-1] for name in "xy"] == pytest.approx([2 + 8, 2 + 10])
    assert result.to_dict()["dates"][-1] == "2021-01-25"


def test_a_study_pickles_with_its_data():
    study = outbreak_study().with_values({"gamma": 0.25})
    again = pickle.loads(pickle.dumps(study))
    assert again.system == study.system
    assert episwarm.objective(again)([0.5]) == episwarm.objective(study)([0.5])


RICH = tomllib.loads(TEXT) | {
    "groups": {"names": ["a", "b"]},
    "parameters": {
        "beta": {"min": 0, "max": 1, "prior": "beta(1, 2)"},
        "C": [[1, 2], [3, 4]],
        "k": {"knots": [1], "value": 2},
    },
    "data": {"file": pd.DataFrame({"day": [1, 2, 3], "y": [1, 2, 4]}), "from": 1, "series": {"z": {"column": "y"}}},
    "observe": {"y": {"data": "z + y", "incidence": "sum(infection)", "noise": "negbin", "size": 3}},
    "controls": {"u": {"min": 0, "max": 1, "every": 2, "start": 1}},
    "weights": {"A": {"value": 1, "min": 0, "max": 2}},
    "objective": {"running": "A * u^2"},
    "limits": {"beds": {"peak": "I", "max": 3}},
    "tune": {"minimize": {"total": "u"}, "targets": {"few": {"final": "sum(I)", "min": 1}}},
    "fit": {"optimizer": "firefly", "seed": 1},
}


def places(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


ODD_TEXT = [
    "",
    "S",
    "C",
    "t",
    "u",
    "C @ I",
    "C * C",
    "sum(C)",
    'I["a"]',
    "S ->",
    "S -> I : C",
    "y",
    "2020-01-01",
    "\x00",
]
ODD = st.recursive(
    st.one_of(st.sampled_from([*ODD_TEXT, None, True, 0, -1, 10**400, 1e308, date(1, 1, 1)]), st.floats()),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(
            st.sampled_from(["min", "max", "value", "knots", "file", "data", "column", "x"]), inner, max_size=3
        )
    ),
    max_leaves=4,
)


@settings(max_examples=400)
@given(st.sampled_from(list(places(RICH))), ODD)
def test_any_value_anywhere_gives_a_study_or_a_clear_error(place, value):
    tables = table = copy.deepcopy(RICH)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    try:
        outcome = Study.from_dict(tables)
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Study) or outcome.startswith("The study")
