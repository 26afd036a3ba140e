"""An optimizer's settings are a frozen dataclass whose fields carry their valid values."""

import math
from collections.abc import Mapping
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any

from episwarm.errors import InputError, suggest


@dataclass(frozen=True)
class Settings:
    """The settings of an optimizer that has none, and the base of all others."""


def number(default: float | None, low: float, high: float = math.inf) -> Any:
    """A field that holds a finite number from `low` to `high`."""
    return field(default=default, metadata={"range": (low, high)})


def choice(*options: str) -> Any:
    """A field that holds one of the options, by default the first."""
    return field(default=options[0], metadata={"options": options})


def read_settings(kind: type[Settings], optimizer: str, given: Mapping[str, object]) -> Settings:
    """The settings of `kind` with the given values in place of the defaults."""
    known = {entry.name: entry for entry in fields(kind)}
    for name, value in given.items():
        if name not in known:
            hint = suggest(str(name), known) if known else "It takes none: remove it, or choose another optimizer."
            raise InputError(f"The optimizer '{optimizer}' has no setting '{name}'. {hint}")
        _check(known[name], value, f"The setting '{name}' of '{optimizer}'")
    return kind(**given)


def _check(entry: Field[object], value: object, subject: str) -> None:
    if options := entry.metadata.get("options"):
        if not isinstance(value, str) or value not in options:
            raise InputError(f"{subject} cannot be {value!r}. {suggest(str(value), options)}")
        return
    low, high = entry.metadata["range"]
    if isinstance(value, bool) or not isinstance(value, Real) or not (low <= value <= min(high, 1e300)):
        valid = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of at least {low:g}"
        raise InputError(f"{subject} must be a number {valid}, not {value!r}.")
