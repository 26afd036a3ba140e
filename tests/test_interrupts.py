"""Ctrl-C keeps what was done, says so, and replaces no earlier result."""

import contextlib
import signal
from dataclasses import replace
from importlib import import_module

import pytest
from support import command, outbreak_study

import episwarm
from episwarm.interrupts import interrupt_ignored, interrupt_kept


@pytest.fixture(autouse=True)
def _hearing(monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def press_at(monkeypatch, module, name, call):
    """Send a real Ctrl-C just before this call of the function."""
    module, calls = import_module(f"episwarm.{module}"), []
    function = getattr(module, name)

    def pressing(*arguments, **options):
        calls.append(1)
        if len(calls) == call:
            signal.raise_signal(signal.SIGINT)
        return function(*arguments, **options)

    monkeypatch.setattr(module, name, pressing)


def test_a_swallowed_interrupt_comes_back_and_an_ignored_one_does_not():
    with pytest.raises(KeyboardInterrupt), interrupt_kept(), contextlib.suppress(KeyboardInterrupt):
        signal.raise_signal(signal.SIGINT)
    with interrupt_ignored():
        signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_backtest_keeps_the_origins_that_ended(monkeypatch):
    whole = episwarm.backtest(outbreak_study(), 3, uncertainty="wald", draws=100)
    press_at(monkeypatch, "forecasting.origin", "known_by", 3)
    part = episwarm.backtest(outbreak_study(), 3, uncertainty="wald", draws=100)
    assert (part.interrupted, whole.interrupted) == (True, False)
    assert part.rows == whole.rows[:-1]
    assert "1 of the 3 origins" in " ".join(part.warnings)


def test_repeats_keep_whole_rounds(monkeypatch):
    press_at(monkeypatch, "fitting.comparisons.optimizers", "search", 6)
    part = episwarm.compare_optimizers(outbreak_study(), ["sparrow", "firefly"], [10], repeats=5, budget=200)
    assert part.interrupted
    assert [len(runs.losses) for runs in part.runs] == [2, 2]


def test_a_comparison_names_the_studies_left_out(monkeypatch):
    press_at(monkeypatch, "fitting.comparisons.models", "fit_without_intervals", 3)
    part = episwarm.compare([outbreak_study(name=name) for name in "abc"])
    assert (part.interrupted, sorted(score.name for score in part.scores)) == (True, ["a", "b"])
    assert part.warnings[-1].endswith("leaves out c.")


def test_a_frontier_falls_back_on_the_plans_of_its_search(monkeypatch):
    study = episwarm.load(episwarm.example("flu-target"))
    whole = episwarm.frontier(study, points=4)
    press_at(monkeypatch, "control.weights.frontier", "solve", 2)
    part = episwarm.frontier(study, points=4)
    assert part.interrupted
    assert "none is verified" in " ".join(part.warnings)
    assert part.burden == pytest.approx(whole.burden, rel=0.02)


def test_an_unfinished_result_goes_beside_an_earlier_one(tmp_path):
    fit = episwarm.fit(outbreak_study())
    before = {path: path.read_bytes() for path in episwarm.save(fit, tmp_path)}
    saved = episwarm.save(replace(fit, interrupted=True), tmp_path)
    assert saved[0] == tmp_path / "interrupted" / "fit.json"
    assert episwarm.load_fit(saved[0]).interrupted
    assert {path: path.read_bytes() for path in before} == before


def test_ctrl_c_among_the_figures_keeps_the_numbers(tmp_path, monkeypatch, capsys):
    press_at(monkeypatch, "report.pictures", "rendered", 2)
    assert command(capsys, "fit", episwarm.example("sir"), "--out", tmp_path)[0] == 130
    assert not episwarm.load_fit(tmp_path / "fit.json").interrupted
    assert not list(tmp_path.glob("*.png"))


def test_a_plan_outlives_its_checks(monkeypatch):
    press_at(monkeypatch, "control.best_plan", "_cost_by_scipy", 1)
    plan = episwarm.optimal_control(episwarm.load(episwarm.example("zika")))
    assert (plan.interrupted, plan.converged) == (True, True)
    assert plan.cost == pytest.approx(2274.44, rel=1e-5)


def test_ctrl_c_is_ignored_also_where_it_would_kill_outright():
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    with interrupt_ignored():
        assert signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    assert signal.getsignal(signal.SIGINT) is signal.SIG_DFL
