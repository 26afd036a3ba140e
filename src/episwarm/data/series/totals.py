"""Rows that are totals of other rows, which a sum would count twice: known by their label, or by their numbers."""

import numpy as np

from episwarm.arrays import Bools, Floats, Ints
from episwarm.data.cells import TEXT, quoted, text_of
from episwarm.data.layout.table import Table, column_at
from episwarm.data.series.points import Points, label_columns
from episwarm.data.series.selection import groups_of
from episwarm.data.source import Source
from episwarm.data.words import is_total

# Sums agree by chance about once in their own size. Those of several times must together be rarer than this.
_CHANCE = 1e-3


def without_totals(table: Table, source: Source, rows: Ints) -> tuple[Ints, list[str]]:
    """The rows but for those labelled 'Total' among others, and a warning."""
    total, warnings = _labelled_totals(table, source, rows)
    return rows[~total[rows]], warnings


def _labelled_totals(table: Table, source: Source, rows: Ints) -> tuple[Bools, list[str]]:
    """Which rows of the whole table have a label that marks a total among these rows."""
    asked = {column_at(table, name) for name in source.where}
    total, names = np.zeros(len(table.lines), bool), []
    for column in sorted(set(np.flatnonzero((table.kinds[rows] == TEXT).any(axis=0)).tolist()) - asked):
        codes = np.unique(table.codes[rows, column]).tolist()
        labelled = [code for code in codes if is_total(text_of(table.grid.cells[code]))]
        if 0 < len(labelled) < len(codes):
            total |= np.isin(table.codes[:, column], labelled)
            names.append(quoted(table.grid.cells[labelled[0]]))
    if total[rows].all() or not names:
        return np.zeros_like(total), []
    return total, [f"{table.origin}: skipped the totals on {table.place(rows[total[rows]])} ({', '.join(names)})."]


def find_totals(table: Table, source: Source, points: Points, used: set[int]) -> tuple[Bools, list[str]]:
    """Which rows of the table a sum of the points must leave out, and warnings. `used` columns hold no labels."""
    total, warnings = _labelled_totals(table, source, np.unique(points.rows))
    named, points = points.take(total[points.rows]), points.take(~total[points.rows])
    asked = {column_at(table, name) for name in source.where}
    suspects: list[str] = []
    for column in label_columns(table, points, used, points.time):
        groups = groups_of(table, column)
        if not (found := _sum_of_the_rest(points, groups.of_row[points.rows])):
            continue
        group, certain, relation = found
        name, label = table.columns[column], groups.names[group]
        subject = f"{table.origin}: the rows with {quoted(label)} in column '{name}'"
        if certain and column not in asked:
            total[groups.rows[group]] = True
            points, suspects = points.take(~total[points.rows]), []
            warnings.append(f"{subject} are the sum of the others, so they are left out as a total.")
        elif source.repeats == "sum":
            suspects.append(
                f"{subject} are {relation} the sum of the others. If they are a total, cases are counted more than "
                f'once: choose them alone, with where = {{ "{name}" = "{label}" }} (--where), or list the others there.'
            )
    return total, warnings + (suspects[:1] or _overlap(table, source, points, named))


def _sum_of_the_rest(points: Points, labels: Ints) -> tuple[int, bool, str] | None:
    """The label whose values match those of all the others together; whether beyond doubt; and how, in words."""
    times, values = np.unique(points.time, return_inverse=True)[1], np.nan_to_num(points.values)
    sums, sizes = np.bincount(labels, values), np.bincount(labels)
    for label in dict.fromkeys([np.lexsort((sizes, -sums))[0], (sums / np.maximum(sizes, 1)).argmax()]):
        its = labels == label
        own, rest = (np.bincount(times, values * which).astype(float) for which in (its, ~its))
        largest = np.zeros(len(own))
        np.maximum.at(largest, times, values * ~its)
        parts = np.bincount(times, ~its) / np.maximum(np.bincount(times, its), 1)
        # Beside a single other row, as men beside women, a like number is no sign of a total.
        telling = (own > 0) & (parts >= 2)
        if not (largest < rest)[telling].any():
            continue
        if found := _compare(own[telling], rest[telling], largest[telling], float(parts[telling].min())):
            return int(label), *found
    return None


def _compare(own: Floats, rest: Floats, largest: Floats, parts: float) -> tuple[bool, str] | None:
    levels = np.clip(np.round(np.median(rest) / np.median(own)), 1, 4)
    equal = np.isclose(rest, levels * own, rtol=1e-9, atol=0)
    if equal.mean() >= 0.8:
        # Rows that keep their proportions agree at every time if they agree at one.
        unlike = np.unique(np.round(largest[equal] / own[equal], 9), return_index=True)[1]
        rare = np.log(np.maximum(own[equal][unlike], 1)).sum() > -np.log(_CHANCE)
        if levels == 1:
            return bool(rare), "equal to"
        # A country, its regions and their districts, all in one column.
        return (False, f"1/{levels:g} of") if rare and parts >= 2 * levels else None
    # A total may also hold cases of unknown place, or be revised on another day.
    near = np.abs(own - rest).sum() / own.sum() < (0.1 if (own >= rest).all() else 0.03)
    return (False, "close to") if near and len(own) > 1 else None


def _overlap(table: Table, source: Source, points: Points, named: Points) -> list[str]:
    """A warning if the rows add up to more than the file's own totals, as ages 60+ beside 60-79 and 80+ do."""
    times, which = np.unique(np.append(named.time, points.time), return_inverse=True)
    stated = np.bincount(which[: len(named.time)], np.nan_to_num(named.values), len(times))
    summed = np.bincount(which[len(named.time) :], np.nan_to_num(points.values), len(times))
    if source.repeats != "sum" or 2 * (summed > 1.05 * stated)[stated > 0].sum() <= (stated > 0).sum():
        return []
    return [
        f"{table.origin}: the rows add up to more than the totals on {table.place(named.rows)}, so some may overlap, "
        "or be rates. Choose the total, or list the rows to add, with 'where' (--where)."
    ]
