"""A study saved in format 1, put so that it means what it meant when it was fitted."""

import re
from typing import Any

_DATE = re.compile(r"(?<![\w.\"'])([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})(?![0-9.\"'])")
_OF_EXPRESSIONS = ("flows", "equations", "define", "initial", "parameters", "observe", "objective", "limits")
_NO_EXPRESSIONS = ("knots", "where", "file", "sheet", "column", "data", "by")


def from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    """Periods need no change: its series carry no label, so they keep their dates."""
    tables, warnings = dict(saved["tables"]), list(saved["warnings"])
    for name in tables.keys() & _OF_EXPRESSIONS:
        tables[name] = {key: _subtracted(entry) for key, entry in tables[name].items()}
    if tables != saved["tables"]:
        warnings.append("This fit was saved when a date in an expression was a subtraction, and keeps that. Fit again.")
    followed = {name: series | {"since": None} for name, series in saved["followed"].items()}
    if followed != saved["followed"]:
        warnings.append(
            "This fit was saved when a parameter followed running totals a period late, and keeps that. Fit again."
        )
    return saved | {"tables": tables, "followed": followed, "warnings": warnings}


def _subtracted(entry: Any) -> Any:
    if isinstance(entry, dict):
        return {key: value if key in _NO_EXPRESSIONS else _subtracted(value) for key, value in entry.items()}
    if isinstance(entry, list):
        return [_subtracted(item) for item in entry]
    return _DATE.sub(r"\1 - \2 - \3", entry) if isinstance(entry, str) else entry
