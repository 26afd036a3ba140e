import json

import numpy as np
import pandas as pd
import pytest
from epidemics import SIR, START, study_of
from scipy.integrate import odeint
from support import command, outbreak, outbreak_study, sir

import episwarm
from episwarm.cli import main
from episwarm.folder import write_files
from episwarm.storage import to_json

TIMES = np.arange(0.0, 30, 2)
INFECTED = odeint(lambda y, t: [-6e-4 * y[0] * y[1], (6e-4 * y[0] - 0.25) * y[1]], [900, 10], TIMES, rtol=1e-10)[:, 1]


def with_data(model=SIR, **tables):
    frame = pd.DataFrame({"time": TIMES, "cases": INFECTED})
    parameters = {"b": {"min": 0.1, "max": 2, "value": 2}}
    return study_of(model, START, data=frame, observe={"cases": {"value": "I"}}, parameters=parameters, **tables)


def test_a_study_with_data_is_fitted_first():
    result = episwarm.analyze(with_data())
    assert (result.R0, result.parameters["b"]) == pytest.approx((0.6 / 0.25, 0.6), rel=1e-5)


def test_given_values_are_used_where_nothing_is_left_to_fit():
    assert pytest.approx(4) == episwarm.analyze(with_data().with_values({"b": 1})).R0


def test_the_command_starts_from_a_saved_fit(tmp_path, capsys):
    fit = episwarm.fit(with_data(), optimizer="sparrow", population=5, iterations=1, polish=False)
    [path] = write_files(tmp_path, "fit", {"fit.json": to_json(fit)})
    with pytest.raises(SystemExit) as ended:
        main(["analyze", str(path), "--json"])
    assert ended.value.code == 0
    assert json.loads(capsys.readouterr().out)["R0"] == pytest.approx(fit.parameters["b"] / 0.25)


def test_an_unclear_model_is_refused_before_the_fit(monkeypatch):
    monkeypatch.setattr("episwarm.workflows.analyze.fit_first", pytest.fail)
    with pytest.raises(episwarm.InputError, match=r"\[analyze\]"):
        episwarm.analyze(with_data("S -> I : b*S; I -> R : g*I"))


def test_people_moved_back_to_susceptible_are_named():
    result = episwarm.analyze(sir(flows={"death": "I -> D : 0.05 * I"}, initial={"D": 100}))
    assert "no one in D" in " ".join(result.warnings)


def test_people_of_unknown_risk_class_are_shared_in_proportion():
    flows = {"low": "L -> I : 2e-4 * L * I", "high": "H -> I : 2e-3 * H * I", "recovery": "I -> : 0.1 * I"}
    result = episwarm.analyze(episwarm.Study.from_dict({"flows": flows, "initial": {"L": 891, "H": 9, "I": 100}}))
    assert pytest.approx((2e-4 * 990 + 2e-3 * 10) / 0.1) == result.R0
    assert "in proportion" in " ".join(result.warnings)


@pytest.mark.parametrize("rest", [{"C": 0, "R": 400}, {"R": 400, "C": 0}])
def test_a_count_is_told_from_the_recovered_in_any_order(rest):
    equations = {"S": "-3e-4 * S * I", "I": "3e-4 * S * I - 0.1 * I", "R": "0.1 * I", "C": "0.1 * I"}
    study = episwarm.Study.from_dict({"equations": equations, "initial": {"S": 590, "I": 10} | rest})
    assert pytest.approx(3) == episwarm.analyze(study).R0


@pytest.mark.parametrize("first", [0.05, 0.3])
def test_an_outbreak_that_starts_above_its_r0(first):
    equations = {"S": "-B * S * I", "I": "B * S * I - 0.1 * I", "B": "0.02 * (0.05 - B)"}
    tables = {"time": {"end": 10}, "equations": equations, "initial": {"S": 0.99, "I": 0.01, "B": first}}
    assert ("above R0" in " ".join(episwarm.analyze(episwarm.Study.from_dict(tables)).warnings)) == (first > 0.05)


def test_the_intervals_are_those_of_the_fits_draws():
    fit = episwarm.fit(outbreak_study(), uncertainty="wald", draws=200)
    result = episwarm.analyze(fit)
    assert result.R0_interval == pytest.approx(np.quantile(fit.draws["beta"] / fit.draws["gamma"], [0.025, 0.975]))
    assert result.Rt_interval[:, 0] == pytest.approx(0.995 * np.array(result.R0_interval))
    assert "95% interval" in result.findings()[0]


def test_an_interval_needs_a_fit():
    with pytest.raises(episwarm.InputError, match="use sensitivity"):
        episwarm.analyze(sir(), uncertainty="wald")


def test_the_command_varies_a_parameter(capsys):
    status, out, _ = command(
        capsys, "analyze", episwarm.example("flu-control"), "--vary", "u1=0:1", "--vary", "u2=0:1/2"
    )
    assert (status, "ranges of u1 and u2" in out) == (0, True)


@pytest.mark.parametrize(
    ("text", "message"), [("beta", "NAME=LOW:HIGH"), ("beta=1", "NAME=LOW:HIGH"), ("beta=a:1", "beta=a:1")]
)
def test_a_range_that_is_misspelt(capsys, text, message):
    status, _, errors = command(capsys, "analyze", episwarm.example("flu-control"), "--vary", text)
    assert (status, message in errors) == (2, True)


def test_a_fit_to_many_regions_is_refused():
    frame = pd.concat([outbreak(days=12).assign(region=name) for name in "NS"])
    fit = episwarm.fit(outbreak_study(), by="region", data=frame, optimizer="sparrow", iterations=1, polish=False)
    with pytest.raises(episwarm.InputError, match=r"fit\.region"):
        episwarm.analyze(fit)
