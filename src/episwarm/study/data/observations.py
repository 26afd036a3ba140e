"""Set each series beside the part of the model that it measures."""

from dataclasses import dataclass, replace

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data import Series
from episwarm.errors import InputError, listed
from episwarm.model.graph import Expr
from episwarm.model.groups import named
from episwarm.model.stages import delayed
from episwarm.model.system import Flow
from episwarm.noise import NOISES, Noise
from episwarm.study.clock import Clock, period_starts, usual_spacing
from episwarm.study.data.file_inputs import FileInputs
from episwarm.study.data.observation_doubts import doubts_about
from episwarm.study.document import Document
from episwarm.study.dynamics.parameters import Quantities
from episwarm.study.dynamics.scope import Scope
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
    delay: tuple[Flow, ...] = ()  # from the incidence as written to `expr`, the rate at which its reports arrive
    tested: Floats | None = None  # (2, n): times, and the trials at each. `expr` is then the chance of a positive.

    @property
    def trials(self) -> Floats | None:
        """For each row, so that `expr` times it is the expected count. A row to come has as many as the last."""
        if self.tested is None:
            return None
        times, trials = self.tested
        latest = np.searchsorted(times, self.time + 1e-9 * np.abs(times).max(), side="right") - 1
        return np.asarray(trials[np.maximum(latest, 0)])

    @property
    def noise_model(self) -> Noise:
        """For these very rows."""
        noise, trials = NOISES[self.noise], self.trials
        return noise.out_of(trials) if noise.out_of and trials is not None else noise


def series_names(spec: Spec, name: str) -> list[str]:
    """An observation is one series, or one a group."""
    table = spec.observe[name]
    return named(name, spec.group_names if isinstance(table.data, list) or table.by else ())


def make_observations(
    document: Document, spec: Spec, scope: Scope, quantities: Quantities, file_inputs: FileInputs, warnings: list[str]
) -> tuple[Observation, ...]:
    clock, observations = scope.clock, []
    assert clock is not None
    totals = spec.data.cumulative or any(series.cumulative for series in spec.data.series.values())
    for name, table in spec.observe.items():
        names = series_names(spec, name)
        with document.at("observe", name):
            _check_keys(table, next(iter(spec.observe.values())))
            texts = (
                table.value or table.incidence or "",
                table.sd or table.size,
                table.delay.mean if table.delay else None,
            )
            parts = [
                _expressions(scope, text, names != [name]) if text is not None else [None] * len(names)
                for text in texts
            ]
            for label, expr, spread, mean in zip(names, *parts, strict=True):
                assert expr is not None
                series, trials = file_inputs.observed[label], file_inputs.trials.get(label)
                one = _observation(label, table, expr, spread, _with_trials(series, trials, warnings), clock, warnings)
                if table.delay and mean:
                    _check_delay(mean, quantities)
                    flows = delayed(label, expr, mean, table.delay.stages)
                    one = replace(one, expr=flows[-1].rate, delay=flows)
                if trials:
                    one = replace(
                        one, tested=np.array([clock.from_data(trials.time), trials.values])[:, trials.values > 0]
                    )
                _check_values(one, clock)
                warnings += doubts_about(one, totals and series.since is not None, series, clock)
                observations.append(one)
    return tuple(observations)


def _check_delay(mean: Expr, quantities: Quantities) -> None:
    if (value := quantities.known_value(mean)) is not None and not 0 < value < np.inf:
        raise InputError(f"the mean of a delay must be above 0, not {value:g}. For no delay, leave it out.")


def _with_trials(series: Series, trials: Series | None, warnings: list[str]) -> Series:
    """Without the rows in which nobody is known to have been tested."""
    if trials is None:
        return series
    if (bad := (trials.values < 0) | (np.abs(trials.values - np.round(trials.values)) > 1e-9)).any():
        value, row = trials.values[bad][0], trials.rows[bad][0]
        raise InputError(f"trials are whole numbers from 0 up, not {value:g} ({trials.origin}, row {row}).")
    if trials.dated != series.dated:
        raise InputError("the positives and the trials must both have dates, or neither.")
    untested = ~np.isin(series.time, trials.time[trials.values > 0])
    if (lost := untested & (series.values > 0)).any():
        rows = listed(map(str, series.rows[lost]), 5)
        warnings.append(f"'{series.name}' has positives but no trials in {series.origin}, row {rows}: left out.")
    return replace(series, values=np.where(untested, np.nan, series.values))


def _check_keys(table: ObserveTable, first: ObserveTable) -> None:
    if (table.value is None) == (table.incidence is None):
        raise InputError("give either value (a number at an instant) or incidence (a rate, such as a flow's name).")
    noise = NOISES[table.noise]
    if table.value is not None and (table.delay or table.covers):
        raise InputError(f"{'delay' if table.delay else 'covers'} is for counts. Give incidence in place of value.")
    if noise.out_of and (table.trials is None or table.value is None):
        raise InputError(f'noise = "{table.noise}" needs value (the chance of a positive) and trials (those tested).')
    if table.trials is not None and not noise.out_of:
        raise InputError(f'noise = "{table.noise}" takes no trials. Remove it, or use noise = "binomial".')
    needed = noise.spread_key
    for key in ("sd", "size"):
        if key == needed and noise.needs_spread and not getattr(table, key):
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
    return Observation(name, expr, table.noise, spread, time, values, since, period, series.origin, series.rows[kept])


def _check_values(observation: Observation, clock: Clock) -> None:
    values, noise = observation.values, observation.noise
    for fault, test in observation.noise_model.impossible.items():
        if (bad := test(values)).any():
            i = int(bad.argmax())
            raise InputError(
                f"the {noise} likelihood cannot take {fault}: {values[i]:g} at {clock.show(observation.time[i])} "
                f"({observation.origin}, row {observation.rows[i]}; {bad.sum()} such in all). Correct or empty the "
                'cell, leave the row out with from and to, or use noise = "normal" or "least-squares".'
            )
