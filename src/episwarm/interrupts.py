"""Ctrl-C in blocks that would lose it, or must not be cut short by it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

Handler = Callable[[int, Any], object]


@contextmanager
def _handled_by(wrap: Callable[[Handler], Handler]) -> Iterator[None]:
    """Only the main thread hears signals, and a handler that is not Python's is left alone."""
    main = threading.current_thread() is threading.main_thread()
    if not main or not callable(previous := signal.getsignal(signal.SIGINT)):
        yield
        return
    signal.signal(signal.SIGINT, wrap(previous))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def interrupt_kept() -> Iterator[None]:
    """Ctrl-C leaves the block as KeyboardInterrupt, even if the code within catches it or turns it into an error."""
    heard = []

    def noting(previous: Handler) -> Handler:
        def hear(number: int, frame: Any) -> None:
            try:
                previous(number, frame)
            except KeyboardInterrupt:
                heard.append(number)
                raise

        return hear

    try:
        with _handled_by(noting):
            yield
    finally:
        if heard:
            raise KeyboardInterrupt


@contextmanager
def interrupt_ignored() -> Iterator[None]:
    with _handled_by(lambda previous: lambda number, frame: None):
        yield
