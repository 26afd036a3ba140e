"""A Dask cluster. All that a worker needs travels with its task, and Dask redoes the tasks of one that dies."""

import logging
import pickle
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from episwarm.errors import ComputationError, InputError
from episwarm.executor.calls import call_packed
from episwarm.version import __version__

CONNECT_SECONDS = 4.0
PATIENCE_SECONDS = 60.0  # with a cluster that has no worker


@contextmanager
def connected(address: str) -> Iterator[Any]:
    if not isinstance(address, str) or not address.strip():
        raise InputError("The scheduler's address is empty. Give the one that `dask scheduler` prints.")
    try:
        distributed = import_module("distributed")
    except ImportError:
        raise InputError("A scheduler needs Dask. Install it with: pip install 'episwarm[dask]'") from None
    with _unlogged():
        try:
            client = distributed.Client(address.strip(), timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({str(error).rstrip('.')}). Check that `dask scheduler` is "
                "running and that this is the address it prints, or drop --scheduler to use local cores."
            ) from None
        try:
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=2)


@contextmanager
def _unlogged() -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in a sentence."""
    log = logging.getLogger("distributed")
    level = log.level
    log.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        log.setLevel(level)


def completed(client: Any, function: Callable[[Any], Any], items: Sequence[Any]) -> Generator[tuple[int, Any]]:
    distributed = import_module("distributed")
    # A task and not scattered data, which would be lost with the worker that held it.
    shared = client.submit(bytes, pickle.dumps(function), pure=False)
    packed = [pickle.dumps(item) for item in items]
    futures = client.map(call_packed, [shared] * len(packed), packed, version=__version__, pure=False)
    pending = {future: index for index, future in enumerate(futures)}
    ended = distributed.as_completed(futures, loop=client.loop)
    try:
        while pending:
            _wait(client, ended)
            future = next(ended)
            result = _result(future, distributed)
            future.release()
            yield pending.pop(future), result
    finally:
        for future in pending:  # Dask drops the tasks that nobody wants.
            future.release()


def _wait(client: Any, ended: Any) -> None:
    staffed = looked = time.monotonic()
    while not ended.has_ready():
        time.sleep(0.005)
        if client.status != "running":
            raise _lost()
        if (now := time.monotonic()) - looked > min(PATIENCE_SECONDS, 2):
            try:
                looked, staffed = now, now if client.nthreads() else staffed
            except (OSError, CancelledError):
                raise _lost() from None
            if now - staffed > PATIENCE_SECONDS:
                raise ComputationError(
                    f"The Dask scheduler has had no worker for {PATIENCE_SECONDS:g} s. "
                    f"Start some with: dask worker {client.scheduler.address}"
                )


def _result(future: Any, distributed: Any) -> Any:
    try:
        return future.result()
    except distributed.KilledWorker:
        raise ComputationError("One task ended every Dask worker that tried it. They may lack memory.") from None
    except CancelledError:
        raise _lost() from None
    except (ImportError, RuntimeError) as error:
        if isinstance(error, ImportError) or "deserialization" in str(error):
            raise InputError(
                f"The Dask cluster cannot load the work. Install episwarm {__version__} for its scheduler and workers."
            ) from None
        raise


def _lost() -> ComputationError:
    return ComputationError("The connection to the Dask scheduler was lost. Start it again, then rerun.")
