"""Local cores. The calling process starts on the items at once; workers join it if there is enough to do."""

import os
import pickle
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import nullcontext, suppress
from importlib import import_module
from queue import SimpleQueue
from typing import Any

from episwarm.executor.calls import call, call_packed
from episwarm.interrupts import interrupt_kept
from episwarm.kernel.threads import one_thread

# A worker needs about a second to import and compile, so it helps only with more seconds of work than this.
WORTH_A_WORKER = 1.5
_QUICKEST_ITEM = 0.02  # seconds; hardly any fit takes less
_POLL_SECONDS = 0.1
_ONE_BLAS_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def completed(function: Callable[[Any], Any], items: Sequence[Any], workers: int) -> Generator[tuple[int, Any]]:
    processes = _Workers(function, items, min(workers, len(items)) - 1)
    left = len(items)
    try:
        while left:
            if processes.finished.empty() and (index := processes.take()) is not None:
                # A search answers Ctrl-C with its best point so far, which must not pass for a result.
                with interrupt_kept(), one_thread() if processes.pool else nullcontext():
                    result = call(function, items[index])
                processes.note_one_done()
            else:
                index, future = processes.finished.get()
                if isinstance(future.exception(), BrokenExecutor):  # Its worker was killed, so it is done here.
                    processes.waiting.append(index)
                    continue
                result = future.result()
            left -= 1
            yield index, result
    except KeyboardInterrupt:
        while not processes.finished.empty():  # What has ended can still be saved.
            index, future = processes.finished.get()
            if future.exception() is None:
                yield index, future.result()
        raise
    finally:
        processes.stop()


class _Workers:
    """The worker processes, and the thread that starts them. Whoever is free takes the next waiting item."""

    def __init__(self, function: Callable[[Any], Any], items: Sequence[Any], size: int) -> None:
        self.waiting = deque(range(len(items)))
        self.finished: SimpleQueue[tuple[int, Future[Any]]] = SimpleQueue()
        self.pool: Any = None
        self._function, self._items, self._size = function, items, size
        self._end_times = [time.monotonic()]
        self._stopped = threading.Event()
        self._starter = threading.Thread(target=self._start_when_worthwhile, daemon=True)
        if size > 0:
            self._starter.start()

    def take(self) -> int | None:
        try:
            return None if self._stopped.is_set() else self.waiting.popleft()
        except IndexError:
            return None

    def note_one_done(self) -> None:
        self._end_times.append(time.monotonic())

    def stop(self) -> None:
        self._stopped.set()
        if self._size > 0:
            self._starter.join()
        if self.pool:
            self.pool.shutdown(kill_workers=True)

    def _seconds_left(self) -> float:
        """The first item pays for imports and compiling, so it says little until it has run long."""
        now, (start, *ends) = time.monotonic(), self._end_times
        if now - start < WORTH_A_WORKER / 2 and len(ends) < 3:
            return _QUICKEST_ITEM * len(self.waiting)
        return (now - (ends[0] if ends else start)) / max(len(ends), 1) * len(self.waiting)

    def _start_when_worthwhile(self) -> None:
        while self._seconds_left() <= WORTH_A_WORKER:
            if self._stopped.wait(_POLL_SECONDS):
                return
        # Where no process can be started, the caller does it all.
        with suppress(OSError, NotImplementedError, AssertionError):
            size, packed = max(min(self._size, len(self.waiting)), 1), pickle.dumps(self._function)
            self.pool = start_pool(size)
            for _ in range(size):
                ready = self.pool.submit(_warm_up, getattr(self._function, "func", self._function).__module__)
                # A second feeder keeps an item queued, so the worker never waits for this busy process.
                for spare in (0, 2 * size + 1):
                    threading.Thread(target=self._feed, args=(ready, packed, spare), daemon=True).start()

    def _feed(self, ready: Future[None], function: bytes, spare: int) -> None:
        """Hand out items one at a time for as long as more than `spare` are waiting."""
        if ready.exception() is not None:
            return
        while len(self.waiting) > spare and (index := self.take()) is not None:
            try:
                future = self.pool.submit(call_packed, function, pickle.dumps(self._items[index]))
            except Exception as error:
                future = Future()
                future.set_exception(error)
            failed = future.exception()
            self.finished.put((index, future))
            if failed:
                return


def start_pool(size: int) -> Any:
    """Worker processes that never hear Ctrl-C. It is blocked for the calling thread, so call this off the main one."""
    from loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(size, initializer=_initialize_worker, initargs=(os.getpid(),), env=_ONE_BLAS_THREAD)
    if os.name == "posix":
        from multiprocessing import resource_tracker

        # Workers inherit this thread's mask, so Ctrl-C cannot reach one even as it starts up.
        # Starting the tracker clears the mask, so that comes first.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    return pool


def _initialize_worker(parent: int) -> None:
    def follow_parent() -> None:
        while os.name != "posix" or os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()


def _warm_up(module: str) -> None:
    """No item is handed to a worker that is still importing: the caller might finish it sooner."""
    import_module(module)
