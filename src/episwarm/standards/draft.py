"""A study whose expressions are not yet text."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from episwarm.errors import InputError, listed
from episwarm.model.graph import Expr, names_in
from episwarm.standards.network import Names
from episwarm.standards.text import Writer


@dataclass(frozen=True)
class Translation:
    """The tables of a study. Its data, if it has any, are a DataFrame under `[data] file`."""

    tables: dict[str, Any]
    warnings: tuple[str, ...]


@contextmanager
def blamed(place: object) -> Iterator[None]:
    """Put the place before the message of any input error in the block."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@dataclass(eq=False)
class Draft:
    """Each table is as a study has it, but for an `Expr` wherever an expression stands."""

    names: Names
    flows: dict[str, tuple[str, str, Expr]] = field(default_factory=dict)  # source, target and rate
    equations: dict[str, Expr] = field(default_factory=dict)
    define: dict[str, Expr] = field(default_factory=dict)
    initial: dict[str, Expr] = field(default_factory=dict)
    events: dict[str, dict[str, Any]] = field(default_factory=dict)
    parameters: dict[str, Any] = field(default_factory=dict)
    observe: dict[str, dict[str, Any]] = field(default_factory=dict)
    show: list[str] = field(default_factory=list)
    valueless: list[str] = field(default_factory=list)  # harmless unless something uses them

    def tables(self) -> dict[str, Any]:
        writer, used = Writer(self.names), list[Expr]()

        def written(value: Any, owner: str, lists: bool = False) -> Any:
            if isinstance(value, Mapping):
                return {key: written(item, owner) for key, item in value.items()}
            if not isinstance(value, Expr):
                return value
            used.append(value)
            return writer.value(value, owner) if lists else writer.single(value, owner)

        tables: dict[str, Any] = {"show": self.show}
        tables["flows"] = {
            name: f"{source} -> {target} : {written(rate, name)}".replace("  ", " ").strip()
            for name, (source, target, rate) in self.flows.items()
        }
        for table in ("equations", "define", "initial", "events", "parameters", "observe"):
            lists = table in ("define", "initial")
            tables[table] = {name: written(value, name, lists) for name, value in getattr(self, table).items()}
        tables["define"] |= writer.define
        tables["parameters"] |= writer.parameters
        if missing := [name for name in names_in(*used) if name in self.valueless]:
            raise InputError(f"no value is given for {listed(missing)}. Give each a value in the model.")
        return {name: table for name, table in tables.items() if table}
