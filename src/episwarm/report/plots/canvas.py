"""Where a figure is drawn: on a Figure of its own, or on Axes that the caller gives."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.errors import InputError


class Chart(Figure):
    """A notebook shows a plain Figure only once pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        from episwarm.report.plots import rendered

        engine, png = self.get_layout_engine(), rendered(self, "png", dpi=110)
        self.set_layout_engine(engine)  # The user may go on to change the figure.
        return png


@dataclass
class _CallersAxes:
    offered: list[Axes]
    first_panel: int | None  # None: the caller chose none
    taken: list[Axes] = field(default_factory=list)


_GIVEN: ContextVar[_CallersAxes | None] = ContextVar("callers_axes", default=None)


def given_axes(ax: Any) -> list[Axes]:
    found = list(np.ravel(np.array(ax, dtype=object)))
    if not found or not all(isinstance(axes, Axes) for axes in found):
        raise InputError(f"ax= takes a Matplotlib Axes, or a list or array of them; not this {type(ax).__name__}.")
    return found


@contextmanager
def on_callers_axes(axes: list[Axes], first_panel: int | None) -> Iterator[None]:
    """The next figure that is begun in this block has these Axes as its panels."""
    token = _GIVEN.set(given := _CallersAxes(axes, first_panel))
    try:
        yield
    finally:
        _GIVEN.reset(token)
    if not given.taken:
        raise InputError("This figure arranges its own panels, so it cannot be drawn on yours. Leave out ax=.")


def with_callers_axes(grid: list[Axes]) -> list[Axes]:
    """The panels of a new figure. Those for which no Axes is given are drawn as ever, and seen by no one."""
    if (given := _GIVEN.get()) is None or given.taken:
        return grid
    first = given.first_panel or 0
    given.taken = given.offered[: len(grid) - first]
    return [*grid[:first], *given.taken, *grid[first + len(given.taken) :]]


def all_on_one_axes() -> bool:
    """Whether the caller gave a single Axes and chose no panel. A figure may then put all its curves there."""
    return (given := _GIVEN.get()) is not None and len(given.offered) == 1 and given.first_panel is None


def callers_axes() -> list[Axes]:
    """The user's Axes that are being drawn on; usually none."""
    return given.taken if (given := _GIVEN.get()) else []
