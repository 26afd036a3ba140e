"""What a run does for each kind of study, and the answers that it gives."""

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from support import outbreak, outbreak_study, sir

import episwarm
from episwarm.report.page import report_html
from episwarm.results.wording import about


def test_without_data_the_answers_are_those_of_the_closed_form():
    answers = episwarm.run(sir(time={"unit": "day", "start": "2025-01-01", "end": "2025-03-01"})).answers()
    assert answers["growth"] == f"Yes. At the start (1 January 2025), each case leads to {about(3 * 0.995)} more (Rt)."
    height = 1000 - 1000 / 3 * (1 + np.log(3 * 0.995))
    assert re.fullmatch(rf"The number in I peaks at {height:.0f} on 1\d January 2025\.", answers["peak"])
    assert answers["certainty"].startswith("Nothing was estimated from data")
    assert list(answers) == ["growth", "peak", "certainty"]


def test_the_edge_of_the_run_is_not_called_a_peak():
    dying = episwarm.run(sir(parameters={"beta": 0.1})).answers()
    assert dying["growth"].startswith("No.")
    assert dying["peak"] == "The number in I is highest at the start, at 5."
    assert "still rising at the end" in episwarm.run(sir(time={"end": 3})).answers()["peak"]


def test_with_whole_people_an_outcome_is_a_chance():
    tables = {"time": {"end": 1}, "stochastic": {"step": 0.1}, "flows": {"death": "X -> : X"}, "initial": {"X": 1}}
    found = episwarm.run(episwarm.Study.from_dict(tables | {"outcomes": {"alive": {"final": "X > 0"}}}))
    share = re.search(r"the chance of alive is (\d+)%", found.answers()["certainty"])
    assert int(share[1]) == pytest.approx(100 * np.exp(-1), abs=7)
    assert "Flows move whole people" in report_html(found, {})


@pytest.fixture(scope="module")
def fitted():
    asked = {"outcomes": {"cases": {"total": "infection"}}, "scenarios": {"half": {"beta": 0.3}}}
    return episwarm.run(outbreak_study(**asked), uncertainty="wald", draws=200)


def test_every_part_rests_on_the_one_fit(fitted):
    assert fitted.scenarios.parameters == fitted.forecast.fit.parameters == fitted.fit.parameters
    assert fitted.scenarios.draws == 200
    assert fitted.answers()["growth"] == fitted.forecast.answers()["growth"]
    assert fitted.sensitivity is None
    central = episwarm.simulate(fitted.fit).states["I"]
    low, *_, high = fitted.simulation.bands["I"]
    assert np.array_equal(fitted.simulation.states["I"], central)
    assert np.all((low < central)[1:] & (central < high)[1:])


def test_ranges_without_data_ask_for_sensitivity(monkeypatch):
    monkeypatch.setattr("episwarm.workflows.run.steps.sensitivity", partial(episwarm.sensitivity, samples=64))
    study = sir(
        parameters={"beta": {"min": 0.4, "max": 0.8}, "gamma": {"min": 0.19, "max": 0.21}},
        outcomes={"most": {"peak": "I"}},
    )
    assert episwarm.run(study).sensitivity.prcc["most"]["beta"] > 0.99


def test_the_gravest_warnings_stand_first_and_none_is_lost(fitted):
    long = "The forecast is doubtful. " + "More words follow, " * 20 + "and end."
    parts = {
        "fit": replace(fitted.fit, warnings=("A doubt about the fit.",)),
        "scenarios": None,
        "analysis": replace(fitted.analysis, warnings=("A note on R0.",)),
        "forecast": replace(fitted.forecast, warnings=("A doubt about the fit.", long)),
    }
    warnings = ("A doubt about the fit.", "A note on R0.", long, "A last doubt.")
    found = replace(fitted, **parts, warnings=warnings, failures=("No plan was found.",))
    assert found.caveats() == ["No plan was found.", long, "A doubt about the fit.", "A last doubt."]
    first_screen, evidence = report_html(found, {}).split("<nav")
    assert "The forecast is doubtful.</li>" in first_screen
    assert "1 more to read" in first_screen
    assert all(warning in evidence for warning in warnings)


def test_a_study_with_no_end_gives_its_thresholds_and_keeps_its_folder_to_itself(tmp_path):
    path = tmp_path / "endless.toml"
    path.write_text('initial = { S = 1, I = 0 }\n[flows]\ninfection = "S -> I : 2 * S * I"\nrecovery = "I -> S : I"')
    found = episwarm.run(path)
    assert found.answers()["growth"] == "Yes. While no one is infected, each case leads to 2 more (R0)."
    page = report_html(replace(found, warnings=(f"{path}: a doubt.",)), {})
    assert ("endless.toml: a doubt." in page, str(tmp_path) in page) == (True, False)


def test_a_model_of_no_infection_is_not_headed_by_a_warning_about_r0():
    found = episwarm.run(episwarm.Study.from_dict({"time": {"end": 1}, "equations": {"x": "1"}, "initial": {"x": 1}}))
    assert found.warnings[0].startswith("R0 is not given")
    assert (found.caveats(), list(found.answers())) == ([], ["certainty"])


def test_a_window_gives_the_forecast_that_the_command_would():
    study = outbreak_study(outbreak(15), forecast={"window": 8})
    found, alone = (work(study, uncertainty="wald", draws=100) for work in (episwarm.run, episwarm.forecast))
    assert len(found.fit.expected["cases"]) == 8
    assert found.forecast.to_dict() == alone.to_dict()
