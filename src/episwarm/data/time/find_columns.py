"""Which columns hold the time, where the user does not say."""

import re
from collections.abc import Iterable

import numpy as np

from episwarm.data import words
from episwarm.data.cells import DATE, MARK, NUMBER, as_digits
from episwarm.data.layout.table import Table, column_at
from episwarm.data.numbers import read_numbers
from episwarm.data.source import Source, setting
from episwarm.data.time.numeric_dates import spell_out
from episwarm.data.time.row_times import read_column, read_parts
from episwarm.data.time.seasons import are_seasons, first_year
from episwarm.data.time.year_and_period import holds_years, numbered
from episwarm.errors import InputError, choices, listed

_BIRTH = re.compile(r"birth|\bdob\b|\bborn\b|geburt|naissance|nacim|\bnasc|lahir|出生")
_CLERICAL = re.compile(
    r"updat|modif|publi|releas|download|extract|export|creat|refresh|\bas of\b|datenstand|a[ck]?tualiz"
)


def date_columns(table: Table, source: Source) -> list[int]:
    """The columns of dates, but for the days of publication."""
    published = None if source.as_of is None else column_at(table, source.as_of)
    return [at for at in table.mostly(DATE) if at != published and not are_seasons(_texts(table, at, DATE))]


def varies(table: Table, column: int) -> bool:
    """One date throughout, such as the day of the download, is a poor time."""
    codes = table.codes[table.kinds[:, column] == DATE, column]
    return bool((codes != codes[:1]).any())


def named_times(table: Table, among: Iterable[int] | None = None) -> dict[int, set[str]]:
    """The columns that are called by a unit of time and nothing else, with those units."""
    columns = range(len(table.columns)) if among is None else among
    found = {at: set().union(*map(words.units_named, table.headings[at])) for at in columns}
    return {at: units for at, units in found.items() if units - {"season"}}


def familiar_times(table: Table) -> dict[int, set[str]]:
    """Those called so in the commonest languages. A unit in some other language may be a name in the file's own."""
    return named_times(table, (at for at, name in enumerate(table.columns) if words.TIME & {*words.words_in(name)}))


def year_columns(table: Table) -> list[int]:
    """Those that hold years or seasons and are called so, or hold seasons under any name."""
    fitting = (at for at in range(len(table.columns)) if holds_years(table, at))
    return [at for at in fitting if words.units_in(table.columns[at]) & {"year", "season"} or _seasonal(table, at)]


def find_columns(table: Table, source: Source) -> tuple[tuple[int, ...], list[str]]:
    """The time's columns, and any doubt about them."""
    dates = date_columns(table, source)
    varied = [at for at in dates if varies(table, at)]
    likely = [at for at in varied if not _called(table, at, _BIRTH) and not _called(table, at, _CLERICAL)]
    parts, doubts = _calendar_parts(table, source)
    if full := [at for at in likely if 2 * (table.kinds[:, at] == DATE).sum() > len(table.lines)]:
        chosen = _choose_date(table, source, full, dates)
        if parts and not _determines(table, chosen, parts[1]) and not _plainly_date(table, chosen):
            raise _unclear(table, [chosen, *parts])
        return (chosen,), _passed_over(table, source, chosen, full)
    if parts:
        return parts, []
    if source.count and (len(varied) > 1 or any(_called(table, at, _BIRTH) for at in dates)):
        raise _unclear(table, dates)
    numeric = table.mostly(NUMBER)
    options = (
        [at for at in familiar_times(table) if at in numeric]
        or list(named_times(table, numeric))
        or likely
        or [at for at in numeric if words.units_in(table.columns[at]) and _holds_codes(table, at)]
        or varied
        or dates
        or list(named_times(table))
        or [at for at in numeric if table.columns[at].lower() == "x"]
        or [at for at in numeric[:1] if at == 0 and (_holds_codes(table, 0) or _bare_axis(table, source))]
    )
    if len(options) != 1:
        raise _unclear(table, options)
    return (options[0],), doubts


def _texts(table: Table, column: int, kind: int | None = None) -> list[str]:
    """The distinct cells near the top of a column."""
    kinds = table.kinds[:, column]
    rows = np.flatnonzero(kinds > MARK if kind is None else kinds == kind)[:5000]
    return [as_digits(cell) for cell in table.distinct(table.codes[rows, column])[0]]


def _called(table: Table, column: int, pattern: re.Pattern[str]) -> bool:
    return pattern.search(" ".join(words.words_in(table.columns[column]))) is not None


def _plainly_date(table: Table, column: int) -> bool:
    return "".join(words.words_in(table.columns[column])) in words.DATE


def _seasonal(table: Table, column: int) -> bool:
    return all(map(first_year, _texts(table, column)))


def _holds_codes(table: Table, column: int) -> bool:
    return spell_out(_texts(table, column), words.units_in(table.columns[column])) is not None


def _bare_axis(table: Table, source: Source) -> bool:
    """Whether a file without a header begins with a column that only rises."""
    if table.headed or len(table.columns) < 2:
        return False
    return bool((np.diff(read_numbers(table, (0,), source.decimal).values[:, 0]) > 0).all())


def _determines(table: Table, column: int, other: int) -> bool:
    """Whether rows that agree in one column agree in the other, where both are filled."""
    codes = table.codes[(table.kinds[:, [column, other]] > MARK).all(axis=1)][:, [column, other]].astype(np.int64)
    return len(np.unique(codes[:, 0] << 32 | codes[:, 1])) == len(np.unique(codes[:, 0]))


def _calendar_parts(table: Table, source: Source) -> tuple[tuple[int, ...], list[str]]:
    """Columns of year and week, month or quarter, or of year, month and day; or why a season does not serve."""
    years = [at for at in year_columns(table) if not _called(table, at, _BIRTH)]
    years = [
        at for at in years if not _seasonal(table, at) and "season" not in words.units_in(table.columns[at])
    ] or years
    if len(years) != 1:
        return (), []
    year = years[0]

    def beside(unit: str) -> list[int]:
        """Called by that unit alone, or as the year is, like 'notification_month' by 'notification_year'."""
        return [
            at
            for at, name in enumerate(table.columns)
            if at != year
            and (name.lower() not in words.DOUBTFUL or not _determines(table, year, at))
            and unit in words.units_in(name)
            and (unit in named.get(at, ()) or _other_words(name) == _other_words(table.columns[year]) != set())
            and 2 * sum(0 < (numbered(text) or [0])[0] < 54 for text in _texts(table, at)) > len(_texts(table, at))
        ]

    named = named_times(table)
    for units in (("month", "day"), ("week",), ("month",), ("quarter",)):
        if all(len(found) == 1 for found in map(beside, units)):
            columns = (year, *(beside(unit)[0] for unit in units))
            if not _seasonal(table, year):
                return columns, []
            try:
                read_parts(table, source, columns)
            except InputError as error:  # The numbers may count from the start of the season.
                return (), [f"{error} Meanwhile the times are plain numbers."]
            return columns, []
    return (), []


def _other_words(name: str) -> set[str]:
    return {word for word in words.words_in(name) if not words.unit_of(word)}


def _choose_date(table: Table, source: Source, full: list[int], dates: list[int]) -> int:
    plain = [at for at in full if _plainly_date(table, at)] if len(full) > 1 else full
    if len(plain) == 1:
        return plain[0]
    # The first and last day of each week, or one date in two spellings: the week is dated by its first day.
    days = np.array([read_column(table, source, at).values for at in full])
    days = days[:, ~np.isnan(days).any(axis=0)]
    if days.size and (np.isin(days - days.min(axis=0), (0, 6))).all():
        return full[int(days[:, 0].argmin())]
    raise _unclear(table, dates)


def _passed_over(table: Table, source: Source, chosen: int, full: list[int]) -> list[str]:
    """Where rows are counted or added up, any other date would give another series, however few rows have it."""
    if not source.count and source.repeats != "sum":
        return []
    others = [at for at in range(len(table.columns)) if at != chosen and (table.kinds[:, at] == DATE).any()]
    others = [
        at
        for at in others
        if not are_seasons(_texts(table, at, DATE))
        and (varies(table, at) or at not in table.mostly(DATE) or (table.kinds[:, at] <= MARK).any())
    ]
    others = [at for at in others if source.as_of is None or at != column_at(table, source.as_of)]
    rivals = [at for at in others if not _determines(table, chosen, at) or (source.count and at not in full)]
    if not source.count:
        rivals = [at for at in rivals if not _called(table, at, _CLERICAL)]
    if rivals and not _plainly_date(table, chosen):
        raise _unclear(table, sorted([chosen, *rivals]))
    names = [table.columns[at] for at in rivals]
    return [
        f"{table.origin}: the time is taken from column '{table.columns[chosen]}', not from {listed(names)}. "
        f"To choose, {setting('time', name)}."
        for name in names[:1]
    ]


def _unclear(table: Table, options: list[int]) -> InputError:
    names = [table.columns[at] for at in sorted(options, key=lambda at: _called(table, at, _BIRTH))]
    cause = f"several columns could be the time: {listed(names)}" if names[1:] else "no column is clearly the time"
    known = "" if names[1:] else f" {choices(table.columns)}"
    return InputError(f"{table.origin}: {cause}. Name it: {setting('time', names[0] if names[1:] else 'NAME')}.{known}")
