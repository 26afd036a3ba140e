import csv

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FREE, line_study, outbreak, outbreak_study, sir_by_scipy

import episwarm
from episwarm import InputError
from episwarm.fitting.knots import unreached
from episwarm.forecasting.origin import standing
from episwarm.forecasting.scores import QUANTILES, weighted_interval_score
from episwarm.report.saving import to_csv

LEVELS = "0.01 0.025 0.05 0.1 0.15 0.2 0.25 0.3 0.35 0.4 0.45 0.5 0.55 0.6 0.65 0.7 0.75 0.8 0.85 0.9 0.95 0.975 0.99"


def test_quantiles_carry_parameter_uncertainty_and_noise():
    times = np.arange(8.0)
    y = 30 + times + np.random.default_rng(0).normal(size=8)
    result = episwarm.forecast(line_study(y, noise="normal", sd=1), horizon=10, draws=4000, uncertainty="wald")
    sd = np.sqrt(1 + 1 / 8 + (17 - times.mean()) ** 2 / np.sum((times - times.mean()) ** 2))
    expected = stats.norm(np.polyval(np.polyfit(times, y, 1), 17), sd).ppf(QUANTILES)
    assert result.time["y"][-1] == 17
    np.testing.assert_allclose(result.quantiles["y"][:, -1], expected, atol=0.12 * sd)


def test_the_hubverse_file():
    data = outbreak(15).assign(day=pd.date_range("2024-10-05", periods=15, freq="7D"))
    result = episwarm.forecast(outbreak_study(data, time={"unit": "week"}), draws=100, location="06")
    rows = list(csv.DictReader(to_csv(result.tables()[0]).decode().splitlines()))
    assert [row["output_type_id"] for row in rows] == LEVELS.split() * 4
    assert list(rows[-1].values())[:6] == ["2025-01-11", "cases", "4", "06", "2025-02-08", "quantile"]
    assert (np.diff(np.reshape([float(row["value"]) for row in rows], (4, 23))) >= 0).all()


def test_the_score_is_the_weighted_sum_of_interval_scores():
    quantiles = stats.gamma(3).ppf(QUANTILES)
    for y in (0.1, 2.5, 30):
        total = abs(y - quantiles[11]) / 2
        for level, low, high in zip(QUANTILES[:11], quantiles, quantiles[::-1], strict=False):
            total += level * (high - low + (max(low - y, 0) + max(y - high, 0)) / level)
        assert weighted_interval_score(quantiles, y) == pytest.approx(total / 11.5)


def test_a_backtest_sees_nothing_past_its_origin():
    data = outbreak(16).assign(season=1.0)
    altered = data.assign(cases=data.cases.where(data.day <= 14, 500), season=data.season.where(data.day <= 14, 3))
    tables = {
        "parameters": FREE | {"season": {"data": "season"}},
        "flows": {"infection": "S -> I : season * beta * S * I / 1000"},
    }
    honest, other = (episwarm.backtest(outbreak_study(d, **tables), 2, horizon=2, draws=100) for d in (data, altered))
    forecasts = [[(row["origin"], row["low"], row["median"], row["high"]) for row in b.rows] for b in (honest, other)]
    assert [origin for origin, *_ in forecasts[0]] == [14, 14, 15]
    assert forecasts[0][:2] == forecasts[1][:2]
    assert forecasts[0][2] != forecasts[1][2]
    assert honest.scores["cases"]["wis"] < other.scores["cases"]["wis"]


def test_knots_that_no_data_reach_yet_are_held():
    study = outbreak_study(parameters={"beta": {"knots": [0, 10, 20, 30], "min": 0, "max": 2}})
    assert unreached(standing(study, 12)[0]) == {"beta[3]": "beta[2]"}


def test_impossible_requests_are_refused():
    with pytest.raises(InputError, match="room for 26 backtest origins"):
        episwarm.backtest(outbreak_study(), 29)
    with pytest.raises(InputError, match="no draws"):
        episwarm.forecast(outbreak_study(), uncertainty="profile")


def test_a_scatter_estimated_from_ten_rows_gives_students_interval():
    times = np.arange(10.0)
    y = 30 + times + np.random.default_rng(1).normal(size=10)
    tables = line_study(y, noise="normal", sd=1).document.tables
    tables["parameters"]["sd"], tables["observe"]["y"]["sd"] = {"min": 0.01, "max": 50}, "sd"
    line, [squares], *_ = np.polyfit(times, y, 1, full=True)
    scale = np.sqrt(squares / 8 * (1 + 1 / 10 + (11 - 4.5) ** 2 / np.sum((times - 4.5) ** 2)))
    found = episwarm.forecast(episwarm.Study.from_dict(tables), horizon=2, draws=3000, uncertainty="wald")
    exact = stats.t(8, np.polyval(line, 11), scale).ppf([0.025, 0.975])
    np.testing.assert_allclose(found.quantiles["y"][[1, -2], -1], exact, atol=0.2 * scale)


def test_rt_and_the_peak_of_a_model_with_nothing_to_estimate():
    observe = {"cases": {"incidence": "infection", "noise": "poisson"}, "ill": {"value": "I", "noise": "poisson"}}
    found = episwarm.forecast(outbreak_study(outbreak(8).assign(ill=9), parameters={}, observe=observe))
    times = np.linspace(0, 30, 3001)
    s, i, _ = sir_by_scipy(times)
    daily = -np.diff(s[::100])
    assert (found.rt.now, found.rt.above_one) == pytest.approx((3 * s[800] / 1000, 1), rel=1e-4)
    assert (found.peaks["cases"].value, found.peaks["cases"].time) == pytest.approx(
        (daily.max(), daily.argmax() + 1), rel=1e-4
    )
    assert (found.peaks["ill"].value, found.peaks["ill"].time) == pytest.approx((i.max(), times[i.argmax()]), rel=1e-3)
    assert found.answers()["growth"].startswith("Yes")


def test_a_peak_that_is_not_in_sight_is_given_no_date():
    found = episwarm.forecast(line_study(30 + np.arange(8.0) + np.resize([0.1, -0.1], 8)), uncertainty="wald")
    assert (found.to_dict()["peaks"]["y"]["time"], found.peaks["y"].later, found.rt) == (None, 1, None)
    assert "not in sight" in found.answers()["peak"]


def test_a_value_set_on_a_fit_holds_the_other_estimates():
    fit = episwarm.fit(outbreak_study(outbreak(12)))
    halved = {"gamma": fit.parameters["gamma"] / 2}
    held = episwarm.simulate(fit, values=halved).states["I"][-1]
    assert held == pytest.approx(sir_by_scipy([12], fit.parameters["beta"], **halved)[1, -1], rel=1e-6)
    assert "are held" in episwarm.forecast(fit, values=halved, uncertainty="wald").warnings[0]
    assert "refitted" in episwarm.forecast(fit.study.with_values(halved), uncertainty="wald").warnings[0]
