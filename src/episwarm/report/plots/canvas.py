"""Where a figure is drawn: on a Figure of its own, or on Axes that a user lends."""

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

        return rendered(self, "png", dpi=110)


@dataclass
class _Loan:
    offered: list[Axes]
    first_panel: int
    taken: list[Axes] = field(default_factory=list)


_LOAN: ContextVar[_Loan | None] = ContextVar("loan", default=None)


def given_axes(ax: Any) -> list[Axes]:
    found = list(np.ravel(np.array(ax, dtype=object)))
    if not found or not all(isinstance(axes, Axes) for axes in found):
        raise InputError(f"ax= takes a Matplotlib Axes, or a list or array of them; not this {type(ax).__name__}.")
    return found


@contextmanager
def lent(axes: list[Axes], first_panel: int) -> Iterator[None]:
    """The next figure that is begun in this block has these Axes as its panels."""
    token = _LOAN.set(loan := _Loan(axes, first_panel))
    try:
        yield
    finally:
        _LOAN.reset(token)
    if not loan.taken:
        raise InputError("This figure arranges its own panels, so it cannot be drawn on yours. Leave out ax=.")


def with_lent_axes(grid: list[Axes]) -> list[Axes]:
    """The panels of a new figure. Those for which nothing is lent are drawn as ever, and seen by no one."""
    if (loan := _LOAN.get()) is None or loan.taken:
        return grid
    loan.taken = loan.offered[: len(grid) - loan.first_panel]
    return [*grid[: loan.first_panel], *loan.taken, *grid[loan.first_panel + len(loan.taken) :]]


def lent_axes() -> list[Axes]:
    """The user's Axes that are being drawn on; usually none."""
    return loan.taken if (loan := _LOAN.get()) else []
