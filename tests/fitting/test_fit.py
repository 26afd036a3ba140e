import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import FREE, line_study, outbreak, outbreak_study, sir, sir_by_scipy

import episwarm
from episwarm import ComputationError, InputError
from episwarm.fitting.objective import Objective


@pytest.fixture(scope="module")
def australia():
    return episwarm.load(episwarm.example("australia"))


def test_the_papers_point_gives_its_error(australia):
    loss = episwarm.objective(australia)
    assert loss.names == ("beta", "sigma", "gamma", "k")
    # The paper prints 4672.07 and 10140.6, from unrounded values.
    assert loss([[2.23, 5.63, 1.32, 3.12], [2.97, 7, 1, 11.26]]) == pytest.approx([4672.07, 10140.6], rel=1e-3)


def test_the_default_fit_finds_the_optimum_and_says_what_is_shaky(australia):
    result = episwarm.fit(australia, seed=7)
    assert [result.loss, result.verified_loss] == pytest.approx([4223.68] * 2, rel=1e-6)
    assert result.at_bound == ("sigma", "gamma")
    assert result.agreed > 1
    assert "move together" in " ".join(result.warnings)
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    assert result.to_frame().parameter.tolist() == list(result.parameters)


def test_a_likelihood_fit_with_initial_value_and_reporting_agrees_with_scipy():
    data = outbreak()
    observe = {"cases": {"incidence": "p * infection", "noise": "poisson"}}
    result = episwarm.fit(outbreak_study(data, parameters={**FREE, "p": {"min": 0.1, "max": 2}}, observe=observe))

    def loss(x):
        return -stats.poisson(-x[2] * np.diff(sir_by_scipy(np.arange(31.0), *x[:2])[0])).logpmf(data.cases).sum()

    theirs = optimize.minimize(loss, [0.6, 0.2, 1], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    assert result.loss == pytest.approx(theirs.fun, rel=1e-8)
    assert result.point == pytest.approx(theirs.x, rel=1e-3)


def test_absolute_loss_agrees_with_linear_programming():
    times = np.arange(15.0)
    y = 3 + 0.5 * times + np.random.default_rng(1).laplace(size=15)
    equal = np.column_stack([np.ones(15), times, np.eye(15), -np.eye(15)])
    best = optimize.linprog([0, 0, *[1 / 15] * 30], A_eq=equal, b_eq=y, bounds=[(None, None)] * 2 + [(0, None)] * 30)
    assert episwarm.fit(line_study(y, noise="absolute")).loss == pytest.approx(best.fun, rel=1e-6)


def test_ranges_far_too_wide():
    wide = {"beta": {"min": 0, "max": 1e5}, "gamma": {"min": 0, "max": 1e4}}
    result = episwarm.fit(outbreak_study(parameters=wide))
    assert result.loss == pytest.approx(episwarm.fit(outbreak_study()).loss, rel=1e-8)
    assert result.at_bound == result.unidentified == ()


def test_metrics_leave_zeros_out_of_mape_and_say_so():
    result = episwarm.simulate(line_study([0, 2, 4, 2]).with_values({"a": 0, "b": 1}))
    assert result.metrics["y"] == pytest.approx({"mse": 1.5, "mape": 0.5, "r2": 0.25, "points": 4, "zeros": 1})
    assert "MAPE leaves out" in result.warnings[0]


def test_a_coarse_step_is_caught_by_the_check():
    assert "SciPy solve disagrees" in " ".join(episwarm.fit(outbreak_study(), integrator="euler", step=1).warnings)
    assert "SciPy" not in " ".join(episwarm.fit(outbreak_study(), integrator="rk4", step=0.1).warnings)


def test_overdispersion_is_reported():
    data = outbreak()
    assert (
        episwarm.fit(outbreak_study(data)).warnings
        == ("MAPE leaves out the rows that are zero (1 in 'cases').",)[: int((data.cases == 0).any())]
    )
    assert (
        "overdispersed"
        in episwarm.fit(outbreak_study(data.assign(cases=data.cases * np.resize([0, 2], 30)))).warnings[0]
    )


def test_a_row_that_no_candidate_can_give_is_named():
    data = pd.DataFrame({"day": [0, 1, 2], "R": [4, 5, 6]})
    with pytest.raises(ComputationError, match=r"'R' is 4 at t = 0 .* the model gives 0"):
        episwarm.fit(sir(data=data, parameters=FREE, observe={"R": {"value": "R", "noise": "poisson"}}))


def test_candidates_that_chatter_are_not_passed_over_silently():
    flows = {"infection": "S -> I : 0.6 * (1 - floor(I / cap)) * S * I / 1000"}
    study = outbreak_study(parameters={"cap": {"min": 10, "max": 600}}, flows=flows)
    assert "passed over" in " ".join(episwarm.fit(study, optimizer="firefly", population=16, iterations=1).warnings)


def test_the_result_does_not_depend_on_the_threads(monkeypatch, australia):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EPISWARM_THREADS", threads)
        results.append(episwarm.fit(australia, seed=3, uncertainty="wald").to_dict())
    assert results[0] == results[1]


def test_the_objective_guards_its_edge(australia):
    loss = episwarm.objective(australia)
    points = np.array([[2, 5, 1.2, 3], [np.nan, 5, 1.2, 3], [2, np.inf, 1.2, 3]])
    assert loss(points).tolist() == [loss(points[0]), np.inf, np.inf]
    assert pickle.loads(pickle.dumps(loss))(points).tolist() == loss(points).tolist()
    for wrong in np.ones((2, 3)), np.ones((1, 1, 4)), "text", 3.0:
        with pytest.raises(InputError, match="points"):
            loss(wrong)


@pytest.mark.parametrize("name", ["fit", "simulate", "objective", "forecast", "analyze", "run", "optimal_control"])
def test_a_path_that_leads_nowhere_is_named(name):
    with pytest.raises(InputError, match=r"study\.toml: there is no such file"):
        getattr(episwarm, name)("study.toml")


def test_ctrl_c_keeps_the_best_so_far(monkeypatch, australia):
    calls, losses = iter(range(100)), Objective.losses

    def interrupted(*arguments):
        if next(calls) == 5:
            raise KeyboardInterrupt
        return losses(*arguments)

    monkeypatch.setattr(Objective, "losses", interrupted)
    result = episwarm.fit(australia, optimizer="particle-swarm", population=20)
    assert (result.interrupted, result.evaluations) == (True, 100)
    assert result.loss == pytest.approx(result.history[-1, 1], rel=1e-4)
