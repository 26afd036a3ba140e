"""Which column holds the time, and the time of each row."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from episwarm.data import words
from episwarm.data.cells import DATE, NUMBER, Cell, kind_of, text_of
from episwarm.data.layout.table import Table, column_at, find_column
from episwarm.data.numbers import read_numbers
from episwarm.data.source import Source, setting
from episwarm.data.time.calendar import day_of
from episwarm.data.time.date_column import Times, read_dates
from episwarm.errors import InputError, listed, suggest

# Words that may stand beside 'day' or 'week' in the name of a time column, unlike 'cases' in 'cases per day'.
_QUALIFIERS = {"iso", "mmwr", "epi", "epidemiological", "epidemiologica", "calendar", "number", "no", "nr", "num"}
_QUALIFIERS |= {"index", "of", "in", "report", "reporting", "onset", "study", "outbreak", "cdc", "elapsed"}
_WEEK_WORD = re.compile(r"^[A-Za-z]+[ .]*")
_COUNTED = re.compile(r"([a-z]+)[ .]?(\d{1,6})")
_DAY_MONTH = re.compile(r"[0-3]?\d\.(0[1-9]|1[0-2])\.?")
_SEASON = re.compile(r"(\d{4})[-/_](\d\d)")
_SPREADSHEET_EPOCH = day_of(1899, 12, 30)


@dataclass(frozen=True)
class Timeline:
    """A time for each row, read from `columns`; or, if `wide`, a time for each of `columns`, read from the header."""

    columns: tuple[int, ...]
    wide: bool
    times: Times


def read_timeline(table: Table, source: Source) -> Timeline:
    """The times of a whole table, whichever rows are selected later."""
    time = source.time if source.time is None or isinstance(source.time, str) else tuple(source.time)
    key = ("timeline", time, source.dates, source.weeks, source.decimal, source.begins, source.as_of)
    return table.keep(key, lambda: _as_periods(table, source, _read(table, source)))


def _as_periods(table: Table, source: Source, timeline: Timeline) -> Timeline:
    """With the period that `begins` gives to each date."""
    times, period = timeline.times, source.begins
    if period is None or period == times.period:
        return timeline
    values, subject = times.values, f'{table.origin}: begins = "{period}" is for dates that begin a {period}'
    if times.period:
        raise InputError(f"{subject}, but the times are {times.period}s. Remove it.")
    if not times.dated:
        if period != "year" or ((values % 1 > 0) | (values < 1500) | (values > 2200)).any():
            raise InputError(f"{subject}, but the times are numbers. Remove it, or give dates.")
        values = np.array([np.nan if np.isnan(year) else day_of(int(year), 1, 1) for year in values])
    notes = (*times.notes, f"Each row covers the {period} that begins on its date.")
    times = replace(times, values=np.floor(values), dated=True, period=period, notes=notes, utc_offsets=None)
    return replace(timeline, times=times)


def _read(table: Table, source: Source) -> Timeline:
    if source.time is None and (wide := _read_header(table, source)):
        return wide
    columns = _find_columns(table, source) if source.time is None else _given_columns(table, source.time)
    times = _read_column(table, source, columns[0]) if len(columns) == 1 else _read_parts(table, source, columns)
    if source.time is None and _begins_weeks(table, source, columns[0], times):
        times = replace(times, period="week")
    return Timeline(columns, False, replace(times, notes=(f"Time is in {name_of(table, columns)}.", *times.notes)))


def _begins_weeks(table: Table, source: Source, column: int, times: Times) -> bool:
    """Whether another column has the date six days later, in every row."""
    for other in _date_columns(table, source) if times.dated and not times.period else ():
        with suppress(InputError):
            lengths = np.zeros(1) if other == column else _read_column(table, source, other).values - times.values
            if set(lengths[~np.isnan(lengths)]) == {6}:
                return True
    return False


def _date_columns(table: Table, source: Source) -> list[int]:
    published = None if source.as_of is None else column_at(table, source.as_of)
    return [at for at in table.mostly(DATE) if at != published and not _holds_seasons(table, at)]


def name_of(table: Table, columns: tuple[int, ...]) -> str:
    """The time columns, for messages."""
    return f"column{'s' if len(columns) > 1 else ''} " + " and ".join(f"'{table.columns[at]}'" for at in columns)


def _given_columns(table: Table, time: str | tuple[str, str]) -> tuple[int, ...]:
    if isinstance(time, str):
        pair = time.count(",") == 1 and find_column(table, time) is None
        return tuple(column_at(table, name) for name in (time.split(",") if pair else [time]))
    if len(time) not in (1, 2):
        raise InputError(f"{table.origin}: 'time' must be one column, or a year column and a week column.")
    return tuple(column_at(table, name) for name in time)


def _read_header(table: Table, source: Source) -> Timeline | None:
    """The timeline of a file whose columns are dates or years."""
    dates = tuple(at for at, name in enumerate(table.columns) if kind_of(name) == DATE)
    years = tuple(at for at, name in enumerate(table.columns) if len(name) == 4 and "1500" < name < "2200")
    years = tuple(at for at in years if table.columns[at].isdecimal())
    if len(dates) > 1 and not (len(dates) < 4 and table.mostly(DATE)):
        names = [table.columns[at] for at in dates]
        times = read_dates(table, source, "the header", names, lambda at: f"column {dates[at] + 1}")
        if odd := [table.columns[at] for at in range(dates[0], dates[-1]) if kind_of(table.columns[at]) != DATE]:
            skipped = f"{table.origin}: skipped the columns among the dates that are not dates: {listed(odd)}."
            times = replace(times, warnings=(*times.warnings, skipped))
        if np.isnan(times.values).any():
            raise InputError(
                f"{table.origin}: '{names[np.isnan(times.values).argmax()]}' in the header is no real date."
            )
        return Timeline(dates, True, replace(times, notes=("The dates are the columns.", *times.notes)))
    if len(years) > 2 and not table.mostly(DATE) and not _named(table, words.TIME):
        values = np.array([float(table.columns[at]) for at in years])
        return Timeline(years, True, Times(values, False, notes=("The years are the columns.",)))
    return None


def _named(table: Table, vocabulary: frozenset[str]) -> list[int]:
    """The columns whose name is made of these words, or begins as 'time (days)' and 'days since onset' do."""
    found = []
    for at, name in enumerate(table.columns):
        parts = words.words_in(name.split("(")[0])
        parts = parts[: parts.index("since")] if "since" in parts else parts
        core = set(parts) - _QUALIFIERS
        if core & vocabulary and core <= words.TIME:
            found.append(at)
    return found


def _find_columns(table: Table, source: Source) -> tuple[int, ...]:
    dates = _date_columns(table, source)
    # A date on a few rows only, or one date throughout (the day of the download), is a poor time.
    varied = [at for at in dates if len(np.unique(table.codes[table.kinds[:, at] == DATE, at])) > 1]
    if full := [at for at in varied if 2 * (table.kinds[:, at] == DATE).sum() > len(table.lines)]:
        return (_choose_date(table, source, full, dates),)
    numeric = set(table.mostly(NUMBER))
    year, month, week, day = (_named(table, unit) for unit in (words.YEAR, words.MONTH, words.WEEK, words.DAY))
    for parts in ((year, month, day), (year, week), (year, month)):
        columns = tuple(part[0] for part in parts if len(part) == 1)
        if len(set(columns)) == len(parts) and year[0] in numeric:
            return columns
    named = [at for at in _named(table, words.TIME) if at in numeric]
    plain_x = [at for at in numeric if table.columns[at].lower() == "x"]
    options = named or varied or dates or _named(table, words.TIME) or plain_x
    if len(options) == 1:
        return (options[0],)
    raise _unclear(table, options)


def _holds_seasons(table: Table, column: int) -> bool:
    """Whether the cells are like 2010-11 and 2011-12, which would pass for months."""
    cells, _ = table.distinct(table.codes[table.kinds[:, column] == DATE, column])
    spans = (_SEASON.fullmatch(text_of(cell)) for cell in cells)
    return len(cells) > 1 and all(span and (int(span[1]) + 1) % 100 == int(span[2]) for span in spans)


def _choose_date(table: Table, source: Source, full: list[int], dates: list[int]) -> int:
    plain = [at for at in full if words.fold(table.columns[at]) in words.DATE]
    if len(full) == 1 or len(plain) == 1:
        return (plain or full)[0]
    # The first and last day of each week, or one date in two spellings: the week is dated by its first day.
    days = np.array([_read_column(table, source, at).values for at in full])
    days = days[:, ~np.isnan(days).any(axis=0)]
    if days.size and (np.isin(days - days.min(axis=0), (0, 6))).all():
        return full[int(days[:, 0].argmin())]
    raise _unclear(table, dates)


def _unclear(table: Table, options: list[int]) -> InputError:
    names = [table.columns[at] for at in options]
    cause = f"several columns could be the time: {listed(names)}" if names else "no column is clearly the time"
    choices = "" if names else " " + suggest("", table.columns)
    return InputError(f"{table.origin}: {cause}. Name it: {setting('time', names[0] if names else 'NAME')}.{choices}")


def _read_column(table: Table, source: Source, column: int) -> Times:
    cells, inverse = table.distinct(table.codes[:, column])
    name = name_of(table, (column,))
    if _holds_seasons(table, column):
        raise InputError(f"{table.origin}: {name} holds seasons, not times. Write each as one year or one date.")
    if column in table.mostly(NUMBER):
        numbers = read_numbers(table, (column,), source.decimal)
        times = Times(numbers.values[:, 0], False, warnings=numbers.warnings)
        if words.DATE.intersection(words.words_in(name)) and _lack_years(cells):
            raise InputError(f"{table.origin}: the dates in {name} seem to have no year. Write them as 2021-03-15.")
        if (spelled := _spell_out(cells, set(words.words_in(name)), source)) is None:
            return _from_serials(table, column, times)
        cells = spelled
    elif column not in table.mostly(DATE) and (counted := _read_counted(cells)):
        return counted.take(inverse)
    return read_dates(table, source, name, cells, lambda at: table.place([int((inverse == at).argmax())])).take(inverse)


def _lack_years(cells: list[Cell]) -> bool:
    """Whether the cells are like 28.03, which would pass for a number."""
    return all(_DAY_MONTH.fullmatch(text_of(cell)) for cell in cells if kind_of(cell) == NUMBER)


def _read_counted(cells: list[Cell]) -> Times | None:
    """Times such as 'Day 3', if all have the same unit."""
    found = [_COUNTED.fullmatch(words.unaccented(text_of(cell))) for cell in cells]
    units = {match[1] for match in found if match}
    if len(units) != 1 or not units <= words.TIME | {"d", "w"}:
        return None
    return Times(np.array([float(match[2]) if match else np.nan for match in found]), False)


def _spell_out(cells: list[Cell], name: set[str], source: Source) -> list[Cell] | None:
    """Numbers that are dates (20210315), or weeks or months (202111) by their column's name, spelled as such."""
    texts = [text_of(cell) for cell in cells]
    numbers = [text for text, cell in zip(texts, cells, strict=True) if kind_of(cell) == NUMBER]
    if not all(text.isdecimal() and "15" <= text[:2] <= "21" for text in numbers):
        return None
    lengths = set(map(len, numbers))
    if lengths == {8} and all("01" <= text[4:6] <= "12" and "01" <= text[6:] <= "31" for text in numbers):
        return [f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.isdecimal() else text for text in texts]
    if lengths == {6} and (source.weeks or name & (words.WEEK | words.MONTH)):
        return [f"{text[:4]}-{text[4:]}" if text.isdecimal() else text for text in texts]
    return None


def _from_serials(table: Table, column: int, times: Times) -> Times:
    """A column called 'date' that holds numbers such as 44270 has lost its date format in a spreadsheet."""
    known = times.values[~np.isnan(times.values)]
    if not words.DATE.intersection(words.words_in(table.columns[column])) or ((known < 2e4) | (known > 7e4)).any():
        return times
    name = name_of(table, (column,))
    doubt = f"{table.origin}: the numbers in {name} are read as spreadsheet dates (44197 is 2021-01-01)."
    return Times(times.values + _SPREADSHEET_EPOCH, True, warnings=(doubt,))


def _read_parts(table: Table, source: Source, columns: tuple[int, ...]) -> Times:
    """Times from columns of year and week, month or quarter; or of year, month and day."""
    _, first, inverse = np.unique(table.codes[:, columns], axis=0, return_index=True, return_inverse=True)
    monthly = len(columns) == 3 or columns[1] in _named(table, words.MONTH)
    quarterly = not words.QUARTER.isdisjoint(words.words_in(table.columns[columns[1]]))
    cells = []
    for row in first:
        year, part, *day = (text_of(table.cell(row, at)).removesuffix(".0") for at in columns)
        year = "".join(filter(str.isalnum, year))
        if quarterly:
            cells.append(f"{year}-Q{_WEEK_WORD.sub('', part)}")
        elif monthly:
            cells.append(f"{year}-{words.MONTH_NUMBERS.get(words.unaccented(part), part)}-{day[0] if day else 1}")
        else:
            cells.append(f"{year}-{_WEEK_WORD.sub('', part)}")
    name = name_of(table, columns)
    times = read_dates(
        table, source, name, cells, lambda at: table.place([first[at]]), weekly=not (monthly or quarterly)
    )
    if monthly and len(columns) == 2:
        times = replace(times, period="month")
    return times.take(inverse.ravel())
