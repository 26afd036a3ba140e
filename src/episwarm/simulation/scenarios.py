"""Run one ensemble under each scenario, and set each member against itself in the baseline."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError, listed
from episwarm.kernel.solver import TIGHT
from episwarm.model.graph import symbol
from episwarm.progress import task
from episwarm.results import Answers, Interval, Result, Table, cell, table_of
from episwarm.results.wording import about, between
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import run_forward
from episwarm.simulation.outcomes import outcomes_of
from episwarm.study import Study
from episwarm.study.output_times import output_times
from episwarm.study.scenarios import BASELINE, Scenario
from episwarm.study.trajectory import negative_states

_DRAW_TOLERANCE = 1e-8  # A change is a difference, and may be small beside the outcome.
_MOST_SAID = 12


@dataclass(frozen=True)
class Effect:
    """One outcome under one scenario. Intervals hold the middle 95% of the members."""

    value: float
    interval: Interval
    change: float  # against the baseline
    change_interval: Interval


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scenarios(Result):
    """`scenarios[NAME][OUTCOME]` has a `value`, an `interval`, a `change` and a `change_interval`."""

    kind = "scenarios"
    study: Study
    seed: int
    scenarios: Mapping[str, Mapping[str, Effect]]
    parameters: Mapping[str, float]  # the estimates that were held
    start: float  # from when the outcomes are counted
    draws: int  # 0 where nothing is uncertain
    source: str

    def fields(self) -> dict[str, Any]:
        effects = {name: {key: vars(one) for key, one in row.items()} for name, row in self.scenarios.items()}
        return {"scenarios": effects} | {name: getattr(self, name) for name in ("parameters", "draws", "seed")}

    def findings(self) -> list[str]:
        baseline, show = self.scenarios[BASELINE], self.study.clock.show
        changes = [
            f"With {name}, {outcome} {_change(effect, baseline[outcome].value)}."
            for name, row in self.scenarios.items()
            for outcome, effect in row.items()
            if name != BASELINE
        ]
        levels = listed(f"{name} is {cell(one.value, 4)}{within(one.interval)}" for name, one in baseline.items())
        span = f"From {show(self.start)} to {show(self.study.span[1])}"
        found = [*changes[:_MOST_SAID], f"{span}, with nothing changed, {levels}."]
        if self.draws:
            single = "means over them" if self.study.chance else "at the estimates" if self.parameters else None
            found.append(
                f"Every scenario runs the same {self.draws:,} draws from {self.source}, so a change has its own "
                f"interval. Single values are {single or 'at the given values of the parameters'}."
            )
        return found + ["The estimates are held in every scenario, never refitted."] * bool(self.parameters)

    def answers(self) -> Answers:
        """The first outcome, under the first two scenarios."""
        said = []
        for name, effects in list(self.scenarios.items())[1:3]:
            outcome, effect = next(iter(effects.items()))
            low, high = effect.change_interval
            word, ends = ("higher", (low, high)) if effect.change > 0 else ("lower", (-high, -low))
            size = f"about {about(abs(effect.change))} {word}{between(*ends)}" if effect.change else "unchanged"
            said.append(f"With {name}, {outcome} would be {size}.")
        return {"scenarios": " ".join(said)} if said else {}

    def tables(self) -> list[Table]:
        rows = []
        for outcome in self.scenarios[BASELINE]:
            for name, effects in self.scenarios.items():
                one, changed = effects[outcome], name != BASELINE
                row: dict[str, Any] = {"outcome": outcome, "scenario": name, "value": one.value}
                row |= dict(zip(("95% low", "95% high"), one.interval, strict=True)) if self.draws else {}
                row |= {"change": one.change} if changed else {}
                ends = zip(("change, 95% low", "change, 95% high"), one.change_interval, strict=True)
                rows.append(row | (dict(ends) if self.draws and changed else {}))
        return [table_of("scenarios", "Outcomes, and their changes from the baseline", rows)]


def within(interval: Interval | None) -> str:
    """What follows a value in a sentence; nothing where the interval is a point."""
    low, high = (cell(end, 4) for end in interval or (0, 0))
    return f" (95% interval {low} to {high})" * (low != high)


def middle(values: Floats) -> Interval:
    """The middle 95% of the values that are numbers."""
    finite = values[np.isfinite(values)]
    low, high = np.quantile(finite, [0.025, 0.975]) if len(finite) else (np.nan, np.nan)
    return float(low), float(high)


def _change(effect: Effect, before: float) -> str:
    if effect.change == 0 and effect.change_interval == (0, 0):
        return f"stays at {cell(before, 4)}"
    low, high = effect.change_interval
    verb, interval = ("rises", (low, high)) if effect.change > 0 else ("falls", (0 - high, 0 - low))
    return (
        f"{verb} by {cell(abs(effect.change), 4)}{within(interval)}, from {cell(before, 4)} to {cell(effect.value, 4)}"
    )


def compare_scenarios(
    scenarios: Mapping[str, Scenario], central: Ensemble | None, drawn: Ensemble | None
) -> tuple[dict[str, dict[str, Effect]], list[str]]:
    """Single values are those of the one `central` member or, without it, means over the `drawn`. And warnings."""
    effects: dict[str, dict[str, Effect]] = {}
    warnings = [warning for scenario in scenarios.values() for warning in scenario.warnings]
    with task("scenarios", len(scenarios)) as advance:
        for name, scenario in scenarios.items():
            single = _outcomes(name, scenario, central, TIGHT) if central else None
            members = _outcomes(name, scenario, drawn, _DRAW_TOLERANCE) if drawn else single
            assert members is not None
            single = members if single is None else single
            if name == BASELINE:
                base_single, base_members = single, members
            effects[name] = {
                outcome: Effect(
                    float(np.nanmean(single[i])),
                    middle(members[i]),
                    float(np.nanmean(single[i] - base_single[i])),
                    middle(members[i] - base_members[i]),
                )
                for i, outcome in enumerate(scenario.study.outcomes)
            }
            if failed := int(np.isnan(members[0]).sum()):
                warnings.append(
                    f"Under '{name}', {failed} of {members.shape[1]} draws cannot be solved and are left out."
                )
            if name != BASELINE and np.array_equal(members, base_members, equal_nan=True):
                warnings.append(f"The scenario '{name}' changes no outcome. Check that the model uses what it sets.")
            if central and scenario.study.flows:
                warnings += [f"Under '{name}': {warning}" for warning in _negative_states(scenario, central)]
            advance(1)
    return effects, warnings


def _outcomes(name: str, scenario: Scenario, ensemble: Ensemble, rtol: float) -> Floats:
    """(outcomes, members); NaN for a member with any outcome that is no number."""
    study = scenario.study
    found = outcomes_of(replace(ensemble, study=study), study.outcomes, study.span[1], scenario.changes, rtol)
    values = np.array(list(found.values()))
    if not (solved := np.isfinite(values).all(axis=0)).any():
        raise ComputationError(
            f"Under '{name}' the model blows up, or an outcome is no number. Check the values that it sets."
        )
    return np.where(solved, values, np.nan)


def _negative_states(scenario: Scenario, central: Ensemble) -> list[str]:
    study, times = scenario.study, output_times(scenario.study)
    states = [symbol(name) for name in study.system.states]
    [path] = run_forward(replace(central, study=study), times, states, changes=scenario.changes, rtol=TIGHT)
    return negative_states(study, times, dict(zip(study.system.states, path, strict=True)))[:1]
