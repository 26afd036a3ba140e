"""A forecast from one origin, before any recalibration. Forecasts and backtests both come here.

Times are the data's own (see `study.data.as_of`), since each region and each origin may have its own t = 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.errors import EpiswarmError, listed
from episwarm.executor import Executor
from episwarm.fitting.ensemble import ensemble_of
from episwarm.fitting.fit import fit_first
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import with_draws
from episwarm.forecasting.outlook import Peak, Rt, peak, reproduction
from episwarm.forecasting.predictive import future_rows, predictive_quantiles, student_levels
from episwarm.forecasting.revisions import allowing_for_revisions
from episwarm.forecasting.scores import QUANTILES
from episwarm.study import Study
from episwarm.study.clock import Clock
from episwarm.study.data.as_of import data_time, inputs_of, known_by, last_release, later_than, with_inputs
from episwarm.study.panel import Panel, Region, across_regions, left_out, regions_of, retimed

HORIZON, MAX_HORIZON = 4, 1000


@dataclass(frozen=True)
class Request:
    horizon: int | None  # None: up to the study's end, if that lies after the data
    method: str | None
    draws: int | None
    seed: int | None
    levels: tuple[float, ...] = QUANTILES
    values: Mapping[str | None, Mapping[str, float]] = field(default_factory=dict)  # set after the fit, by region


@dataclass(frozen=True, eq=False)
class Prospect:
    """One series of one region: what was known of it, and what is to come."""

    name: str
    region: str | None
    known_time: Floats
    known: Floats
    time: Floats
    horizons: Ints
    quantiles: Floats  # (levels, times)
    peak: Peak | None = None  # in the study's t, as is `rt`
    rt: Rt | None = None


Prospects = Mapping[str, Prospect]  # by the observation's name in the whole study


def standing(study: Study, origin: float | None = None) -> tuple[Study, list[str]]:
    """The study as a forecast at that origin uses it, or by default today; and notes on what that changed."""
    table, inputs = study.spec.forecast, inputs_of(study)
    last = float(data_time(study.clock, np.array(study.last_observed))) if origin is None else origin
    published = last_release(study, last)
    releases = [x.vintages.published.max() for one in inputs.values() for x in one.observed.values() if x.vintages]
    if origin is not None:
        inputs = known_by(inputs, origin, published)
    elif releases:
        published = max(published, *releases)
    notes: list[str] = []
    if table.revisions and releases:
        inputs, notes = allowing_for_revisions(study, inputs, last, published)
    if table.window:
        if study.spec.time.start is not None:
            raise study.document.error(("forecast", "window"), "a window sets the start. Remove it, or [time] start.")
        period = np.nanmax([one.period for one in study.observations])
        first = study.clock.from_data(np.array(last)) - (table.window - 0.5) * period
        inputs = later_than(study, inputs, float(data_time(study.clock, first)))
    if origin is None and not notes and not table.window:
        return study, []
    # Where rows were withdrawn or came late, even the first row's date would tell of the future.
    return with_inputs(study, inputs, same_start=not table.window and not releases), notes


@dataclass(frozen=True, eq=False)
class _Rows:
    """Coming rows, in a region's own time."""

    time: Floats
    since: Floats | None
    horizons: Ints


def revised(study: Study) -> bool:
    """Whether its latest rows are likely to be revised by much."""
    return any(series.vintages for series in study.file_inputs.observed.values()) and bool(standing(study)[1])


def fitted(start: Study | Fit, request: Request, scheduler: str | None = None) -> Fit:
    """With draws of the parameters."""
    fit = fit_first(start, request.seed, scheduler)
    return with_draws(fit, request.method, request.draws, scheduler)


def prospects(
    fit: Fit, request: Request, origin: float, executor: Executor, later: Study | None = None
) -> tuple[dict[str, Prospect], list[str]]:
    """With the `later` study, a backtest's, the times are those of its rows, and there is no outlook."""
    regions, actual = regions_of(fit.study), {r.name: r.study for r in regions_of(later)} if later else {}
    items = []
    for number, region in enumerate(regions):
        own = fit if region.name is None else replace(fit.region(region.name), seed=fit.seed + 1009 * number)
        items.append((region.name, own, _coming(region, request.horizon, origin, actual.get(region.name))))
    found = executor.map(partial(_of_one_place, request, later is None), items, "Forecasting")
    errors = {str(r.name): one for r, one in zip(regions, found, strict=True) if isinstance(one, EpiswarmError)}
    warnings = left_out(fit.study.by if isinstance(fit.study, Panel) else "", errors, len(regions) - len(errors))
    stale = [str(r.name) for r in regions if data_time(r.study.clock, np.array(r.study.last_observed)) < origin - 1e-6]
    if stale and len(regions) > 1:
        warnings.append(f"There is no row for the latest period in {listed(stale)}, so older data are carried forward.")
    done = [(region, one) for region, one in zip(regions, found, strict=True) if isinstance(one, tuple)]
    warnings += across_regions({str(region.name): texts for region, (_, texts) in done}, len(done))
    return {r.label(one.name): _on_clock(one, r, fit.study.clock) for r, (own, _) in done for one in own}, warnings


def _on_clock(one: Prospect, region: Region, clock: Clock) -> Prospect:
    if not (shift := float(retimed(np.array(0.0), region.study.clock, clock))):
        return one
    rt, top = one.rt and replace(one.rt, time=one.rt.time + shift), one.peak
    if top:
        first, last = top.time_interval
        top = replace(top, time=top.time + shift, time_interval=(first + shift, last + shift), until=top.until + shift)
    return replace(one, rt=rt, peak=top)


def _coming(region: Region, asked: int | None, origin: float, later: Study | None) -> list[_Rows]:
    study, coming = region.study, []
    now = float(study.clock.from_data(np.array(origin)))
    ends_later = all(study.span[1] > one.time[-1] + 0.9 * one.period for one in study.observations)
    for i, past in enumerate(study.observations):
        horizon = (
            asked or (min(int((study.span[1] - now) / past.period + 0.1), MAX_HORIZON) if ends_later else 0) or HORIZON
        )
        rows, steps = future_rows(study, past, now, horizon), np.arange(1, horizon + 1)
        if later:  # Where a real row came, regular or not, it takes the place of the expected one.
            real = later.observations[i]
            time = retimed(real.time, later.clock, study.clock)
            since = None if real.since is None else retimed(real.since, later.clock, study.clock)
            ahead = np.maximum(np.round((time - now) / real.period), 1).astype(int)
            chosen = (time > now + 1e-9 * real.period) & (ahead <= horizon)
            free = ~np.isin(steps, ahead[chosen])
            order = np.argsort(times := np.append(time[chosen], rows.time[free]))
            begins = None if since is None or rows.since is None else np.append(since[chosen], rows.since[free])[order]
            rows, steps = replace(rows, time=times[order], since=begins), np.append(ahead[chosen], steps[free])[order]
        coming.append(_Rows(rows.time, rows.since, steps))
    return coming


def _of_one_place(
    request: Request, outlook: bool, item: tuple[str | None, Fit, list[_Rows]]
) -> tuple[list[Prospect], list[str]] | EpiswarmError:
    region, fit, timing = item
    study = fit.study
    coming = [
        replace(one, time=rows.time, since=rows.since) for one, rows in zip(study.observations, timing, strict=True)
    ]
    try:
        ensemble = ensemble_of(fit).with_values(request.values.get(region, {}))
        quantiles, warnings = predictive_quantiles(fit, ensemble, coming, request.levels)
    except EpiswarmError as error:
        return error.with_traceback(None)
    ends, found = student_levels(fit, (0.025, 0.5, 0.975)), []
    rt = reproduction(ensemble, max(one.time[-1] for one in coming), ends) if outlook else None
    for past, rows, own in zip(study.observations, timing, quantiles, strict=True):
        then, time = data_time(study.clock, past.time), data_time(study.clock, rows.time)
        top = peak(ensemble, past, len(time), ends) if outlook else None
        found.append(Prospect(past.name, region, then, past.values, time, rows.horizons, own, top, rt))
    return found, [*(warning for warning in ensemble.warnings if warning not in fit.warnings), *warnings]


def from_origin(study: Study, request: Request, origin: float) -> Prospects | str:
    """What would have been forecast at an earlier origin, or why nothing would."""
    try:
        with Executor() as executor:
            return prospects(fitted(standing(study, origin)[0], request), request, origin, executor, study)[0]
    except EpiswarmError as error:
        return str(error)
