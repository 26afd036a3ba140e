"""What the data leave open must not pass for an estimate."""

import numpy as np
import pandas as pd
import pytest
from support import FREE, line_study, outbreak, outbreak_study

import episwarm


def said(result):
    return " ".join(result.warnings)


def two_stages(**ranges):
    """The flow out of a chain of two stages is the same whichever stage is the slower."""
    day = np.arange(1.0, 26)
    mean = 5000 * 0.1 * 0.4 / 0.3 * (np.exp(-0.1 * day) - np.exp(-0.4 * day))
    return episwarm.Study.from_dict(
        {
            "time": {"start": 0},
            "flows": {"onset": "E -> I : a * E", "recovery": "I -> : b * I"},
            "initial": {"E": 5000, "I": 0},
            "parameters": {name: {"min": 0.01, "max": 2} for name in "ab"} | ranges,
            "data": pd.DataFrame({"day": day, "n": np.random.default_rng(0).poisson(mean)}),
            "observe": {"n": {"value": "recovery", "noise": "poisson"}},
        }
    )


@pytest.mark.parametrize("options", [{}, {"uncertainty": "profile"}, {"optimizer": "sparrow", "iterations": 10}])
def test_a_second_optimum_is_named(options, tmp_path):
    fit = episwarm.fit(two_stages(), **options)
    assert fit.unidentified == ("a", "b")
    assert fit.rival == pytest.approx({"a": fit.parameters["b"], "b": fit.parameters["a"]}, rel=1e-3)
    later = episwarm.forecast(episwarm.load_fit(episwarm.save(fit, tmp_path)[0]), uncertainty="wald")
    assert said(later).count("A second optimum") == 1


def test_ranges_that_rule_it_out_leave_no_doubt():
    fit = episwarm.fit(two_stages(a={"min": 0.01, "max": 0.2}))
    assert (fit.unidentified, fit.rival) == ((), {})


@pytest.mark.parametrize(("shape", "knots"), [("step", [0, 20, 25]), ("linear", [-5, 0, 20, 30])])
def test_a_knot_past_the_data_keeps_the_value_before(shape, knots):
    def study(knots):
        return outbreak_study(outbreak(20), parameters=FREE | {"beta": FREE["beta"] | {"knots": knots, "shape": shape}})

    reached = knots[:1] if shape == "step" else knots[:-1]
    found, wanted = (episwarm.forecast(study(k), uncertainty="wald", seed=1) for k in (knots, reached))
    last, before = f"beta[{len(knots) - 1}]", f"beta[{len(reached) - 1}]"
    assert found.fit.parameters[last] == found.fit.parameters[before]
    assert found.fit.loss == pytest.approx(wanted.fit.loss)
    assert found.quantiles["cases"][11] == pytest.approx(wanted.quantiles["cases"][11], abs=1)
    assert (found.fit.draws[:, len(knots) - 1] == found.fit.draws[:, len(reached) - 1]).all()
    assert "No data reach" in said(found)
    assert "No data reach" not in said(wanted)


def test_a_parameter_that_no_row_depends_on():
    fit = episwarm.fit(outbreak_study(parameters=FREE | {"efficacy": {"min": 0, "max": 1}}))
    assert "no row depends on efficacy" in said(fit)


def test_wald_says_when_the_loss_is_not_quadratic():
    line = line_study(3 + 2 * np.arange(20) + np.random.default_rng(0).normal(size=20))
    assert "quadratic" not in said(episwarm.fit(line, uncertainty="wald"))
    assert "quadratic" in said(episwarm.fit(episwarm.load(episwarm.example("australia")), uncertainty="wald"))


def test_every_series_is_forecast_from_the_end_of_the_data():
    data = outbreak(12).assign(late=lambda rows: rows.cases.where(rows.day <= 10))
    observe = {name: {"incidence": "infection", "noise": "poisson"} for name in ("cases", "late")}
    found = episwarm.forecast(outbreak_study(data, observe=observe), horizon=2, uncertainty="wald")
    tasks = found.to_frame()[["reference_time", "horizon", "target_time"]].drop_duplicates()
    assert tasks.to_numpy().tolist() == [[12, 1, 13], [12, 2, 14]]
