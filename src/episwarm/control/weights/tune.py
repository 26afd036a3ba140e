"""`tune`: choose the weights, and give the plan that follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.basis import Basis
from episwarm.control.best_plan import checked_plan
from episwarm.control.choose_solver import Method, Solution, first_draft, solve
from episwarm.control.limits import SLACK, at_rest, excesses, limit_scales, shortfalls
from episwarm.control.problem import Problem
from episwarm.control.result import Plan, bounded_row
from episwarm.control.weights.candidates import candidate_plans_for, weights_of
from episwarm.control.weights.cube import Weights
from episwarm.control.weights.scale import in_one_scale, only_ratios_matter
from episwarm.control.weights.search import Search
from episwarm.errors import ComputationError, listed
from episwarm.optimizers import check_settings
from episwarm.results import Table, cell, table_of
from episwarm.study.control_problem import Limit
from episwarm.study.dynamics.ranges import Range, at_bound, is_at

_CORRECTIONS = 4


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tuned(Plan):
    """The chosen weights and their plan. Its `study` has them fixed."""

    kind = "tune"
    weights: Mapping[str, float]
    ranges: tuple[Range, ...]
    goal: float
    targets: Mapping[str, float]
    at_bound: tuple[str, ...]
    scaled_by: str | None  # Where only their ratios matter: the weight that keeps its given value.
    optimizer: str
    evaluations: int
    history: Floats  # (n, 2): plans tried, and the least goal by then among those that meet the targets

    def fields(self) -> dict[str, Any]:
        names = ("weights", "goal", "targets", "at_bound", "scaled_by", "optimizer", "evaluations", "seed")
        return {name: getattr(self, name) for name in names} | super().fields()

    def findings(self) -> list[str]:
        chosen = listed(f"{one.name} = {cell(self.weights[one.name], 4)}" for one in self.ranges)
        goal = "cost" if self.study.control_problem.goal is None else "goal"
        among = " among plans that meet the targets" * bool(self.targets)
        first = f"The weights {chosen} give the least {goal} found{among}: {cell(self.goal)}."
        if self.interrupted:
            first = f"The best weights before the interruption were {chosen}, with a {goal} of {cell(self.goal)}."
        if self.scaled_by:
            first += (
                f" Only their ratios matter, so they are scaled to {self.scaled_by} = {self.weights[self.scaled_by]:g}."
            )
        said = super().findings()
        said.insert(int(bool(self.warnings) and said[0] in self.warnings), first)  # A broken limit stays first.
        return [*said, f"The search ({self.optimizer}) solved {self.evaluations:,} plans."]

    def tables(self) -> list[Table]:
        trajectory, *others = super().tables()
        weights = [
            {"weight": one.name, "value": self.weights[one.name], "min": one.low, "max": one.high}
            | {"note": "on a bound" * (one.name in self.at_bound)}
            for one in self.ranges
        ]
        targets = [bounded_row("target", one, self.targets[one.name]) for one in self.study.control_problem.targets]
        history = {"evaluations": self.history[:, 0].astype(int), "goal": self.history[:, 1]}
        return [
            trajectory,
            table_of("weights", "Weights", weights),
            table_of("targets", "Targets", targets),
            *others,
            Table("history", "Convergence", history, shown=False),
        ]


def tune_weights(basis: Basis, method: Method, options: Mapping[str, Any]) -> Tuned:
    """`options` are those of `study.search_options`."""
    study, weights, targets = basis.study, weights_of(basis.study), basis.study.control_problem.targets
    check_settings(options["optimizer"], options["settings"])
    goal = [study.control_problem.goal] if study.control_problem.goal else []
    problem = basis.problem([*goal, *(target.measure for target in targets)], weights.middle)
    goal = goal or list(problem.cost)
    candidates = candidate_plans_for(problem, weights, method)
    scales = limit_scales(problem, targets, at_rest(problem) if targets else None)
    search = Search(candidates, problem, goal, targets, scales, len(weights.ranges))
    interrupted = _explore(search, options)
    chosen, solution = _confirm(search, problem, weights, method, targets, not interrupted, options["polish"])
    interrupted |= solution.interrupted
    measured = solution.outcome.measured
    missed = [x for x, over in zip(targets, excesses(targets, solution.outcome, scales), strict=True) if over > SLACK]
    misses = shortfalls(missed, solution.outcome)
    if missed and not interrupted:
        where = listed(f"{name} = {value:.4g}" for name, value in chosen.items())
        raise ComputationError(
            f"No weights were found whose plan meets the targets. In the closest ({where}), {misses}. "
            "Relax the target, or widen the ranges of the weights or the controls."
        )
    bounded, anchor = at_bound(weights.ranges, chosen), None
    if study.control_problem.goal and only_ratios_matter(problem, weights):
        # One weight on a bound then shows nothing. Two on opposite bounds are as far apart as they can be.
        lowest = {is_at(chosen[one.name], one.low, one) for one in weights.ranges if one.name in bounded}
        bounded = bounded if len(lowest) == 2 else ()
        anchor, chosen, solution = in_one_scale(study, problem, chosen, solution)
    plan = checked_plan(replace(basis, study=study.with_values(chosen), seed=options["seed"]), method, solution)
    warnings = _warnings(search, study.control_problem.goal is None, bool(targets), bounded)
    loose = excesses(targets, solution.outcome, scales).max(initial=-np.inf) < -0.05
    if targets and loose and study.control_problem.goal and len(bounded) < len(chosen) and not interrupted:
        warnings.append(
            "The plan overshoots every target, as happens where plans jump with the weights. To meet a target "
            "exactly, move it to [limits] and run control with the effort as the cost."
        )
    if interrupted:
        warnings.append("The search was interrupted, so better weights may exist." + f" Here {misses}." * bool(missed))
    inherited: dict[str, Any] = {field.name: getattr(plan, field.name) for field in fields(plan)}
    inherited |= {"warnings": (*warnings, *plan.warnings), "interrupted": interrupted or plan.interrupted}
    return Tuned(
        **inherited,
        weights={name: plan.study.values[name] for name in study.control_problem.weights},
        ranges=weights.ranges,
        goal=sum(measured[measure] for measure in goal),
        targets={target.name: measured[target.measure] for target in targets},
        at_bound=bounded,
        scaled_by=anchor,
        optimizer=options["optimizer"],
        evaluations=len(search.points),
        history=search.history,
    )


def _explore(search: Search, options: Mapping[str, Any]) -> bool:
    """Run the swarm and the polish. Returns whether Ctrl-C cut them short."""
    try:
        search.swarm(options)
        if options["polish"]:
            for start in search.leaders(3 if search.candidates.quick else 1):
                search.polish(start)
            search.close_in()
    except KeyboardInterrupt:
        if not np.isfinite(search.values[:, 0]).any():
            raise
        return True
    if not np.isfinite(search.values[:, 0]).any():
        raise ComputationError("No plan converged for any of the weights that were tried. Try --solver direct.")
    return False


def _confirm(
    search: Search,
    problem: Problem,
    weights: Weights,
    method: Method,
    targets: tuple[Limit, ...],
    correct: bool,
    polish: bool,
) -> tuple[dict[str, float], Solution]:
    """Solve in full at the best weights. Where the search's grid was off on a target, allow for that and go again."""
    found: list[tuple[float, int, dict[str, float], Solution]] = []
    for _ in range(_CORRECTIONS):
        if not np.isfinite(search.values[best := search.best]).all() and found:
            break
        chosen = weights.named(search.points[best])
        weighted = problem.with_values(chosen)
        solution = solve(weighted, method) if correct or search.candidates.quick else first_draft(weighted, method)
        over = excesses(targets, solution.outcome, search.scales).max(initial=0)
        found.append((max(over, SLACK), -len(found), chosen, solution))
        offsets = np.array([solution.outcome.measured[x.measure] for x in targets]) - search.values[best, 1:]
        moved = np.abs((offsets - search.offsets) / search.scales).max(initial=0)
        if (
            not correct
            or solution.interrupted
            or moved < SLACK / 10
            or (over <= 0 and not (polish and moved > 10 * SLACK))
        ):
            break
        if moved < 0.05:
            search.offsets = offsets
            search.polish(search.points[best])
        elif over > 0 and len(search.points) > 1:  # The full solver has found another optimum.
            search.forget(best, 0.002 * 4 ** len(found))
        else:
            break
    return min(found, key=lambda entry: entry[:2])[2:]


def _warnings(search: Search, by_cost: bool, targeted: bool, bounded: tuple[str, ...]) -> list[str]:
    found = []
    if by_cost:
        corner = "as low as the targets allow" if targeted else "the lowest corner of the weights' ranges"
        mend = "Set minimize" if targeted else "Give [tune.targets], and set minimize"
        found.append(
            f"The cost never falls when a weight rises, so the weights of least cost are simply {corner}, and say "
            f'nothing about policy. {mend} in [tune] to an effort, such as {{ total = "u^2" }}.'
        )
    elif len(bounded) == search.points.shape[1]:
        found.append(f"Every weight is on a bound ({listed(bounded)}). Wider ranges may give a better plan.")
    if (failed := search.failures / len(search.points)) > 0.1:
        found.append(
            f"No plan converged for {failed:.0%} of the weights tried, so the search may have missed the best."
        )
    return found
