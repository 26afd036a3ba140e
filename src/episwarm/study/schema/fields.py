"""The types of a study's keys, and the base of its tables."""

import math
import numbers
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, WithJsonSchema, model_validator
from pydantic_core import PydanticCustomError

from episwarm.errors import suggest
from episwarm.model.graph import const, replace, symbol
from episwarm.model.parser import is_date, parse


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(value: Any) -> float:
    """A finite number, or text such as "1 / 4.1"."""
    if isinstance(value, str):
        [expr] = replace([parse(value)], {symbol("pi"): const(math.pi)})
        value = expr.value if expr.op == "const" else value
    if not _is_number(value) or not abs(float(value) if isinstance(value, np.floating) else value) < 1.7e308:
        raise ValueError(f"expected a finite number, not {shown(value)}.")
    return float(value)


def _formula(value: Any) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if not isinstance(value, str) and not _is_number(value):
        raise ValueError(f"expected a number or an expression in quotes, not {shown(value)}.")
    return value if isinstance(value, str) else repr(number(value))


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else list(value) if isinstance(value, tuple) else value


def _formulas(value: Any) -> str | list[str]:
    return [_formula(x) for x in value] if isinstance(value := _listed(value), list) else _formula(value)


def _numbers(value: Any) -> float | list[float]:
    return [number(x) for x in value] if isinstance(value := _listed(value), list) else number(value)


def _bounds(value: Any) -> float | str | list[float | str]:
    """Numbers, or dates as ISO text."""

    def one(x: Any) -> float | str:
        dated = isinstance(x, date) or (isinstance(x, str) and parse(x).op == "symbol" and is_date(parse(x).value))
        return _moment(x) if dated else number(x)

    return [one(x) for x in value] if isinstance(value := _listed(value), list) else one(value)


def _values(value: Any) -> Any:
    return [_bounds(x) for x in value] if isinstance(value := _listed(value), list) else _formula(value)


def _moment(value: Any) -> float | str:
    """A number, or a date as ISO text."""
    return value.isoformat() if isinstance(value, date) else value if isinstance(value, str) else number(value)


def shown(value: object) -> str:
    huge = isinstance(value, int) and abs(value) > 1e308
    return "a table" if isinstance(value, Mapping) else "so large a number" if huge else repr(value)[:60]


def written_as(*types: str) -> WithJsonSchema:
    """The JSON types that a key may have in a file, for editors. An array holds the same types."""
    return WithJsonSchema({"type": list(types)} | ({"items": {"type": list(types)}} if "array" in types else {}))


_ONE, _ONE_OR_LIST = written_as("number", "string"), written_as("number", "string", "array")
Number = Annotated[float, PlainValidator(number), _ONE]
Numbers = Annotated[float | list[float], PlainValidator(_numbers), _ONE_OR_LIST]
Bounds = Annotated[float | str | list[float | str], PlainValidator(_bounds), _ONE_OR_LIST]
Formula = Annotated[str, PlainValidator(_formula), _ONE]
Formulas = Annotated[str | list[str], PlainValidator(_formulas), _ONE_OR_LIST]
Moment = Annotated[float | str, PlainValidator(_moment), _ONE]
Values = Annotated[Any, PlainValidator(_values), _ONE_OR_LIST]
Count = Annotated[int, Field(strict=True, ge=1, le=10**9)]
Flag = Annotated[bool, Field(strict=True)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        given = cls._spelt_out(given)
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given if isinstance(given, Mapping) and cls.model_config.get("extra") != "allow" else ():
            if key not in known:
                context = {"key": str(key), "hint": suggest(str(key), known)}
                raise PydanticCustomError("unknown_key", "unknown key '{key}'. {hint}", context)
        return given

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        """The table that a short form stands for."""
        return given
