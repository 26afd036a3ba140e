"""Times that run across the header: dates, years, 'Week 1', or months beside a column of years."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from episwarm.arrays import Ints
from episwarm.data import words
from episwarm.data.cells import DATE, MARK, NUMBER, TEXT, kind_of, text_of
from episwarm.data.layout.table import Table
from episwarm.data.source import Source
from episwarm.data.time.date_cell import unmarked
from episwarm.data.time.date_column import Times, find_language, read_dates
from episwarm.data.time.find_columns import date_columns, familiar_times, named_times, varies, year_columns
from episwarm.data.time.numeric_dates import spell_out
from episwarm.data.time.row_times import in_file_order, name_of
from episwarm.data.time.seasons import first_year
from episwarm.data.time.year_and_period import IN_A_YEAR, counted_on, holds_years, numbered, read_pairs, year_of
from episwarm.errors import InputError, listed

_BRACKETS = re.compile(r"[(\[].*")


@dataclass(frozen=True)
class Across:
    """`times` has one for each of `columns` or, if a column `down` gives part of the time, for each kind of row too."""

    columns: tuple[int, ...]
    series: tuple[str, ...]  # for each column, what its heading says besides the time, as in 'Deaths 2019'
    times: Times
    unit: str = ""  # where the times are counted, as by 'Week 1'
    down: int | None = None
    of_row: Ints | None = None


@dataclass(frozen=True)
class _Heading:
    """A column's name, as a time and the words around it."""

    kind: Literal["date", "year", "numbered"]
    time: str
    before: str = ""
    after: str = ""
    aside: str = ""  # in brackets


def read_across(table: Table, source: Source) -> Across | None:
    """None unless the header holds the times, or a part of them."""
    dated = any(varies(table, at) for at in date_columns(table, source))
    if not table.headed or (dated and sum(kind_of(name) == DATE for name in table.columns) < 4):
        return None
    # Beside a column of days or weeks, only dates or years could run across.
    counted = [at for at, units in familiar_times(table).items() if "year" not in units and _holds_times(table, at)]
    if any(not _split(table.columns[at]) for at in counted) and sum(map(_has_year, table.columns)) < 2:
        return None
    every = {at: found for at, name in enumerate(table.columns) if (found := _split(name))}
    kind, count = Counter(heading.kind for heading in every.values()).most_common(1)[0] if every else ("", 0)
    if count < 2:
        return None
    headings = {at: heading for at, heading in every.items() if heading.kind == kind}
    if kind == "date" and not any(heading.before or heading.after for heading in headings.values()):
        return _described(table, headings, _along(table, source, headings))
    if down := _other_part(table, headings):
        return _described(table, headings, _crossed(table, source, headings, down[0]))
    named = named_times(table).keys() - every.keys() - _one_value(table)
    if any(_holds_times(table, at) for at in named) or "x" in map(str.lower, table.columns):
        return None
    return _described(table, headings, _along(table, source, headings))


def _has_year(name: str) -> bool:
    return sum(map(str.isdigit, name)) > 3


def _holds_times(table: Table, column: int) -> bool:
    """Over 'Cases' and 'Deaths', a corner cell such as 'Week' speaks of the header, not of its own column."""
    texts = map(text_of, table.distinct(table.codes[:20, column])[0])
    return bool((table.kinds[:, column] >= NUMBER).any()) or any(numbered(text) or first_year(text) for text in texts)


def _one_value(table: Table) -> set[int]:
    return set(np.flatnonzero((table.codes == table.codes[0]).all(axis=0)).tolist()) if len(table.lines) > 1 else set()


def _split(name: str) -> _Heading | None:
    """The longest run of words at either end that is a time."""
    if kind_of(name) == DATE and name == unmarked(name):
        return _Heading("date", name)
    aside = "".join(_BRACKETS.findall(name))
    plain = re.sub(r"^X(?=\d)|(?<=[^\W\d_]{3})\.?(?=\d)", " ", unmarked(_BRACKETS.sub("", name) or name.strip("([])")))
    parts = plain.replace("_", " ").split()
    for size in range(min(len(parts), 5), 0, -1):
        for time, before, after in ((parts[:size], [], parts[size:]), (parts[-size:], parts[:-size], [])):
            if found := _time(" ".join(time), alone=size == len(parts)):
                return replace(found, before=" ".join(before), after=" ".join(after), aside=aside)
    return None


def _time(text: str, alone: bool) -> _Heading | None:
    text = re.sub(r"^(\d{4}) (\d\d?)(?: (\d\d?))?$", lambda found: "-".join(filter(None, found.groups())), text)
    if re.fullmatch(r"[VS]\d", text):  # R's unnamed columns, and compartments
        return None
    if year_of(text):
        return _Heading("year", str(year_of(text)))
    if kind_of(text) == DATE or (kind_of(text) == NUMBER and spell_out([text], set())):
        return _Heading("date", text)
    # 'Week 3' is a time wherever it stands, but not the 3 of 'dose 3', nor the May of 'May cause'.
    part = numbered(text) if alone or any(map(str.isdigit, text)) else None
    return _Heading("numbered", text) if part and (alone or part[1] in (*IN_A_YEAR, "day")) else None


def _along(table: Table, source: Source, headings: dict[int, _Heading]) -> Across:
    """Where the header alone gives the times."""
    columns, texts = tuple(headings), [heading.time for heading in headings.values()]
    kind, corner = headings[columns[0]].kind, table.columns[columns[0] - 1] if columns[0] else ""
    corner = corner if words.units_named(corner) else ""
    if kind == "year":
        return Across(columns, (), Times(np.array(texts, float), False, notes=("The years are the columns.",)))
    if kind == "numbered":
        language = find_language(table, "the header", texts)
        parts = [part for text in texts if (part := numbered(text, language))]
        units = {unit for _, unit in parts if unit} or words.units_named(corner) & {"day", *IN_A_YEAR}
        if len(units) > 1:
            raise InputError(f"{table.origin}: the header counts in several units: {listed(sorted(units))}. Keep one.")
        times = Times(np.array([number for number, _ in parts], float), False, notes=("The times are the columns.",))
        return Across(columns, (), counted_on(table, "the header", times, units), "".join(units))
    about = " ".join(heading.before for heading in headings.values()).strip() or corner or table.titles
    cells, doubt = spell_out(texts, set()) or (list(texts), "")
    times = read_dates(table, source, "the header", cells, lambda at: f"column {columns[at] + 1}", about)
    for at in np.flatnonzero(np.isnan(times.values))[:1]:
        raise InputError(f"{table.origin}: '{table.columns[columns[at]]}' in the header is no real date.")
    doubts = (f"{table.origin}: the numbers in the header are read as {doubt}.",) * bool(doubt)
    notes = ("The dates are the columns.", *times.notes)
    return Across(columns, (), replace(times, notes=notes, warnings=(*times.warnings, *doubts)))


def _other_part(table: Table, headings: dict[int, _Heading]) -> list[int]:
    """A column of years beside months or weeks in the header, or one of months or weeks beside years."""
    first, named = next(iter(headings.values())), named_times(table)
    labels = [at for at in range(len(table.columns)) if at not in headings]
    if first.kind == "year":
        months = [at for at in labels[:1] if at in table.mostly(TEXT) and _all_months(table, at)]
        parted = [at for at in labels if len(units := named.get(at, set())) == 1 and units < IN_A_YEAR.keys()]
        return [at for at in parted if _holds_times(table, at)] or months
    parts = [numbered(heading.time) for heading in headings.values()] if first.kind == "numbered" else []
    units = {part[1] or "" for part in parts if part}
    if (len(units) == 1 and units < IN_A_YEAR.keys()) or (units == {""} and len(parts) in (12, 52, 53)):
        return [at for at in year_columns(table) if at in labels] or [at for at in labels[:1] if holds_years(table, at)]
    return []


def _all_months(table: Table, column: int) -> bool:
    texts = [text for text in map(text_of, table.distinct(table.codes[:50, column])[0]) if not words.is_total(text)]
    return len(texts) > 2 and all((numbered(text) or (0, None))[1] == "month" for text in texts)


def _crossed(table: Table, source: Source, headings: dict[int, _Heading], down: int) -> Across:
    """Where each cell's time is partly in its row and partly in its column."""
    columns, years_across = tuple(headings), next(iter(headings.values())).kind == "year"
    first, of_row = in_file_order(table.codes[:, [down]])
    filled = np.zeros((len(first), len(columns)), bool)
    np.logical_or.at(filled, of_row, table.kinds[:, columns] > MARK)
    pairs = []
    for row, any_value in zip(first, filled, strict=True):
        for heading, used in zip(headings.values(), any_value, strict=True):
            year, part = (heading.time, text_of(table.cell(row, down)))[:: 1 if years_across else -1]
            # Every year has a cell for week 53, though few have such a week.
            pairs.append((year, part if used or "53" not in part else ""))
    monthly = "month" * (len(columns) == 12 and not years_across)
    names = ("year", table.columns[down]) if years_across else (table.columns[down], monthly)
    name = f"{name_of(table, (down,))} and the header"
    times = read_pairs(table, source, name, pairs, names, lambda at: table.place([first[at // len(columns)]]))
    notes = (f"Time is in {name}.", *times.notes)
    return Across(columns, (), replace(times, notes=notes), down=down, of_row=of_row)


def _described(table: Table, headings: dict[int, _Heading], across: Across) -> Across:
    """With the series to which each column belongs, and warnings of columns that are not like the rest."""
    found = list(headings.values())
    # What follows a time is a footnote, unless it is needed to tell two columns apart.
    for detail in (1, 2, 3):
        series = [" ".join(filter(None, (one.before, one.after, one.aside)[:detail])) for one in found]
        if len({(words.fold(name), one.time) for name, one in zip(series, found, strict=True)}) == len(found):
            break
    doubts = []
    usual = Counter(one.after for one in found).most_common(1)[0][0]
    if detail == 1 and (noted := [table.columns[at] for at, one in headings.items() if one.after != usual]):
        doubts.append(f"{table.origin}: read as times like the other columns, despite their notes: {listed(noted)}.")
    first, last = across.columns[0], across.columns[-1]
    odd = [
        name
        for at, name in enumerate(table.columns[: last + 2])
        if at not in headings and at != across.down and not words.is_total(name)
        if first < at < last or (at >= first - 1 and name[0].isdigit() and at in table.mostly(NUMBER))
    ]
    if odd:
        doubts.append(f"{table.origin}: skipped the columns among the times that are not times: {listed(odd)}.")
    times = replace(across.times, warnings=(*across.times.warnings, *doubts))
    return replace(across, series=tuple(series), times=times)
