"""Share a batch among the processor's cores."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from threading import Event

_limit: ContextVar[int | None] = ContextVar("threads", default=None)
_over: ContextVar[Event | None] = ContextVar("over", default=None)


def cores() -> int:
    """The cores that this process may use, or `EPISWARM_THREADS` of them."""
    asked = os.environ.get("EPISWARM_THREADS", "")
    if asked.isdecimal() and int(asked) > 0:
        return int(asked)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep batches on the calling thread, for work that is already shared out."""
    token = _limit.set(1)
    try:
        yield
    finally:
        _limit.reset(token)


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    # Keyed by process, since a forked child inherits the pool but none of its threads.
    return ThreadPoolExecutor(workers, "episwarm")


def in_chunks(work: Callable[[slice], None], count: int, chunk: int) -> None:
    """Call `work` on each slice of `chunk` rows. Ctrl-C is heard between slices, so each should be brief."""
    slices = [slice(start, start + chunk) for start in range(0, count, chunk)]
    threads = 1 if len(slices) < 2 else min(_limit.get() or cores(), len(slices))
    queue, over = iter(slices), _over.get()

    def drain(over: Event | None) -> None:
        for rows in queue:
            if over is not None and over.is_set():
                raise CancelledError
            work(rows)

    def share(over: Event) -> None:
        _limit.set(1)
        _over.set(over)
        drain(over)

    if threads == 1:
        drain(over)
        return
    over = Event()
    pool = _pool(os.getpid(), cores() - 1)
    others = [pool.submit(copy_context().run, share, over) for _ in range(threads - 1)]
    try:
        copy_context().run(share, over)
        for other in others:
            if not other.cancel():
                other.result()
    finally:
        over.set()  # After an interrupt or an error, the other threads stop at their next slice, however deep.
