import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas import DataFrame

PARTS = {"A": [12, 19, 31, 44], "B": [7, 11, 16, 28], "C": [3, 4, 9, 6]}
SUM = [22, 34, 56, 78]


def long(parts):
    return "day,who,cases\n" + "".join(f"{day},{who},{n}\n" for who in parts for day, n in enumerate(parts[who]))


def wide(parts):
    return "who,2020,2021,2022,2023\n" + "".join(f"{who},{','.join(map(str, parts[who]))}\n" for who in parts)


@pytest.mark.parametrize("layout", [long, wide])
@pytest.mark.parametrize("name", ["Norland", "00+", "0", "", "全国", "Jumlah", "NA"])
def test_a_total_under_any_name(read, layout, name):
    series = read(layout({"A": 0, name: SUM} | PARTS), repeats="sum")
    assert series.values.tolist() == SUM
    assert [f"'{name}'" in warning for warning in series.warnings] == [True]


def test_totals_in_two_columns(read):
    counts = np.random.default_rng(1).integers(5, 90, (4, 3, 2))
    for axis in (1, 2):
        counts = np.concatenate([counts, counts.sum(axis, keepdims=True)], axis)
    rows = [(t, "ABCN"[p], p, ["young", "old", "any"][a], counts[t, p, a]) for t, p, a in np.ndindex(counts.shape)]
    series = read(DataFrame(rows, columns=["day", "place", "code", "age", "cases"]), repeats="sum")
    assert (series.values.tolist(), len(series.warnings)) == (counts[:, -1, -1].tolist(), 2)


@pytest.mark.parametrize(
    ("parts", "keys", "says"),
    [
        (PARTS | {"N": [23, 34, 59, 80]}, {}, "'N' in column 'who' are close to"),
        (PARTS | {"N": SUM, "AB": [19, 30, 47, 72], "CC": PARTS["C"]}, {}, "'N' in column 'who' are 1/2 of"),
        (PARTS | {"N": SUM}, {"where": {"who": [*"ABCN"]}}, "'N' in column 'who' are equal to"),
        ({"A": [10, 20, 30], "B": [20, 40, 60], "C": [30, 60, 90]}, {}, "'C' in column 'who' are equal to"),
    ],
)
def test_a_likely_total_is_kept_with_a_warning(read, parts, keys, says):
    series = read(long(parts), repeats="sum", **keys)
    assert series.values.tolist() == np.sum(list(parts.values()), axis=0).tolist()
    assert says in series.warnings[0]


def test_rows_that_overlap(read):
    assert (
        "more than the totals" in read(long(PARTS | {"BC": [10, 15, 25, 34], "Total": SUM}), repeats="sum").warnings[1]
    )


@pytest.mark.parametrize("parts", [PARTS, {"men": SUM, "women": SUM}, {"men": SUM, "women": SUM, "unknown": [0] * 4}])
def test_parts_alone_gain_no_warning(read, parts):
    assert read(long(parts), repeats="sum").warnings == ()


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 6), st.sampled_from([0.5, 5, 500]))
def test_random_regions_are_never_left_out(read, seed, regions, mean):
    counts = np.random.default_rng(seed).poisson(mean, (regions, 8))
    assert (
        read(long(dict(zip("ABCDEF", counts, strict=False))), repeats="sum").values.tolist() == counts.sum(0).tolist()
    )


def test_a_total_among_vintages(read):
    rows = [(9, day, who, n) for who, counts in (PARTS | {"N": SUM}).items() for day, n in enumerate(counts)]
    frame = DataFrame([*rows, (10, 3, "A", 45), (10, 3, "N", 79)], columns=["issue", "day", "who", "cases"])
    series = read(frame, as_of="issue", repeats="sum")
    assert (series.as_of(9).values.tolist(), series.values[-1]) == (SUM, 79)
