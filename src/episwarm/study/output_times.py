"""The times at which a model's trajectory is reported."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.study.schema.fields import number
from episwarm.study.study import Study, build

Moment = float | str | date
MAX_OUTPUTS = 1_000_000


def output_times(study: Study, step: float | None = None, end: float | None = None) -> Floats:
    """Round times from start to end: every unit where that makes a smooth curve, and whole multiples of a `step`."""
    start, end = study.span if end is None else (study.clock.start, end)
    span = end - start
    if step:
        spacing = step * math.ceil(span / step / 2000)
    elif 50 <= span <= 2000 or (study.clock.origin is not None and 2 <= span < 50):
        spacing = 1 if span >= 50 or study.clock.unit == "day" else 1 / 7 if study.clock.unit == "week" else 0.1
    else:
        spacing = 10.0 ** math.floor(math.log10(span / 100))
    return _spaced(start, end, spacing)


def _spaced(start: float, end: float, spacing: float) -> Floats:
    count = math.ceil((end - start) / spacing - 1e-6)
    # Dividing by a whole number gives 0.3 where multiplying by 0.1 gives 0.30000000000000004.
    steps = np.arange(max(count, 1)) / (1 / spacing) if spacing < 1 else np.arange(max(count, 1)) * spacing
    return np.unique(np.append(start + steps, end))


def _time(study: Study, moment: Moment, what: str) -> float:
    """t for a number or a date, either of which may be text."""
    try:
        return number(moment)
    except (ValueError, InputError) as error:
        if not isinstance(moment, str | date):
            raise InputError(f"The {what}: {error}") from None
    try:
        return study.clock.time(moment if isinstance(moment, str) else moment.isoformat())
    except InputError as error:
        raise InputError(f"The {what} must be a number or a date: {error}") from None


def _times(study: Study, times: Sequence[Moment] | Floats) -> Floats:
    if isinstance(times, str) or not hasattr(times, "__len__") or not 0 < len(times) <= MAX_OUTPUTS:
        raise InputError(f"The output times are a list of 1 to {MAX_OUTPUTS:,} numbers or dates.")
    return np.array([_time(study, time, "output time") for time in times])


def until(study: Study, end: Moment | None, times: Sequence[Moment] | Floats | None = None) -> tuple[Study, float]:
    """The end of a run (as given, or else the last of the times, or else the study's), and a study that reaches it."""
    if end is None and times is None:
        return study, study.span[1]
    last = (
        _time(study, end, "end") if end is not None else float(_times(study, times if times is not None else []).max())
    )
    if not 0 < last - study.clock.start < 1e300:
        show = study.clock.show
        raise InputError(f"The end ({show(last)}) must come after the start ({show(study.clock.start)}).")
    if study.clock.end is not None and last <= study.clock.end:
        return study, last
    tables = study.document.tables
    document = replace(study.document, tables={**tables, "time": {**tables.get("time", {}), "end": last}})
    spec = study.spec.model_copy(update={"time": study.spec.time.model_copy(update={"end": last})})
    return build(document, spec, study.file_inputs, study.fixed), last


def chosen_times(study: Study, end: float, times: Sequence[Moment] | Floats | None, every: float | None) -> Floats:
    """The start and the end, with the `times` or with one `every` so long."""
    start, show = study.clock.start, study.clock.show
    if times is None:
        if not isinstance(every, int | float) or not (end - start) / MAX_OUTPUTS <= every < math.inf:
            raise InputError(f"every must be a length of time that gives at most {MAX_OUTPUTS:,} rows, not {every}.")
        return _spaced(start, end, every)
    if every is not None:
        raise InputError("Give either the output times or every, not both.")
    given = _times(study, times)
    if len(outside := given[(given < start) | (given > end)]):
        raise InputError(f"The output time {show(outside[0])} lies outside the run, from {show(start)} to {show(end)}.")
    return np.union1d(given, [start, end])
