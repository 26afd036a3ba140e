"""One function over many items: on local cores, or on a Dask cluster. Batches, repeats and bootstraps all come here."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any, Self, TypeVar

from episwarm.errors import check_count
from episwarm.executor import cluster, local
from episwarm.executor.calls import inside_a_call
from episwarm.kernel.threads import cores
from episwarm.progress import task

T = TypeVar("T")
R = TypeVar("R")


class Executor:
    """A context manager. Functions and items must pickle, and each result must depend on its item alone.

    `workers` counts local processes, the calling one included. With a `scheduler`, the cluster has its own.
    """

    def __init__(self, scheduler: str | None = None, workers: int | None = None) -> None:
        check_count("number of workers", workers, 1)
        nested = inside_a_call()
        self._scheduler = None if nested else scheduler
        self._workers = 1 if nested else workers or cores()
        self._client: Any = None
        self._open = ExitStack()

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._client = self._open.enter_context(cluster.connected(self._scheduler))
        return self

    def __exit__(self, *error: object) -> None:
        self._open.close()

    def completed(self, function: Callable[[T], R], items: Iterable[T], title: str) -> Iterator[tuple[int, R]]:
        """The index and result of each item as it ends. An error in one is raised here, and stops the rest."""
        todo = list(items)
        if self._scheduler is None:
            results = local.completed(function, todo, self._workers)
        else:
            results = cluster.completed(self._client, function, todo)
        # Leaving the block stops the work even where the caller still holds this iterator.
        self._open.callback(results.close)
        with task(title, len(todo)) as advance, closing(results):
            for found in results:
                advance(1)
                yield found

    def map(self, function: Callable[[T], R], items: Iterable[T], title: str) -> list[R]:
        """The results in the order of the items."""
        found = dict(self.completed(function, items, title))
        return [found[index] for index in range(len(found))]

    def until_interrupted(self, function: Callable[[T], R], items: Sequence[T], title: str) -> list[R | None]:
        """As `map`, but after Ctrl-C with None for each item that was not done, unless that is all of them."""
        found: dict[int, R] = {}
        try:
            for index, result in self.completed(function, items, title):
                found[index] = result
        except KeyboardInterrupt:
            if not found:
                raise
        return [found.get(index) for index in range(len(items))]
