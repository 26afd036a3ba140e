"""Groups and series are matched by what they are, and what matches nothing is said."""

import numpy as np
import pandas as pd
import pytest

import episwarm
from episwarm import InputError, Study

AGES = {"groups": {"names": ["young", "old"]}}


def counting(data, observe, **tables):
    """People arrive at the rate k, so each estimate is a mean count."""
    rate = {"min": 0, "max": 100, "per_group": "groups" in tables}
    model = {"time": {"unit": "day"}, "flows": {"a": " -> X : k"}, "initial": {"X": 0}, "parameters": {"k": rate}}
    return Study.from_dict(model | {"data": data, "observe": {"n": {"incidence": "a", **observe}}} | tables)


def with_matrix(tmp_path, text, names=("young", "old")):
    (tmp_path / "c.csv").write_text(text)
    tables = {"time": {"end": 1}, "equations": {"x": "C @ w"}, "initial": {"x": 0}, "groups": {"names": list(names)}}
    return Study.from_dict(tables | {"parameters": {"C": {"file": "c.csv"}, "w": [1, 100]}}, folder=tmp_path)


@pytest.mark.parametrize(
    ("text", "names", "warned"),
    [
        (",young,old\nyoung,1,2\nold,3,4\n", ("young", "old"), False),
        (",young,old\nold,3,4\nyoung,1,2\n", ("young", "old"), False),
        ("young,old\n1,2\n3,4\n", ("young", "old"), False),
        ("old,young\n4,3\n2,1\n", ("young", "old"), True),
        (",old,young\n1,4,3\n2,2,1\n", ("young", "old"), True),
        (",V1,V2\nold,4,3\nyoung,2,1\n", ("young", "old"), True),
        (",b,a\na,2,1\nb,4,3\n", ("young", "old"), True),
        (",65,0\n65,4,3\n0,2,1\n", ("0", "65"), False),
    ],
)
def test_both_sides_of_a_matrix_are_put_in_the_groups_order(tmp_path, text, names, warned):
    study = with_matrix(tmp_path, text, names)
    assert [course[-1] for course in episwarm.simulate(study).states.values()] == pytest.approx([201, 403])
    assert bool(study.warnings) == warned


def test_sides_that_contradict_each_other_are_refused(tmp_path):
    with pytest.raises(InputError, match="unlike labels"):
        with_matrix(tmp_path, ",elderly,young\nyoung,2,1\nold,4,3\n")


def test_columns_named_for_the_groups_are_matched_by_name():
    data = pd.DataFrame({"day": [1, 2, 3], "Old": 3, "young": 7})
    fit = episwarm.fit(counting(data, {"data": ["Old", "young"]}, **AGES))
    assert fit.parameters == pytest.approx({"k[young]": 7, "k[old]": 3})


def test_rows_of_no_group_are_named():
    data = pd.DataFrame({"day": np.repeat([1, 2, 3], 3), "age": ["young", "OLD", "yuong"] * 3, "n": 5})
    [warning] = counting(data, {"by": "age"}, **AGES).warnings
    assert "'yuong' in 'age' are in no group" in warning


def test_counts_are_combined_only_over_equal_periods():
    rows = pd.DataFrame({"day": range(8), "total": [0, 15, 30, None, None, 75, 90, 105], "imported": 5})
    study = counting({"file": rows, "series": {"total": {"cumulative": True}}}, {"data": "total - imported"})
    assert episwarm.fit(study).parameters["k"] == pytest.approx(10)
    weekly = {"file": pd.DataFrame({"day": [0, 7, 14], "imported": 35})}
    with pytest.raises(InputError, match="different periods"):
        counting({"file": rows, "series": {"w": weekly | {"column": "imported"}}}, {"data": "imported + w"})


@pytest.mark.parametrize(
    ("dates", "warned"),
    [
        (["01-02", "01-16", "02-02", "02-16", "03-02", "03-16"], True),
        (["01-02", "01-09", "01-16", "02-06", "02-13"], False),
        (["01-31", "03-31", "04-30", "05-31", "07-31", "08-31"], False),
    ],
)
def test_periods_that_leave_time_out(dates, warned):
    study = counting(pd.DataFrame({"date": [f"2021-{day}" for day in dates], "n": 5}), {})
    assert ("unevenly spaced" in " ".join(study.warnings)) == warned


@pytest.mark.parametrize("least", [0, 0.2])
def test_a_control_that_cannot_rest_at_zero(least):
    study = counting(pd.DataFrame({"day": [1, 2, 3], "n": 5}), {}, controls={"u": {"min": least, "max": 1}})
    assert ("u = 0.2" in " ".join(study.warnings)) == bool(least)


def test_dates_without_a_year_are_not_read_as_numbers(tmp_path):
    (tmp_path / "d.csv").write_text("date,n\n30.03,1\n31.03,2\n01.04,3\n")
    with pytest.raises(InputError, match="no year"):
        episwarm.read_data(tmp_path / "d.csv")


@pytest.mark.parametrize("shape", ["linear", "step"])
def test_a_parameter_spreads_a_count_over_the_gap_that_it_covers(shape):
    rows = pd.DataFrame({"day": range(7), "doses": [0, 100, 200, None, None, 500, 600]})
    tables = {"time": {"start": 0}, "equations": {"x": "rate"}, "initial": {"x": 0}}
    tables |= {"parameters": {"rate": {"data": "doses", "shape": shape}}, "data": {"file": rows, "cumulative": True}}
    assert episwarm.simulate(Study.from_dict(tables)).states["x"][-1] == pytest.approx(600)
