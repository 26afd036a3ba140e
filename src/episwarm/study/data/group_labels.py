"""Match the labels in a file with the groups."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from episwarm import data
from episwarm.arrays import Floats
from episwarm.data.words import fold
from episwarm.errors import InputError, listed


def folded(labels: Iterable[str]) -> list[str]:
    return [fold(label) for label in labels]


def group_order(labels: Sequence[str], groups: Sequence[str], title: str, warnings: list[str]) -> list[int]:
    """Where each group is: by label if the labels are the groups' names, else in the order given."""
    wanted, found = folded(groups), folded(labels)
    if sorted(wanted) == sorted(found) and len(set(wanted)) == len(wanted):
        return [found.index(name) for name in wanted]
    ages = [[tuple(map(int, re.findall(r"\d+", name)[:1])) for name in names] for names in (wanted, found)]
    if all(ages[0]) and sorted(ages[0]) == sorted(ages[1]) and len(set(ages[0])) == len(wanted) and ages[0] != ages[1]:
        warnings.append(
            f"The labels of {title} ({listed(labels, 3)}) are not the group names, so they are matched by the first "
            "number in each."
        )
        return [ages[1].index(age) for age in ages[0]]
    if any(name in wanted and name != wanted[i] for i, name in enumerate(found)):
        strangers = listed(label for label, name in zip(labels, found, strict=True) if name not in wanted)
        raise InputError(
            f"the labels of {title} are in another order than the groups, and some ({strangers}) match none."
        )
    if labels:
        warnings.append(
            f"The labels of {title} ({listed(labels, 3)}) are not the group names, so they are taken in order."
        )
    return list(range(len(wanted)))


def matrix_in_order(read: data.Matrix, groups: Sequence[str], title: str, warnings: list[str]) -> Floats:
    rows, columns = (folded(labels) for labels in (read.row_labels, read.column_labels))
    # One side decides the order, and the other follows it: by its labels if they are the same ones, else in step.
    across = not rows or len(set(columns) & set(folded(groups))) > len(set(rows) & set(folded(groups)))
    first, other = (columns, rows) if across else (rows, columns)
    order = follows = group_order(read.column_labels if across else read.row_labels, groups, title, warnings)
    if other and sorted(other) == sorted(first) and len(set(first)) == len(groups):
        follows = [other.index(first[i]) for i in order]
    elif any(name in first and name != first[i] for i, name in enumerate(other)):
        raise InputError(f"the rows and columns of {title} have unlike labels in another order. Make them alike.")
    elif order != sorted(order):
        warnings.append(f"Only one side of {title} names the groups; the other is taken to be in that order.")
    return read.values[np.ix_(follows, order) if across else np.ix_(order, follows)]
