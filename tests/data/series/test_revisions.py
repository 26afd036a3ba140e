import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas import DataFrame

from episwarm.data import Source, read_series, read_table, to_days, to_iso
from episwarm.errors import InputError
from episwarm.study.data.file_inputs import Files, read_inputs
from episwarm.study.document import Document
from episwarm.study.schema.spec import validate

HUB = """as_of,date,location,cases,population
2024-01-10,2024-01-06,01,10,500
2024-01-10,2024-01-06,02,1,70
2024-01-17,2024-01-06,01,12,500
2024-01-17,2024-01-13,01,20,500
2024-01-17,2024-01-13,02,2,70
2024-01-24,2024-01-13,01,,500
2024-01-24,2024-01-20,01,30,500
2024-01-24,2024-01-20,02,3,70
"""
NAN = np.nan


def stood(series, day):
    return series.as_of(to_days(day)).values


def test_the_latest_row_counts_and_an_empty_one_withdraws(read):
    series = read(HUB, as_of="as_of", where={"location": "01"})
    np.testing.assert_equal(series.values, [12, NAN, 30])
    assert not series.warnings
    assert len(stood(series, "2024-01-09")) == 0
    np.testing.assert_equal(stood(series, "2024-01-16"), [10])
    np.testing.assert_equal(stood(series, "2024-01-17"), [12, 20])


def test_a_sum_takes_the_latest_row_of_each_region(read):
    series = read(HUB, as_of="as_of", repeats="sum")
    np.testing.assert_equal(series.values, [13, NAN, 33])
    np.testing.assert_equal(stood(series, "2024-01-17"), [13, 22])


def test_a_status_is_no_region(read):
    text = "issue,date,status,cases\n2024-01-10,2024-01-06,early,1\n2024-01-17,2024-01-06,final,3\n"
    series = read(text, as_of="issue", repeats="sum")
    assert series.values.tolist() == [3]
    assert "'status'" in series.warnings[0]


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        (HUB, {"as_of": "as_of"}, "differ in column 'location'"),
        (HUB, {"where": {"location": "01"}}, "--as-of as_of"),
        (HUB, {"as_of": "as_of", "count": "week"}, "neither 'as_of'"),
        (HUB, {"as_of": "date", "time": "date"}, "also the time"),
        (HUB.replace("2024-01-24,", ",", 1), {"as_of": "as_of"}, "line 7"),
        (HUB + "2024-01-24,2024-01-20,02,4,70", {"as_of": "as_of", "repeats": "sum"}, "published together"),
    ],
)
def test_refusals(read, text, keys, says):
    with pytest.raises(InputError, match=says):
        read(text, **keys)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.dictionaries(
        st.tuples(st.integers(10, 14), st.integers(0, 4), st.sampled_from("AB")), st.none() | st.integers(0, 99)
    ),
    st.sampled_from(["sum", "mean"]),
    st.booleans(),
)
def test_each_vintage_is_what_the_file_then_gave(entries, repeats, cumulative):
    entries = {(9, 2, "A"): 1, (9, 2, "B"): 1} | entries
    frame = DataFrame([(to_iso(p), to_iso(t), r, v) for (p, t, r), v in entries.items()], columns=[*"ptrv"])

    def read(rows, **keys):
        source = Source(rows, time="t", repeats=repeats, cumulative=cumulative, first=to_iso(1), **keys)
        return read_series(read_table(source), source, "v")

    series = read(frame, as_of="p")
    for day in range(9, 15):
        plain = read(frame[frame.p <= to_iso(day)].sort_values("p").drop_duplicates(["t", "r"], keep="last"))
        then = series.as_of(day)
        np.testing.assert_equal([then.time, then.values, then.since], [plain.time, plain.values, plain.since])
    np.testing.assert_equal(series.values, plain.values)


def test_a_study_keeps_vintages_through_formulas_and_reads_constants(write):
    document = Document(
        {
            "data": {
                "file": write(HUB),
                "as_of": "as_of",
                "series": {"rain": {"file": write("date,rain\n2024-01-06,1\n2024-01-13,2\n", "rain.csv")}},
            },
            "parameters": {"N": {"column": "population"}, "wet": {"data": "rain"}},
            "observe": {"twice": {"value": "N", "data": "2 * cases"}},
        }
    )
    found = read_inputs(document, validate(document), Files(document), {"location": "01"})
    assert found.numbers["N"] == 500
    assert found.followed["wet"].vintages is None
    np.testing.assert_equal(stood(found.observed["twice"], "2024-01-17"), [24, 40])
