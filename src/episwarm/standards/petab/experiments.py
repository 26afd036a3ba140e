"""The experiments of a problem, of either version, and what they change in the network.

Each experiment becomes a group of the study, so that the kernel solves them all side by side.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import ONE, ZERO, Expr, const, names_in, symbol
from episwarm.standards.draft import blamed
from episwarm.standards.network import Change, Network, each, in_experiment, put, written_out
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


def common_start(experiments: Sequence[Experiment]) -> float:
    starts = {experiment.start for experiment in experiments if experiment.start is not None}
    if len(starts) > 1:
        raise InputError(f"experiments that start at different times ({listed(sorted(starts))}) are not supported.")
    return starts.pop() if starts else 0.0


def apply_experiments(net: Network, experiments: Sequence[Experiment], start: float) -> tuple[Expr | None, Expr]:
    """Put the experiments into the network. Returns `begun` and `running`, as `lowering.lower` takes them."""
    firsts = [experiment.periods[0][1] for experiment in experiments]
    for name in dict.fromkeys(name for sets in firsts for name in sets):
        # A value that only some experiments give is not meant to be used in the others.
        default = net.start[name] or const(math.nan)
        net.start[name] = each([put(sets.get(name, default), {symbol(name): default}) for sets in firsts])
    settling = [number for number, experiment in enumerate(experiments) if experiment.settles]
    if settling:
        _check_can_settle(net, experiments, settling)
    later = [dict(experiment.periods[1:]) for experiment in experiments]
    for time in sorted({time for periods in later for time in periods}):
        sets = [periods.get(time, {}) for periods in later]
        targets = dict.fromkeys(name for one in sets for name in one)
        values = {name: each([one.get(name, symbol(name)) for one in sets]) for name in targets}
        net.changes.append(Change(f"conditions_{len(net.changes) + 1}", time, values))
    if not settling:
        return None, ONE
    begun = net.names.new("begun")
    net.start[begun] = ZERO
    net.rates[begun] = ZERO
    net.changes.insert(0, Change("begin", start, {begun: ONE}))
    return symbol(begun), each([ONE if experiment.settles else symbol(begun) for experiment in experiments])


def _check_can_settle(net: Network, experiments: Sequence[Experiment], settling: Sequence[int]) -> None:
    """Time stands still in a pre-equilibration, so nothing in it may depend on time."""
    if net.events:
        raise InputError(f"events ({net.events[0].name}) in a pre-equilibration or a steady state are not supported.")
    evolving = net.evolving()
    constants = {name: value for name, value in net.start.items() if value and name not in evolving}
    rates = [*net.rates.values(), *(reaction.rate for reaction in net.reactions.values())]
    for number in settling:
        own = {name: in_experiment(value, number) for name, value in (constants | net.formulas()).items()}
        values = written_out(own)
        if "t" in names_in(*(put(rate, values) for rate in rates)):
            raise InputError(
                f"the rates depend on time while {experiments[number].name} is brought to a steady state, "
                "which is not supported."
            )
