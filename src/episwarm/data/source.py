"""What the user says about a file: the keys of a study's [data] table."""

from __future__ import annotations

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from episwarm.errors import InputError, listed

if TYPE_CHECKING:
    import pandas

Value = str | float | date
Weeks = Literal["iso", "mmwr"]
Period = Literal["week", "month", "quarter", "year"]

_CHOICES = {
    "dates": ("day-first", "month-first"),
    "weeks": ("iso", "mmwr"),
    "decimal": (".", ","),
    "repeats": ("sum", "mean", "first", "last"),
    "count": ("day", "week"),
    "blank": ("zero", "missing"),
    "begins": ("week", "month", "quarter", "year"),
}


@dataclass(frozen=True)
class Source:
    """A file and how to read it, by the keys of `[data]`. `first` and `last` are `from` and `to`."""

    file: Path | pandas.DataFrame
    sheet: str | int | None = None
    time: str | tuple[str, ...] | None = None
    where: Mapping[str, Value | Sequence[Value]] = field(default_factory=dict)
    first: Value | None = None
    last: Value | None = None
    cumulative: bool = False
    dates: Literal["day-first", "month-first"] | None = None
    weeks: Weeks | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    repeats: Literal["sum", "mean", "first", "last"] | None = None
    count: Literal["day", "week"] | None = None
    begins: Period | None = None
    as_of: str | None = None
    irregular: bool = False
    blank: Literal["zero", "missing"] | None = None

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if (value := getattr(self, key)) not in (None, *choices):
                raise InputError(f"{key} cannot be {value!r}. Choose from: {listed(map(repr, choices))}.")


def setting(key: str, value: str, *others: str) -> str:
    """The words that tell a user how to give a key, in a study and on the command line."""
    choices = " or ".join(f'"{choice}"' for choice in (value, *others))
    shown = shlex.quote(value) if value.strip(".,") else repr(value)
    return f"set {key} = {choices} in [data], or pass --{key.replace('_', '-')} {shown}"
