"""Whatever the input, the reader gives a sound result or an InputError."""

from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm.data import Source, distinct, read_labelled, read_matrix, read_series, read_table, to_iso
from episwarm.errors import InputError

NAMES = ["date", "day", "year", "week", "month", "cases", "place", "", "1/22/20", "1/23/20", "2019", "2020", "2021"]
NUMBERS = '1|2|3|53|-1|0|1.234|1,5|1e299|-1e299|5%|NA|-|A|Total|"|""|\0|²|٣|44270|202101|20210315|99999999'
DATES = (
    "0000-00-00|2021-03-15|2021-03-16 12:00|2021-03-16T13:00+01:00|9999-12-31 24:00|0001-01-01|13/01/2021|01/13/21|"
    "01.02.03|2020-W53|9999-W52|2021-W00|2021-13|2010-11|Mar-22|31 Feb 2021"
)
CELLS = st.sampled_from([*NAMES, *NUMBERS.split("|"), *DATES.split("|")])
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "time": st.sampled_from(["date", "day", "cases", ("year", "week")]),
        "where": st.dictionaries(st.sampled_from(["place", "date", "day"]), CELLS, max_size=1),
        "first": CELLS,
        "cumulative": st.booleans(),
        "dates": st.just("day-first"),
        "weeks": st.just("mmwr"),
        "decimal": st.just(","),
        "repeats": st.sampled_from(["sum", "mean", "last"]),
        "count": st.sampled_from(["day", "week"]),
    },
)
SAMPLES = [
    "Title\ndate,place,cases\n2021-03-15,A,5\n2021-03-16,A,7\n2021-03-17,A,9\n2021-03-17,B,1\n\nTotal,,22",
    "day,cases\n1,5\n2,7\n3,9\n4,1.5",
    "year,week,cases\n2020,52,1\n2020,53,2\n2021,1,3",
    "place,1/22/20,1/23/20,1/24/20\nA,1,2,3",
]


@st.composite
def damaged(draw):
    rows = [line.split(",") for line in draw(st.sampled_from(SAMPLES)).split("\n")]
    for _ in range(draw(st.integers(0, 6))):
        row = draw(st.sampled_from(rows))
        at = draw(st.integers(0, len(row)))
        row[at : at + draw(st.integers(0, 1))] = draw(st.lists(CELLS, max_size=1))
    return rows


def check(source):
    with suppress(InputError):
        assert np.isfinite(read_matrix(source).values).all()
    try:
        table = read_table(source)
    except InputError:
        return
    with suppress(InputError):
        assert distinct(table, source, table.columns[0])
        assert np.isfinite(read_labelled(table, source, table.columns[-1]).values).all()
    for column in ("cases", None):
        with suppress(InputError):
            series = read_series(table, source, column)
            assert len(series.time) == len(series.values) == len(series.rows) > 0
            assert np.isfinite(series.time).all()
            assert (np.diff(series.time) > 0).all()
            assert not np.isinf(series.values).any()
            assert not series.dated or to_iso(series.time[0]) <= to_iso(series.time[-1])


@settings(max_examples=200)
@given(damaged() | st.lists(st.lists(CELLS, max_size=5), max_size=7), st.sampled_from(",;\t "), st.just({}) | KEYS)
def test_damaged_tables(write, rows, separator, keys):
    check(Source(write("\n".join(map(separator.join, rows))), **keys))


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04", b"sep=", b"day,cases\n1,"]), st.binary())
def test_any_bytes(write, start, rest):
    check(Source(write(start + rest)))
