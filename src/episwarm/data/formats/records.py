"""JSON records -> a grid whose first row is the header."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from episwarm.data.formats.grid import Grid, build_grid, check_size, choose_part
from episwarm.errors import InputError

STARTS_JSON = re.compile(r'\s*(\[\s*)?(\{\s*["}]|\[\s*["\d\[\]-])')
_SPACE = re.compile(r"\s*")
Record = dict[str, Any]


def read_records(origin: str, text: str, part: str | int | None) -> Grid:
    """A list of objects, wherever it is in the file; one object a line; or an object of columns."""
    try:
        documents = list(_documents(text))
        tables = dict(_tables(documents[0] if len(documents) == 1 else documents, ""))
        if not tables:
            raise InputError(f'{origin} is JSON, but has no records such as [{{"date": "2021-03-15", "cases": 5}}].')
        # A list without digits, such as that of the fields, describes the data.
        sizes = {name: len(rows) * any(map(str.isdigit, str(rows[:1]))) for name, rows in tables.items()}
        name, doubts = choose_part(origin, "list", sizes, part if len(sizes) > 1 else None)
        records = [dict(_fields(record, "")) for record in tables[name]]
    except json.JSONDecodeError as error:
        raise InputError(
            f"{origin}, line {error.lineno}: the JSON is broken ({error.msg}). Download it again."
        ) from None
    except RecursionError:
        raise InputError(f"{origin}: the JSON is nested too deeply to be a table.") from None
    names = list(dict.fromkeys(chain.from_iterable(records)))
    check_size(origin, rows=len(records), columns=len(names))
    rows = ([record.get(name, "") for name in names] for record in records)
    grid = build_grid(origin, chain([(0, _short(names))], enumerate(rows, 1)))
    return replace(grid, notes=("JSON records.",), warnings=doubts, headed=True)


def _documents(text: str) -> Iterator[Any]:
    # Whole numbers stay text: Python refuses those of thousands of digits, and a float would round a long code.
    decoder, at = json.JSONDecoder(parse_int=str), 0
    while (at := _SPACE.match(text, at).end()) < len(text):  # type: ignore[union-attr]  # It matches nothing too.
        document, at = decoder.raw_decode(text, at)
        yield document


def _tables(value: Any, path: str) -> Iterator[tuple[str, list[Record]]]:
    """Each list of records, by its path."""
    inner = list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
    if not inner:
        return
    if isinstance(value, list) and all(isinstance(one, dict) for one in inner):
        yield path, inner
    elif isinstance(value, list) and _alike(inner, list):
        yield path, [dict(zip(map(str, inner[0]), row, strict=True)) for row in inner[1:]]
    elif isinstance(value, dict) and isinstance(value.get("columns"), list) and _alike(value.get("data"), list):
        yield path, [dict(zip(map(str, value["columns"]), row, strict=False)) for row in value["data"]]
    elif isinstance(value, dict) and _alike(inner, list):
        yield path, [dict(zip(value, row, strict=True)) for row in zip(*inner, strict=True)]
    elif isinstance(value, dict) and _alike(inner, dict):  # pandas writes a column as an object, by row
        yield path, [{"index": row} | {name: value[name].get(row) for name in value} for row in inner[0]]
    else:
        for key, one in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _tables(one, f"{path}.{key}".lstrip("."))


def _alike(values: Any, kind: type) -> bool:
    """Whether they are lists or objects of one length, with nothing nested in them."""
    return (
        isinstance(values, list)
        and all(isinstance(one, kind) and len(one) == len(values[0]) > 0 for one in values)  # type: ignore[arg-type]
        and not any(isinstance(x, list | dict) for one in values for x in (one.values() if kind is dict else one))
    )


def _fields(record: Record, path: str) -> Iterator[tuple[str, object]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{path}{key}.")
        elif not isinstance(value, list):
            yield path + key, "" if value is None else str(value) if isinstance(value, bool) else value


def _short(names: list[str]) -> list[str]:
    """'attributes.cases' is 'cases', unless another field ends so too."""
    ends = [
        name.rpartition(".")[2] if name.partition(".")[0] in ("attributes", "properties", "fields") else name
        for name in names
    ]
    return ends if len(set(ends)) == len(ends) else names
