"""The figures of each kind of result. The module named for `Result.kind` has `figures(result)`.

That yields (name, figure) pairs, the main figure first. A figure's label is its caption.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from io import BytesIO
from typing import TYPE_CHECKING

from episwarm.results import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@contextmanager
def _styled() -> Iterator[None]:
    import matplotlib

    from episwarm.report.plots.style import SETTINGS

    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|constrained_layout|Matplotlib currently does not support")
        yield


def _figures(result: Result) -> Iterator[tuple[str, Figure]]:
    yield from (import_module(f"episwarm.report.plots.{result.kind}").figures(result))


def main_figure(result: Result) -> Figure:
    with _styled():
        return next(_figures(result))[1]


def all_figures(result: Result) -> dict[str, Figure]:
    with _styled():
        return dict(_figures(result))


def rendered(figure: Figure, form: str, dpi: int = 200) -> bytes:
    """The figure as "png", "svg" or "pdf"; the same figure gives the same bytes."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    with _styled(), BytesIO() as buffer:
        figure.savefig(buffer, format=form, dpi=dpi, metadata=undated)
        figure.set_layout_engine("none")  # The layout is half of the work, and holds for the next format.
        return buffer.getvalue()
