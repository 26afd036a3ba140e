from dataclasses import replace

import numpy as np
import pytest
from residuals import squares
from scipy.optimize import minimize_scalar

from episwarm.optimizers import basin_hopping, search
from episwarm.optimizers.lines import Lines
from episwarm.optimizers.ratio_space import RatioSpace
from episwarm.optimizers.survey import survey
from episwarm.optimizers.tally import Tally

RUNGS = np.arange(7.0)


def ladder(p):
    """A valley along the diagonal of six coordinates, with a minimum at each of RUNGS; a seventh does not matter.

    The last rung is the best and the first is next, so the way between them leads through worse ones.
    """
    along = p[..., :6].mean(axis=-1, keepdims=True)
    height = 3 + np.sin(along / 1.75)
    turn = 20 * np.cos(along / 10), 20 * np.sin(along / 10)  # The rungs predict differently, at no cost.
    return np.concatenate([30 * (p[..., :6] - along), 8 * np.sin(np.pi * along), height, *turn], axis=-1)


def surveyed(residuals, solves, seed=0):
    tally = Tally(squares(residuals, [-0.4] * 7, [6.4] * 7), None, False)
    space = RatioSpace(tally, np.ones((1, 7)))
    start = space.of(np.zeros((1, 7)))
    return survey(space, start, solves, np.random.default_rng(seed), lambda count: None).basins, tally


@pytest.mark.parametrize("seed", range(2))
def test_each_rung_is_found_once(seed):
    basins, tally = surveyed(ladder, 200_000, seed)

    def on_floor(along):
        return tally.problem.score(np.full(7, along))

    exact = sorted(minimize_scalar(on_floor, bounds=(rung - 0.3, rung + 0.3)).fun for rung in RUNGS)
    assert [basin.loss for basin in basins] == pytest.approx(exact, abs=0.03)
    assert basins[0].place[:6] == pytest.approx([RUNGS[-1]] * 6, abs=0.05)


def test_an_end_against_a_blow_up_is_no_minimum():
    def with_cliff(p):
        return np.where(p[..., :1] > 0.9, np.nan, ladder(p))

    basins, tally = surveyed(with_cliff, 100_000)
    assert [round(basin.place[0]) for basin in basins] == [0]
    assert 100_000 <= tally.evaluations < 110_000


def test_a_start_that_cannot_be_solved_ends_it():
    basins, tally = surveyed(lambda p: np.nan * p, 100_000)
    assert not basins
    assert tally.evaluations < 100


@pytest.mark.parametrize(
    ("best", "agreed", "spent", "work", "share"),
    [
        (5, 4, 0, 100, 1),
        (5, 4, 0, 60_000, 0.1),
        (5, 5, 0, 100, 0),
        (5, 4, 2_000_000, 100, 0),
        (1e-12, 1, 0, 100, 0),
        (-5, 1, 0, 100, 1),
    ],
)
def test_only_a_rare_best_is_surveyed_and_a_large_model_less(best, agreed, spent, work, share):
    problem, lines = squares(ladder, [0] * 7, [1] * 7), Lines(7)
    tally = Tally(replace(problem, predictions=replace(problem.predictions, work=work)), None, False)
    tally.agreed, tally.restarts, tally.evaluations = agreed, 100, spent
    for line in lines.begin(np.zeros((100, 7))):
        lines.offer(line, np.zeros(7), best + line)
    assert basin_hopping._solves_for_survey(tally, lines) == share * basin_hopping._SURVEY_SOLVES


def test_what_only_the_survey_found_is_the_answer_and_no_restart_agrees(monkeypatch):
    def rugged(p):
        return np.concatenate([10 * np.sin(p), 0.2 * (p - np.pi), 20 + 0 * p[..., :1]], axis=-1)

    problem = squares(rugged, [-7] * 10, [10] * 10)
    monkeypatch.setattr(basin_hopping, "_is_over", lambda lines, runs: len(lines.losses) > 45)
    monkeypatch.setattr(basin_hopping, "_SURVEY_SOLVES", 300_000)
    without = search(problem, population=16)
    found = search(replace(problem, predictions=replace(problem.predictions, work=1)), population=16)
    assert found.value < without.value - 0.1
    assert found.agreed == 1


def test_ctrl_c_keeps_no_point_that_only_a_rough_solve_likes(monkeypatch):
    problem = squares(
        lambda p: np.concatenate([10 * np.sin(p), 0.2 * (p - np.pi), 2 + 0 * p], -1), [-7] * 10, [10] * 10
    )
    mirage = np.full(10, 1.5)

    def predict(points, tight):
        losses, values = problem.predictions.predict(points, tight)
        return np.where((points == mirage).all(axis=1) & (not tight), 0, losses), values

    def interrupted(space, *_):
        space.predict(mirage[None, None])
        raise KeyboardInterrupt

    monkeypatch.setattr(basin_hopping, "_is_over", lambda lines, runs: len(lines.losses) > 45)
    monkeypatch.setattr(basin_hopping, "survey", interrupted)
    found = search(replace(problem, predictions=replace(problem.predictions, predict=predict, work=1)), population=16)
    assert found.interrupted
    assert found.value == pytest.approx(problem.score(found.point))
    assert found.value < problem.score(mirage)
