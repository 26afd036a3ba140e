"""What to draw, as plain numbers. `report` draws it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from episwarm.arrays import Floats


@dataclass(frozen=True, eq=False)
class Line:
    """A `bundle` has a column of `y` for each of its many lines; a `baseline` is what the others are set against."""

    label: str
    x: Floats
    y: Floats
    style: Literal["line", "steps", "bundle", "baseline", "data", "points"] = "line"
    colour: int = 0  # its place in the palette


@dataclass(frozen=True, eq=False)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: Sequence[Line]
    log: str = ""  # the axes that are logarithmic: "x", "y" or "xy"


@dataclass(frozen=True, eq=False)
class Chart:
    name: str
    caption: str
    panels: Sequence[Panel]
