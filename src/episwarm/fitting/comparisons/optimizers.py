"""Optimizers and population sizes against each other on one study, over repeated seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.errors import ComputationError, InputError, check_count, listed
from episwarm.executor import Executor
from episwarm.fitting.fit import objective_to_fit
from episwarm.fitting.objective import Objective
from episwarm.kernel.solver import TIGHT
from episwarm.optimizers import OPTIMIZERS, Minimum, check_settings, search
from episwarm.optimizers.catalogue import SWARMS
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath, as_study
from episwarm.study.search_options import search_options

BUDGET = 20_000
_MOST_REPEATS = 10_000
_CURVE_POINTS = 120


@dataclass(frozen=True, eq=False)
class Runs:
    """One optimizer at one population size. Each array has a row for each seed."""

    optimizer: str
    population: int | None  # None where `auto` chose its own
    losses: Floats
    estimates: Floats
    evaluations: Ints
    curve_at: Ints  # numbers of evaluations,
    curves: Floats  # and each run's best loss by then

    @property
    def name(self) -> str:
        return self.optimizer + f" ({self.population})" * (self.population is not None)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OptimizerComparison(Result):
    """The `runs` of each optimizer and population. A run succeeds if its loss is at most `target`."""

    kind = "compare"
    study: Study
    seed: int  # of the first run; the others count up from it
    runs: tuple[Runs, ...]
    budget: int | None
    iterations: int | None
    polish: bool
    target: float

    @property
    def best(self) -> float:
        return float(min(runs.losses.min() for runs in self.runs))

    def summary(self, runs: Runs) -> dict[str, Any]:
        losses = runs.losses
        return {
            "optimizer": runs.optimizer,
            "population": runs.population,
            "best": losses.min(),
            "worst": losses.max(),
            "mean": losses.mean(),
            "sd": losses.std(ddof=1) if len(losses) > 1 and np.isfinite(losses).all() else np.nan,
            "success_rate": np.mean(losses <= self.target),
            "evaluations": round(runs.evaluations.mean()),
        }

    def fields(self) -> dict[str, Any]:
        rows = [self.summary(runs) | {"losses": runs.losses} for runs in self.runs]
        return {name: getattr(self, name) for name in ("seed", "budget", "iterations", "polish", "target")} | {
            "optimizers": rows
        }

    def findings(self) -> list[str]:
        effort = f"at most {self.budget:,} solves" if self.budget else f"{self.iterations:,} iterations"
        rates = {runs.name: np.mean(runs.losses <= self.target) for runs in self.runs}
        surest = listed((name for name, rate in rates.items() if rate == max(rates.values())), 8)
        return [
            f"The least loss is {cell(self.best)}. Most often reached by {surest}: {max(rates.values()):.0%} of runs.",
            f"Each had {len(self.runs[0].losses)} runs of {effort}, {'with' if self.polish else 'without'} a polish. "
            f"A run succeeds at a loss of {cell(self.target)} or less.",
        ]

    def tables(self) -> list[Table]:
        titles = {"sd": "standard deviation", "success_rate": "success rate", "evaluations": "mean solves"}
        summary = [{titles.get(key, key): value for key, value in self.summary(runs).items()} for runs in self.runs]
        each: list[dict[str, Any]] = []
        curves: list[dict[str, Any]] = []
        names = [f"{parameter.name} estimate" for parameter in self.study.estimated]
        for runs in self.runs:
            head = {"optimizer": runs.optimizer, "population": runs.population}
            for i, point in enumerate(runs.estimates):
                run = {"seed": self.seed + i, "loss": runs.losses[i], "solves": runs.evaluations[i]}
                each.append(head | run | dict(zip(names, point, strict=True)))
            for solves, losses in zip(runs.curve_at, runs.curves.T, strict=True):
                spread = {"best": losses.min(), "median": np.median(losses), "worst": losses.max()}
                curves.append(head | {"solves": solves} | spread)
        return [
            table_of("optimizers", "Loss at the end of a run", summary),
            table_of("runs", "Each run", each, shown=False),
            table_of("convergence", "Convergence", curves, shown=False),
        ]


def compare_optimizers(
    study: StudyOrPath,
    optimizers: Sequence[str] | None = None,
    populations: Sequence[int] | None = None,
    *,
    repeats: int = 10,
    budget: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    integrator: str | None = None,
    step: float | None = None,
    scheduler: str | None = None,
) -> OptimizerComparison:
    """Run each optimizer (by default, all) at each population size, `repeats` times with seeds `seed`, `seed + 1`, ...

    A run ends after `budget` solves, or after `iterations`. With neither, it has the iterations of the study's `[fit]`,
    or else 20,000 solves. `settings` go to every optimizer. No run is told the parameters' `value`.

    >>> raced = episwarm.compare_optimizers(episwarm.example("humidity"), ["particle-swarm"], repeats=3, budget=2000)
    >>> raced.runs[0].losses.round(3).tolist()
    [0.264, 0.264, 0.264]
    """
    study = as_study(study)
    objective, table = objective_to_fit(study, integrator, step), study.spec.fit
    check_count("number of repeats", repeats, 1, _MOST_REPEATS)
    if budget is not None and iterations is not None:
        raise InputError("A run ends by its budget or by its iterations. Give one of the two.")
    if budget is None and (iterations := table.iterations if iterations is None else iterations) is None:
        budget = BUDGET
    entries: list[dict[str, Any]] = []
    for optimizer, population in dict.fromkeys(
        product(_one_or_many(optimizers, OPTIMIZERS), _one_or_many(populations, [None]))
    ):
        options = search_options(table, optimizer, population, None, polish, seed, settings)
        check_settings(optimizer, options["settings"])
        if options["population"] is None and optimizer in SWARMS:
            options["population"] = SWARMS[optimizer].population
        entries.append(options | {"iterations": iterations, "budget": budget})
    check_count("seed", first := entries[0]["seed"], 0)
    # Every entry has its first run before any has a second, so a size that one refuses is heard of at once.
    tasks = [options | {"seed": first + i} for i in range(repeats) for options in entries]
    with Executor(scheduler) as executor:
        ended = executor.until_interrupted(partial(_run, objective), tasks, "Repeated searches")
    # After Ctrl-C only whole rounds count, so that every entry has the same seeds.
    rounds = next((i for i, one in enumerate(ended) if one is None), len(ended)) // len(entries)
    if not (found := list(filter(None, ended[: rounds * len(entries)]))):
        raise KeyboardInterrupt
    runs = tuple(_runs_of(objective, options, found[i :: len(entries)]) for i, options in enumerate(entries))
    if not np.isfinite(best := min(one.losses.min() for one in runs)):
        raise ComputationError("No run found parameter values with a finite loss. `episwarm fit` says why.")
    warnings = list(study.warnings)
    if study.chance:
        warnings.append(
            "The loss is one filter's, with the same random numbers in every run. That is fair to the optimizers, "
            "but its least value flatters the model: take estimates from `fit`."
        )
    if failed := [one.name for one in runs if not np.isfinite(one.losses).all()]:
        warnings.append(f"Some runs of {listed(failed)} found no finite loss.")
    if rounds < repeats:
        warnings.append(f"The comparison was interrupted after {rounds} of the {repeats} repeats.")
    return OptimizerComparison(
        study=study,
        seed=first,
        runs=runs,
        budget=budget,
        iterations=iterations,
        polish=entries[0]["polish"],
        target=float(best + _tolerance(objective, best)),
        warnings=tuple(warnings),
        interrupted=rounds < repeats,
    )


def _one_or_many(given: Any, default: Sequence[Any]) -> Sequence[Any]:
    return default if given is None else [given] if isinstance(given, str | int) else list(given) or default


def _run(objective: Objective, options: dict[str, Any]) -> tuple[Minimum, float]:
    """The search, and its loss by a tight solve, so that no run wins by the solver's error."""
    found = search(replace(objective.problem(), guess=None), **options)
    loss = objective.losses(objective.from_search(found.point[None]), TIGHT)[0] if np.isfinite(found.value) else np.inf
    return found, float(loss)


def _runs_of(objective: Objective, options: Mapping[str, Any], found: Sequence[tuple[Minimum, float]]) -> Runs:
    searches = [one for one, _ in found]
    first, last = max(one.history[0, 0] for one in searches), max(one.evaluations for one in searches)
    grid = np.unique(np.geomspace(first, last, _CURVE_POINTS).round()).astype(np.int64)
    return Runs(
        optimizer=options["optimizer"],
        population=options["population"],
        losses=np.array([loss for _, loss in found]),
        estimates=objective.from_search(np.array([one.point for one in searches])),
        evaluations=np.array([one.evaluations for one in searches]),
        curve_at=grid,
        curves=np.array([one.history[np.searchsorted(one.history[:, 0], grid, "right") - 1, 1] for one in searches]),
    )


def _tolerance(objective: Objective, best: float) -> float:
    """0.01 of log-likelihood; else 0.1% of the loss or, where the data can be matched, errors of 1 in 100,000."""
    if objective.is_likelihood:
        return 0.01
    power = 1 if objective.study.observations[0].noise == "absolute" else 2
    return max(1e-3 * best, float(np.mean(np.abs(1e-5 * np.concatenate(objective.data)) ** power)))
