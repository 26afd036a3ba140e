"""What the search for parameters and the search for weights have in common."""

from collections.abc import Mapping, Sequence
from typing import Any

from episwarm.study.parts import Range
from episwarm.study.schema import SearchTable


def search_options(
    table: SearchTable,
    optimizer: str | None,
    population: int | None,
    iterations: int | None,
    polish: bool | None,
    seed: int | None,
    settings: Mapping[str, object] | None,
) -> dict[str, Any]:
    """The arguments of `optimizers.search`: those given, else the table's."""
    given = {"optimizer": optimizer, "population": population, "iterations": iterations, "polish": polish, "seed": seed}
    # The table's own settings belong to its optimizer, and mean nothing to another.
    own = table.model_extra if optimizer in (None, table.optimizer) else None
    options = {key: getattr(table, key) if value is None else value for key, value in given.items()}
    return options | {"settings": {**(own or {}), **(settings or {})}}


def is_at(value: float, bound: float, within: Range) -> bool:
    """Near in proportion to the bound itself: 0.0001 is not on the bound of a range from 0 to a million."""
    width = within.high - within.low
    return abs(value - bound) <= (1e-5 * min(abs(bound), width) if bound else 1e-13 * width)


def at_bound(ranges: Sequence[Range], values: Mapping[str, float]) -> tuple[str, ...]:
    return tuple(r.name for r in ranges if is_at(values[r.name], r.low, r) or is_at(values[r.name], r.high, r))
