"""The options of a search, for parameters or for weights."""

from collections.abc import Mapping
from typing import Any

from episwarm.study.schema.search import SearchTable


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
