"""Times in parts: a year or a season, and a week, a month or a quarter."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from episwarm.data.cells import MARK, as_digits
from episwarm.data.languages import month_in, unaccented
from episwarm.data.layout.table import Table
from episwarm.data.source import Source
from episwarm.data.time.date_cell import PERIOD_LETTERS, common_era, unmarked, words_of
from episwarm.data.time.date_column import Times, find_language, read_dates
from episwarm.data.time.seasons import calendar_years, first_year, start_in_order
from episwarm.data.words import is_total, unit_of, units_in
from episwarm.errors import InputError

IN_A_YEAR = {"week": 52, "month": 12, "quarter": 4}
_YEAR = re.compile(r"(?:[^\W\d]{1,2} ?)?((?:1[5-9]|2[01]|2[45])\d\d)(?:\.0| ?[^\W\d])?")
_NUMBERED = re.compile(r"(\D*?)[-_ .]*(\d{1,6})(?:\.0)?[ .]*(\D*)")


def year_of(text: str) -> int | None:
    """The year in '2023', '2023*', '2023p', 'X2023' or the Buddhist '2566'."""
    found = _YEAR.fullmatch(unmarked(text))
    return common_era(int(found[1])) if found else None


def numbered(text: str, language: str | None = None) -> tuple[int, str | None] | None:
    """The number in '3', 'Week 3', 'W03', 'Q3', '3月' or 'March', and the unit that the text names, if any."""
    text = unaccented(unmarked(text))
    if found := _NUMBERED.fullmatch(text):
        words = [word for word in words_of(text) if word not in ("ke", "epi", "no")]
        units = {PERIOD_LETTERS.get(word) or unit_of(word) or ("day" if word == "d" else None) for word in words}
        if len(words) == 1 and (month := month_in(words[0], language)) == int(found[2]) and not found[1]:
            return month, "month"  # '03 March'
        return (int(found[2]), next(iter(units), None)) if len(units) < 2 and None not in units else None
    month = month_in("".join(words_of(text)), language) if len(text) < 20 and not re.search(r"\d", text) else None
    return (month, "month") if month else None


def holds_years(table: Table, column: int) -> bool:
    """Whether a column's first rows are years or seasons, apart from totals and the like."""
    present = np.flatnonzero(table.kinds[:500, column] > MARK)
    texts = [as_digits(cell) for cell in table.distinct(table.codes[present, column])[0]]
    fitting = sum(bool(year_of(text) or first_year(text)) for text in texts)
    return fitting > 0 and fitting >= 0.6 * sum(any(map(str.isdigit, text)) and not is_total(text) for text in texts)


def read_pairs(
    table: Table,
    source: Source,
    name: str,
    pairs: Sequence[Sequence[str]],
    headings: Sequence[str],
    place: Callable[[int], str],
) -> Times:
    """The days of (year, part) or (year, month, day), in file order. `headings` are those of the year and the part."""
    language = find_language(table, name, [pair[1] for pair in pairs])
    parts = [numbered(pair[1], language) for pair in pairs]
    units = {part[1] for part in parts if part and part[1]} or units_in(headings[1]) - {"year"}
    if len(pairs[0]) == 3:
        units = {"month"}
    numbers = [part[0] if part else 0 for part in parts]
    years, doubts = _years(table, name, [pair[0] for pair in pairs], numbers, units, headings[0])
    joint = "-Q" if units == {"quarter"} else "-"
    cells = [
        "-".join([f"{year}{joint}{number}", *pair[2:]]) if year and number else ""
        for year, number, pair in zip(years, numbers, pairs, strict=True)
    ]
    times = read_dates(table, source, name, cells, place, " ".join(units), usual="week", example=pairs[0][1])
    return replace(times, warnings=(*doubts, *times.warnings))


def _years(
    table: Table, name: str, texts: list[str], numbers: list[int], units: set[str], heading: str
) -> tuple[list[int | None], list[str]]:
    """The calendar year of each pair, although a season's label is the same on both sides of the new year."""
    spans = [first_year(unmarked(text)) for text in texts]
    years = [
        span or year_of("".join(filter(str.isalnum, text))) or year_of(text)
        for span, text in zip(spans, texts, strict=True)
    ]
    known = [(at, year) for at, year in enumerate(years) if year and numbers[at]]
    length = min((IN_A_YEAR[unit] for unit in units & IN_A_YEAR.keys()), default=52 if max(numbers) > 12 else 12)
    doubts = []
    if not any(spans):
        runs: dict[int, list[int]] = {}
        for at, year in known:
            runs.setdefault(year, []).append(numbers[at])
        # January may open with the last week of the year before, and December close with the first of the next.
        wrapped = [run for run in runs.values() if start_in_order(run, length)]
        if not wrapped:
            return years, []
        if "season" not in units_in(heading):
            return years, [
                f"{table.origin}: the numbers in {name} start again at 1 within one year, and are sorted to its "
                "front. If the years name seasons, write them as 2022/23."
            ]
        doubts = [f"{table.origin}: each season in {name} is taken to begin in its year. If not, write it as 2022/23."]
    found = calendar_years([year for _, year in known], [numbers[at] for at, _ in known], length) if known else []
    if found is None:
        raise InputError(
            f"{table.origin}: nothing in {name} shows where in each season the new year falls. Put the rows in order "
            "of time, or add a column of years."
        )
    for (at, _), year in zip(known, found, strict=True):
        years[at] = year
    return years, doubts


def counted_on(table: Table, name: str, times: Times, units: set[str]) -> Times:
    """Weeks or months without a year, in file order: those after a new year go on from the last before it."""
    known = times.values[~np.isnan(times.values)]
    if not len(known) or not np.isin(known, np.arange(1, 54)).all():
        return times
    for length in (IN_A_YEAR[unit] for unit in ("week", "month") if unit in units):
        if start := start_in_order(known.astype(int).tolist(), length):
            last = max(known.max(), length)
            doubt = (
                f"{table.origin}: {name} starts again at 1, which is taken for a new year and counted on as "
                f"{last + 1:g}, {last + 2:g} and so on. For dates, add a column of years."
            )
            return replace(
                times, values=times.values + last * (times.values < start), warnings=(*times.warnings, doubt)
            )
    return times
