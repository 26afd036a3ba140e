"""The figures of each kind of result. The module named for `Result.kind` has `figures(result)`.

That yields (name, figure) pairs, the main figure first. A figure's label is its caption. One that is made by
`style.panels` can also be drawn on a user's own Axes.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import find_spec
from io import BytesIO
from itertools import islice
from typing import TYPE_CHECKING, Any

from episwarm.errors import InputError, listed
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
    from episwarm.report.plots.style import with_titles_fitted

    if find_spec(module := f"{__name__}.{result.kind}"):
        yield from ((name, with_titles_fitted(figure)) for name, figure in import_module(module).figures(result))


def plot(result: Result, name: str | None = None, ax: Any = None, panel: str | None = None) -> Any:
    """See `Result.plot`."""
    from episwarm.report.plots.canvas import given_axes, on_callers_axes

    if ax is None and panel is not None:
        raise InputError("A panel is drawn on an Axes of yours. Give ax= too.")
    with _styled():
        position, figure = _find(result, name)
        if ax is None:
            return figure
        own, first = given_axes(ax), None if panel is None else _panel_number(figure, panel)
        # Artists cannot move between figures, so this one is drawn again, with the user's Axes in place of its own.
        figures = _figures(result)
        list(islice(figures, position))
        with on_callers_axes(own, first):
            next(figures)
    return ax


def _find(result: Result, wanted: str | None) -> tuple[int, Figure]:
    names: list[str] = []
    for name, figure in _figures(result):
        if wanted in (None, name):
            return len(names), figure
        names.append(name)
    if not names:
        raise InputError("This result has nothing to plot.")
    raise InputError(f"This result has no figure {wanted!r}. It has {listed(names, len(names))}.")


def _panel_number(figure: Figure, wanted: str) -> int:
    from episwarm.report.plots.style import label

    titles = [" ".join(axes.get_title("left").split()) for axes in figure.axes]
    for title in (wanted, f"{wanted} (control)"):
        if (shown := " ".join(label(title).split())) in titles:
            return titles.index(shown)
    raise InputError(f"This figure has no panel {wanted!r}. It has {listed(filter(None, titles), 20) or 'no titles'}.")


def all_figures(result: Result) -> dict[str, Figure]:
    with _styled():
        return dict(_figures(result))


def rendered(figure: Figure, form: str, dpi: int = 200) -> bytes:
    """The figure as "png", "svg" or "pdf"; the same figure gives the same bytes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if form == "png" else {}  # for speed
    with _styled(), BytesIO() as buffer:
        if engine := figure.get_layout_engine():
            # Left to `savefig`, the layout would cost a second drawing, and be worked out again for each format.
            FigureCanvasAgg(figure)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format=form, dpi=dpi, metadata=undated, **packing)
        return buffer.getvalue()
