"""Numbered periods: whether 2024-03 is a week or a month, and whether a week is ISO's (from Monday) or MMWR's."""

import math
import re
from collections.abc import Collection

from episwarm.data.layout.table import Table
from episwarm.data.source import Period, Source, Weeks, setting
from episwarm.data.time.calendar import week_start
from episwarm.data.words import units_in, words_in

Numbered = Collection[tuple[int, int]]  # pairs of year and number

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
_EPIDEMIOLOGICAL = re.compile(r"\b(se|ew|semepi|epi|epid|epiweeks?|epiwk|epiyear|epidemiolog\w*)\b")
_ISO_SPELLING = re.compile(r"\d{4}-?W\d\d?(-\d)?", re.IGNORECASE)


def week_or_month(
    table: Table, source: Source, name: str, heading: str, numbered: Numbered, usual: Period
) -> tuple[Period, list[str]]:
    """By the column's `heading`, else by the numbers, else by the keys; else the `usual`, with a warning."""
    units, numbers = units_in(heading), {number for _, number in numbered}
    past_december = sum(number > 12 for _, number in numbered) > 1 or {12, 13} <= numbers
    if "week" in units or (past_december and "month" not in units):
        return "week", []
    if "month" in units or source.begins == "month":
        return "month", []
    if source.weeks or source.begins == "week" or (usual == "week" and max(numbers) > 12):
        return "week", []
    if any(number == 12 and (year + 1, 1) in numbered for year, number in numbered) or (
        usual == "month" and "date" in units
    ):
        return "month", []
    other = setting("weeks", "iso", "mmwr") if usual == "month" else setting("begins", "month")
    return usual, [
        f"{table.origin}: nothing shows whether the numbers in {name} are weeks or months, so they are read as "
        f"{usual}s. If they are not, {other}."
    ]


def find_system(table: Table, name: str, weeks: Numbered, example: str) -> tuple[Weeks, list[str]]:
    """The system that the weeks follow, with a warning where nothing settles it. `example` is a week as written."""
    long_years = {year for year, week in weeks if week == 53}
    short_years = {year for year, week in weeks if week == 52 and (year + 1, 1) in weeks} - long_years
    columns = {"".join(words_in(column)) for column in table.columns}
    own, titles = words_in(f"{name} {example}"), words_in(table.titles)
    for evidence in (
        [system for system in _SYSTEMS if all(_is_long(year, system) for year in long_years)],
        [system for system in _SYSTEMS if _WORDS[system].intersection(own)],
        [system for system in _SYSTEMS if _LAYOUTS[system] & columns],
        [system for system in _SYSTEMS if _WORDS[system].intersection(titles)],
        [system for system in _SYSTEMS if not any(_is_long(year, system) for year in short_years)],
    ):
        if len(evidence) == 1:
            return evidence[0], []
    # In a title, 'se' is an everyday word.
    if _EPIDEMIOLOGICAL.search(" ".join([*own, *(word for word in titles if len(word) > 2)])):
        return "mmwr", [
            f"{table.origin}: the weeks in {name} are called epidemiological, so they are read as MMWR weeks, from "
            f"Sunday, as in the Americas. For ISO weeks, from Monday, {setting('weeks', 'iso')}."
        ]
    if _ISO_SPELLING.fullmatch(example):
        return "iso", []
    return "iso", [
        f"{table.origin}: nothing shows whether the weeks in {name} are ISO or MMWR weeks, so they are read as ISO "
        f"weeks, from Monday. For MMWR weeks, from Sunday, {setting('weeks', 'mmwr')}."
    ]


def _is_long(year: int, system: Weeks) -> bool:
    return not math.isnan(week_start(year, 53, system))
