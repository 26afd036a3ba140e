"""Rows that revise earlier ones, by the day of publication in the column `as_of`."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.data.cells import TEXT, quoted
from episwarm.data.layout.table import Table, column_at
from episwarm.data.series.points import Points, label_columns
from episwarm.data.series.selection import groups_of
from episwarm.data.series.series import Vintages
from episwarm.data.source import Source, setting
from episwarm.data.time.calendar import last_days
from episwarm.data.time.timeline import Timeline, read_timeline
from episwarm.data.time.window import show_time
from episwarm.errors import InputError


@dataclass(frozen=True)
class Revisions:
    latest: Points  # for each time, and each of the rows that are to be combined there
    vintages: Vintages
    warnings: list[str]


def read_revisions(table: Table, source: Source, timeline: Timeline, points: Points, used: set[int]) -> Revisions:
    """From points in order of time. `used` columns hold no labels."""
    if source.blank == "zero":
        raise InputError(f"{table.origin}: with 'as_of' an empty cell withdraws a value, so blank cannot be \"zero\".")
    published, warnings = _published(table, source, timeline, points.rows)
    if source.repeats in ("first", "last"):
        part = np.zeros(len(published), np.int64)
    else:
        part, doubts = _parts(table, source, timeline, points, published, used)
        warnings += doubts
    in_file = -points.rows if source.repeats == "first" else points.rows
    order = np.lexsort((in_file, published, points.time))
    points, published, part = points.take(order), published[order], part[order]
    days = np.floor(published) if timeline.times.dated else published
    values = _combined(points, part, source.repeats == "mean") if part.any() else points.values
    vintages = Vintages(points.time, days, values, table.lines[points.rows])
    return Revisions(points.take(_last_of(points.time, part)), vintages.take(_last_of(points.time, days)), warnings)


def _published(table: Table, source: Source, timeline: Timeline, rows: Ints) -> tuple[Floats, list[str]]:
    assert source.as_of is not None
    column = column_at(table, source.as_of)
    subject = f"column '{table.columns[column]}' ('as_of')"
    if column in timeline.columns:
        raise InputError(f"{table.origin}: {subject} is also the time. It must hold each row's day of publication.")
    times = read_timeline(
        table, Source(source.file, time=table.columns[column], dates=source.dates, weeks=source.weeks)
    ).times
    published = times.values[rows]
    for row in rows[np.isnan(published)][:1]:
        raise InputError(
            f"{table.origin}, {table.place([row])}: {quoted(table.cell(row, column))} in {subject} is not a time. "
            "Give the day on which the row was published."
        )
    if times.dated != timeline.times.dated:
        raise InputError(f"{table.origin}: {subject} and the times must both be dates, or both be numbers.")
    # What is labelled by a week may have been published on its last day.
    return last_days(published, times.period), list(times.warnings)


def _numbered(*keys: Floats | Ints) -> Ints:
    """A number from 0 for each combination of the keys, in their order."""
    numbers = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        ranks = np.unique(key, return_inverse=True)[1]
        numbers = np.unique(numbers * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return numbers


def _last_of(time: Floats, key: Floats | Ints) -> Ints:
    """The last position of each pair, in order."""
    return np.sort(len(time) - 1 - np.unique(_numbered(time, key)[::-1], return_index=True)[1])


def _parts(
    table: Table, source: Source, timeline: Timeline, points: Points, published: Floats, used: set[int]
) -> tuple[Ints, list[str]]:
    """A number for each region, age group or the like, since a row revises only those of its own.

    Their columns are those that tell apart the rows of one release. A column such as 'provisional' does not.
    """
    release = _numbered(points.time, published)
    varying = [at for at in range(len(table.columns)) if at not in used and np.ptp(table.codes[points.rows, at])]
    listed_in_where = {column_at(table, name) for name in source.where}.intersection(varying)
    options, texts = label_columns(table, points, used, release), [at for at in varying if at in table.mostly(TEXT)]
    labels = {at: groups_of(table, at).of_row[points.rows] for at in {*listed_in_where, *options, *texts}}
    part = _numbered(np.zeros(len(published)), *(labels[at] for at in listed_in_where))
    while (told := (rows := _numbered(release, part)).max()) < len(rows) - 1:
        gains = [_numbered(rows, labels[at]).max() - told for at in options]
        if not any(gains):
            twins = rows == np.bincount(rows).argmax()
            raise InputError(
                f"{table.origin}, {table.place(points.rows[twins])}: several rows for "
                f"{show_time(points.time[twins][0], timeline.times.dated)} were published together, so none is the "
                f"latest. Choose among them with 'where' (--where), or {setting('repeats', 'last', 'first')}."
            )
        part = _numbered(part, labels[options[int(np.argmax(gains))]])
    same = _numbered(points.time, part)
    for at in texts:
        if _numbered(same, labels[at]).max() > same.max():
            return part, [
                f"{table.origin}: rows that differ in column '{table.columns[at]}' are taken to revise one another. "
                "If they are separate series, choose one with 'where' (--where), or list there those to add up."
            ]
    return part, []


def _combined(points: Points, part: Ints, mean: bool) -> Floats:
    """After each point, the sum or mean of the latest values of all the parts at its time."""
    values = np.empty(len(part))
    for run in np.split(np.arange(len(part)), np.flatnonzero(np.diff(points.time)) + 1):
        # Each point replaces the one before it of its part, if there is one.
        by_part = np.argsort(part[run], kind="stable")
        own = points.values[run][by_part]
        adds = np.array([np.nan_to_num(own), ~np.isnan(own), np.isnan(own)], np.longdouble)
        steps = np.empty_like(adds)
        steps[:, by_part] = adds - np.roll(adds, 1, axis=1) * (np.diff(part[run][by_part], prepend=-1) == 0)
        total, present, missing = steps.cumsum(axis=1)
        known = present > 0 if mean else missing == 0
        values[run] = np.where(known, total / np.maximum(present, 1) if mean else total, np.nan)
    return values
