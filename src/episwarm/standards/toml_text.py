"""The tables of a study as the text of a study file, laid out as a person would."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

_WIDTH = 120
_ONE_TABLE_EACH = ("observe", "events")


def to_toml(tables: Mapping[str, Any], remarks: Sequence[str] = ()) -> str:
    """`remarks` head the file as comments."""
    lines = ["# " + "".join(c if c.isprintable() else " " for c in remark) for remark in remarks]
    lines += _entries({key: value for key, value in tables.items() if not isinstance(value, Mapping)})
    for name, table in tables.items():
        if name in _ONE_TABLE_EACH:
            for key, entry in table.items():
                lines += ["", f"[{name}.{_key(key)}]", *_entries(entry)]
        elif isinstance(table, Mapping):
            lines += ["", f"[{name}]", *_entries(table)]
    return "\n".join(lines) + "\n"


def _entries(table: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in table.items():
        line = f"{_key(key)} = {_value(value)}"
        if len(line) > _WIDTH and isinstance(value, list):
            lines += [f"{_key(key)} = [", *(f"    {_value(item)}," for item in value), "]"]
        elif len(line) > _WIDTH and isinstance(value, Mapping) and key == "set":
            lines += [f"set.{line}" for line in _entries(value)]
        else:
            lines.append(line)
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str) and '"' in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    # JSON spells numbers, truth values and quoted text as TOML does, but for the one character DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
