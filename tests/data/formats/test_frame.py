import numpy as np
import pandas as pd
import pytest

from episwarm.data import to_iso
from episwarm.errors import InputError


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2021-03-15", periods=3),
        pd.date_range("2021-03-15", periods=3, tz="Asia/Tokyo", name="when"),
        pd.period_range("2021-03-15", periods=3, freq="W"),
        pd.MultiIndex.from_product([["A"], pd.date_range("2021-03-15", periods=3)], names=["place", "date"]),
    ],
)
def test_dates_in_the_index(read, index):
    series = read(pd.DataFrame({"cases": [1.234, np.nan, 7.706]}, index=index))
    np.testing.assert_equal(series.values, [1.234, np.nan, 7.706])
    assert (to_iso(series.time[0]), series.rows.tolist(), series.origin) == ("2021-03-15", [1, 2, 3], "the DataFrame")


def test_column_types(read):
    frame = pd.DataFrame(
        {
            "day": [2, 1, 1],
            "cases": pd.array([None, 1, 9], "Int64"),
            "place": pd.Categorical(["NA", "NA", "IT"]),
            "final": [True, True, False],
            "tags": [[1], {}, None],
        }
    )
    np.testing.assert_equal(read(frame, where={"place": "NA", "final": True}).values, [1, np.nan])
    assert read(frame.set_index("day"), where={"place": "IT"}).time.tolist() == [1]


def test_dates_as_columns(read):
    frame = pd.DataFrame([[1, 2], [3, 4]], pd.Index(["A", "B"], name="place"), pd.date_range("2021-03-15", periods=2))
    assert read(frame, where={"place": "B"}).values.tolist() == [3, 4]


@pytest.mark.parametrize(
    ("frame", "says"),
    [
        (pd.DataFrame(), "empty"),
        (pd.DataFrame({"day": [], "cases": []}), "no rows"),
        (pd.DataFrame({"day": [1, 2], "cases": [1, np.inf]}), "row 2: 'inf'"),
        ({"day": [1]}, "not dict"),
    ],
)
def test_refusals(read, frame, says):
    with pytest.raises(InputError, match=says):
        read(frame)
