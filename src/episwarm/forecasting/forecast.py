"""Forecasts of the observed series, with the uncertainty of the estimates, the model's chance and the noise of data."""

import operator
import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from episwarm.errors import InputError, check_count, listed
from episwarm.executor import Executor
from episwarm.fitting.choose_objective import objective_of
from episwarm.fitting.fit import refitted
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit
from episwarm.fitting.uncertainty import check_request
from episwarm.forecasting.hub import Round, check_locations, read_round, submission
from episwarm.forecasting.origin import (
    HORIZON,
    MAX_HORIZON,
    Prospect,
    Prospects,
    Request,
    fitted,
    from_origin,
    prospects,
    revised,
    standing,
)
from episwarm.forecasting.recalibration import MOST, needed, recent_origins, widened
from episwarm.forecasting.result import Forecast
from episwarm.forecasting.scores import QUANTILES
from episwarm.model.graph import names_in
from episwarm.model.groups import stem
from episwarm.study import Study
from episwarm.study.data.as_of import as_published, data_time
from episwarm.study.data.periods import is_count
from episwarm.study.panel import Panel, open_regions, regions_of, values_by_region

_Today = tuple[Fit, Prospects, list[str]]  # with warnings


def forecast(
    study: StudyFitOrPath,
    *,
    horizon: int | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    seed: int | None = None,
    location: str | None = None,
    scheduler: str | None = None,
    by: str | None = None,
    data: Any = None,
    values: Mapping[str, float] | None = None,
    hub: str | os.PathLike[str] | None = None,
    target: str | None = None,
    model_id: str | None = None,
) -> Forecast:
    """Forecast `horizon` reporting periods past the data: by default up to `[time] end`, or 4 if that is no later.

    A study is fitted first; with `by`, to every region in that column. Draws come from the fit if it has them, else
    from `uncertainty`. `values` are set after the fit, with the other estimates held. With `hub`, a hub's tasks.json,
    `save` also writes the submission for that `target`.

    >>> coming = episwarm.forecast(episwarm.example("sir"), horizon=3, uncertainty="wald")
    >>> coming.quantiles["ill"].shape, coming.rt.now < 1
    ((23, 3), True)
    """
    start = opened(study, by, data)
    given = start.study if isinstance(start, Fit) else start
    request = replace(
        checked_request(start, horizon, uncertainty, draws, seed), values=values_by_region(given, values or {})
    )
    changed = _about_values(start, values or {})
    origin = float(data_time(given.clock, np.array(given.last_observed)))
    if location and isinstance(given, Panel):
        raise InputError("--by names each location. Drop --location.")
    if hub is None and (target or model_id):
        raise InputError("--target and --model-id describe a hub's file. Add --hub TASKS.json.")
    wanted = None if hub is None else _round_for(given, hub, target, model_id, origin, location)
    if wanted:
        request = _for_hub(request, wanted, given, origin)
    start, notes = (start, _as_fitted(given)) if isinstance(start, Fit) else standing(start)
    used = start.study if isinstance(start, Fit) else start
    times = data_time(used.clock, np.concatenate([o.time for o in used.observations]))
    origins = recent_origins(times, origin, 0 if values else given.spec.forecast.recalibrate)
    (fit, found, warnings), earlier = _now_and_earlier(given, start, request, origin, origins, scheduler)
    factors = needed(found, earlier)
    found, said, doubts = (
        widened(found, factors, request.levels),
        *_about_widening(factors, len(earlier), bool(origins)),
    )
    files = {wanted.name: submission(wanted, _submitted(found, target), request.levels, location)} if wanted else {}
    if (
        wanted
        and min(wanted.targets.values()) > (first := next(iter(found.values()))).time[min(1, len(first.time) - 1)]
    ):
        warnings.append(f"The hub's next round, {wanted.name[:10]}, lies well after the data. Are they the latest?")
    usual = [request.levels.index(level) for level in QUANTILES]
    return Forecast(
        fit=fit,
        prospects={label: replace(one, quantiles=one.quantiles[usual]) for label, one in found.items()},
        location=location,
        notes=(*notes, *said),
        widening={name: min(factor, MOST) for name, factor in factors.items()},
        submission=files,
        warnings=(*changed, *doubts, *fit.warnings, *warnings, *_assumptions(fit, found)),
    )


def _now(start: Study | Fit, request: Request, origin: float, scheduler: str | None) -> _Today:
    fit = fitted(start, request, scheduler)
    with Executor(scheduler) as executor:
        return fit, *prospects(fit, request, origin, executor)


def _now_and_earlier(
    given: Study, start: Study | Fit, request: Request, origin: float, origins: list[float], scheduler: str | None
) -> tuple[_Today, list[Prospects]]:
    """With earlier origins, the workers take one each. Without, they share the regions and the draws."""
    if not origins:
        return _now(start, request, origin, scheduler), []
    usual = replace(request, horizon=request.horizon or HORIZON, levels=QUANTILES)
    tasks: list[Any] = [
        partial(_now, start, request, origin, None),
        *(partial(from_origin, given, usual, x) for x in origins),
    ]
    with Executor(scheduler) as executor:
        now, *earlier = executor.map(operator.call, tasks, "Forecasting")
    return now, [one for one in earlier if not isinstance(one, str)]


def opened(study: StudyFitOrPath, by: str | None, data: Any) -> Study | Fit:
    if by is None and data is None:
        return as_study_or_fit(study)
    if isinstance(study, Fit) or str(study).lower().endswith(".json"):
        raise InputError("A saved fit holds its own data and regions. To use --by or --data, start from the study.")
    return open_regions(study, by, data)


def check_horizon(horizon: int | None) -> None:
    check_count("horizon, in reporting periods,", horizon, 1, MAX_HORIZON)


def checked_request(
    start: Study | Fit, horizon: int | None, method: str | None, draws: int | None, seed: int | None
) -> Request:
    """The study's own choice of uncertainty counts where it gives draws, and no fit has settled the matter."""
    check_horizon(horizon)
    if method is None and isinstance(start, Study) and start.spec.fit.uncertainty != "profile":
        method = start.spec.fit.uncertainty
    study = start.study if isinstance(start, Fit) else start
    check_request(objective_of(study), method, draws, need_draws=True)
    for observation in (one for one in study.observations if np.isnan(one.period) and not isinstance(study, Panel)):
        raise InputError(f"'{observation.name}' has a single row, which does not show how often it is reported.")
    return Request(horizon, method, draws, seed)


def _as_fitted(study: Study) -> list[str]:
    """A note where a saved fit has taken first reports at face value."""
    said = (
        "The fit takes recent reports as final, though earlier ones were revised. Start from the study to allow for it."
    )
    return [said] * bool(revised(study) and not as_published(study))


def _about_values(start: Study | Fit, values: Mapping[str, float]) -> list[str]:
    study = start.study if isinstance(start, Fit) else start
    if not values:
        return [] if isinstance(start, Fit) else refitted(study)
    study.with_values(values)  # A wrong name is refused before any work.
    initial = {stem(name) for name in names_in(*study.system.initial)} if study.chance else set()
    if starting := [name for name in values if stem(name) in initial]:
        raise InputError(
            f"{listed(starting)} sets an initial value, and a filter starts from today's states, which would not go "
            "with it. Start from the study to refit, or write the change in [scenarios]."
        )
    if not (changed := [name for name in values if name not in study.control_problem.weights]):
        return []
    when = "from the last row on" if study.chance else "from the start, so the past too is not as it was observed"
    return [f"The estimates are held, and {listed(changed)} is as set {when}. To change it on a date, use [scenarios]."]


def _round_for(
    study: Study, hub: str | os.PathLike[str], target: str | None, model_id: str | None, day: float, place: str | None
) -> Round:
    if study.clock.origin is None:
        raise InputError("A hub's forecasts are dated, and this study's times are numbers. Use a column of dates.")
    wanted, names = read_round(hub, target, model_id, day), [o.name for o in regions_of(study)[0].study.observations]
    if len(names) > 1 and target not in names:
        raise InputError(
            f'The study observes {listed(names)}. Name the one for the hub as its target: [observe."{target}"].'
        )
    check_locations(wanted, [region.name or place for region in regions_of(study)])
    return wanted


def _for_hub(request: Request, wanted: Round, study: Study, origin: float) -> Request:
    first, last = study.clock.from_data(np.array([origin, max(wanted.targets.values())]))
    periods = int(np.ceil((last - first) / np.nanmin([one.period for one in study.observations]) - 1e-6))
    check_count("number of periods up to the hub's last horizon", periods, 1, MAX_HORIZON)
    return replace(
        request, horizon=max(request.horizon or 0, periods), levels=tuple(sorted({*QUANTILES, *wanted.levels}))
    )


def _submitted(found: Prospects, target: str | None) -> list[Prospect]:
    return [one for one in found.values() if one.name == target] or list(found.values())


def _about_widening(factors: dict[str, float], origins: int, asked: bool) -> tuple[list[str], list[str]]:
    """Notes, and warnings."""
    notes, warnings = (
        ["There are too few earlier forecasts to recalibrate the intervals."] * (asked and not factors),
        [],
    )
    for name, factor in factors.items():
        recent = f"the errors of the last {origins} forecasts"
        if factor == 1:
            notes.append(f"The intervals of {name} are wide enough for {recent}.")
            continue
        notes.append(f"The tails of {name} were scaled by {min(factor, MOST):.2f}, on the log scale, for {recent}.")
        if factor > 1.25 * MOST:
            warnings.append(
                f"Recent forecasts of {name} missed by far more than their intervals allowed. These are widened as "
                "far as they may be, and may still be too narrow."
            )
    return notes, warnings


def _assumptions(fit: Fit, found: Prospects) -> list[str]:
    study, system, warnings = fit.study, fit.study.system, []
    until = float(study.clock.from_data(np.array(max(one.time[-1] for one in found.values()))))
    if max(len(one.time) for one in found.values()) == MAX_HORIZON and until < study.span[1]:
        warnings.append(f"The forecast stops at {study.clock.show(until)}: {MAX_HORIZON} periods is the limit.")
    ended = [curve for curve in system.curves if curve.knots[-1] < until]
    counts = [name for name, x in study.file_inputs.followed.items() if is_count(x, study.spec.parameters[name].shape)]
    if flat := [curve.name for curve in ended if curve.name not in counts]:
        warnings.append(f"The forecast holds {listed(flat)} at the last value; a change there would move it.")
    if none := [curve.name for curve in ended if curve.name in counts]:
        warnings.append(f"The forecast takes {listed(none)} as 0 after its last row. Add the rows that you expect.")
    dynamic = {*names_in(*system.dynamics), *(name for curve in system.curves for name in curve.inputs)}
    if dynamic.intersection(fit.unidentified) and fit.uncertainty and fit.uncertainty.method != "mcmc":
        warnings.append("The draws do not explore what the data leave open, so the forecast may be too sure. Try mcmc.")
    return warnings
