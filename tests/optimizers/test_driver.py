import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from optimizers.landscapes import LANDSCAPES, fitting, logistic, noisy_logistic

from episwarm.errors import InputError
from episwarm.optimizers import OPTIMIZERS, Problem, minimize, search
from episwarm.progress import watching

SPHERE = LANDSCAPES["sphere"]
SWARMS = OPTIMIZERS[1:]
BRIEF = {"population": 12, "iterations": 8}
every_optimizer = pytest.mark.parametrize("optimizer", OPTIMIZERS)
every_landscape = pytest.mark.parametrize("name", LANDSCAPES)


@every_landscape
@every_optimizer
def test_finds_the_minimum(optimizer, name):
    landscape = LANDSCAPES[name]
    effort = {} if optimizer == "auto" else {"population": 60, "iterations": 25}
    found = minimize(landscape, landscape.bounds, optimizer=optimizer, seed=1, **effort)
    assert found.point == pytest.approx(landscape.minimum, abs=1e-5)
    assert found.value == pytest.approx(landscape(found.point[None])[0], rel=1e-9, abs=0)


# The sparrow's rules, as published, move along the diagonal, and stall on kinks that lie across it.
@pytest.mark.parametrize(
    ("optimizer", "name"), [pair for pair in product(OPTIMIZERS, LANDSCAPES) if pair != ("sparrow", "turned kinks")]
)
def test_beats_random_search_at_equal_evaluations(optimizer, name):
    landscape, budget = LANDSCAPES[name], 2000
    problem = landscape.problem()
    ours, random = [], []
    for seed in range(5):
        ours.append(search(problem, optimizer=optimizer, population=100, polish=False, seed=seed, budget=budget).value)
        points = np.random.default_rng(seed).uniform(problem.lower, problem.upper, (budget, len(problem.lower)))
        random.append(landscape(points).min())
    assert np.median(ours) < np.median(random)


@every_optimizer
def test_counts_every_point_stays_inside_and_ends_exactly_on_bounds(optimizer):
    bounds = np.array([(0.1, 0.7), (-0.3, 4.9), (0.2, 0.2), (-4.7, 1e3)])
    seen = []

    def recorded(points):
        seen.append(points)
        return SPHERE(points)

    found = minimize(recorded, bounds, optimizer=optimizer, **BRIEF)
    seen = np.vstack(seen)
    assert np.all((seen >= bounds[:, 0]) & (seen <= bounds[:, 1]))
    assert found.point[:3].tolist() == [0.7, -0.3, 0.2]
    assert found.point[3] == pytest.approx(-4.1, abs=1e-5)
    assert found.history[-1].tolist() == [len(seen), found.value] == [found.evaluations, found.value]
    assert np.all(np.diff(found.history, axis=0) * [1, -1] >= 0)


@every_optimizer
def test_depends_on_its_seed_alone_and_leaves_no_trace(optimizer, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = np.random.get_state()
    first, again, other = (
        minimize(SPHERE, SPHERE.bounds, optimizer=optimizer, seed=seed, polish=False, **BRIEF) for seed in (3, 3, 4)
    )
    assert first.history.tolist() == again.history.tolist() != other.history.tolist()
    assert str(np.random.get_state()) == str(before)
    assert capsys.readouterr() == ("", "")
    assert not list(tmp_path.iterdir())


@every_optimizer
@pytest.mark.parametrize("failure", [np.nan, np.inf, -np.inf, 1e308])
def test_steers_clear_of_failures(optimizer, failure):
    def patchy(points):
        return np.where(points[:, 0] < 1, failure, SPHERE(points))

    found = minimize(patchy, SPHERE.bounds, optimizer=optimizer, **BRIEF)
    assert found.point == pytest.approx(SPHERE.minimum, abs=1e-5)


@every_optimizer
def test_reports_infinity_when_everything_fails(optimizer):
    found = minimize(lambda points: np.full(len(points), np.nan), SPHERE.bounds, optimizer=optimizer, **BRIEF)
    assert (found.value, found.agreed) == (np.inf, 0)


@every_optimizer
@pytest.mark.parametrize("budget", [1, 77])
def test_keeps_to_a_budget(optimizer, budget):
    assert search(SPHERE.problem(), optimizer=optimizer, budget=budget).evaluations == budget
    problem = fitting(logistic, noisy_logistic(0), [(1, 200), (0, 5), (0, 12)])
    assert 0 < search(problem, optimizer=optimizer, population=16, budget=budget).evaluations <= budget


@every_optimizer
def test_a_guess_joins_the_first_population(optimizer):
    problem = replace(SPHERE.problem(), guess=np.array(SPHERE.minimum))
    assert search(problem, optimizer=optimizer, polish=False, **BRIEF).history[0, 1] < 1e-10


@every_optimizer
def test_an_interrupt_keeps_the_best_so_far(optimizer):
    seen = []

    def interrupted(points):
        if len(seen) == 4:
            raise KeyboardInterrupt
        seen.append(SPHERE(points).min())
        return SPHERE(points)

    found = minimize(interrupted, SPHERE.bounds, optimizer=optimizer, **BRIEF)
    assert (found.interrupted, found.value) == (True, min(seen))
    with pytest.raises(KeyboardInterrupt):
        minimize(interrupted, SPHERE.bounds, optimizer=optimizer, **BRIEF)


@every_optimizer
@pytest.mark.parametrize("error", [InputError, ValueError, TypeError])
def test_an_error_in_the_function_arrives_unchanged(optimizer, error):
    def broken(points):
        raise error("mine")

    with pytest.raises(error, match="mine"):
        minimize(broken, SPHERE.bounds, optimizer=optimizer)


@pytest.mark.parametrize("optimizer", SWARMS)
def test_traces_and_announces_every_generation(optimizer):
    totals, steps = [], []

    @contextmanager
    def watcher(title, total):
        totals.append(total)
        yield steps.append

    with watching(watcher):
        found = search(SPHERE.problem(), optimizer=optimizer, population=25, iterations=6, polish=False, trace=True)
    assert found.paths.shape == (7, 25, 4)
    assert SPHERE(found.paths.reshape(-1, 4)).min() == found.value
    assert totals == [sum(steps)] == [found.evaluations]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"bounds": [0, 1]}, "pair"),
        ({"bounds": [(0, 1), (2,)]}, "pair"),
        ({"bounds": np.empty((0, 2))}, "nothing to search"),
        ({"bounds": [(0, 1), (2, 1)]}, "coordinate 1"),
        ({"bounds": [(0, np.inf)]}, "finite"),
        ({"function": lambda points: points.sum()}, "one score for each row"),
        ({"optimizer": "firefli"}, "Did you mean 'firefly'"),
        ({"optimizer": "bee-colony", "population": 3}, "from 4"),
        ({"iterations": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"seed": 1.5}, "whole number"),
    ],
)
def test_refuses_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        minimize(**{"function": SPHERE, "bounds": SPHERE.bounds, **arguments})


def test_a_function_may_overwrite_its_argument():
    def in_place(points):
        points -= 0.25
        return (points**2).sum(axis=1)

    assert search(Problem(in_place, np.zeros(2), np.ones(2))).point == pytest.approx([0.25, 0.25])


def test_importing_loads_no_heavy_library():
    code = "import sys, episwarm.optimizers; print({'scipy', 'cma'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("optimizer", SWARMS)
@pytest.mark.parametrize("elsewhere", [np.inf, 7.0])
def test_goes_on_when_the_whole_first_population_fails_or_scores_alike(optimizer, elsewhere):
    def island(points):
        return np.where(
            (np.abs(points - [0.8, 0.3]) < 0.05).all(axis=1), ((points - [0.81, 0.28]) ** 2).sum(axis=1), elsewhere
        )

    found = minimize(island, [(0, 1)] * 2, optimizer=optimizer, population=10, iterations=60, seed=1)
    assert found.history[0, 1] == elsewhere
    assert found.point == pytest.approx([0.81, 0.28], abs=1e-5)


def test_differential_evolution_tells_huge_scores_apart():
    found = minimize(
        lambda points: 1e200 * (1 + SPHERE(points)),
        SPHERE.bounds,
        optimizer="differential-evolution",
        population=20,
        polish=False,
    )
    assert found.point == pytest.approx(SPHERE.minimum, abs=1e-3)
