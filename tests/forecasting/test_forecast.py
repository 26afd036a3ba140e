import csv

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import FREE, line_study, outbreak, outbreak_study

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
