"""Backtests on vintages, revisions, recalibration and the hubs' files."""

import csv
import json
import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from support import command

import episwarm
from episwarm import InputError
from episwarm.forecasting.origin import Prospect, standing
from episwarm.forecasting.recalibration import MOST, needed, widened
from episwarm.forecasting.scores import QUANTILES

STUDY = episwarm.example("respiratory")
ROWS = pd.read_csv(STUDY.with_name("regions-synthetic.csv"))
TASKS = STUDY.with_name("tasks-synthetic.json")


def respiratory(rows, estimated=False, **forecast):
    tables = tomllib.loads(STUDY.read_text(encoding="utf-8"))
    tables["parameters"] |= {"size": 80} | ({} if estimated else {"wander": 0.03})
    return tables | {
        "data": tables["data"] | {"file": rows},
        "forecast": {"window": 8} | forecast,
        "fit": tables["fit"] | {"particles": 30},
    }


def quantiles(result, origin):
    table = result.to_frame("hubverse")
    return table[table.reference_date == origin].reset_index(drop=True)


def test_a_backtest_is_the_forecast_from_what_was_published_and_from_nothing_else():
    options = {"by": "location", "horizon": 2, "draws": 100}
    rows, later = ROWS[ROWS.location != "Coast"], ROWS.as_of >= "2025-12-13"
    spoilt = rows.assign(value=rows.value.where(~later, 5 * rows.value))
    past = episwarm.backtest(respiratory(spoilt, True, recalibrate=2), 2, **options)
    then = episwarm.forecast(respiratory(rows[~later[rows.index]], True, recalibrate=2), seed=0, **options)
    pd.testing.assert_frame_equal(quantiles(past, "2025-12-06"), quantiles(then, "2025-12-06"))
    assert len(quantiles(past, "2025-12-13")) == 2 * 2 * 23  # also the forecasts that cannot be scored yet
    assert {row["region"] for row in past.rows} == {"North", "South"}
    assert past.scores["admissions"]["log_wis"] > 0.3


def test_first_reports_are_raised_by_what_earlier_ones_gained():
    weeks = pd.date_range("2025-01-04", periods=14, freq="7D")
    rows = pd.DataFrame(
        {"as_of": week + pd.Timedelta(days=4 + 7 * age), "date": week, "value": share * 10_000, "population": 1e8}
        for week in weeks
        for age, share in enumerate((0.6, 0.9, 1))
    )
    study = episwarm.Study.from_dict(respiratory(rows[rows.as_of < weeks[-1] + pd.Timedelta(days=7)]))
    assert study.observations[0].values[-3:].tolist() == [10_000, 9000, 6000]
    raised, [note] = standing(study)
    np.testing.assert_allclose(raised.observations[0].values, [10_000] * 8, rtol=0.1)
    assert "raised for revisions" in note
    assert standing(episwarm.Study.from_dict(respiratory(rows, revisions=False)))[1] == []


@pytest.mark.parametrize("truth", [0.95, 1.25, 3])
def test_tails_are_widened_as_far_as_recent_errors_need_and_no_further_than_the_bound(truth):
    times, levels = np.arange(400.0), np.array(QUANTILES)[:, None]
    seen = 1000 * np.exp(0.1 * truth * norm.ppf((times + 0.5) / 400))
    said = np.tile(1000 * np.exp(0.1 * norm.ppf(levels)), 400)
    now = {"y": Prospect("y", None, times, np.round(seen), times, np.ones(400, int), said)}
    factors = needed(now, [now])
    assert factors["y"] == pytest.approx(truth, rel=0.03)
    new = np.log(widened(now, factors, QUANTILES)["y"].quantiles[:, 0] / 1000)
    assert new[[11, 21]] == pytest.approx([0, 0.196 * min(truth, MOST)], abs=0.01)
    assert (np.diff(new) > 0).all()


def test_a_submission_is_what_the_hub_asks_for(capsys):
    result = episwarm.forecast(respiratory(ROWS), by="location", hub=TASKS, model_id="lab-one", draws=100)
    [(name, text)] = result.named_files().items()
    rows = list(csv.DictReader(text.splitlines()))
    assert name == "2025-12-27-lab-one.csv"
    assert list(rows[0]) == [
        "reference_date",
        "target",
        "horizon",
        "location",
        "target_end_date",
        "output_type",
        "output_type_id",
        "value",
    ]
    assert len(rows) == 3 * 4 * 7
    assert {(row["horizon"], row["target_end_date"]) for row in rows} == {
        ("0", "2025-12-27"),
        ("1", "2026-01-03"),
        ("2", "2026-01-10"),
        ("3", "2026-01-17"),
    }
    medians = [int(row["value"]) for row in rows if (row["location"], row["output_type_id"]) == ("South", "0.5")]
    assert medians == result.quantiles["admissions[South]"][11].tolist()
    assert command(capsys, "forecast", STUDY, "--hub", TASKS, "--model-id", "a-b", "--backtest", 2)[0] == 2


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (ROWS, {"model_id": "../up"}, "--model-id TEAM-MODEL"),
        (ROWS, {"target": "deaths"}, "'wk inc hosp'"),
        (ROWS.replace("Coast", "Coats"), {}, "no location 'Coats'. Did you mean"),
        (ROWS.replace("2025-", "2031-", regex=True), {}, "no round after the last data"),
        (ROWS.assign(date=pd.to_datetime(ROWS.date) + pd.Timedelta(days=1)), {}, "ends on 2025-12-27"),
        (ROWS[ROWS.location == "North"], {"by": None, "hub": STUDY}, "no hub's tasks.json"),
    ],
)
def test_a_submission_that_a_hub_would_refuse_is_not_made(rows, options, message):
    options = {"by": "location", "hub": TASKS, "model_id": "a-b", "draws": 100} | options
    tables = respiratory(rows)
    with pytest.raises(InputError, match=message):
        episwarm.forecast(tables if options["by"] else episwarm.Study.from_dict(tables), **options)


def test_a_required_location_must_be_there(tmp_path):
    tasks = json.loads(TASKS.read_text(encoding="utf-8"))
    tasks["rounds"][0]["model_tasks"][0]["task_ids"]["location"]["required"] = ["Hills"]
    (tmp_path / "tasks.json").write_text(json.dumps(tasks))
    with pytest.raises(InputError, match="requires the locations Hills"):
        episwarm.forecast(respiratory(ROWS), by="location", hub=tmp_path / "tasks.json", model_id="a-b")


def test_a_window_leaves_t_its_meaning():
    rows = pd.DataFrame({"date": pd.date_range("2025-01-01", periods=40), "y": [90] * 30 + [45] * 10})
    tables = {
        "time": {"unit": "day"},
        "flows": {"arrival": "-> X : level * where(t > 30, 0.5, 1)"},
        "initial": {"X": 0},
        "parameters": {"level": {"min": 1, "max": 500}},
        "data": rows,
        "observe": {"y": {"incidence": "arrival", "noise": "poisson"}},
        "forecast": {"window": 20},
    }
    found = episwarm.forecast(episwarm.Study.from_dict(tables), uncertainty="wald")
    assert found.fit.parameters["level"] == pytest.approx(90)
    assert found.time["y"].tolist() == [41, 42, 43, 44]
    assert pickle.loads(pickle.dumps(found.fit)).study.span == (20, 40)


def test_raised_rows_and_late_regions_are_told_and_values_go_to_their_region():
    rows = ROWS[(ROWS.location != "Coast") | (ROWS.date < "2025-12-20")]
    found = episwarm.forecast(respiratory(rows), by="location", draws=100, values={"size[South]": 1})
    assert "latest period in Coast" in " ".join(found.warnings)
    last = found.fit.to_frame("values").query("observation == 'admissions[North]'").iloc[-1]
    assert last["data"] > last["as published"] == rows[rows.location == "North"].value.iloc[-1]
    low, median = ({name: q[level, 0] for name, q in found.quantiles.items()} for level in (1, 11))
    assert (
        low["admissions[South]"] / median["admissions[South]"]
        < 0.1
        < low["admissions[North]"] / median["admissions[North]"]
    )
    with pytest.raises(InputError, match="sets an initial value"):
        episwarm.forecast(respiratory(rows), by="location", values={"infectious": 4})
