"""Whatever the input, the reader gives a sound result or an InputError."""

import gzip
import io
import json
import lzma
import zipfile
from contextlib import suppress

import numpy as np
import pandas as pd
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
ODD = (
    "season|2022/23|99/00|Jan|Dec|Mei|listopad 2021|Week 1|Week 53|W0|Q5|3月|2023*|2019 [YR2019]|()|202553|51.2023|"
    "2567|29/02/2567|1704499200000|1e18|<5|1-4|00+|as_of|2021-01-03|2021-03-01|SE 01/2026|quarter|#|Unnamed: 1|birth"
)
CELLS = st.sampled_from([*NAMES, *"|".join([NUMBERS, DATES, ODD]).split("|")])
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
        "begins": st.sampled_from(["week", "month", "year"]),
        "blank": st.just("zero"),
        "as_of": st.just("as_of"),
    },
)
FEW_KEYS = KEYS.map(lambda keys: {key: keys[key] for key in keys.keys() & {"repeats", "as_of", "cumulative"}})
SAMPLES = [
    "Title\ndate,place,cases\n2021-03-15,A,5\n2021-03-16,A,7\n2021-03-17,A,9\n2021-03-17,B,1\n\nTotal,,22",
    "day,cases\n1,5\n2,7\n3,9\n4,1.5",
    "year,week,cases\n2020,52,1\n2020,53,2\n2021,1,3",
    "place,1/22/20,1/23/20,1/24/20\nA,1,2,3",
    "as_of,date,place,cases\n2021-03-17,2021-03-15,A,5\n2021-03-17,2021-03-15,B,6\n2021-03-19,2021-03-15,A,",
    "day,place,cases\n1,A,50\n1,B,70\n1,C,120\n2,A,60\n2,B,30\n2,C,90",
    "date,A,,B,\n,cases,deaths,cases,deaths\n2021-03-15,1,2,3,4\n2021-03-16,5,6,7,8",
    "place,2021,,2022\n,Nov,Dec,Jan\nA,1,2,3\ncases,4,-,6",
    "year,Jan,Feb,Total\n2021,1,2,3\n2022,4,5,9",
    "week,2021,2022\n52,1,2\n53,4,",
    "place,Week 52,Week 1,Week 2\nA,1,2,3",
    "season,week,cases\n2022/23,51,1\n,52,2\n,1,3",
    "date,cases\n1,2021-11-03,990\n2,2021-12-03,1.2\n3,13/03/2021,3\n4,14/03/2021,4\n5,14/03/2041,4",
    "week,cases\n202052,1\n202053,2\n202101,3",
    "age,a,b,Total\na,1,2,3\nb,3,4,7\nTotal,4,6,10",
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
            assert (series.ends >= series.time).all()
            np.testing.assert_allclose(series.as_of(np.inf).values, series.values, atol=1e-9)


@settings(max_examples=300)
@given(
    damaged() | st.lists(st.lists(CELLS, max_size=5), max_size=7),
    st.sampled_from(",;\t "),
    st.just({}) | KEYS | FEW_KEYS,
)
def test_damaged_tables(write, rows, separator, keys):
    check(Source(write("\n".join(map(separator.join, rows))), **keys))


@given(st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf", b"PK\x03\x04", b"sep=", b"day,cases\n1,"]), st.binary())
def test_any_bytes(write, start, rest):
    check(Source(write(start + rest)))


def _zipped(content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("a.csv"), content, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


_TEXT, _FRAME = SAMPLES[1].encode(), pd.DataFrame({"day": [1, 2], "cases": [5.0, None]})
PACKED = [
    gzip.compress(_TEXT, mtime=0),
    lzma.compress(_TEXT),
    _zipped(_TEXT),
    _FRAME.to_parquet(),
    _FRAME.to_json().encode(),
]


@given(st.sampled_from(PACKED), st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 255)), max_size=3))
def test_damaged_files(write, content, changes):
    content = bytearray(content)
    for at, byte in changes:
        content[at % len(content)] = byte
    check(Source(write(bytes(content))))


@given(
    st.recursive(
        CELLS | st.none() | st.booleans() | st.floats() | st.integers(),
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.dictionaries(st.sampled_from(["day", "cases", "data", "columns", ""]), inner, max_size=3)
        ),
        max_leaves=12,
    )
)
def test_any_json(write, value):
    check(Source(write(json.dumps(value))))
