import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import episwarm
from episwarm import InputError, Study
from episwarm.study.data.group_labels import group_order

CONTACTS, PEOPLE = np.array([[3.0, 1], [0.5, 2]]), np.array([1000.0, 3000])


def grouped(folder=".", names=("young", "old"), **tables):
    base = {
        "time": {"end": 30},
        "groups": {"names": list(names)},
        "flows": {"infection": "S -> I : beta * S * (C @ (I / N))", "recovery": "I -> : I / 5"},
        "initial": {"S": "N - 5", "I": 5},
        "parameters": {"beta": 0.2, "N": PEOPLE, "C": CONTACTS},
    }
    return Study.from_dict(base | {key: base.get(key, {}) | table for key, table in tables.items()}, folder=folder)


def by_scipy(times, contacts=CONTACTS, people=PEOPLE, beta=0.2):
    def rates(t, y):
        s, i = y.reshape(2, -1)
        infection = beta * s * (contacts @ (i / people))
        return np.concatenate([-infection, infection - i / 5])

    initial = np.concatenate([people - 5, np.full(len(people), 5)])
    return solve_ivp(rates, (0, times[-1]), initial, "DOP853", t_eval=times, rtol=1e-11, atol=1e-11).y


def assert_solves_as(study, **model):
    result = episwarm.simulate(study)
    np.testing.assert_allclose(list(result.states.values()), by_scipy(result.time, **model), rtol=1e-6)


@pytest.mark.parametrize("size", [2, 9, 45])
def test_groups_agree_with_numpy(size):
    rng = np.random.default_rng(size)
    contacts, people = rng.uniform(0, 6 / size, (size, size)), rng.uniform(1e3, 1e4, size)
    study = grouped(names=map(str, range(size)), parameters={"N": people, "C": contacts})
    assert_solves_as(study, contacts=contacts, people=people)


@pytest.mark.parametrize(
    ("force", "contacts"),
    [
        ("beta * S * C @ (I / N)", CONTACTS),
        ("beta * S * ((I / N) @ C)", CONTACTS.T),
        ("beta * S * ((2 * C - C / 2 + D) @ (I / N))", 1.5 * CONTACTS + np.eye(2)),
        ("beta * S * (where(t < 99, C, D) @ (I / N))", CONTACTS),
        ("beta * S * sum(I / N)", np.ones((2, 2))),
        ('beta * S * (I / N)["old"]', np.array([[0, 1], [0, 1]])),
    ],
)
def test_matrix_arithmetic(force, contacts):
    assert_solves_as(grouped(flows={"infection": f"S -> I : {force}"}, parameters={"D": np.eye(2)}), contacts=contacts)


def test_a_flow_between_groups():
    study = grouped(flows={"ageing": 'S["young"] -> S["old"] : 0.1 * S["young"]'}, parameters={"beta": 0})
    states = episwarm.simulate(study).states
    assert [states["S[young]"][-1], states["S[old]"][-1]] == pytest.approx([995 * np.exp(-3), 3990 - 995 * np.exp(-3)])


def test_files_are_matched_by_label(tmp_path):
    (tmp_path / "c.csv").write_text("age,old,young\nyoung,1,3\nold,2,0.5\n")
    (tmp_path / "n.csv").write_text("age,people\nold,3000\nyoung,1000\n")
    study = grouped(tmp_path, parameters={"C": {"file": "c.csv"}, "N": {"file": "n.csv", "column": "people"}})
    assert_solves_as(study)
    assert not study.warnings


def test_other_labels_are_taken_in_order_aloud(tmp_path):
    (tmp_path / "c.csv").write_text("age,a,b\na,3,1\nb,0.5,2\n")
    study = grouped(tmp_path, parameters={"C": {"file": "c.csv"}})
    assert_solves_as(study)
    assert "taken in order" in study.warnings[0]


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"parameters": {"N": [1, 2, 3]}}, "3 entries, but there are 2 groups"),
        ({"parameters": {"C": [[1, 2, 3], [4, 5, 6]]}}, "2 by 3, but there are 2 groups"),
        ({"initial": {"I": [1]}}, "1 entries, but there are 2 groups"),
        ({"define": {"x": 'I["yung"]'}}, "Did you mean 'young'"),
        ({"define": {"x": "C * I"}}, "in brackets"),
        ({"objective": {"running": "I"}}, r"sum\(...\)"),
        ({"groups": {"names": [str(i) for i in range(401)]}}, "at most 400"),
        ({"groups": {"names": [str(i) for i in range(400)]}, "initial": dict.fromkeys("ABDE", 0)}, "limit is 2000"),
    ],
)
def test_wrong_sizes_are_refused(tables, words):
    with pytest.raises(InputError, match=words):
        grouped(**tables)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_one_estimate_and_one_series_a_group(layout):
    times = np.arange(0.0, 30, 2)
    wide = pd.DataFrame(
        {"day": times, **dict(zip(["young", "old"], by_scipy(times, beta=np.array([0.2, 0.3]))[2:], strict=True))}
    )
    data, observe = (
        (wide, {"data": ["young", "old"]})
        if layout == "wide"
        else (wide.melt("day", var_name="age", value_name="ill"), {"by": "age"})
    )
    beta = {"min": 0, "max": 1, "per_group": True}
    result = episwarm.fit(
        grouped(data={"file": data}, observe={"ill": {"value": "I", **observe}}, parameters={"beta": beta})
    )
    assert result.parameters == pytest.approx({"beta[young]": 0.2, "beta[old]": 0.3}, rel=1e-6)
    assert list(result.metrics) == ["ill[young]", "ill[old]"]


def test_age_labels_that_are_spelt_otherwise_are_matched_by_their_numbers():
    warnings = []
    assert group_order(["65+", "0-64"], ["age_0_64", "age_65plus"], "N", warnings) == [1, 0]
    assert "first number" in warnings[0]
