import copy
import datetime
import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import outbreak, outbreak_study

import episwarm
from episwarm import InputError
from episwarm.results import Draws, Table, frozen, plain
from episwarm.results.wording import about, between, chance, day, per


@pytest.fixture(scope="module")
def fit():
    data = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=30), "cases": outbreak()["cases"]})
    return episwarm.fit(outbreak_study(data, time={"unit": "day"}), uncertainty="wald", draws=100)


@pytest.mark.parametrize("travel", [lambda fit: fit, replace, copy.deepcopy, lambda f: pickle.loads(pickle.dumps(f))])
def test_a_result_cannot_be_changed_at_any_depth(fit, travel):
    result = travel(fit)
    for table in result.parameters, result.intervals, result.metrics["cases"]:
        for change in (lambda d: d.update(x=1), lambda d: d.__setitem__("x", 1), lambda d: d.clear()):
            with pytest.raises(TypeError, match="cannot be changed"):
                change(table)
    for array in result.draws, result.history, result.expected["cases"]:
        with pytest.raises(ValueError, match="read-only"):
            array *= 2
    with pytest.raises(AttributeError):
        result.loss = 0
    assert result.to_dict() == fit.to_dict()


def test_copies_are_ordinary_and_have_no_hold_on_the_result(fit):
    history = np.ones((2, 2))
    result = replace(fit, history=history)
    before = json.dumps([result.to_dict(), result.parameters, result.history.tolist()])
    history[:] = result.history.copy()[:] = 0
    for copier in dict, copy.copy, copy.deepcopy, lambda d: d.copy(), lambda d: d | {}:
        copier(result.parameters)["beta"] = 0
    result.to_dict()["parameters"]["beta"] = 0
    frame = result.to_frame("history")
    frame.iloc[:] = 0
    assert json.dumps([result.to_dict(), result.parameters, result.history.tolist()]) == before


def test_times_come_back_as_real_dates(fit):
    coming = episwarm.forecast(fit, horizon=2)
    assert list(coming.dates["cases"]) == [np.datetime64("2024-03-31"), np.datetime64("2024-04-01")]
    assert coming.to_frame()["target_end_date"].max() == pd.Timestamp("2024-04-01")
    assert fit.to_frame("values")["date"].dt.day.tolist() == list(range(1, 31))
    assert episwarm.simulate(outbreak_study().with_values({"beta": 1, "gamma": 1})).dates is None
    with pytest.raises(InputError, match=r"no table 'value'.*values"):
        fit.to_frame("value")


def test_only_a_column_of_dates_is_taken_for_dates():
    columns = {"gap": ["2024-01-02", None], "label": ["2024-01-02", "north"], "code": ["2024-13-45", "2024-01-02"]}
    frame = Table("t", "", columns).to_frame()
    assert [frame[title].dtype.kind == "M" for title in columns] == [True, False, False]
    assert plain([datetime.date(2024, 1, 2), np.datetime64("2024-01-02T00:00:00")]) == ["2024-01-02"] * 2


def test_draws_keep_their_names_only_while_their_columns_do():
    draws = Draws(np.arange(6.0).reshape(3, 2), ["a", "b"])
    assert draws["b"].tolist() == draws[:, 1].tolist() == draws.to_frame()["b"].tolist() == [1, 3, 5]
    assert draws[draws["a"] > 0]["b"].tolist() == pickle.loads(pickle.dumps(draws[1:]))["b"].tolist() == [3, 5]
    assert {type(draws[:, ::-1]), type(draws * 2), type(draws.mean(axis=0))} == {np.ndarray}
    assert frozen(draws).names == ("a", "b")
    assert isinstance(draws.max(), float)
    with pytest.raises(KeyError):
        draws.T["a"]


def test_a_plot_goes_on_the_users_axes_and_leaves_the_rest_alone(fit):
    figure = Figure(figsize=(3, 2))
    left, right = figure.subplots(1, 2)
    assert fit.plot(ax=left) is left
    assert any(np.array_equal(line.get_ydata(), outbreak()["cases"]) for line in left.lines)
    assert left.get_legend()
    assert (right.has_data(), figure.axes, figure.legends, figure.get_figheight()) == (False, [left, right], [], 2)
    fit.plot("residuals", ax=right)
    assert any(np.array_equal(line.get_ydata(), fit.residuals["cases"]) for line in right.lines)
    assert isinstance(fit.plot(), Figure)
    assert fit.plot()._repr_png_().startswith(b"\x89PNG")


def test_panels_are_chosen_by_title_or_taken_in_order(fit):
    states = episwarm.simulate(fit.study.with_values(fit.parameters))
    grid = Figure().subplots(2, 2)
    states.plot(ax=grid)
    assert [axes.get_title("left") for axes in grid.flat] == ["S", "I", "R", ""]
    assert states.plot(ax=grid[1, 1], panel="I").lines[0].get_ydata().max() == states.peaks["I"].value
    together = states.plot(ax=Figure().subplots())
    assert {line.get_label(): line.get_ydata()[0] for line in together.lines} == {"S": 995, "I": 5, "R": 0}
    for wrong, message in [({"panel": "X"}, "no panel 'X'. It has S, I"), ({"figure": "x"}, "It has states")]:
        with pytest.raises(InputError, match=message):
            states.plot(ax=grid[1, 1], **wrong)
    with pytest.raises(InputError, match="takes a Matplotlib Axes"):
        states.plot(ax=Figure())


def test_numbers_dates_and_periods_in_words():
    assert [about(x) for x in (12345.6, 999.9, 1.2345, 0.000123, -0.0)] == ["12,300", "1,000", "1.23", "0.000123", "0"]
    assert [between(1, 2.5), between(1, 1.0001), between(np.nan, 1)] == [" (95% interval 1 to 2.5)", "", ""]
    assert [chance(x) for x in (0, 0.5, 1)] == ["under 1%", "50%", "over 99%"]
    assert [day("2026-03-03"), day("t = 4")] == ["3 March 2026", "t = 4"]
    periods = [per(7, "day"), per(1, "month"), per(3, "day"), per(1, None)]
    assert periods == ["a week", "a month", "per 3 days", "per time unit"]


def test_a_study_is_not_changed_with_the_tables_that_it_came_from():
    tables = {"time": {"end": 1}, "equations": {"x": "-k * x"}, "initial": {"x": 1}, "parameters": {"k": 1}}
    study = episwarm.Study.from_dict(tables)
    tables["parameters"]["k"] = 5
    assert episwarm.simulate(pickle.loads(pickle.dumps(study))).states["x"][-1] == pytest.approx(np.exp(-1))


def test_a_minimum_cannot_be_changed():
    found = episwarm.minimize(lambda points: (points**2).sum(axis=1), [(-1, 1)], optimizer="firefly", iterations=2)
    with pytest.raises(ValueError, match="read-only"):
        found.point[0] = 1
