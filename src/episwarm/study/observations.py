"""Set each series beside the part of the model that it measures."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data import Series
from episwarm.errors import InputError, listed
from episwarm.model.graph import Expr
from episwarm.model.groups import named
from episwarm.noise import NOISES
from episwarm.study.clock import Clock, period_starts, usual_spacing
from episwarm.study.document import Document
from episwarm.study.equations import Scope
from episwarm.study.file_inputs import FileInputs
from episwarm.study.schema.observe import ObserveTable
from episwarm.study.schema.spec import Spec


@dataclass(frozen=True, eq=False)
class Observation:
    """One series against the model. Rows with no value are already gone."""

    name: str
    expr: Expr  # a value at an instant or, with `since`, a rate
    noise: str
    spread: Expr | None  # sd or size
    time: Floats
    values: Floats
    since: Floats | None  # incidence: where each row's period begins
    period: float  # the usual spacing of the rows; NaN for a single row
    origin: str
    rows: Ints


def series_names(spec: Spec, name: str) -> list[str]:
    """An observation is one series, or one a group."""
    table = spec.observe[name]
    return named(name, spec.group_names if isinstance(table.data, list) or table.by else ())


def make_observations(
    document: Document, spec: Spec, scope: Scope, file_inputs: FileInputs, clock: Clock, warnings: list[str]
) -> tuple[Observation, ...]:
    observations = []
    for name, table in spec.observe.items():
        names = series_names(spec, name)
        with document.at("observe", name):
            _check_keys(table, next(iter(spec.observe.values())))
            exprs = _expressions(scope, str(table.value or table.incidence), names != [name])
            text = table.sd or table.size
            spreads = _expressions(scope, text, names != [name]) if text else [None] * len(names)
            for label, expr, spread in zip(names, exprs, spreads, strict=True):
                observations.append(
                    _observation(label, table, expr, spread, file_inputs.observed[label], clock, warnings)
                )
    return tuple(observations)


def _check_keys(table: ObserveTable, first: ObserveTable) -> None:
    if (table.value is None) == (table.incidence is None):
        raise InputError("give either value (a number at an instant) or incidence (a rate, such as a flow's name).")
    needed = NOISES[table.noise].spread_key
    for key in ("sd", "size"):
        if key == needed and not getattr(table, key):
            raise InputError(f'noise = "{table.noise}" needs {key}: a number, or the name of a parameter to estimate.')
        if key != needed and getattr(table, key) is not None:
            raise InputError(f'noise = "{table.noise}" takes no {key}. Remove it, or choose a noise that does.')
    if table.noise != first.noise and not (NOISES[table.noise].is_likelihood and NOISES[first.noise].is_likelihood):
        raise InputError(
            f'the losses "{table.noise}" and "{first.noise}" cannot be added. Give every observation a likelihood '
            f"({listed(name for name, noise in NOISES.items() if noise.is_likelihood)}), or all of them the same loss."
        )


def _expressions(scope: Scope, text: str, per_group: bool) -> list[Expr]:
    if per_group:
        return list(scope.each(text))
    if len(scope.groups) > 1 and isinstance(scope.value(text), tuple):
        raise InputError(
            f"'{text}' has a value for each of the {len(scope.groups)} groups, but the data are 1 series. Observe "
            'sum(...), pick a group, or give one series a group: data = ["column", ...], or by = "column of groups".'
        )
    return [scope.each(text)[0]]


def _observation(
    name: str, table: ObserveTable, expr: Expr, spread: Expr | None, series: Series, clock: Clock, warnings: list[str]
) -> Observation:
    assert clock.end is not None
    time = clock.from_data(series.time)
    begins = clock.from_data(period_starts(series)) if table.incidence else time
    slack = 1e-9 * (clock.end - clock.start)
    kept = np.isfinite(series.values)
    early = "begin" if table.incidence else "lie"
    for outside, where in (
        (kept & (begins < clock.start - slack), f"{early} before the start ({clock.show(clock.start)})"),
        (kept & (time > clock.end + slack), f"lie after the end ({clock.show(clock.end)})"),
    ):
        if outside.any():
            rows = listed(map(clock.show, time[outside]), 3)
            warnings.append(f"{outside.sum()} row(s) of '{name}' {where} and are left out: {rows}.")
            kept = kept & ~outside
    if not kept.any():
        raise InputError(f"no row of '{series.name}' lies between [time] start and end. Widen them.")
    time, values = np.maximum(time[kept], clock.start), series.values[kept]
    since = np.maximum(begins[kept], clock.start) if table.incidence else None
    period = usual_spacing(clock.from_data(series.time))
    result = Observation(name, expr, table.noise, spread, time, values, since, period, series.origin, series.rows[kept])
    _check_values(result, clock)
    warnings += _doubts(result, series, clock)
    return result


def _check_values(observation: Observation, clock: Clock) -> None:
    values, noise = observation.values, observation.noise
    for fault, test in NOISES[noise].impossible.items():
        if (bad := test(values)).any():
            i = int(bad.argmax())
            raise InputError(
                f"the {noise} likelihood cannot take {fault}: {values[i]:g} at {clock.show(observation.time[i])} "
                f"({observation.origin}, row {observation.rows[i]}; {bad.sum()} such in all). Correct or empty the "
                'cell, leave the row out with from and to, or use noise = "normal" or "least-squares".'
            )


def _doubts(observation: Observation, series: Series, clock: Clock) -> list[str]:
    name, values, since = observation.name, observation.values, observation.since
    if since is None:
        if series.since is None:
            return []
        return [f"'{name}' is new counts made from running totals, but is fitted as a value. Did you mean incidence?"]
    doubts = []
    steps = np.diff(values)
    # Running totals are corrected downwards now and then; new counts in a growth phase dip far more often.
    if series.since is None and len(steps) >= 5 and (steps >= 0).mean() >= 0.95 and values[-1] > values[0]:
        doubts.append(
            f"'{name}' hardly ever falls, so it looks cumulative, as does an outbreak that is still growing. It is "
            "fitted as new cases; only if it holds running totals, set cumulative = true."
        )
    dates = clock.dates(observation.time[:24]) if series.since is None else None
    if dates and len(dates) > 1 and all(date.endswith("-01") for date in dates):
        doubts.append(
            f"Each row of '{name}' is dated the first of a month, and is fitted to the period that ends then. If it "
            "counts the month that follows, date it by that month's last day."
        )
    # A whole period between two rows is a missing row. A part of one, or an overlap, is a misfit.
    between = (since[1:] - observation.time[:-1]) / observation.period
    if series.since is None and (uneven := (between < -1e-6) | ((between > 0.02) & (between < 0.75))).any():
        doubts.append(
            f"The rows of '{name}' are unevenly spaced (first at {clock.show(observation.time[1:][uneven][0])}), so "
            f"their reporting periods, each {observation.period:.4g} long, overlap or leave time out. If each row "
            "counts all since the last, give running totals, with cumulative = true."
        )
    return doubts
