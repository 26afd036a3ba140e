"""The tables and keys that a study may have, and the type of each."""

import math
import numbers
import os
from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationError, model_validator
from pydantic_core import PydanticCustomError

from episwarm.errors import suggest
from episwarm.model.graph import const, replace, symbol
from episwarm.model.parser import parse
from episwarm.study.document import Document

MAX_GROUPS = 400
MAX_POPULATION = 100_000


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def number(value: Any) -> float:
    """A finite number, or text such as "1 / 4.1"."""
    if isinstance(value, str):
        [expr] = replace([parse(value)], {symbol("pi"): const(math.pi)})
        value = expr.value if expr.op == "const" else value
    if not _is_number(value) or not abs(value) < 1.7e308:
        raise ValueError(f"expected a finite number, not {_shown(value)}.")
    return float(value)


def _formula(value: Any) -> str:
    if not isinstance(value, str) and not _is_number(value):
        raise ValueError(f"expected a number or an expression in quotes, not {_shown(value)}.")
    return value if isinstance(value, str) else repr(number(value))


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray) else list(value) if isinstance(value, tuple) else value


def _formulas(value: Any) -> str | list[str]:
    return [_formula(x) for x in value] if isinstance(value := _listed(value), list) else _formula(value)


def _numbers(value: Any) -> float | list[float]:
    return [number(x) for x in value] if isinstance(value := _listed(value), list) else number(value)


def _values(value: Any) -> Any:
    return [_numbers(x) for x in value] if isinstance(value := _listed(value), list) else _formula(value)


def _moment(value: Any) -> float | str:
    """A number, or a date as ISO text."""
    return value.isoformat() if isinstance(value, date) else value if isinstance(value, str) else number(value)


def _file(value: Any) -> Any:
    if not isinstance(value, str | os.PathLike) and not hasattr(value, "iloc"):
        raise ValueError(f"expected the path of a file (or, from Python, a DataFrame), not {_shown(value)}.")
    return value


def _time_columns(value: Any) -> str | tuple[str, str]:
    match value:
        case str():
            return value
        case [str(year), str(week)]:
            return year, week
    raise ValueError("expected the name of a column, or [year column, week column].")


def _cell(value: Any) -> Any:
    if not all(isinstance(x, str | numbers.Real | date) for x in (value if isinstance(value, list) else [value])):
        raise ValueError(f"expected text, a number, a date or a list of them, not {_shown(value)}.")
    return value


def _shown(value: object) -> str:
    huge = isinstance(value, int) and abs(value) > 1e308
    return "a table" if isinstance(value, Mapping) else "so large a number" if huge else repr(value)[:60]


Number = Annotated[float, PlainValidator(number)]
Numbers = Annotated[float | list[float], PlainValidator(_numbers)]
Formula = Annotated[str, PlainValidator(_formula)]
Formulas = Annotated[str | list[str], PlainValidator(_formulas)]
Moment = Annotated[float | str, PlainValidator(_moment)]
File = Annotated[Any, PlainValidator(_file)]
Where = dict[str, Annotated[Any, PlainValidator(_cell)]]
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


class TimeTable(Table):
    unit: Literal["day", "week", "month", "year"] | None = None
    start: Moment | None = None
    end: Moment | None = None


class GroupsTable(Table):
    names: list[Annotated[str, Field(min_length=1)]] = Field(min_length=1, max_length=MAX_GROUPS)


class FileTable(Table):
    file: File | None = None
    sheet: str | int | None = None
    where: Where | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class ParameterTable(FileTable):
    value: Annotated[Any, PlainValidator(_values)] = None
    min: Numbers | None = None
    max: Numbers | None = None
    scale: Literal["linear", "log"] = "linear"
    prior: str | None = None
    per_group: Flag = False
    knots: list[Moment] | None = Field(default=None, min_length=1)
    shape: Literal["linear", "step"] = "linear"
    data: str | None = None
    column: str | None = None

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}


class WeightTable(Table):
    value: Number | None = None
    min: Number | None = None
    max: Number | None = None

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        return given if isinstance(given, Mapping) else {"value": given}


class ReadingTable(FileTable):
    time: Annotated[str | tuple[str, str], PlainValidator(_time_columns)] | None = None
    first: Moment | None = Field(default=None, alias="from")
    last: Moment | None = Field(default=None, alias="to")
    cumulative: Flag = False
    dates: Literal["day-first", "month-first"] | None = None
    weeks: Literal["iso", "mmwr"] | None = None
    repeats: Literal["sum", "mean", "first", "last"] | None = None
    count: Literal["day", "week"] | None = None


class SeriesTable(ReadingTable):
    column: str | None = None


class DataTable(ReadingTable):
    series: dict[str, SeriesTable] = {}


class ObserveTable(Table):
    data: Formulas | None = None
    by: str | None = None
    value: Formula | None = None
    incidence: Formula | None = None
    noise: Literal["least-squares", "absolute", "normal", "lognormal", "poisson", "negbin"] = "least-squares"
    sd: Formula | None = None
    size: Formula | None = None


class SearchTable(Table):
    """Any other key is one of the optimizer's own settings."""

    model_config = ConfigDict(extra="allow")
    optimizer: str = "auto"
    population: Annotated[Count, Field(le=MAX_POPULATION)] | None = None
    iterations: Count | None = None
    polish: Flag = True
    seed: Annotated[int, Field(strict=True, ge=0)] = 0


class FitTable(SearchTable):
    integrator: Literal["adaptive", "rk4", "euler"] = "adaptive"
    step: Number | None = None
    uncertainty: Literal["wald", "profile", "bootstrap", "mcmc"] | None = None


class AnalyzeTable(Table):
    infected: list[str] | None = None
    infections: list[str] | None = None


class ControlTable(Table):
    min: Numbers
    max: Numbers
    per_group: Flag = False
    every: Number | None = None
    start: Moment | None = None


class ObjectiveTable(Table):
    running: Formula = "0"
    final: Formula = "0"


class MeasureTable(Table):
    peak: Formula | None = None
    total: Formula | None = None
    final: Formula | None = None


class LimitTable(MeasureTable):
    min: Numbers | None = None
    max: Numbers | None = None


class TuneTable(SearchTable):
    minimize: MeasureTable | None = None  # None is the cost.
    targets: dict[str, LimitTable] = {}

    @classmethod
    def _spelt_out(cls, given: Any) -> Any:
        if isinstance(given, Mapping) and isinstance(goal := given.get("minimize"), str):
            if goal != "cost":
                raise ValueError('minimize is "cost", or a measure such as { total = "u^2" }.')
            return {**given, "minimize": None}
        return given


class Spec(Table):
    name: str = ""
    time: TimeTable = Field(default_factory=TimeTable)
    groups: GroupsTable | None = None
    flows: dict[str, str] = {}
    equations: dict[str, Formula] = {}
    define: dict[str, Formulas] = {}
    initial: dict[str, Formulas] = {}
    parameters: dict[str, ParameterTable] = {}
    data: DataTable = Field(default_factory=DataTable)
    observe: dict[str, ObserveTable] = {}
    fit: FitTable = Field(default_factory=FitTable)
    analyze: AnalyzeTable = Field(default_factory=AnalyzeTable)
    controls: dict[str, ControlTable] = {}
    weights: dict[str, WeightTable] = {}
    objective: ObjectiveTable | None = None
    limits: dict[str, LimitTable] = {}
    tune: TuneTable = Field(default_factory=TuneTable)

    @property
    def group_names(self) -> tuple[str, ...]:
        return tuple(self.groups.names) if self.groups else ()


def validate(document: Document) -> Spec:
    """The typed study, or an error for its first fault."""
    try:
        return Spec.model_validate(document.tables)
    except ValidationError as error:
        fault = error.errors()[0]
    keys, context = tuple(str(key) for key in fault["loc"] if isinstance(key, str)), fault.get("ctx", {})
    match fault["type"]:
        case "unknown_key":
            keys, message = (*keys, context["key"]), fault["msg"]
        case "value_error":
            message = str(context["error"])
        case "missing":
            message = "this key is missing: add it."
        case "literal_error":
            options = [option.strip(" '") for option in context["expected"].replace(" or ", ", ").split(", ")]
            message = f"{_shown(fault['input'])} is not allowed here. {suggest(str(fault['input']), options)}"
        case "model_type" | "dict_type":
            message = f"expected a table of keys, not {_shown(fault['input'])}."
        case _:
            message = f"{fault['msg'].replace('Input should', 'this should')}, not {_shown(fault['input'])}."
    raise document.error(keys, message)
