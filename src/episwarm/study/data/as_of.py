"""A study's data as they stood at an earlier time. Times here are the data's own: days since 1970, or numbers."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from episwarm.arrays import Bools, Floats
from episwarm.data import Series
from episwarm.errors import InputError
from episwarm.study.clock import Clock
from episwarm.study.data.file_inputs import FileInputs
from episwarm.study.panel import Panel, left_out, panel_of, regions_of
from episwarm.study.study import Study, build

Inputs = Mapping[str | None, FileInputs]  # by region


def data_time(clock: Clock, times: Floats) -> Floats:
    """The inverse of `Clock.from_data`. It is the same for all regions, whatever their t = 0."""
    return times if clock.origin is None else clock.days(times)


def inputs_of(study: Study) -> Inputs:
    return {region.name: region.study.file_inputs for region in regions_of(study)}


def last_release(study: Study, origin: float) -> float:
    """The last moment before the reporting period after `origin` ends."""
    clock = study.clock
    period = min((one.period for one in study.observations if np.isfinite(one.period)), default=0.0)
    end = float(data_time(clock, clock.periods_from(float(clock.from_data(np.array(origin))), period, 1))[1])
    return end - 1e-9 * period if clock.origin is None else np.ceil(end) - 1


def known_by(inputs: Inputs, origin: float, published: float) -> Inputs:
    """Without any row after `origin`, whether observed or followed by a parameter, or any later revision."""

    def cut(series: Series) -> Series:
        return _rows(series.as_of(published), lambda time: time <= origin)

    return {
        region: replace(
            one,
            observed={name: cut(series) for name, series in one.observed.items()},
            followed={name: cut(series) for name, series in one.followed.items()},
            trials={name: cut(series) for name, series in one.trials.items()},
        )
        for region, one in inputs.items()
    }


def later_than(study: Study, inputs: Inputs, first: float) -> Inputs:
    """Without the earlier rows. t keeps its meaning, since a model may say that something happens at t = 30."""
    found = {}
    for region in regions_of(study):
        one, zero = inputs[region.name], region.study.clock.origin
        if zero is not None and one.zero is None:  # It follows the first row that had been published.
            zero += np.nan_to_num(_first_row(one) - _first_row(region.study.file_inputs), posinf=0)
        observed = {name: _rows(series, lambda time: time > first) for name, series in one.observed.items()}
        found[region.name] = replace(one, observed=observed, zero=zero and float(zero))
    return found


def _first_row(inputs: FileInputs) -> float:
    return min(
        float(series.time[np.isfinite(series.values)].min(initial=np.inf)) for series in inputs.observed.values()
    )


def as_published(study: Study) -> dict[str, Floats]:
    """The latest release at the rows of each observation whose values have been raised for revisions."""
    found = {}
    for region in regions_of(study):
        for one in region.study.observations:
            latest = region.study.file_inputs.observed[one.name].as_of(np.inf)
            rows = np.searchsorted(latest.time, data_time(region.study.clock, one.time) - 1e-6)
            if latest.vintages and not np.array_equal(values := latest.values[rows], one.values):
                found[region.label(one.name)] = values
    return found


def _rows(series: Series, wanted: Callable[[Floats], Bools]) -> Series:
    kept = wanted(series.time)
    since = None if series.since is None else series.since[kept]
    return replace(series, time=series.time[kept], values=series.values[kept], rows=series.rows[kept], since=since)


def with_inputs(study: Study, inputs: Inputs, same_start: bool) -> Study:
    """The study on other data. A region that then has too few is left out, with a warning."""
    studies, errors = {}, {}
    for region in regions_of(study):
        try:
            studies[str(region.name)] = _rebuilt(region.study, inputs[region.name], same_start)
        except InputError as error:
            errors[str(region.name)] = error
    if not isinstance(study, Panel):
        for fault in errors.values():
            raise fault
        return next(iter(studies.values()))
    notes = left_out(study.by, errors, len(studies))
    return panel_of(study.by, studies, (*study.left_out, *notes))


def _rebuilt(study: Study, inputs: FileInputs, same_start: bool) -> Study:
    clock, spec = study.clock, study.spec
    for series in (*inputs.observed.values(), *inputs.followed.values()):
        if not np.isfinite(series.values).any():
            raise InputError(f"'{series.name}' has no value by then.")
    if same_start:  # The default start follows from the rows' spacing, which fewer rows might put otherwise.
        start = clock.start if clock.origin is None else (clock.dates([0.0]) or [""])[0]
        spec = spec.model_copy(update={"time": spec.time.model_copy(update={"start": start})})
    return build(study.document, spec, inputs, study.fixed)
