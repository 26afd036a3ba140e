"""PEtab's observables and measurements as a study's `[observe]` and its data."""

import math
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from episwarm.errors import InputError, suggest
from episwarm.model.graph import Expr, const, names_in, node, symbol
from episwarm.standards.draft import blamed
from episwarm.standards.network import Names, Network, put
from episwarm.standards.petab.experiments import Experiment
from episwarm.standards.petab.files import ProblemFiles, Row, by_id
from episwarm.standards.petab.ids import Ids
from episwarm.standards.text import number

TIME_COLUMN = "time"
# A study's name for each noise, and its sd for a PEtab scale of 1. A density of y is the same in log and log10.
_NOISES = {
    "normal": ("normal", 1.0),
    "log-normal": ("lognormal", 1.0),
    "log10-normal": ("lognormal", math.log(10)),
    "laplace": ("laplace", math.sqrt(2)),
    "log-laplace": ("log-laplace", math.sqrt(2)),
    "log10-laplace": ("log-laplace", math.sqrt(2) * math.log(10)),
}
_KINDS = ("observable", "noise")


@dataclass(frozen=True)
class _Observable:
    value: Expr
    sd: Expr
    noise: str
    placeholders: Mapping[str, Sequence[str]]  # by kind


@dataclass(eq=False)
class _Series:
    """Rows of one observable and experiment, at distinct times, whose placeholders differ in numbers alone."""

    name: str
    observable: _Observable
    experiment: Experiment
    rows: dict[float, tuple[float, dict[str, Expr]]] = field(default_factory=dict)  # the value and the placeholders


@dataclass(frozen=True)
class Observed:
    observe: dict[str, dict[str, Any]]
    parameters: dict[str, Any]  # the numbers that differ from row to row, as steps in time
    columns: dict[str, list[float]]


def observed(
    files: ProblemFiles, net: Network, ids: Ids, experiments: Sequence[Experiment], start: float, grouped: bool
) -> Observed:
    """`experiments` has the experiment of each measurement."""
    all_series = _series(files, ids, experiments, start, grouped)
    times = sorted({time for series in all_series for time in series.rows})
    found = Observed({}, {}, {TIME_COLUMN: times})
    shared = {ids.name(row["parameterId"]) for row in files.rows["parameter"]} - net.changing()
    shared -= {name for experiment in experiments for _, sets in experiment.periods for name in sets}

    def differs(expr: Expr) -> bool:
        """Whether it may have a value of its own in each experiment."""
        return any(name not in shared and name not in found.parameters for name in names_in(expr))

    for series in all_series:
        knots, values = sorted(series.rows), {}
        for placeholder in series.rows[knots[0]][1]:
            given = [series.rows[time][1][placeholder] for time in knots]
            values[symbol(placeholder)] = given[0]
            if len(set(given)) > 1:
                name = net.names.new(f"{series.name}_{placeholder.removeprefix('#')}")
                steps = {"knots": list(map(number, knots)), "value": [number(one.value) for one in given]}
                found.parameters[name], values[symbol(placeholder)] = steps | {"shape": "step"}, symbol(name)
        value, sd = (put(expr, values) for expr in (series.observable.value, series.observable.sd))
        net.observed += [value, sd]
        if grouped:
            value, sd = (node("pick", (x,), series.experiment.name) if differs(x) else x for x in (value, sd))
        found.observe[series.name] = {"value": value, "noise": series.observable.noise, "sd": sd}
        found.columns[series.name] = [series.rows[time][0] if time in series.rows else math.nan for time in times]
    return found


def _series(
    files: ProblemFiles, ids: Ids, experiments: Sequence[Experiment], start: float, grouped: bool
) -> list[_Series]:
    table, observables = by_id(files.rows["observable"], "observableId"), dict[str, _Observable]()
    found: dict[tuple[Any, ...], _Series] = {}
    repeats: Counter[tuple[Any, ...]] = Counter()
    # A data file's columns are matched whatever their case and underscores, so their names must differ by more.
    labels, taken = Names(), {_folded(TIME_COLUMN)}
    for row, experiment in zip(files.rows["measurement"], experiments, strict=True):
        name = row["observableId"]
        if name in table and name not in observables:
            with blamed(table[name].place):
                observables[name] = _observable(table[name], files.version, ids)
        with blamed(row.place):
            if name not in table:
                raise InputError(f"there is no observable '{name[:60]}'. {suggest(name, table)}")
            time, value = row.number("time"), row.number("measurement")
            if not time >= start:
                raise InputError(f"its time must be a number, and not before the start at {start:g}.")
            if not math.isfinite(value) or (value <= 0 and observables[name].noise.startswith("log")):
                raise InputError("a measurement must be a finite number and, on a log scale, above 0.")
            overrides = _overrides(row, observables[name], ids)
        time = start if math.isinf(time) else time
        key: tuple[Any, ...] = (
            name,
            experiment.name,
            *(None if one.op == "const" else one for one in overrides.values()),
        )
        repeats[key, time] += 1
        key = (*key, repeats[key, time])
        if key not in found:
            while _folded(label := labels.new(f"{name}_{experiment.name}" if grouped else name)) in taken:
                pass
            taken.add(_folded(label))
            found[key] = _Series(label, observables[name], experiment)
        found[key].rows[time] = (value, overrides)
    return list(found.values())


def _folded(label: str) -> str:
    return label.replace("_", "").casefold()


def _observable(row: Row, version: int, ids: Ids) -> _Observable:
    """Its placeholders become the symbols #observable1, #noise1 and so on, which no id can be."""
    name, local, placeholders = row["observableId"], dict[str, Expr](), {}
    texts = {kind: row[f"{kind}Formula"] for kind in _KINDS}
    for kind in _KINDS:
        if version == 1:
            numbers = re.findall(rf"\b{kind}Parameter(\d{{1,3}})_{name}\b", " ".join(texts.values()))
            written = [f"{kind}Parameter{i + 1}_{name}" for i in range(max(map(int, numbers), default=0))]
        else:
            written = row.entries(f"{kind}Placeholders")
        placeholders[kind] = [f"#{kind}{i + 1}" for i in range(len(written))]
        local |= dict(zip(written, map(symbol, placeholders[kind]), strict=True))
    scale, law = row["observableTransformation"] or "lin", row["noiseDistribution"] or "normal"
    noise = law if scale == "lin" else f"{scale}-{law}"
    if noise not in _NOISES:
        raise InputError(f"the noise '{noise[:60]}' is not supported. {suggest(noise, _NOISES)}")
    value = ids.formula(texts["observable"], local)
    # In a noise formula the observable's id stands for its value, unless the model has that id too.
    sd = ids.formula(texts["noise"], local if ids.is_known(name) else local | {name: value})
    return _Observable(value, sd * const(_NOISES[noise][1]), _NOISES[noise][0], placeholders)


def _overrides(row: Row, observable: _Observable, ids: Ids) -> dict[str, Expr]:
    found: dict[str, Expr] = {}
    for kind, placeholders in observable.placeholders.items():
        entries = row.entries(f"{kind}Parameters")
        if len(entries) != len(placeholders):
            raise InputError(f"the observable takes {len(placeholders)} {kind}Parameters, not {len(entries)}.")
        found |= dict(zip(placeholders, map(ids.formula, entries), strict=True))
    return found
