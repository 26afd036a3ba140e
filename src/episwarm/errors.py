"""The two ways in which episwarm fails, and what their messages share."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral


class EpiswarmError(Exception):
    """A failure whose message is written for the user."""


class InputError(EpiswarmError, ValueError):
    """Bad input (exit status 2). The message names the file, the place and the mend."""


class ComputationError(EpiswarmError, RuntimeError):
    """Valid input that has no answer (exit status 1): a blow-up, no convergence, a limit that cannot be met."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """The items with commas between, cut short after `most`."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest of the known names, or lists them when none is near."""
    options = list(dict.fromkeys(known))
    folded = {option.casefold(): option for option in options}
    if near := difflib.get_close_matches(name.casefold()[:100], folded, n=1):
        return f"Did you mean '{folded[near[0]]}'?"
    return f"Choose from: {listed(options)}." if options else "There are none to choose from."


def check_count(name: str, value: object, least: int, most: float = math.inf, *, required: bool = False) -> None:
    """Refuse anything but a whole number from `least` to `most` or, unless one is `required`, None."""
    if value is None and not required:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        valid = f"from {least:,} to {most:,}" if math.isfinite(most) else f"of at least {least}"
        raise InputError(f"The {name} must be a whole number {valid}, not {value!r}.")
