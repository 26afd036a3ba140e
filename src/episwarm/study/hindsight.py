"""A study as it would have stood at an earlier time."""

from dataclasses import replace

import numpy as np

from episwarm.data import Series
from episwarm.errors import InputError
from episwarm.study.clock import Clock
from episwarm.study.schema import ParameterTable, Spec
from episwarm.study.study import Study, build


def known_by(study: Study, origin: float) -> Study:
    """Without any row after `origin`, whether observed or followed by a parameter. It is for fitting, not saving."""
    clock, spec = study.clock, study.spec

    def cut(series: Series) -> Series:
        kept = clock.from_data(series.time) <= origin
        if not np.isfinite(series.values[kept]).any():
            raise InputError(f"'{series.name}' has no value by then.")
        since = None if series.since is None else series.since[kept]
        return replace(series, time=series.time[kept], values=series.values[kept], rows=series.rows[kept], since=since)

    gathered = replace(
        study.gathered,
        observed={name: cut(series) for name, series in study.gathered.observed.items()},
        followed={name: cut(series) for name, series in study.gathered.followed.items()},
    )
    # The default start follows from the rows' spacing, which fewer rows might put otherwise.
    start = clock.start if clock.origin is None else (clock.dates([0.0]) or [""])[0]
    earlier: Spec = spec.model_copy(
        update={
            "time": spec.time.model_copy(update={"start": start}),
            "parameters": {name: _knots_by(table, clock, origin) for name, table in spec.parameters.items()},
        }
    )
    inputs = build(study.document, earlier, gathered, {})
    settable = {*inputs.system.inputs, *inputs.scope.values}
    return inputs.with_values({name: value for name, value in study.fixed.items() if name in settable})


def _knots_by(table: ParameterTable, clock: Clock, origin: float) -> ParameterTable:
    """Drop the estimated knots that no data by then could inform: the curve is flat after the last that remains."""
    if table.knots is None or table.min is None:
        return table
    before = sum(clock.time(knot) < origin for knot in table.knots)
    count = max(1, before + (table.shape == "linear"))
    lists = {
        key: value[:count] for key in ("knots", "value", "min", "max") if isinstance(value := getattr(table, key), list)
    }
    return table.model_copy(update=lists)
