"""Series brought onto common times: an expression over several."""

from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from episwarm import data
from episwarm.data import Series
from episwarm.errors import InputError, listed
from episwarm.model.graph import Expr, symbol
from episwarm.model.groups import expand
from episwarm.model.program import evaluate
from episwarm.study.clock import period_starts


def joined(
    text: str, written: Expr, names: list[str], parts: list[Series], counted: bool, warnings: list[str]
) -> Series:
    if len({part.dated for part in parts}) > 1:
        raise InputError(f"of the series in '{text}', some have dates and some numbers, so they cannot be joined.")
    time = reduce(np.union1d, [part.time for part in parts])

    def aligned(part: Series, values: Any, filler: float = np.nan) -> Any:
        result = np.full(len(time), filler)
        result[np.searchsorted(time, part.time)] = values
        return result

    columns = np.array([aligned(part, part.values) for part in parts])
    expr = expand(written, {name: symbol(name) for name in names}, ())
    assert isinstance(expr, Expr)
    [values] = evaluate([expr], dict(zip(names, columns, strict=True)))
    usable = np.isfinite(values) & np.isfinite(columns).all(axis=0)
    # Counts can be combined only where they cover the same period.
    starts = np.array([aligned(part, period_starts(part)) for part in parts if counted or part.since is not None])
    if len(starts) and usable.any():
        usable &= (np.abs(starts - starts[0]) <= 1e-5 * (time - starts[0])).all(axis=0)
        if not usable.any():
            raise InputError(
                f"the series in '{text}' are reported over different periods, such as days and weeks, so they "
                "cannot be combined. Observe each by itself, or add them up over the same periods first."
            )
    if len(lost := time[~usable & np.isfinite(columns).any(axis=0)]):
        times = listed(map(data.to_iso, lost) if parts[0].dated else (f"{t:g}" for t in lost), 5)
        warnings.append(
            f"'{text}' has no value at {len(lost)} times ({times}): a series is missing there, the series cover "
            "different periods, or the result is undefined."
        )
    return replace(
        parts[0],
        name=text,
        time=time,
        values=np.where(usable, values, np.nan),
        rows=aligned(parts[0], parts[0].rows, 0),
        since=starts[0] if any(part.since is not None for part in parts) else None,
    )
