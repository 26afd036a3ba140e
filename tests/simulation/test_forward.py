from dataclasses import replace

import numpy as np
import pytest
from chance import kalman, tank, tank_data, ward, ward_chain
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import sir

import episwarm
from episwarm import InputError, Study
from episwarm.kernel.solver import Solver
from episwarm.model.graph import symbol
from episwarm.simulation.ensemble import at_values
from episwarm.simulation.forward import as_members, run_forward
from episwarm.simulation.priors import from_priors

S, I, R = map(symbol, "SIR")  # noqa: E741


def test_runs_follow_the_exact_markov_chain():
    states, chances = ward_chain(8, 1.2, 0.5, 0.5)
    exact = np.linalg.matrix_power(chances, 12)[states.tolist().index([6, 2])]
    ends = run_forward(at_values(ward(), 50_000), np.array([0.0, 6.0]), [S, I])[..., -1]
    seen = np.array([(ends == state).all(axis=1).sum() for state in states])
    common = exact > 1e-4
    assert seen.sum() == 50_000
    assert stats.chisquare(seen[common], exact[common] / exact[common].sum() * seen[common].sum()).pvalue > 1e-3


@pytest.mark.parametrize("memory", [5.0, None])
def test_a_drift_has_its_exact_law(memory):
    levels = run_forward(at_values(tank(tank_data(8), memory), 40_000), np.arange(9.0), [symbol("X")])[:, 0, 1:]
    mean, variance = kalman(np.full(8, np.nan), memory=memory)[1].T
    np.testing.assert_allclose(levels.mean(axis=0), mean, atol=0.04)
    np.testing.assert_allclose(levels.var(axis=0), variance, rtol=0.03, atol=1e-9)


def test_legs_and_curves_give_the_same_members():
    flows = {"infection": "S -> I : beta * exp(x) * S * I / 1000"}
    study = sir(flows=flows, initial={"I": "5 * exp(x)"}, drift={"x": {"sd": 0.1, "memory": 9, "every": 3}})
    ensemble, times = at_values(study, 20, seed=4), np.array([0, 7.5, 40])
    members = as_members(ensemble, 40)
    whole = Solver(replace(members.system, outputs=(I,), integrals=(I,), peaks=(I,)), times, members.known)
    by_legs = run_forward(ensemble, times, [I], [I], rtol=1e-9, peaks=[I])
    np.testing.assert_allclose(by_legs, whole(members.inputs, 1e-9).values, rtol=1e-4)


@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.lists(st.floats(0.01, 5.99), max_size=6), st.integers(0, 99))
def test_whole_people_do_not_depend_on_the_output_times_and_are_all_counted(times, seed):
    study = ward(40, outcomes={"cases": {"total": "infection"}})
    ensemble, cases = at_values(study, 30, seed), [study.outcomes["cases"].expr]
    fine, plain = (run_forward(ensemble, np.unique([0, *more, 6.0]), [S, I, R], cases) for more in (times, ()))
    assert (fine[:, :3, -1] == plain[:, :3, -1]).all()
    assert (fine[:, :3].sum(axis=1) == 40).all()
    np.testing.assert_allclose(fine[:, 3].sum(axis=1), 38 - plain[:, 0, -1], atol=1e-9)


def test_whole_people_with_groups_stages_and_events_tend_to_the_equations():
    tables = {
        "time": {"end": 24},
        "groups": {"names": ["young", "old"]},
        "flows": {
            "infection": "S -> I : 0.6 * S * sum(I) / 2e6",
            "recovery": "I -> R : I / 4",
            "death": "I -> : I / 50",
        },
        "stages": {"recovery": 2},
        "initial": {"S": [1.2e6, 8e5], "I": [4000, 1000], "R": 0},
        "events": {
            "campaign": {"at": 3, "every": 10, "set": {"S": "0.9 * S"}},
            "isolate": {"when": "sum(I) > 20000", "set": {"R": "R + 50000"}},
        },
        "outcomes": {"deaths": {"total": "death"}, "immune": {"final": "sum(R)"}, "most": {"peak": "sum(I)"}},
    }
    smooth = episwarm.simulate(Study.from_dict(tables)).outcomes
    whole = episwarm.simulate(Study.from_dict(tables | {"stochastic": {"step": 0.005}}), runs=16).outcomes
    assert list(whole) == ["deaths[young]", "deaths[old]", "immune", "most"]
    assert {n: x.mean for n, x in whole.items()} == pytest.approx({n: x.mean for n, x in smooth.items()}, rel=0.03)


def test_runs_without_data_are_draws_from_the_priors():
    study = sir(parameters={"gamma": {"value": 0.2, "min": 0.1, "max": 0.3}}, outcomes={"rate": {"final": "gamma"}})
    assert episwarm.simulate(study).outcomes["rate"].mean == 0.2
    assert episwarm.simulate(study, runs=400).outcomes["rate"].interval == pytest.approx((0.105, 0.295), abs=1e-3)
    assert np.sort(from_priors(study, 10).values[:, 0] // 0.02).tolist() == list(range(5, 15))


def test_what_chance_cannot_mean_is_said():
    with pytest.raises(InputError, match="Every run would be the same"):
        episwarm.simulate(sir(), runs=10)
    with pytest.raises(InputError, match="cannot be -1"):
        sir(drift={"x": {"sd": -1, "every": 1}})
    assert "mean stay in I" in " ".join(episwarm.simulate(ward(step=1.5)).warnings)
    assert "I about 12%" in " ".join(episwarm.simulate(ward(step=0.1, stages={"recovery": 5}), runs=1).warnings)
    shares = ward(initial={"S": 0.99, "I": 0.01, "R": 0})
    assert "I = 0.01 starts as 0" in " ".join(episwarm.simulate(shares).warnings)
    with pytest.raises(episwarm.ComputationError, match="below 0"):
        episwarm.simulate(ward(parameters={"beta": -1}))
