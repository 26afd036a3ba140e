"""A Dask cluster. All that a worker needs travels with its task, and Dask redoes the tasks of one that dies."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

from episwarm.errors import ComputationError, EpiswarmError, InputError
from episwarm.executor.calls import call_packed
from episwarm.version import __version__

CONNECT_SECONDS = 4.0
PATIENCE_SECONDS = 60.0  # with a cluster that has no worker
SILENCE_SECONDS = 120.0  # with a scheduler that does not answer
_CLOSE_SECONDS = 2.0


@contextmanager
def connected(address: str) -> Iterator[Any]:
    if not isinstance(address, str) or not address.strip():
        raise InputError("The scheduler's address is empty. Give the one that `dask scheduler` prints.")
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'episwarm[dask]'") from None
    except Exception as error:
        raise InputError(f"Dask cannot start ({_reason(error)}). Check its configuration files.") from None

    class Client(distributed.Client):  # type: ignore[misc, name-defined]
        def __del__(self) -> None:
            """It is closed below. Dask would try again here, and print a traceback if the scheduler is silent."""

    with _unlogged():
        connect = partial(Client, address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        try:
            client = _within(5 * CONNECT_SECONDS, connect)
        except Exception as error:
            # Dask reads the first bytes of any answer as the length of a message.
            reason = "something else does" if isinstance(error, MemoryError) else _reason(error)
            raise InputError(
                f"No Dask scheduler answers at {address} ({reason}). Check that `dask scheduler` is running and that "
                "this is the address it prints, not its dashboard's, or drop --scheduler to use local cores."
            ) from None
        try:
            yield client
        finally:
            with suppress(Exception):  # The work is over, and may have ended because the scheduler did.
                _within(_CLOSE_SECONDS, partial(client.close, timeout=_CLOSE_SECONDS))


def completed(client: Any, function: Callable[[Any], Any], items: Sequence[Any]) -> Generator[tuple[int, Any]]:
    distributed = import_module("distributed")
    packed_function, packed = pickle.dumps(function), [pickle.dumps(item) for item in items]
    with _connection_watched():
        # A task and not scattered data, which would be lost with the worker that held it.
        shared = client.submit(bytes, packed_function, pure=False)
        futures = client.map(call_packed, [shared] * len(packed), packed, version=__version__, pure=False)
        ended = distributed.as_completed(futures, loop=client.loop)
    pending = {future: index for index, future in enumerate(futures)}
    try:
        while pending:
            with _connection_watched():
                _wait(client, ended)
                future = next(ended)
            result = _result(future, distributed)
            future.release()
            yield pending.pop(future), result
    finally:
        for future in pending:  # Dask drops the tasks that nobody wants.
            future.release()


def _wait(client: Any, ended: Any) -> None:
    """Until a task has ended, or the cluster cannot end one."""
    had_workers = last_asked = time.monotonic()
    while not ended.has_ready():
        time.sleep(0.005)
        if client.status != "running":
            raise _lost()
        if (now := time.monotonic()) - last_asked > min(PATIENCE_SECONDS, 2):
            last_asked = now
            if _within(SILENCE_SECONDS, client.nthreads):
                had_workers = now
            elif now - had_workers > PATIENCE_SECONDS:
                raise ComputationError(
                    f"The Dask scheduler has had no worker for {PATIENCE_SECONDS:g} s. "
                    f"Start some with: dask worker {client.scheduler.address}"
                )


def _result(future: Any, distributed: Any) -> Any:
    try:
        return _within(SILENCE_SECONDS, future.result)
    except EpiswarmError:
        raise
    except distributed.KilledWorker:
        raise ComputationError("One task ended every Dask worker that tried it. They may lack memory.") from None
    except CancelledError:
        raise _lost() from None
    except Exception as error:
        if isinstance(error, ImportError | AttributeError | pickle.UnpicklingError) or "serializ" in str(error):
            raise InputError(
                f"The Dask cluster cannot load the work, or send it back ({_reason(error)}). Install episwarm "
                f"{__version__} for its scheduler and workers, with the same Python and libraries as here."
            ) from None
        if future.status != "error":
            raise _lost() from None
        raise ComputationError(
            f"A task failed on a Dask worker ({_reason(error)}). See that worker's log, or drop --scheduler."
        ) from error


@contextmanager
def _connection_watched() -> Iterator[None]:
    """Dask tells of a closed connection by many types of error, some as plain as `Exception`."""
    try:
        yield
    except EpiswarmError:
        raise
    except Exception as error:
        raise _lost() from error


def _lost() -> ComputationError:
    return ComputationError(
        "The connection to the Dask scheduler was lost, or the work was cancelled there. Check it, then rerun."
    )


def _reason(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")[:200]


def _within(seconds: float, call: Callable[[], Any]) -> Any:
    """Dask waits for ever on a peer that holds its connection open and says nothing. Such a call is left behind."""
    outcome: Future[Any] = Future()

    def run() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    thread.join(seconds)
    if not outcome.done():
        raise TimeoutError(f"no reply in {seconds:g} s")
    return outcome.result()


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask and its event loop log a traceback for each failure that is reported here in a sentence."""
    names = "distributed", "distributed.client", "tornado.application", "asyncio"
    levels = {log: log.level for log in map(logging.getLogger, names)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for log, level in levels.items():
            log.setLevel(level)
