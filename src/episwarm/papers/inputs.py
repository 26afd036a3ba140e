"""The bundled studies and their data, as the experiments need them."""

import tomllib
from typing import Any

import numpy as np

import episwarm
from episwarm.arrays import Floats


def study(name: str, **replaced: Any) -> episwarm.Study:
    """A bundled study, with the given tables in place of its own."""
    return episwarm.Study.from_dict(tables(name) | replaced, folder=episwarm.example(name).parent)


def tables(name: str) -> dict[str, Any]:
    return tomllib.loads(episwarm.example(name).read_text(encoding="utf-8"))


def series(name: str, column: str) -> tuple[Floats, Floats]:
    """Times and values of a bundled study's data. The dated ones are evenly spaced, and become 0, 1, 2, ..."""
    source = tables(name)["data"]
    read = episwarm.read_data(episwarm.example(name).with_name(source["file"]), column, time=source.get("time"))
    times = range(len(read.time)) if isinstance(read.time[0], str) else read.time
    return np.array(times, dtype=float), read.values


def stop_if_interrupted(interrupted: bool) -> None:
    """A search cut short by Ctrl-C must not be set beside a published figure."""
    if interrupted:
        raise KeyboardInterrupt
