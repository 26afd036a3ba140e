"""Run a command's work with progress on the terminal, then print and save its result."""

from __future__ import annotations

import atexit
import gc
import json
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from episwarm import progress
from episwarm.errors import InputError
from episwarm.interrupts import interrupt_kept

if TYPE_CHECKING:
    from episwarm.report.pictures import DrawingAhead
    from episwarm.results import Result, Table

R = TypeVar("R", bound="Result")
INTERRUPTED = 130
_MOST_ROWS = 60


def printable(text: str) -> str:
    """Text from a user's file must not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\ufffd", text)


def deliver(work: Callable[[], R], as_json: bool, out: Path | None, ahead: DrawingAhead | None = None) -> R:
    """The folder is tried before the work, and the result is printed even if it then cannot be saved."""
    if out is not None:
        from episwarm.folder import check_writable

        check_writable(out)
    with progress_bars(), rare_collections():
        result = work()
    hurried = result.interrupted
    try:
        show(result, as_json)
    except KeyboardInterrupt:
        hurried = True
        raise
    finally:
        if out is not None:
            _save(result, out, hurried, ahead)
    if result.interrupted:
        sys.exit(INTERRUPTED)
    return result


def _save(result: Result, out: Path, hurried: bool, ahead: DrawingAhead | None = None) -> None:
    try:
        with interrupt_kept(), progress_bars(), rare_collections():
            from episwarm.report.saving import write_result

            written, set_aside = write_result(result, out, hurried, ahead)
    except KeyboardInterrupt:
        if not hurried:  # Ctrl-C among the figures still keeps the numbers.
            _save(result, out, hurried=True)
        raise
    for place in set_aside:
        print(printable(f"Earlier results that do not go with these were moved to {place}."), file=sys.stderr)
    print(printable(f"Saved {written[0]} and {len(written) - 1} more files beside it."), file=sys.stderr)


def show(result: Result, as_json: bool) -> None:
    try:
        if as_json:
            print(json.dumps(result.to_dict(), allow_nan=False))
        else:
            _show_text(result)
        sys.stdout.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"The output cannot be written: {error.strerror}.") from None


def _show_text(result: Result) -> None:
    from rich.console import Console

    # In a pipe or a file nothing is wrapped, so that no number is cut.
    console = Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000)
    if study := getattr(result, "study", None):
        console.print(printable(study.name), style="bold")
    for sentence in result.findings():
        console.print(printable(sentence))
    for table in result.tables():
        if table.shown and (rows := table.rows()):
            console.print()
            console.print(printable(table.title), style="bold")
            console.print(_grid(table, rows))
    if result.warnings:
        console.print()
    for warning in result.warnings:
        console.print(printable(f"Warning: {warning}"), style="yellow")


def _grid(table: Table, rows: list[tuple[object, ...]]) -> object:
    from rich import box
    from rich.table import Table as Grid
    from rich.text import Text

    from episwarm.results import cell

    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, column in zip(table.columns, zip(*rows, strict=True), strict=True):
        numeric = any(isinstance(value, int | float) for value in column)
        grid.add_column(Text(printable(title)), justify="right" if numeric else "left", overflow="fold")
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:10], (f"({len(rows) - 20} more)",), *rows[-10:]]
    for row in rows:
        grid.add_row(*(Text(printable(cell(value))) for value in row))
    return grid


@contextmanager
def rare_collections() -> Iterator[None]:
    from episwarm.report.pictures import ALLOCATIONS_BETWEEN_COLLECTIONS

    atexit.register(gc.freeze)  # Collecting on the way out would take a third of a second.
    usual = gc.get_threshold()
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextmanager
def progress_bars() -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:

        @contextmanager
        def watch(title: str, total: int | None) -> Iterator[progress.Advance]:
            bar = bars.add_task(printable(title), total=total)
            try:
                yield lambda steps: bars.advance(bar, steps)
            finally:
                bars.remove_task(bar)

        with progress.watching(watch):
            yield
