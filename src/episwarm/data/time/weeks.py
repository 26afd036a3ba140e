"""Numbered weeks -> dates. ISO weeks begin on Monday, the CDC's MMWR weeks on Sunday."""

import math
from collections.abc import Collection

from episwarm.data.layout.table import Table
from episwarm.data.source import Weeks, setting
from episwarm.data.time.calendar import week_start
from episwarm.data.words import words_in

_SYSTEMS: tuple[Weeks, Weeks] = ("iso", "mmwr")
_WORDS: dict[Weeks, set[str]] = {
    "iso": {"iso", "isoweek", "isoyear", "kw", "kalenderwoche", "meldewoche"},
    "mmwr": {"mmwr", "mmwrweek", "mmwryear", "cdc", "fluview", "ilinet"},
}
# Columns that only FluView's files (MMWR) and FluNet's (ISO) have.
_LAYOUTS: dict[Weeks, set[str]] = {
    "mmwr": {"regiontype", "ilitotal", "weightedili", "unweightedili", "totalspecimens"},
    "iso": {"whoregion", "fluregion"},
}


def find_system(table: Table, name: str, weeks: Collection[tuple[int, int]]) -> Weeks | None:
    """The system that the (year, week) pairs follow, or None where nothing tells."""
    long_years = {year for year, week in weeks if week == 53}
    short_years = {year for year, week in weeks if week == 52 and (year + 1, 1) in weeks} - long_years
    columns = {"".join(words_in(column)) for column in table.columns}
    for evidence in (
        [system for system in _SYSTEMS if all(_is_long(year, system) for year in long_years)],
        [system for system in _SYSTEMS if _WORDS[system].intersection(words_in(name))],
        [system for system in _SYSTEMS if _LAYOUTS[system] & columns],
        [system for system in _SYSTEMS if _WORDS[system].intersection(words_in(table.titles))],
        [system for system in _SYSTEMS if not any(_is_long(year, system) for year in short_years)],
    ):
        if len(evidence) == 1:
            return evidence[0]
    return None


def _is_long(year: int, system: Weeks) -> bool:
    return not math.isnan(week_start(year, 53, system))


def assumed_iso(table: Table, name: str) -> str:
    """The warning for weeks that could be of either system."""
    return (
        f"{table.origin}: nothing shows whether the weeks in {name} are ISO or MMWR weeks, so they are read as ISO "
        f"weeks, from Monday. For MMWR weeks, from Sunday, {setting('weeks', 'mmwr')}."
    )
