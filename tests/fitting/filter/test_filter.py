import pickle
import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from chance import kalman, tank, tank_data, ward, ward_chain
from scipy import optimize, stats
from support import outbreak_study

import episwarm
from episwarm import ComputationError, InputError, Study
from episwarm.fitting.filter.surface import NoisyLoss, summit
from episwarm.storage import to_json

DATA = tank_data()
FREE = {"inflow": {"min": 0, "max": 10}, "sigma": {"min": 0.02, "max": 2, "scale": "log"}}


@pytest.mark.parametrize("memory", [5.0, None])
def test_the_likelihood_is_the_kalman_filters(memory):
    gappy = DATA.assign(level=DATA.level.where(DATA.day % 7 != 3))
    found = episwarm.simulate(tank(gappy, memory))
    assert 0 < found.loss_error < 0.15
    assert found.loss == pytest.approx(kalman(gappy.level, memory=memory)[0], abs=4 * found.loss_error)


def test_the_likelihood_of_whole_people_is_the_markov_chains():
    cases, (states, chances) = [1, 2, 0, 1], ward_chain(8, 1.2, 0.5, 0.5)
    two_steps, law = chances @ chances, 1.0 * (states == [6, 2]).all(axis=1)
    for count in cases:
        law = law @ (two_steps * stats.poisson.pmf(count, 0.8 * np.maximum(states[:, :1] - states[:, 0], 0)))
    observe = {"cases": {"incidence": "0.8 * infection", "noise": "poisson"}}
    found = episwarm.simulate(ward(data=pd.DataFrame({"day": [1, 2, 3, 4], "cases": cases}), observe=observe))
    assert found.loss == pytest.approx(-np.log(law.sum()), abs=max(4 * found.loss_error, 0.03))


def test_a_still_drift_gives_the_fixed_models_loss_with_delays_and_trials_at_other_times():
    data = pd.DataFrame({"day": np.arange(1.0, 13), "cases": np.arange(3, 15), "tested": 50})
    data["positive"], data["deaths"] = (data.day % 5).where(data.day % 2 == 0), data.day.where(data.day % 4 == 0) // 4
    observe = {
        "cases": {"incidence": "infection", "noise": "negbin", "size": 9},
        "positive": {"value": "I / 1000", "noise": "binomial", "trials": "tested"},
        "deaths": {"incidence": "0.1 * recovery", "noise": "poisson", "delay": {"mean": 3, "stages": 2}},
    }
    tables = {"observe": observe, "parameters": {"beta": 0.5}}
    still = outbreak_study(
        data, **tables, drift={"x": {"sd": 0, "every": 0.7}}, flows={"recovery": "I -> R : (gamma + x) * I"}
    )
    assert episwarm.simulate(still).loss == pytest.approx(
        episwarm.simulate(outbreak_study(data, **tables)).loss, rel=1e-4
    )


@pytest.fixture(scope="module")
def fitted():
    return episwarm.fit(tank(DATA, parameters=FREE), uncertainty="wald")


def test_estimates_and_errors_are_those_of_the_exact_likelihood(fitted):
    exact = optimize.minimize(lambda x: kalman(DATA.level, x[0], np.exp(x[1]))[0], [3, -1])
    errors = np.sqrt(np.diag(exact.hess_inv))
    ours = np.array([fitted.parameters["inflow"], np.log(fitted.parameters["sigma"])])
    assert (np.abs(ours - exact.x) < 0.35 * errors).all()
    assert fitted.standard_errors["inflow"] == pytest.approx(errors[0], rel=0.3)
    assert fitted.loss == pytest.approx(exact.fun, abs=0.4)


def test_a_saved_fit_forecasts_the_same(fitted, tmp_path):
    (tmp_path / "fit.json").write_bytes(to_json(fitted))
    opened = episwarm.load_fit(tmp_path / "fit.json")
    assert opened.to_dict() == fitted.to_dict() == pickle.loads(pickle.dumps(fitted)).to_dict()
    ours, theirs = (episwarm.forecast(one, horizon=1).quantiles["level"] for one in (fitted, opened))
    assert (ours == theirs).all()


@pytest.mark.parametrize("method", ["profile", "mcmc"])
def test_intervals_hold_for_a_noisy_likelihood(method):
    # The loss is exactly quadratic in the inflow, so both intervals are the normal one.
    short = DATA[:8]
    low, middle, high = (kalman(short.level, inflow)[0] for inflow in (2, 3, 4))
    bend = low - 2 * middle + high
    centre, reach = 3 - (high - low) / 2 / bend, 1.96 / np.sqrt(bend)
    study = tank(short, parameters={"inflow": FREE["inflow"], "sigma": 0.4}, fit={"particles": 60})
    found = episwarm.fit(study, uncertainty=method)
    assert found.intervals["inflow"] == pytest.approx((centre - reach, centre + reach), abs=0.15 * reach)


def test_the_forecast_and_the_past_are_the_kalman_filters():
    found = episwarm.forecast(tank(DATA), horizon=3, draws=8000)
    mean, variance = kalman([*DATA.level, np.nan, np.nan, np.nan])[1][-4:].T
    exact = stats.norm(mean[1:], np.sqrt(variance[1:] + 0.25)).ppf(np.array(found.levels)[:, None])
    np.testing.assert_allclose(found.quantiles["level"], exact, atol=0.13)
    band = found.fit.bands["level"]
    assert band[:2, -1] == pytest.approx(stats.norm(mean[0], np.sqrt(variance[0])).ppf([0.025, 0.975]), abs=0.1)
    # Ancestries that had all merged would leave the early rows no width.
    assert (band[1] - band[0]).min() > 0.6 * (band[1] - band[0]).max()


def test_a_seed_gives_one_result_on_any_number_of_threads(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("EPISWARM_THREADS", threads)
        study = tank(DATA[:6], parameters={"inflow": FREE["inflow"], "sigma": 0.4}, fit={"particles": 500})
        results.append(episwarm.forecast(study, seed=5).to_dict())
    assert results[0] == results[1]


def test_the_row_of_a_collapse_is_named():
    outlier = DATA.assign(level=DATA.level.where(DATA.day != 9, 30))
    assert "collapsed where 'level' is 30, at t = 9" in " ".join(
        episwarm.simulate(tank(outlier, fit={"particles": 100})).warnings
    )
    data, observe = pd.DataFrame({"day": [1, 2], "ill": [1, 2]}), {"ill": {"value": "R * (t < 2)", "noise": "poisson"}}
    assert episwarm.simulate(ward(data=data, observe=observe)).loss == np.inf
    with pytest.raises(ComputationError, match=r"'ill' is 2, at t = 2 .* No particle"):
        episwarm.forecast(ward(data=data, observe=observe))


def test_what_a_filter_cannot_do_is_refused_by_name():
    with pytest.raises(InputError, match="no bootstrap"):
        episwarm.fit(tank(DATA, parameters=FREE), uncertainty="bootstrap")
    with pytest.raises(InputError, match="weighs each row by its likelihood"):
        episwarm.fit(tank(DATA, parameters=FREE, observe={"level": {"value": "X"}}))


def test_the_summit_of_a_noisy_tilted_bowl_is_found_within_its_bounds():
    rng, curvature = np.random.default_rng(0), np.array([[400.0, 190], [190, 100]])

    def by_region(x):
        shifts = x[:, :2] - [0.3, 0.6]
        losses = np.einsum("ij,jk,ik->i", shifts, curvature, shifts) / 2, 30 * x[:, 2]
        return np.column_stack(losses) + rng.normal(0, 0.3, (len(x), 2))

    loss = NoisyLoss(by_region, [[0, 1], [2]], np.array([-2.0, -2, 0]), np.full(3, 3.0))
    top = summit(loss, np.array([2.0, 2, 2]), 0.04 * np.eye(3), rng, finish=6)
    assert top.settled
    assert top.point == pytest.approx([0.3, 0.6, 0], abs=0.06)
    np.testing.assert_allclose(top.curvature[:2, :2], curvature, rtol=0.1)


def test_the_lines_that_correlated_residuals_give_can_be_added():
    data = tank_data(60, sigma=1.0)
    fixed = tank(data, drift={}, equations={"X": "inflow - X / 2"}, parameters={"inflow": FREE["inflow"]})
    [warning] = [text for text in episwarm.fit(fixed, uncertainty="wald").warnings if "autocorrelated" in text]
    lines = tomllib.loads("\n".join(f"{a}\n{b}" for a, b in re.findall(r"(\[\w+\]) (\w+ = \{.*?\})", warning)))
    tables = {**fixed.document.tables, "equations": {"X": "inflow * exp(x) - X / 2"}, "drift": lines["drift"]}
    assert Study.from_dict(tables | {"parameters": tables["parameters"] | lines["parameters"]}).chance
