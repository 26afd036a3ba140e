"""Whether two saved results are steps of one piece of work, and so may share a folder."""

import json
import math
from pathlib import Path
from typing import Any

Saved = dict[str, Any]  # the contents of KIND.json
_NAMED = "named-"
_INCIDENTAL = ("file", "text", "warnings", "set")  # in a study's snapshot
_SAME_ESTIMATE = 1e-3  # Two searches that end at one optimum agree more closely than this.


def named_owner(name: str) -> str:
    """A hub's submission has its date in its name, so it is a result of its own, which no other outdates."""
    return f"{_NAMED}{name.encode().hex()}"


def belongs_beside(saved: bytes, command: str, paths: list[Path]) -> bool:
    """Whether the files that `command` wrote earlier rest on the same study, data and estimates as the new result."""
    if command.startswith(_NAMED):
        return True
    try:
        record = next(path for path in paths if path.suffix == ".json" and path.stem.rstrip("-0123456789") == command)
        earlier, new = json.loads(record.read_bytes()), json.loads(saved)
    except (StopIteration, ValueError):
        return False
    then, now = _estimates(earlier), _estimates(new)
    if command == "fit" and then and then == now:  # These very estimates were carried over, if to another study.
        return True
    studies = [one["study"] for one in (earlier, new) if one.get("study")]
    if len(studies) < 2 or _model_and_data(studies[0]) != _model_and_data(studies[1]):
        return False
    fixed_then, fixed_now = map(_fixed, studies)
    # A saved fit can be the start of a result that sets more values; any other result would be out of date.
    if not (fixed_then.items() <= fixed_now.items() if command == "fit" else fixed_then == fixed_now):
        return False
    shared = then.keys() & now.keys() - (fixed_now.keys() - fixed_then.keys())
    return all(math.isclose(then[name], now[name], rel_tol=_SAME_ESTIMATE) for name in shared)


def _estimates(saved: Saved) -> dict[str, float]:
    found = saved["result"].get("fit", saved["result"]).get("parameters")
    return {name: value for name, value in found.items() if isinstance(value, float)} if isinstance(found, dict) else {}


def _model_and_data(study: Saved) -> Saved:
    if "regions" in study:
        return {name: _model_and_data(region) for name, region in study["regions"].items()}
    return {key: value for key, value in study.items() if key not in _INCIDENTAL}


def _fixed(study: Saved) -> dict[str, float]:
    return dict(next(iter(study["regions"].values()))["set"] if "regions" in study else study["set"])
