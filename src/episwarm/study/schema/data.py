"""The keys that say how a file is read."""

import numbers
import os
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from episwarm.study.schema.fields import Flag, Moment, Table, shown, written_as


def _file(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike) and not hasattr(value, "iloc"):
        raise ValueError(f"expected the path of a file (or, from Python, a DataFrame), not {shown(value)}.")
    return value


def _time_columns(value: Any) -> str | tuple[str, ...]:
    match value:
        case str():
            return value
        case [str(), str()] | [str(), str(), str()]:
            return tuple(value)
    raise ValueError("expected the name of a column, [year column, week or month column], or [year, month, day].")


def _cell(value: Any) -> Any:
    if not all(isinstance(x, str | numbers.Real | date) for x in (value if isinstance(value, list) else [value])):
        raise ValueError(f"expected text, a number, a date or a list of them, not {shown(value)}.")
    return value


File = Annotated[Any, PlainValidator(_file), written_as("string")]
Where = dict[str, Annotated[Any, PlainValidator(_cell), written_as("number", "string", "boolean", "array")]]


class FileTable(Table):
    file: File | None = None
    sheet: str | int | None = None
    where: Where | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    blank: Literal["zero", "missing"] | None = None


class ReadingTable(FileTable):
    time: Annotated[str | tuple[str, ...], PlainValidator(_time_columns), written_as("string", "array")] | None = None
    first: Moment | None = Field(default=None, alias="from")
    last: Moment | None = Field(default=None, alias="to")
    cumulative: Flag = False
    dates: Literal["day-first", "month-first"] | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    repeats: Literal["sum", "mean", "first", "last"] | None = None
    count: Literal["day", "week"] | None = None
    begins: Literal["week", "month", "quarter", "year"] | None = None
    as_of: str | None = None
    irregular: Flag = False


class SeriesTable(ReadingTable):
    column: str | None = None


class DataTable(ReadingTable):
    series: dict[str, SeriesTable] = {}
