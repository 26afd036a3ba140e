import json

import numpy as np
import pandas as pd
import pytest
from epidemics import SIR, START, study_of
from scipy.integrate import odeint
from support import sir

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
    monkeypatch.setattr("episwarm.workflows.analysis.fit_first", pytest.fail)
    with pytest.raises(episwarm.InputError, match=r"\[analyze\]"):
        episwarm.analyze(with_data("S -> I : b*S; I -> R : g*I"))


def test_people_moved_back_to_susceptible_are_named():
    result = episwarm.analyze(sir(flows={"death": "I -> D : 0.05 * I"}, initial={"D": 100}))
    assert "no one in D" in " ".join(result.warnings)
