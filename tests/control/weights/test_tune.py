import numpy as np
import pytest
from control.problems import example, plain, regulator, regulator_parts

from episwarm import ComputationError, InputError, tune
from episwarm.control.weights.search import Search

RANGE = {"A": {"min": 0.01, "max": 100}}


def aiming(target, **tables):
    return regulator("A", weights=RANGE, tune={"minimize": {"total": "u^2"}, "targets": {"aim": target}}, **tables)


@pytest.mark.parametrize("solver", ["sweep", "direct"])
def test_a_target_is_met_at_the_weight_that_theory_gives(solver):
    burden, effort = regulator_parts(0.4)
    found = tune(aiming({"total": "x^2", "max": burden}), solver=solver)
    assert found.weights["A"] == pytest.approx(0.4, rel=1e-3)
    assert found.goal == pytest.approx(effort, rel=1e-3)
    assert found.targets["aim"] <= burden * (1 + 1e-5)
    assert found.history[-1, 1] == pytest.approx(found.goal, rel=1e-3)
    assert (np.diff(found.history[:, 1]) <= 0).all()


@pytest.mark.parametrize("target", [{"final": "x", "max": 0.5}, {"peak": "where(t > 0.999999, x, 0)", "max": 0.5}])
def test_final_and_peak_targets(target):
    # x(1) = 1 / cosh(1 / √A)
    assert tune(aiming(target)).weights["A"] == pytest.approx(np.arccosh(2) ** -2, rel=1e-3)


def test_an_unreachable_target_says_how_close_it_came():
    with pytest.raises(ComputationError, match=r"A = 0\.01\), 'aim' has a total of") as failure:
        tune(aiming({"total": "x^2", "max": 0.001}))
    closest = float(str(failure.value).partition("total of ")[2].partition(",")[0])
    assert closest == pytest.approx(regulator_parts(0.01)[0], rel=1e-4)


def test_the_papers_criterion_gives_the_lowest_corner_and_says_so():
    settings = {"move": "modification-rate", "modification_rate": 0.8}
    found = tune(example("flu-control"), optimizer="bee-colony", population=20, iterations=10, settings=settings)
    assert found.weights == {"A1": 0.1, "A2": 0.1, "A3": 0.1}
    assert found.at_bound == ("A1", "A2", "A3")
    assert found.cost == pytest.approx(8.89473, rel=1e-4)
    assert "lowest corner" in found.warnings[0]
    assert found.plot().axes


def test_ctrl_c_keeps_the_best_weights_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Search, "polish", interrupt)
    found = tune(aiming({"total": "x^2", "max": 0.5}))
    assert found.interrupted
    assert found.targets["aim"] == pytest.approx(regulator_parts(found.weights["A"])[0], rel=1e-4)
    assert "interrupted" in " ".join(found.warnings)


def test_there_must_be_a_weight_to_search():
    with pytest.raises(InputError, match="no weight to search"):
        tune(regulator())


def test_weights_that_matter_only_by_their_ratio_come_in_one_scale():
    burden, effort = regulator_parts(0.4)
    weights = {"B": {"value": 2, "min": 0.1, "max": 10}, "A": {"min": 0.01, "max": 100}}
    search = {"minimize": {"total": "u^2"}, "targets": {"aim": {"total": "x^2", "max": burden}}}
    study = plain({"x": "u"}, {"x": 1}, "B * x^2 + A * u^2", weights=weights, tune=search)
    for seed in (0, 1):
        found = tune(study, seed=seed)
        assert found.weights == {"B": 2, "A": pytest.approx(0.8, rel=1e-3)}
        assert found.cost == pytest.approx(2 * burden + 0.8 * effort, rel=1e-3)
    assert "scaled to B = 2" in found.findings()[0]


def test_weights_are_searched_around_events():
    # x doubles at the start, which makes every square four times as large.
    events = {"double": {"at": 0, "set": {"x": "2 * x"}}}
    found = tune(
        aiming({"total": "x^2", "max": 4 * regulator_parts(0.4)[0]}, events=events), population=4, iterations=1
    )
    assert found.weights["A"] == pytest.approx(0.4, rel=1e-3)
