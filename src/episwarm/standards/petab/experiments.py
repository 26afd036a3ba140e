"""The experiments of a problem, of either version.

Each experiment becomes a group of the study, so that the kernel solves them all side by side.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import Expr, names_in
from episwarm.standards.draft import blamed
from episwarm.standards.network import Network, put, written_out
from episwarm.standards.petab.files import ProblemFiles, Row, by_id
from episwarm.standards.petab.ids import Ids

Sets = Mapping[str, Expr]
T = TypeVar("T")


@dataclass(frozen=True)
class Experiment:
    """Periods in order, each with its start and what is set then. One from minus infinity is a pre-equilibration."""

    name: str
    periods: tuple[tuple[float, Sets], ...]

    @property
    def settles(self) -> bool:
        return self.periods[0][0] == -math.inf

    @property
    def start(self) -> float | None:
        return next((time for time, _ in self.periods if time > -math.inf), None)


def experiments_of(files: ProblemFiles, net: Network, ids: Ids) -> list[Experiment]:
    """The experiment of each measurement."""
    conditions = _conditions(files, net, ids)
    periods: dict[str, dict[float, dict[str, Expr]]] = {"": {0.0: {}}}
    for row in files.rows["experiment"]:
        with blamed(row.place):
            if not (time := row.number("time")) < math.inf or not row["experimentId"]:
                raise InputError("a period needs an experimentId, and a time that is a number or -inf.")
            sets = periods.setdefault(row["experimentId"], {}).setdefault(time, {})
            new = _known(conditions, row["conditionId"], "condition") if row["conditionId"] else {}
            if twice := sets.keys() & new.keys():
                raise InputError(f"two conditions set {listed(sorted(twice))} at the same time.")
            sets.update(new)
    found: dict[tuple[str, str, bool], Experiment] = {}
    chosen = []
    for row in files.rows["measurement"]:
        with blamed(row.place):
            before = row["preequilibrationConditionId"] if files.version == 1 else ""
            name = row["simulationConditionId" if files.version == 1 else "experimentId"]
            key = (before, name, row.number("time") == math.inf)
            if key not in found:
                if files.version == 1:
                    own = _version_1(net, _known(conditions, name, "condition"), conditions, before)
                else:
                    own = tuple(sorted(_known(periods, name, "experiment").items(), key=lambda period: period[0]))
                label = "_then_".join(filter(None, (before, name or "default", "steady" * key[2])))
                found[key] = Experiment(label, _to_steady_state(own) if key[2] else own)
            chosen.append(found[key])
    return chosen


def _known(table: Mapping[str, T], name: str, kind: str) -> T:
    if name not in table:
        raise InputError(f"there is no {kind} '{name[:60]}'. {suggest(name, filter(None, table))}")
    return table[name]


def _conditions(files: ProblemFiles, net: Network, ids: Ids) -> dict[str, dict[str, Expr]]:
    rows = files.rows["condition"]
    cells: list[tuple[Row, str, str]]
    if files.version == 1:
        by_id(rows, "conditionId")
        others = ("conditionId", "conditionName", "")
        cells = [(row, column, row[column]) for row in rows for column in row.cells if column not in others]
    else:
        cells = [(row, row["targetId"], row["targetValue"]) for row in rows]
    # A target that the model lacks is a parameter of the observables alone.
    for row, target, _ in cells:
        if not (target.isascii() and target.isidentifier()):
            raise InputError(f"{row.place}: '{target[:40]}' is no id of a parameter, species or compartment.")
        if ids.name(target) not in net.start and not _is_mentioned(target, files):
            hint = suggest(target, net.start)
            raise InputError(f"{row.place}: '{target}' is neither in the model nor in an observable. {hint}")
        net.start.setdefault(ids.name(target), None)
    conditions: dict[str, dict[str, Expr]] = {row["conditionId"]: {} for row in rows}
    for row, target, text in (cell for cell in cells if cell[2]):
        with blamed(row.place):
            if (name := ids.name(target)) in net.assigned:
                raise InputError(f"'{target}' cannot be set: an assignment rule of the model gives it.")
            if name in conditions[row["conditionId"]]:
                raise InputError(f"the condition sets '{target}' twice.")
            conditions[row["conditionId"]][name] = ids.formula(text)
    return conditions


def _is_mentioned(identifier: str, files: ProblemFiles) -> bool:
    rows = files.rows["observable"] + files.rows["measurement"]
    return any(identifier in text for row in rows for text in row.cells.values())


def _version_1(net: Network, sets: Sets, conditions: Mapping[str, Sets], before: str) -> tuple[tuple[float, Sets], ...]:
    """After a pre-equilibration the states carry on, but every constant is what the new condition alone makes it."""
    if not before:
        return ((0.0, sets),)
    earlier, varying = _known(conditions, before, "condition"), {*net.evolving(), *net.species, *net.formulas()}
    constants = {name: value for name, value in net.start.items() if name not in varying and value}
    constants |= {name: value for name, value in sets.items() if name not in varying}
    touched = {*earlier, *sets}
    while more := {name for name, value in constants.items() if touched.intersection(names_in(value))} - touched:
        touched |= more
    afresh = written_out({name: value for name, value in constants.items() if name in touched})
    if mixed := [name.value for name, value in afresh.items() if varying.intersection(names_in(value))]:
        raise InputError(f"'{mixed[0]}' depends on a condition and on an initial state: that is not supported.")
    later = {name: put(value, afresh) for name, value in sets.items()} | {n.value: v for n, v in afresh.items()}
    return (-math.inf, earlier), (0.0, later)


def _to_steady_state(periods: tuple[tuple[float, Sets], ...]) -> tuple[tuple[float, Sets], ...]:
    """A measurement at infinity is one at the start, after a pre-equilibration under the same condition."""
    if any(sets for _, sets in periods[1:]):
        raise InputError("a steady state (time inf) after a change of condition is not supported.")
    return ((-math.inf, periods[0][1]),)
