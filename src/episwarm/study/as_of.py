"""A study as it would have stood at an earlier time."""

from dataclasses import replace

import numpy as np

from episwarm.data import Series
from episwarm.errors import InputError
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

    file_inputs = replace(
        study.file_inputs,
        observed={name: cut(series) for name, series in study.file_inputs.observed.items()},
        followed={name: cut(series) for name, series in study.file_inputs.followed.items()},
    )
    # The default start follows from the rows' spacing, which fewer rows might put otherwise.
    start = clock.start if clock.origin is None else (clock.dates([0.0]) or [""])[0]
    earlier = spec.model_copy(update={"time": spec.time.model_copy(update={"start": start})})
    return build(study.document, earlier, file_inputs, study.fixed)
