"""Whether two saved results are steps of one piece of work, and so may share a folder."""

import json
import math
from pathlib import Path
from typing import Any

Saved = dict[str, Any]  # the contents of KIND.json
_CONTENT = ("tables", "observed", "followed", "numbers")
_SAME_ESTIMATE = 1e-3  # Two searches that end at one optimum agree more closely than this.


def belongs_beside(saved: bytes, command: str, paths: list[Path]) -> bool:
    """Whether the files that `command` wrote earlier rest on the same study, data and estimates as the new result."""
    try:
        record = next(path for path in paths if path.suffix == ".json" and path.stem.rstrip("-0123456789") == command)
        earlier, new = json.loads(record.read_bytes()), json.loads(saved)
    except (StopIteration, ValueError):
        return False
    then, now = _estimates(earlier), _estimates(new)
    if command == "fit" and then and then == now:  # These very estimates were carried over, if to another study.
        return True
    if not _same_model_and_data(earlier, new):
        return False
    fixed_then, fixed_now = earlier["study"]["set"], new["study"]["set"]
    # A saved fit can be the start of a result that sets more values; any other result would be out of date.
    if not (fixed_then.items() <= fixed_now.items() if command == "fit" else fixed_then == fixed_now):
        return False
    shared = then.keys() & now.keys() - (fixed_now.keys() - fixed_then.keys())
    return all(math.isclose(then[name], now[name], rel_tol=_SAME_ESTIMATE) for name in shared)


def _estimates(saved: Saved) -> dict[str, float]:
    found = saved["result"].get("fit", saved["result"]).get("parameters")
    return {name: value for name, value in found.items() if isinstance(value, float)} if isinstance(found, dict) else {}


def _same_model_and_data(one: Saved, other: Saved) -> bool:
    studies = one.get("study"), other.get("study")
    return studies[0] is not None and studies[1] is not None and all(studies[0][k] == studies[1][k] for k in _CONTENT)
