"""Parameters, weights and controls: the numbers that a model takes from outside."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import ONE, Expr, names_in, symbol
from episwarm.model.groups import Matrix, Value, named
from episwarm.model.parser import is_date, parse
from episwarm.model.program import evaluate
from episwarm.model.system import Curve
from episwarm.study.clock import Clock
from episwarm.study.data.file_inputs import FileInputs
from episwarm.study.data.periods import as_rate, is_count
from episwarm.study.document import Document
from episwarm.study.dynamics.ranges import Prior, Range
from episwarm.study.schema.chance import DriftTable
from episwarm.study.schema.control import ControlTable
from episwarm.study.schema.fields import number
from episwarm.study.schema.model import ParameterTable
from episwarm.study.schema.spec import Spec

AFTER_DATA = "after-data"
# For each family, whether each argument must be positive.
_PRIORS = {
    "normal": (False, True),
    "lognormal": (False, True),
    "exponential": (True,),
    "gamma": (True, True),
    "beta": (True, True),
    "laplace": (False, True),
    "loglaplace": (False, True),
    "cauchy": (False, True),
    "rayleigh": (True,),
    "loguniform": (True, True),
}
_READING = {"file", "sheet", "where", "decimal", "encoding", "column"}


@dataclass(frozen=True)
class Control:
    name: str
    low: float
    high: float
    every: float | None  # It changes only this often, counted from its start.
    start: float  # Before this it rests.

    @property
    def rest(self) -> float:
        return min(max(0.0, self.low), self.high)


@dataclass(frozen=True, eq=False)
class Quantities:
    scope: dict[str, Value] = field(default_factory=dict)
    formulas: dict[str, str] = field(default_factory=dict)  # parameters written in terms of other names
    inputs: dict[str, float | None] = field(default_factory=dict)  # None: estimated, with no value given
    curves: list[Curve] = field(default_factory=list)
    estimated: list[Range] = field(default_factory=list)
    tunable: list[Range] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    drifts: list[str] = field(default_factory=list)

    @property
    def constants(self) -> set[str]:
        """The inputs that keep one value through a run."""
        return self.inputs.keys() - {control.name for control in self.controls} - set(self.drifts)

    def known_value(self, expr: Expr) -> float | None:
        """None unless it is made of constants that all have a value."""
        values = {name: self.inputs.get(name) for name in names_in(expr)}
        if None in values.values() or not self.constants.issuperset(values):
            return None
        return float(evaluate([expr], values)[0])


def declare(
    document: Document,
    spec: Spec,
    file_inputs: FileInputs,
    clock: Clock,
    fixed: Mapping[str, float],
    data_end: float | None,
) -> Quantities:
    """`fixed` overrides the study: by a parameter's name for all of its values, or as `beta[port]` for one."""
    found = _ParameterReader(spec, clock, fixed)
    for name, table in spec.parameters.items():
        with document.at("parameters", name):
            found.parameter(name, table, file_inputs)
    for name, weight in spec.weights.items():
        with document.at("weights", name):
            found.numbers(name, [name], ParameterTable(), weight.value, weight.min, weight.max, found.result.tunable)
            found.result.scope[name] = symbol(name)
    for name, control in spec.controls.items():
        with document.at("controls", name):
            found.control(name, control, data_end)
    settable = [*found.result.inputs, *found.result.scope]
    for name in fixed:
        if name not in settable or isinstance(found.result.scope.get(name), Matrix):
            others = [other for other in settable if not isinstance(found.result.scope.get(other), Matrix)]
            raise InputError(f"{document.origin}: '{name}' is no parameter or weight to set. {suggest(name, others)}")
    for name, drift in spec.drift.items():
        with document.at("drift", name):
            found.drift(name, drift)
    return found.result


def one_each(given: Any, count: int, key: str, things: str) -> list[Any]:
    """A list of the right length, or one value repeated."""
    if not isinstance(given, list):
        return [given] * count
    if len(given) != count:
        raise InputError(f"{key} has {len(given)} entries, but there are {count} {things}.")
    return given


class _ParameterReader:
    def __init__(self, spec: Spec, clock: Clock, fixed: Mapping[str, float]) -> None:
        self.spec, self.groups, self.clock, self.fixed, self.result = spec, spec.group_names, clock, fixed, Quantities()

    def parameter(self, name: str, table: ParameterTable, file_inputs: FileInputs) -> None:
        _check_form(table)
        value = file_inputs.numbers[name].tolist() if name in file_inputs.numbers else table.value
        if name in file_inputs.followed and is_count(file_inputs.followed[name], table.shape):
            knots, levels = as_rate(file_inputs.followed[name], self.clock)
            self.curves(name, table, knots.tolist(), levels.tolist(), "step")
        elif name in file_inputs.followed:
            series = file_inputs.followed[name]
            known = np.isfinite(series.values)
            self.curves(name, table, self.clock.from_data(series.time[known]).tolist(), series.values[known].tolist())
        elif table.knots is not None:
            self.curves(name, table, [self.clock.time(knot) for knot in table.knots], value)
        elif isinstance(value, list) and any(isinstance(row, list) for row in value):
            self.matrix(name, table, value)
        elif table.model_fields_set == {"value"} and self._is_formula(value):
            if name in self.fixed:
                self.numbers(name, self.spread(name, False), table, self.fixed[name], None, None, [])
            else:
                self.result.formulas[name] = value
        else:
            names = self.spread(name, table.per_group, value, table.min, table.max)
            self.numbers(name, names, table, value, table.min, table.max, self.result.estimated)

    def _is_formula(self, value: Any) -> bool:
        return isinstance(value, str) and not self._is_date(value) and bool(names_in(parse(value)))

    def _is_date(self, value: Any) -> bool:
        return isinstance(value, str) and parse(value).op == "symbol" and is_date(parse(value).value)

    def number(self, given: Any) -> float:
        """A date stands for its t."""
        return self.clock.time(parse(given).value) if self._is_date(given) else _number(given)

    def spread(self, name: str, per_group: bool, *given: Any) -> list[str]:
        """Put the name in scope, as one symbol or as one a group."""
        per_group = per_group or any(isinstance(one, list) for one in given)
        if per_group and not self.groups:
            raise InputError("one value a group needs [groups] names = [...]. For values in time, add knots = [...].")
        names = named(name, self.groups if per_group else ())
        self.result.scope[name] = tuple(map(symbol, names)) if per_group else symbol(name)
        return names

    def curves(self, name: str, table: ParameterTable, knots: list[float], value: Any, shape: str = "") -> None:
        if (np.diff(knots) <= 0).any():
            raise InputError(f"the knots must ascend, and these do not: {listed(table.knots or knots)}.")
        for curve in self.spread(name, table.per_group):
            names = [f"{curve}[{i}]" for i in range(len(knots))]
            whole = curve if curve in self.fixed else name
            self.numbers(whole, names, table, value, table.min, table.max, self.result.estimated)
            self.result.curves.append(
                Curve(curve, tuple(knots), tuple(names), "step" if "step" in (shape, table.shape) else "linear")
            )

    def matrix(self, name: str, table: ParameterTable, rows: list[Any]) -> None:
        size = len(self.groups)
        if table.min is not None or table.max is not None:
            raise InputError("a matrix is fixed. Estimate a factor that multiplies it instead.")
        for row in rows:
            length = len(row) if isinstance(row, list) else 1
            if (len(rows), length) != (size, size) or not isinstance(row, list):
                raise InputError(f"the matrix is {len(rows)} by {length}, but there are {size} groups.")
        self.result.scope[name] = Matrix(((ONE, np.array([[_number(x) for x in row] for row in rows])),))

    def numbers(
        self, whole: str, names: Sequence[str], table: ParameterTable, value: Any, low: Any, high: Any, to: list[Range]
    ) -> None:
        if (low is None) != (high is None) or (low is None and value is None):
            raise InputError("give a value, or both min and max.")
        things, prior = "knots" if table.knots else "groups", _prior(table.prior) if table.prior else None
        columns = [one_each(x, len(names), key, things) for key, x in (("value", value), ("min", low), ("max", high))]
        for name, *row in zip(names, *columns, strict=True):
            guess, least, most = (None if given is None else self.number(given) for given in row)
            if least is not None and most is not None:
                _check_range(least, most, guess, table.scale == "log")
            chosen = self.fixed.get(name, self.fixed.get(whole, least if least == most else None))
            self.result.inputs[name] = guess if chosen is None else chosen
            if chosen is None and least is not None and most is not None:
                to.append(Range(name, least, most, table.scale == "log", prior, table.per_region))

    def control(self, name: str, table: ControlTable, data_end: float | None) -> None:
        if table.every is not None and table.every <= 0:
            raise InputError("every must be above 0.")
        if table.start == AFTER_DATA and data_end is None:
            raise InputError(f'start = "{AFTER_DATA}" needs something in [observe].')
        given = data_end if table.start == AFTER_DATA else table.start
        start = self.clock.start if given is None else self.clock.time(given)
        names = self.spread(name, table.per_group, table.min, table.max)
        lows, highs = (one_each(x, len(names), key, "groups") for key, x in (("min", table.min), ("max", table.max)))
        for one, low, high in zip(names, lows, highs, strict=True):
            held = self.fixed.get(one, self.fixed.get(name))
            _check_range(low, high, held, log=False)
            low, high = (low, high) if held is None else (held, held)
            self.result.controls.append(control := Control(one, low, high, table.every, max(start, self.clock.start)))
            self.result.inputs[one] = control.rest

    def drift(self, name: str, table: DriftTable) -> None:
        """A drift rests at its mean of 0, wherever no path is drawn for it."""
        names = self.spread(name, table.per_group, table.sd, table.memory)
        self.result.drifts.extend(names)
        self.result.inputs.update(dict.fromkeys(names, 0.0))


def _number(given: Any) -> float:
    try:
        return number(given)
    except ValueError as error:
        raise InputError(str(error)) from None


def _check_form(table: ParameterTable) -> None:
    """No key may be ignored."""
    keys = table.model_fields_set
    if "data" in keys:
        form, allowed = "data", {"data", "shape"}
    elif keys & _READING:
        form, allowed = min(keys & _READING), _READING if keys & {"file", "column"} else set()
    else:
        form = "a parameter without " + ("knots" if "shape" in keys and "knots" not in keys else "min and max")
        allowed = {"value", "min", "max", "per_group", "knots"}
        allowed |= {"shape"} if "knots" in keys else set()
        allowed |= {"scale", "prior", "per_region"} if keys & {"min", "max"} else set()
    if table.shape == "count" and "data" not in keys:
        raise InputError('shape = "count" is for a parameter that follows data.')
    if extra := sorted(keys - allowed):
        raise InputError(f"{listed(extra)} has no meaning for {form} here. Remove it, or add the key that it needs.")


def _check_range(low: float, high: float, value: float | None, log: bool) -> None:
    if low > high:
        raise InputError(f"min ({low:g}) is above max ({high:g}). Swap them.")
    if high - low > 1e300:
        raise InputError("the range is too wide to search. Narrow it.")
    if log and low <= 0:
        raise InputError(f'scale = "log" needs min above 0, not {low:g}.')
    if value is not None and not low <= value <= high:
        raise InputError(f"value ({value:g}) lies outside min ({low:g}) to max ({high:g}).")


def _prior(text: str) -> Prior:
    found = re.fullmatch(r"(\w+)\s*\((.*)\)", text.strip())
    if not found or found[1] not in _PRIORS:
        hint = suggest(found[1] if found else text, _PRIORS)
        raise InputError(f"'{text[:60]}' is no prior; one is written as in \"normal(2, 1)\". {hint}")
    arguments, positive = tuple(map(_number, found[2].split(","))), _PRIORS[found[1]]
    if len(arguments) != len(positive):
        raise InputError(f"the prior {found[1]} takes {len(positive)} number(s), not {len(arguments)}.")
    if any(must and x <= 0 for x, must in zip(arguments, positive, strict=True)):
        raise InputError(f"the scale, shape or rate in '{text}' must be above 0.")
    if found[1] == "loguniform" and arguments[0] >= arguments[1]:
        raise InputError(f"the two ends in '{text}' must ascend.")
    return Prior(found[1], arguments)
