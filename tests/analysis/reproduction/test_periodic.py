"""Seasons, school terms and repeated campaigns; and the other tables of the model language."""

import numpy as np
import pytest
from epidemics import LATENT, SEIR, SIR, START, VALUES, study_of
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from support import outbreak

from episwarm import ComputationError, InputError
from episwarm.analysis.analyze import analyze_at
from episwarm.analysis.reproduction.r0 import reproduction_of

b, c, g, k, m, a, p, v, w, L = VALUES.values()
approx = pytest.approx
BIRTHS = f"{SIR}; -> S : m*N; die S I R"


def r0_of(study):
    return reproduction_of(study).threshold().r0


@pytest.mark.parametrize(
    ("season", "mean", "period"),
    [
        ("1 + p*cos(2*pi*t/365)", 1, 365),
        ("where(mod(t, 91) < 70, 1, p)", (70 + 21 * p) / 91, 91),
        ("(1 + p*sin(pi*t/7)) * (1 + p*cos(2*pi*t/21)) * where(t < 30, 2, 1)", 2, 42),
        ("sin(t)^2", 0.5, 2 * np.pi),
    ],
)
def test_for_sis_it_is_the_mean_transmission_over_the_recovery(season, mean, period):
    found = reproduction_of(study_of(f"S -> I : b*({season})*S*I; I -> S : g*I", "S=0.99 I=0.01")).threshold()
    assert (found.r0, found.period, found.growth) == approx((mean * b / g, period, mean * b - g), rel=1e-7)


def test_a_seasonal_study_has_its_period_indices_and_threshold_and_no_equilibria():
    study = study_of("S -> I : 0.22*(1 + p*cos(2*pi*t/365))*S*I/1000; I -> S : g*I", "S=999 I=1")
    result = analyze_at(study, vary={"g": (0.1, 0.3)})
    assert (result.R0, result.period, result.bifurcation.threshold) == approx((0.88, 365, 0.22))
    assert (result.formula, result.equilibria, result.disease_free_stability.verdict) == (None, (), "stable")
    assert dict(result.sensitivity) == approx({"g": -1, "p": 0}, abs=1e-4)
    assert analyze_at(study.with_values({"p": 0})).period is None


def test_with_a_latent_stage_it_is_not_that_of_the_mean():
    def growth(r0):
        def rates(t, y):
            return (
                np.array([[-k, b * (1 + 0.9 * np.cos(2 * np.pi * t / 30)) / r0], [k, -g]]) @ y.reshape(2, 2)
            ).ravel()

        end = solve_ivp(rates, (0, 30), np.eye(2).ravel(), "DOP853", rtol=1e-10, atol=1e-13).y[:, -1]
        return np.log(np.linalg.eigvals(end.reshape(2, 2)).max())

    found = r0_of(study_of(SEIR.replace("b*S", "b*(1 + 0.9*cos(2*pi*t/30))*S"), LATENT))
    assert found == approx(brentq(growth, 2, 5), rel=1e-7)
    assert found < 0.99 * b / g


def test_a_population_that_follows_the_seasons():
    model = "-> S : L*(1 + cos(t/5)); S -> I : 1e-4*(1 + cos(t/5))*S*I; I -> R : g*I; S -> : v*S"
    # S = L/v + L (v cos + ω sin) / (v² + ω²), of which only the cosine is in step with the transmission.
    assert r0_of(study_of(model, START)) == approx(1e-4 * (L / v + L * v / (v**2 + 0.04) / 2) / g, rel=1e-6)


def mean_susceptible(share, every):
    """Shulgin, Stone and Agur's cycle: S rises towards 1, and is cut by a share."""
    gap = share / (1 - (1 - share) * np.exp(-m * every))
    return quad(lambda t: 1 - gap * np.exp(-m * t), 0, every)[0] / every


@pytest.mark.parametrize("timing", [{"every": "T"}, {"at": 1000, "every": "T"}, {"when": "mod(t, T) > 3"}])
def test_pulse_vaccination(timing):
    pulse = {**timing, "set": {"S": "(1 - p) * S", "R": "R + p * S"}}
    study = study_of(BIRTHS, START, events={"pulse": pulse}, parameters={"T": 20}, time={"end": 50})
    assert r0_of(study) == approx(b / (g + m) * mean_susceptible(p, 20), rel=1e-6)


def test_the_longest_gap_between_pulses_and_the_effort_of_a_control():
    pulse = {"every": "T", "set": {"S": "(1 - p) * S", "R": "R + p * S"}}
    tables = {"events": {"pulse": pulse}, "parameters": {"T": 20}, "controls": {"u": {"min": 0, "max": 1}}}
    result = analyze_at(study_of(BIRTHS.replace("b*S", "(1-u)*b*S"), START, **tables), vary={"T": (5, 30)})
    assert b / (g + m) * mean_susceptible(p, result.bifurcation.threshold) == approx(1, rel=1e-6)
    assert result.efforts[0].values["u"] == approx(1 - 1 / result.R0, rel=1e-6)


@pytest.mark.parametrize("stages", [{}, {"f1": 3}])
def test_mass_treatment_of_the_infected(stages):
    treat = {"every": 10, "set": {"I": "(1 - p) * I", "S": "S + p * I"}}
    study = study_of("S -> I : b*S*I; I -> S : g*I", "S=0.9 I=0.1", events={"treat": treat}, stages=stages)
    # Removing a share alike from every stage is as a further rate of recovery.
    rate, count = -np.log(1 - p) / 10, stages.get("f1", 1)
    assert r0_of(study) == approx(b / rate * (1 - (count * g / (count * g + rate)) ** count), rel=1e-6)


def test_events_without_a_period_are_left_out_by_name():
    events = {"campaign": {"at": 5, "set": {"S": "S / 2"}}, "lockdown": {"when": "I > 50", "set": {"S": "S / 2"}}}
    result = analyze_at(study_of(SIR, START, events=events, time={"end": 9}))
    assert approx(b / g) == result.R0
    assert "leave out the events campaign, lockdown" in " ".join(result.warnings)


def test_a_campaign_that_the_susceptible_set_off_is_refused():
    events = {"catch_up": {"when": "S > 950", "set": {"S": "S / 2", "R": "R + S / 2"}}}
    with pytest.raises(InputError, match=r"catch_up.*again and again"):
        analyze_at(study_of(BIRTHS, START, events=events))


def test_cycles_that_never_meet_are_refused():
    with pytest.raises(ComputationError, match="no common period"):
        analyze_at(study_of("S -> I : b*(2 + sin(t))*(2 + sin(pi*t))*S*I; I -> S : g*I", "S=0.99 I=0.01"))


def test_stages_are_added_up_and_reports_under_way_are_no_infection():
    model = f"{SEIR}; -> S : m*N; die S E I R"
    observe = {"cases": {"incidence": "f0", "delay": {"mean": 3, "stages": 2}}}
    tables = {"stages": {"f1": 3}, "data": outbreak(), "observe": observe, "analyze": {"infected": ["E", "I"]}}
    result = analyze_at(study_of(model, LATENT, **tables), vary={"b": (0.1, 1)})
    assert approx(r0 := (3 * k / (3 * k + m)) ** 3 * b / (g + m)) == result.R0
    assert (result.infected, list(result.endemic), result.endemic["S"]) == (("E", "I"), list("SEIR"), approx(1000 / r0))
    assert (result.bifurcation.direction, list(result.bifurcation.branches[0].states)) == ("forward", list("SEIR"))


def test_a_start_at_the_equilibrium_leaves_r0_and_makes_rt_one():
    result = analyze_at(study_of(BIRTHS, START, time={"end": 10, "equilibrium": True}))
    assert (result.R0, result.Rt) == (approx(b / (g + m)), approx(1, rel=1e-5))


def test_a_drift_is_held_at_its_mean():
    tables = {"drift": {"x": {"sd": 0.1, "every": 1}}, "time": {"end": 9}}
    result = analyze_at(study_of(SIR.replace("b*S", "b*exp(x)*S"), START, **tables))
    assert (result.R0, result.formula, "x" in result.sensitivity) == (approx(b / g), "b/g", False)
    assert "drift x at its mean" in " ".join(result.warnings)
