"""The libraries of the `standards` extra."""

from importlib import import_module
from typing import Any

from episwarm.errors import InputError


def library(name: str) -> Any:
    """The module, or an error that says how to install it."""
    try:
        return import_module(name)
    except ImportError:
        raise InputError(
            f"SBML and PEtab need {name}, which is not installed. Install episwarm with its extra, "
            'as in pip install ".[standards]".'
        ) from None
