"""A study: a model, its data and the question asked of it."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from episwarm.data import Series
from episwarm.errors import InputError, listed, nearest, suggest
from episwarm.model.graph import Expr
from episwarm.model.groups import stem
from episwarm.model.stages import size_of
from episwarm.model.system import Flow, System
from episwarm.optimizers import OPTIMIZERS, check_settings
from episwarm.study.clock import Clock, make_clock
from episwarm.study.control_problem import ControlProblem, make_control_problem
from episwarm.study.data.file_inputs import FileInputs, Files, read_inputs
from episwarm.study.data.observations import Observation, make_observations, series_names
from episwarm.study.data.periods import coverage, is_count
from episwarm.study.document import Document, read_document
from episwarm.study.dynamics.chance import Chance, make_chance
from episwarm.study.dynamics.contacts import transposed_matrices
from episwarm.study.dynamics.equations import (
    check_names,
    derived_quantities,
    frozen_rates,
    make_flows,
    make_stages,
    make_system,
    resolve,
)
from episwarm.study.dynamics.events import event_warnings, make_events
from episwarm.study.dynamics.parameters import Quantities, declare
from episwarm.study.dynamics.ranges import Range
from episwarm.study.dynamics.scope import Scope
from episwarm.study.measures import Measure, make_outcomes
from episwarm.study.schema.fields import number
from episwarm.study.schema.search import SearchTable
from episwarm.study.schema.spec import Spec, validate
from episwarm.study.stored.snapshot import from_snapshot, to_snapshot


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A checked study with its data read in. Make one with `load` or `Study.from_dict`.

    `name`, `warnings` and `with_values` are for users; the other members serve the rest of the package.
    """

    name: str
    warnings: tuple[str, ...]
    # What it is built from.
    document: Document
    file_inputs: FileInputs
    fixed: Mapping[str, float]
    # What is built.
    spec: Spec
    clock: Clock
    scope: Scope
    stages: Mapping[str, tuple[str, ...]]  # the states of each compartment: itself, or its stages
    flows: tuple[Flow, ...]  # between states, with stages and delays written out
    system: System  # Its inputs are the parameters, the weights, and the controls and drifts (at rest in `values`).
    chance: Chance
    values: Mapping[str, float]  # every input that has a value, first guesses included
    estimated: tuple[Range, ...]
    derived: Mapping[str, Expr]
    observations: tuple[Observation, ...]
    outcomes: Mapping[str, Measure]
    control_problem: ControlProblem

    @staticmethod
    def from_dict(tables: Mapping[str, Any], *, folder: str | os.PathLike[str] = ".") -> Study:
        """A study from the tables of a study file. A `file`, or `data` itself, may be a DataFrame."""
        return read(as_document(tables, folder))

    def with_values(self, values: Mapping[str, float]) -> Study:
        """The same study with these parameters or weights fixed, as `--set` does."""
        return build(self.document, self.spec, self.file_inputs, {**self.fixed, **values})

    def all_values(self, estimates: Mapping[str, float] | None = None) -> dict[str, float]:
        """A number for every input, or an error that names the parameters that have none."""
        values = {**self.values, **(estimates or {})}
        for name in (name for name in self.system.inputs if name not in values):
            if name in self.control_problem.weights:  # Whoever needs the weights asks for them.
                values[name] = next(weight.low for weight in self.control_problem.tunable if weight.name == name)
        if missing := [name for name in self.system.inputs if name not in values]:
            raise self.document.error(
                ("parameters", stem(missing[0])),
                f"no value is given for {listed(missing)}. Add value = ..., or pass --set {missing[0]}=...",
            )
        return values

    @property
    def known(self) -> dict[str, float]:
        """The inputs that are not estimated."""
        estimated = {parameter.name for parameter in self.estimated}
        values = self.all_values(dict.fromkeys(estimated, 0.0))
        return {name: value for name, value in values.items() if name not in estimated}

    @property
    def compartments(self) -> dict[str, Expr]:
        """The size of each compartment that the study names, in each group."""
        return {name: size_of(states) for name, states in self.stages.items()}

    @property
    def in_transit(self) -> tuple[str, ...]:
        """The states that hold reports under way. They are not people, and no compartment depends on them."""
        return tuple(flow.source for observation in self.observations for flow in observation.delay if flow.source)

    @property
    def span(self) -> tuple[float, float]:
        if self.clock.end is None:
            raise self.document.error(
                ("time",), "there are no data to say when it ends. Add end = ... to [time], or pass --end T."
            )
        return self.clock.start, self.clock.end

    @property
    def last_observed(self) -> float:
        return float(max(observation.time[-1] for observation in self.observations))

    def snapshot(self) -> dict[str, Any]:
        return to_snapshot(self.document, self.file_inputs, self.fixed)

    def __reduce__(self) -> tuple[Any, ...]:
        # Expressions are rebuilt, not pickled: equal ones must stay one object.
        return restore, (self.snapshot(),)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.system.states)} states, {len(self.estimated)} estimated>"


def load(path: str | os.PathLike[str], *, data: Any = None) -> Study:
    """Read a study file. `data`, a path or a DataFrame, takes the place of its data file.

    >>> episwarm.load(episwarm.example("sir")).warnings
    ()
    """
    return read(with_data(read_document(Path(path)), data))


def as_document(tables: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> Document:
    if not isinstance(tables, Mapping):
        raise InputError(f"A study is a dictionary of tables, not {type(tables).__name__}.")
    if hasattr(tables.get("data"), "iloc"):
        tables = {**tables, "data": {"file": tables["data"]}}
    return Document(_copied(tables), folder=Path(folder))


def _copied(value: Any) -> Any:
    """A study must not change when its caller goes on to change the tables."""
    if isinstance(value, Mapping):
        return {key: _copied(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_copied, value))
    return value.copy() if hasattr(value, "shape") and hasattr(value, "copy") else value


def with_data(document: Document, data: Any) -> Document:
    if data is None:
        return document
    series = validate(document).data.series
    if "file" not in document.tables.get("data", {}) and series and all(s.file is not None for s in series.values()):
        raise document.error(("data", "series"), "each series names its own file, so --data would replace none.")
    file = data.copy() if hasattr(data, "iloc") else Path(data).absolute()
    return replace(document, tables={**document.tables, "data": {**document.tables.get("data", {}), "file": file}})


def read(document: Document) -> Study:
    spec = validate(document)
    check_names(document, spec)
    return build(document, spec, read_inputs(document, spec, Files(document), {}), {})


def restore(snapshot: Mapping[str, Any]) -> Study:
    document, file_inputs, fixed = from_snapshot(snapshot)
    return build(document, validate(document), file_inputs, fixed)


def build(document: Document, spec: Spec, file_inputs: FileInputs, fixed: Mapping[str, float]) -> Study:
    """Each stage needs only those before it, and none touches a file."""
    fixed = {name: _set_value(name, value) for name, value in fixed.items()}
    _check_search(document, "fit", spec.fit)
    _check_search(document, "tune", spec.tune)
    observed = list(file_inputs.observed.values())
    clock = make_clock(
        document,
        spec.time,
        observed or list(file_inputs.followed.values()),
        _counts(spec, file_inputs),
        file_inputs.zero,
    )
    ends = [float(clock.from_data(series.time[np.isfinite(series.values)])[-1]) for series in observed]
    warnings = [*document.warnings, *file_inputs.warnings]
    for name, series in file_inputs.followed.items():
        with document.at("parameters", name):
            warnings += coverage(name, series, spec.parameters[name].shape, clock)
    quantities = declare(document, spec, file_inputs, clock, fixed, max(ends, default=None))
    stages = make_stages(document, spec)
    scope = resolve(document, spec, quantities, clock, stages)
    flows = make_flows(document, spec, scope, stages)
    observations = make_observations(document, spec, scope, quantities, file_inputs, warnings)
    flows += tuple(flow for observation in observations for flow in observation.delay)
    system = make_system(document, spec, scope, flows, quantities, stages)
    system = replace(system, events=make_events(document, spec, scope, quantities, system, stages))
    if spec.time.equilibrium:
        system = replace(system, settles=frozen_rates(system, quantities, clock.start))
    values = {name: value for name, value in quantities.inputs.items() if value is not None}
    warnings += event_warnings(spec, system, values, clock) + transposed_matrices(spec, scope, system, flows, values)
    warnings += _idle(spec, system) + _acting(quantities, clock, bool(observations))
    for name in spec.show:
        with document.at("show"):
            scope.each(name)
    return Study(
        name=spec.name or (Path(document.origin).stem if document.text else "Study"),
        warnings=tuple(warnings),
        document=document,
        file_inputs=file_inputs,
        fixed=fixed,
        spec=spec,
        clock=clock,
        scope=scope,
        stages=stages,
        flows=flows,
        system=system,
        chance=make_chance(document, spec, scope, quantities, clock, observations),
        values=values,
        estimated=tuple(quantities.estimated),
        derived=derived_quantities(spec, scope, quantities),
        observations=observations,
        outcomes=make_outcomes(document, spec, scope),
        control_problem=make_control_problem(document, spec, scope, quantities),
    )


def _counts(spec: Spec, file_inputs: FileInputs) -> list[Series]:
    """The series whose first period the run should include: those observed or, if none is, those followed."""
    if file_inputs.observed:
        names = [one for name, table in spec.observe.items() if table.incidence for one in series_names(spec, name)]
        return [file_inputs.observed[name] for name in names]
    return [series for name, series in file_inputs.followed.items() if is_count(series, spec.parameters[name].shape)]


def _idle(spec: Spec, system: System) -> list[str]:
    changed = {*system.continuous_names, *(state for event in system.events for state in event.states)}
    still = [state for state in system.states if state not in changed and stem(state) not in spec.equations]
    return [f"No flow or equation changes {listed(still)}."] if still else []


def _acting(quantities: Quantities, clock: Clock, observed: bool) -> list[str]:
    if not (acting := [c for c in quantities.controls if c.rest and (observed or c.start > clock.start)]):
        return []
    return [
        f"A control rests at the bound nearest 0, here {listed(f'{c.name} = {c.rest:g}' for c in acting)}. That "
        'holds in the fit, before its start and under "no control". If there was none then, let its range reach 0.'
    ]


def _set_value(name: str, value: Any) -> float:
    try:
        return number(value)
    except ValueError as error:
        raise InputError(f"The value set for {name}: {error}") from None


def _check_search(document: Document, name: str, table: SearchTable) -> None:
    if table.optimizer not in OPTIMIZERS:
        hint = suggest(table.optimizer, OPTIMIZERS)
        raise document.error((name, "optimizer"), f"there is no optimizer '{table.optimizer}'. {hint}")
    for key, value in (table.model_extra or {}).items():
        with document.at(name, key):
            hint = suggest(key, type(table).model_fields)
            try:
                check_settings(table.optimizer, {key: value})
            except InputError:
                if nearest(key, type(table).model_fields):
                    raise InputError(f"unknown key '{key}'. {hint}") from None
                raise
