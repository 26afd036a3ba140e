"""Ctrl-C in blocks that would lose it, or must not be cut short by it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any


def _present_handler() -> Any:
    """None where it cannot be replaced: off the main thread, or if Python did not set it."""
    return signal.getsignal(signal.SIGINT) if threading.current_thread() is threading.main_thread() else None


@contextmanager
def _handled_by(handler: Any) -> Iterator[None]:
    previous = signal.signal(signal.SIGINT, handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


@contextmanager
def interrupt_kept() -> Iterator[None]:
    """Ctrl-C leaves the block as KeyboardInterrupt, even if the code within catches it or turns it into an error."""
    previous, heard = _present_handler(), []

    def hear(number: int, frame: Any) -> None:
        try:
            previous(number, frame)
        except KeyboardInterrupt:
            heard.append(number)
            raise

    try:
        with _handled_by(hear) if callable(previous) else nullcontext():
            yield
    finally:
        if heard:
            raise KeyboardInterrupt


def interrupt_ignored() -> AbstractContextManager[None]:
    return nullcontext() if _present_handler() is None else _handled_by(signal.SIG_IGN)
