"""The two ways in which episwarm fails, and what their messages share."""

import math
import re
from collections.abc import Iterable
from numbers import Integral

_LOOSE_MATCH = 4  # more keystrokes than any misspelling is allowed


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
    """A sentence that offers the known names nearest to `name`, or lists them all when none is near.

    `known` holds only the names that would be accepted in its place.
    """
    options = list(dict.fromkeys(known))
    if near := nearest(name, options):
        return "Did you mean '" + "' or '".join(near) + "'?"
    return choices(options)


def choices(known: Iterable[str]) -> str:
    return f"Choose from: {names}." if (names := listed(known)) else "There are none to choose from."


def nearest(name: str, known: Iterable[str]) -> list[str]:
    """The known name that `name` is most likely a slip for, or two or three that tie, or none."""
    slips = {option: _slips(name[:100], option[:100]) for option in known if option != name}
    fewest = min(slips.values(), default=math.inf)
    near = [option for option, count in slips.items() if count == fewest < math.inf]
    return near if len(near) <= 3 else []


def _slips(typed: str, meant: str) -> float:
    """How far apart two names are, in keystrokes; infinite where they are simply different names."""
    typed, meant = (re.sub(r"[\s_-]+", " ", name.casefold()).strip() for name in (typed, meant))
    if (ending := re.search(r"\.[a-z]+$", typed)) and meant.endswith(ending[0]):  # Files of one type share that much.
        typed, meant = typed.removesuffix(ending[0]), meant.removesuffix(ending[0])
    if typed.replace("0", "o") == meant.replace("0", "o"):
        return 0
    if (digits := re.findall(r"\d+", typed)) and digits != re.findall(r"\d+", meant):  # R0 is not R, nor 2021 2020.
        return math.inf
    length = max(len(typed), len(meant))
    if length <= 3:  # Another letter makes another name, as with Sh and Sm. Only swaps and doubled letters are slips.
        return 1 if set(typed) == set(meant) else math.inf
    allowed = 1 if length < 8 else 2 if length < 16 else 3
    if abs(len(typed) - len(meant)) <= allowed and len(set(typed) ^ set(meant)) <= 2 * allowed:  # a quick test first
        edits = _edits(typed, meant)
        if edits <= allowed:
            return edits
    shortened = len(typed) >= 3 and re.search(rf"\b{re.escape(typed)}", meant)  # "cases" for "New cases"
    plural = re.sub(r"ies$", "y", typed) == meant
    return _LOOSE_MATCH if shortened or plural else math.inf


def _edits(one: str, other: str) -> int:
    """The Damerau-Levenshtein distance: letters added, dropped, changed, or swapped with a neighbour."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(one):
        above, row = rows[-1], [i + 1]
        for j, wanted in enumerate(other):
            row.append(min(above[j] + (letter != wanted), above[j + 1] + 1, row[j] + 1))
            if i and j and letter == other[j - 1] and one[i - 1] == wanted:
                row[-1] = min(row[-1], rows[-2][j - 1] + 1)
        rows.append(row)
    return rows[-1][-1]


def check_count(name: str, value: object, least: int, most: float = math.inf, *, required: bool = False) -> None:
    """Refuse anything but a whole number from `least` to `most` or, unless one is `required`, None."""
    if value is None and not required:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        valid = f"from {least:,} to {most:,}" if math.isfinite(most) else f"of at least {least}"
        raise InputError(f"The {name} must be a whole number {valid}, not {value!r}.")
