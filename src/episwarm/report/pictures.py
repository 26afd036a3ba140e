"""A result's figures as files. Those of a run's early parts are drawn on a second core while the rest is worked out."""

import base64
import gc
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Self

from episwarm.report.plots import all_figures, rendered
from episwarm.results import Result

# Importing and drawing make many objects and little garbage. Python's usual 700 spends a sixth of the time on looking.
ALLOCATIONS_BETWEEN_COLLECTIONS = 100_000


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes
    pdf: bytes = b""

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


def draw(result: Result) -> list[Picture]:
    import matplotlib

    from episwarm.report.plots.fonts import quick_font

    with matplotlib.rc_context(quick_font()):
        return [
            Picture(name, str(figure.get_label()), rendered(figure, "png"), rendered(figure, "pdf"))
            for name, figure in all_figures(result).items()
        ]


class DrawingAhead:
    """A context manager with one worker process. Whatever that has not begun, or fails at, is drawn by the caller."""

    def __init__(self) -> None:
        self._begun: dict[Result, Future[list[Picture]]] = {}
        self._pool: Any = None
        # The pool's own queue cannot give a job back, so jobs wait in this thread's.
        self._queue = ThreadPoolExecutor(1)

    def __enter__(self) -> Self:
        from episwarm.executor.local import start_pool
        from episwarm.kernel.threads import cores

        def start() -> None:
            self._pool = start_pool(1)
            self._pool.submit(_prepare_worker)

        self._started = self._queue.submit(start if cores() > 1 else lambda: None)
        return self

    def __exit__(self, *error: object) -> None:
        self._queue.shutdown(wait=False, cancel_futures=True)
        with suppress(Exception):
            self._started.result()
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def begin(self, result: Result) -> None:
        if result not in self._begun:
            self._begun[result] = self._queue.submit(self._in_worker, result)

    def _in_worker(self, result: Result) -> list[Picture]:
        return list(self._pool.submit(draw, result).result())

    def draw_all(self, results: list[Result]) -> dict[Result, list[Picture]]:
        """The worker goes on from the first job that it was given, and the caller from the last, until they meet."""
        for result in results:
            self.begin(result)
        jobs = {result: job for result, job in reversed(self._begun.items()) if result in results}
        drawn = {result: draw(result) for result, job in jobs.items() if job.cancel()}
        for result, job in jobs.items():
            if result not in drawn:
                drawn[result] = draw(result) if job.exception() else job.result()
        return {result: drawn[result] for result in results}


def _prepare_worker() -> None:
    """While there is nothing to draw, pay for the imports, and for the fonts that a first figure loads."""
    gc.set_threshold(ALLOCATIONS_BETWEEN_COLLECTIONS)
    import matplotlib

    from episwarm.report.plots.fonts import quick_font
    from episwarm.report.plots.style import panels

    with matplotlib.rc_context(quick_font()):
        figure, [axes] = panels(1, "")
        axes.set_axis_off()
        axes.set_title("0")
        for form in ("png", "pdf"):
            rendered(figure, form, dpi=10)
    import_module("episwarm.workflows.run.result")
