import json
import pickle

import numpy as np
import pytest
from control.problems import distancing, distancing_by_scipy, example, plain
from support import command, outbreak_study

import episwarm
from episwarm import InputError, optimal_control
from episwarm.report.plots import all_figures

STUDY = """
time = { end = 1 }
equations = { x = "u" }
initial = { x = 1 }
controls = { u = { min = -5, max = 5 } }
weights = { A = { value = 1, min = 0.1, max = 10 } }
objective = { running = "x^2 + A * u^2" }
"""


def fitted_study(**tables):
    planning = {
        "time": {"start": 0, "end": 60},
        "flows": {"infection": "S -> I : beta * (1 - u) * S * I / 1000"},
        "controls": {"u": {"min": 0, "max": 0.7, "start": "after-data", "every": 10}},
        "objective": {"running": "I / 100 + u^2"},
    }
    return outbreak_study(outbreak_study().document.tables["data"]["file"][:10], **planning | tables)


def test_every_reported_number_is_that_of_the_reported_controls():
    plan = optimal_control(distancing(u={"every": 14, "start": 5}))
    susceptible, infected, burden, effort = distancing_by_scipy(plan)
    assert plan.cost == pytest.approx(100 * burden[-1] + 5 * effort[-1], rel=1e-5)
    assert plan.verified_cost == pytest.approx(plan.cost, rel=1e-6)
    assert plan.comparison[0]["peak"]["I"] == pytest.approx(infected.max(), rel=1e-4)
    averted = susceptible[-1] - plan.states_uncontrolled["S"][-1]
    assert plan.infections_averted == {"I": pytest.approx(averted, rel=1e-4)}
    assert (np.diff(plan.time) > 0).all()
    assert len(next(table for table in plan.tables() if table.name == "periods").rows()) == 14
    assert pickle.loads(pickle.dumps(plan)).to_dict() == plan.to_dict()
    assert list(plan.to_frame()) == ["t", "u", "S", "I", "R"]
    assert list(all_figures(plan)) == ["plan", "controls"]


def test_each_control_alone_is_its_own_optimum():
    plan = optimal_control(plain({"x": "u + w"}, {"x": 1}, "x^2 + u^2 + 4 * w^2", controls="uw"))
    # Together they act as one control of weight 1 / (1 + 1/4).
    least = {
        name: np.sqrt(a) * np.tanh(1 / np.sqrt(a)) for name, a in (("this plan", 0.8), ("u alone", 1), ("w alone", 4))
    }
    assert {row["plan"]: row["cost"] for row in plan.comparison} == pytest.approx(least | {"no control": 1}, rel=1e-6)


def test_mosquitoes_are_not_added_to_people():
    assert list(optimal_control(example("zika")).infections_averted) == ["Eh + Ih", "Em + Im"]


def test_a_budget_is_shared_among_groups_in_proportion_to_need():
    study = episwarm.Study.from_dict(
        {
            "time": {"end": 1},
            "groups": {"names": ["young", "old"]},
            "equations": {"x": "-u"},
            "initial": {"x": 5},
            "parameters": {"need": [3, 4]},
            "controls": {"u": {"min": 0, "max": 9, "per_group": True}},
            "objective": {"final": "sum(need * x)"},
            "limits": {"budget": {"total": "sum(u^2)", "max": 1}},
        }
    )
    plan = optimal_control(study)
    assert [plan.controls[f"u[{group}]"].mean() for group in ("young", "old")] == pytest.approx([0.6, 0.8], rel=1e-3)
    assert list(all_figures(plan)) == ["plan", "controls", "limits"]


def test_a_plan_from_the_end_of_the_data_is_replayed_over_the_draws():
    study = fitted_study(limits={"beds": {"peak": "I", "max": 260}})
    fit = episwarm.fit(study, uncertainty="wald", draws=200)
    plan = optimal_control(fit)
    assert plan.parameters == fit.parameters
    assert not plan.controls["u"][plan.time < 10].any()

    # The same plan and draws, by RK4 in NumPy.
    (beta, gamma), h = fit.draws.T, 0.05
    y, peak = np.array([[995.0], [5], [0]]) * np.ones(200), 0
    for u in np.interp(np.arange(h / 2, 60, h), plan.time, plan.controls["u"]):

        def rates(y, u=u):
            infection = beta * (1 - u) * y[0] * y[1] / 1000
            return np.array([-infection, infection - gamma * y[1], y[1] / 100 + u * u])

        k3 = rates(y + h / 2 * (k2 := rates(y + h / 2 * (k1 := rates(y)))))
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + rates(y + h * k3))
        peak = np.maximum(peak, y[1])
    assert plan.uncertainty.cost == pytest.approx(np.quantile(y[2], [0.025, 0.975]), rel=1e-4)
    assert plan.uncertainty.chance_of_breaking["beds"] == pytest.approx((peak > 260).mean(), abs=0.011)
    assert 0 < plan.uncertainty.chance_of_breaking["beds"] < 1


def test_a_fit_must_estimate_what_the_study_does():
    fit = episwarm.fit(fitted_study())
    assert optimal_control(fitted_study(), fit=fit).parameters == fit.parameters
    with pytest.raises(InputError, match=r"The fit estimates beta, gamma, but .* estimates beta\."):
        optimal_control(fitted_study(parameters={"beta": {"min": 0.1, "max": 2}}), fit=fit)
    changed = optimal_control(fitted_study().with_values({"gamma": 0.3}), fit=fit)
    assert "fitted with other values of gamma" in " ".join(changed.warnings)


@pytest.mark.parametrize(
    ("tables", "warned"),
    [
        ({}, False),
        ({"time": {"start": 0, "end": 90}}, False),
        ({"flows": {"vaccination": "S -> V : u * S"}, "initial": {"V": 0}}, False),
        ({"flows": {"infection": "S -> I : beta * (1 - u) * S * I / 900"}}, True),
        ({"initial": {"I": 6}}, True),
        ({"time": {"start": -2, "end": 60}}, True),
    ],
)
def test_a_fit_of_another_model_is_a_warning(tables, warned):
    own = fitted_study().document.tables
    study = fitted_study(**{name: own[name] | table for name, table in tables.items()})
    plan = optimal_control(study, fit=episwarm.fit(fitted_study()))
    assert ("the trajectory that was fitted" in " ".join(plan.warnings)) == warned


def test_a_run_finds_a_fault_in_the_plan_before_it_fits(monkeypatch):
    monkeypatch.setattr("episwarm.workflows.run.steps.fit", pytest.fail)
    with pytest.raises(InputError, match=r"\[weights\] A: no value"):
        episwarm.run(fitted_study(weights={"A": {"min": 1, "max": 2}}))


@pytest.mark.parametrize(
    ("study", "options", "says"),
    [
        (outbreak_study(), {}, "nothing to control"),
        (distancing(u={"start": 200}), {}, "no time to act"),
        (distancing(u={"every": 1e-6}), {}, "over 5000 periods"),
        (distancing(final="u^2"), {}, "at one instant"),
        (distancing("A * I + u^2", weights={"A": {"min": 1, "max": 2}}), {}, "--set A="),
        (distancing(), {"uncertainty": "bootstrap"}, "no parameter to estimate"),
        (distancing(), {"solver": "direct", "averaging": True}, "settings of the sweep"),
    ],
)
def test_bad_input(study, options, says):
    with pytest.raises(InputError, match=says):
        optimal_control(study, **options)


def test_the_commands(tmp_path, capsys):
    path = tmp_path / "study.toml"
    path.write_text(STUDY)

    def printed(*arguments):
        status, out, _ = command(capsys, *arguments, path, "--json")
        assert status == 0
        return json.loads(out)

    assert printed("control", "--set", "A=4")["cost"] == pytest.approx(2 * np.tanh(0.5))
    assert printed("control", "--scheme", "semi-implicit")["cost"] == pytest.approx(np.tanh(1), rel=1e-5)
    assert printed("control", "--conditions")["conditions"][1]["text"] == "dlambda_x/dt = -2*x"
    assert printed("tune", "--optimizer", "firefly", "--iterations", "3")["weights"] == {"A": 0.1}
    assert len(printed("frontier", "--points", "4")["burden"]) == 4
    assert command(capsys, "control", path, "--solver", "sweep", "--set", "A=0")[0] == 2


def test_a_concave_cost_is_not_passed_off_as_solved():
    tables = {
        "time": {"end": 1},
        "equations": {"x": "-u"},
        "initial": {"x": 1},
        "objective": {"running": "9 * x - u^2"},
    }
    plan = episwarm.optimal_control(episwarm.Study.from_dict(tables | {"controls": {"u": {"min": 0, "max": 1}}}))
    assert plan.cost == pytest.approx(3.5)
    assert "concave in u" in " ".join(plan.warnings)


@pytest.mark.parametrize("start", [0, "after-data"])
def test_a_plan_for_the_past_says_so(start):
    plan = optimal_control(fitted_study(controls={"u": {"min": 0, "max": 0.7, "start": start}}))
    assert ("before the data end" in " ".join(plan.warnings)) == (start == 0)


def test_a_run_with_a_profile_has_bands_from_the_forecasts_draws():
    fit = episwarm.run(outbreak_study(), uncertainty="profile", draws=100).fit
    low, high = fit.bands["cases"][:2]
    assert fit.uncertainty.method == "profile"
    assert ((low < fit.expected["cases"]) & (fit.expected["cases"] < high)).all()


def test_a_count_that_has_no_default_cannot_be_none():
    with pytest.raises(InputError, match="number of points"):
        episwarm.frontier(example("flu-target"), points=None)
    with pytest.raises(InputError, match="number of origins"):
        episwarm.backtest(outbreak_study(), None)
