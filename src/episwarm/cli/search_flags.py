"""The flags of a search, declared once for every command that runs one."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from episwarm.optimizers.names import OPTIMIZERS

# What a command is given in their place: the keyword arguments of its function.
Search = dict[str, Any]


def _search(
    optimizer: Annotated[
        str | None, typer.Option(metavar="NAME", help=f"auto (default), {', '.join(OPTIMIZERS[1:])}.")
    ] = None,
    population: Annotated[int | None, typer.Option(metavar="N", help="The size of the swarm.")] = None,
    iterations: Annotated[int | None, typer.Option(metavar="N", help="The number of generations.")] = None,
    no_polish: Annotated[
        bool, typer.Option("--no-polish", help="Skip the local search that finishes the swarm's work.")
    ] = False,
) -> Search:
    return {
        "optimizer": optimizer,
        "population": population,
        "iterations": iterations,
        "polish": False if no_polish else None,
    }


def with_search_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Put the flags in place of the command's argument `search`. One that the command declares itself is left to it."""
    own = inspect.signature(command, eval_str=True).parameters
    flags = {name: flag for name, flag in inspect.signature(_search).parameters.items() if name not in own}

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        search = _search(**{name: given.pop(name) for name in flags})
        command(search={key: value for key, value in search.items() if key not in own}, **given)

    parameters = [one for name in own for one in (flags.values() if name == "search" else [own[name]])]
    with_flags.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_flags.__annotations__ = {one.name: one.annotation for one in parameters}
    return with_flags
