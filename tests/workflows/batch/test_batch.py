import json
import pickle
import signal
import tomllib
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from regional import STUDY, rows_of, write

import episwarm
from episwarm import InputError, batch
from episwarm.cli import main
from episwarm.report.plots import all_figures, rendered
from episwarm.workflows.batch import running
from episwarm.workflows.batch.store import folder_of

RATES = {"North": 0.2, "South": 0.35, "Far East": 0.5}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")


def rates_of(result):
    return {name: fit.parameters["r"] for name, fit in result.fits.items()}


def test_each_region_gets_its_own_rate_and_population(tmp_path):
    result = batch(write(tmp_path, rows_of(RATES)), by="region", uncertainty="wald")
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    assert list(frame["region"]) == list(RATES)
    assert list(frame["r"]) == pytest.approx(list(RATES.values()), rel=1e-4)
    assert list(frame["duration"]) == pytest.approx([1 / rate for rate in RATES.values()], rel=1e-4)
    assert ((frame["r low"] < frame["r"]) & (frame["r"] < frame["r high"])).all()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cases.csv", "study.toml"]


def test_a_region_equals_its_own_fit_and_a_study_of_one_region_serves_for_all(tmp_path):
    path = write(tmp_path, rows_of(RATES), STUDY.replace("[data]", '[data]\nwhere = { REGION = "south" }'))
    alone = episwarm.fit(episwarm.load(path), seed=3)
    result = batch(episwarm.load(path), by="region", seed=3, out=tmp_path / "out")
    assert list(result.fits) == list(RATES)
    assert episwarm.load_fit(tmp_path / "out" / result.files["South"]).to_dict() == alone.to_dict()


def test_the_guess_can_be_left_out_and_that_redoes_a_saved_fit(tmp_path):
    path = write(tmp_path, rows_of({"North": 0.2}), STUDY.replace("min = 0.01", "value = 0.2, min = 0.01"))
    told, untold = (
        batch(path, by="region", polish=False, guess=guess, out=tmp_path / "out") for guess in (True, False)
    )
    assert rates_of(told)["North"] == pytest.approx(0.2) != rates_of(untold)["North"]


def test_a_list_in_where_chooses_the_regions(tmp_path):
    study = STUDY.replace("[data]", '[data]\nwhere = { region = ["South", "North"] }')
    assert batch(write(tmp_path, rows_of(RATES), study), by="region").regions == ("North", "South")


def test_values_come_from_a_table_and_a_region_that_it_lacks_fails_alone(tmp_path):
    tables = tomllib.loads(STUDY)
    tables["data"]["file"] = pd.DataFrame(rows_of(RATES), columns=["region", "day", "x", "cases"])
    people = pd.DataFrame({"region": ["Far East", "North"], "people": [9000, 6000]})
    tables["parameters"]["N"] = {"file": people, "column": "people"}
    result = batch(tables, by="region")
    assert rates_of(result) == pytest.approx({"North": 0.2, "Far East": 0.5}, rel=1e-4)
    assert "no row has 'South'" in result.errors["South"]
    assert list(result.to_frame()["status"]) == ["fitted", "failed", "fitted"]
    assert any(warning.startswith("No fit for 'South'") for warning in result.warnings)


def test_any_failure_of_one_fit_stops_no_other(tmp_path, monkeypatch):
    def fragile(study, **options):
        return 1 / 0 if study.values["N"] == 9000 else episwarm.fit(study, **options)

    monkeypatch.setattr(running, "fit", fragile)
    result = batch(write(tmp_path, rows_of(RATES)), by="region")
    assert (list(result.fits), list(result.errors)) == (["North", "South"], ["Far East"])


@pytest.mark.parametrize(
    ("study", "arguments", "message"),
    [
        (STUDY, {"by": "case"}, "Choose from: region, population."),
        (STUDY, {"by": "regoin"}, "Did you mean 'region'"),
        (STUDY.replace("r * I", "q * I"), {"by": "region"}, "unknown name 'q'"),
        (STUDY, {"by": "region", "uncertainty": "walt"}, "Did you mean 'wald'"),
        (STUDY, {"by": "region", "values": {"rr": 1}}, "no parameter or weight"),
    ],
)
def test_a_fault_of_the_whole_study_is_an_error(tmp_path, study, arguments, message):
    with pytest.raises(InputError, match=message):
        batch(write(tmp_path, rows_of(RATES), study), **arguments)


def test_a_rerun_redoes_only_what_changed(tmp_path):
    def rerun(rates, study=STUDY, **options):
        return batch(write(tmp_path, rows_of(rates), study), by="region", out=tmp_path / "out", **options)

    first = rerun(RATES)
    again = rerun(RATES, "# a comment\n" + STUDY)
    assert (first.reused, again.reused) == ((), tuple(RATES))
    assert again.to_dict()["fits"] == first.to_dict()["fits"]
    moved = {"New": 0.1, **RATES, "South": 0.4}  # Every row is now on another line.
    changed = rerun(moved)
    assert changed.reused == ("North", "Far East")
    assert rates_of(changed) == pytest.approx(moved, rel=1e-4)
    assert rerun(moved, seed=1).reused == ()
    assert rerun(moved, STUDY.replace("max = 2", "max = 3"), seed=1).reused == ()


def test_new_trials_redo_a_fit(tmp_path):
    study = {
        "equations": {"x": 0},
        "initial": {"x": "p"},
        "parameters": {"p": {"min": 0, "max": 1}},
        "observe": {"positive": {"value": "x", "noise": "binomial", "trials": "tested"}},
    }
    for tested in (10, 20):
        data = pd.DataFrame({"region": "A", "day": [0, 1, 2], "positive": 5, "tested": tested})
        found = batch(study, data=data, by="region", out=tmp_path)
        assert found.fits["A"].parameters["p"] == pytest.approx(5 / tested, rel=1e-5)


def test_the_fit_of_a_region_that_is_gone_goes_too_but_no_file_of_the_users(tmp_path):
    out = tmp_path / "out"
    first = batch(write(tmp_path, rows_of(RATES)), by="region", out=out)
    (notes := out / "regions" / "notes.txt").write_text("mine")
    (beside := folder_of(out, "South") / "mine.csv").write_text("mine")
    batch(write(tmp_path, rows_of({"North": 0.2})), by="region", out=out)
    assert list(out.glob("regions/*/fit.json")) == [out / first.files["North"]]
    assert notes.exists()
    assert beside.exists()


def test_an_edited_fit_is_neither_trusted_nor_overwritten(tmp_path):
    path, out = write(tmp_path, rows_of(RATES)), tmp_path / "out"
    saved = out / batch(path, by="region", out=out).files["North"]
    edited = json.loads(saved.read_text())
    edited["result"]["parameters"]["r"] = 1.5
    saved.write_text(json.dumps(edited))
    result = batch(path, by="region", out=out)
    assert rates_of(result) == pytest.approx(RATES, rel=1e-4)
    assert json.loads(saved.read_text()) == edited
    assert batch(path, by="region", out=out).reused == tuple(RATES)


def test_ctrl_c_keeps_what_has_ended_and_a_rerun_carries_on(tmp_path, monkeypatch):
    def interrupted(study, **options):
        if study.values["N"] == 9000:
            signal.raise_signal(signal.SIGINT)
        return episwarm.fit(study, **options)

    path, out = write(tmp_path, rows_of(RATES)), tmp_path / "out"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch:
        patch.setattr(running, "fit", interrupted)
        partial = batch(path, by="region", out=out)
    signal.signal(signal.SIGINT, previous)
    assert partial.interrupted
    assert list(partial.to_frame()["status"]) == ["fitted", "fitted", "not done"]
    assert batch(path, by="region", out=out).reused == ("North", "South")


@given(st.text(max_size=300), st.text(max_size=5))
def test_any_name_gets_a_plain_folder_of_its_own(name, more):
    folder = folder_of(Path("out"), name)
    assert folder.parent == Path("out/regions")
    assert folder.name.replace("-", "").isalnum()
    assert len(folder.name.encode()) < 200
    assert (folder == folder_of(Path("out"), name + more)) == (not more)


def test_the_command_takes_awkward_names(tmp_path, capsys, monkeypatch):
    rates = {"../../up": 0.2, "a/b": 0.3, "a:b": 0.4, "=1+1": 0.5, "$x^$ 東京": 0.6, "CON": 0.7}
    monkeypatch.setattr("episwarm.report.pictures.all_figures", lambda result: {})
    path, out = write(tmp_path, rows_of(rates)), tmp_path / "deep" / "out"
    with pytest.raises(SystemExit) as ended:
        main(["batch", str(path), "--by", "region", "--json", "--out", str(out)])
    printed = json.loads(capsys.readouterr().out)
    assert ended.value.code == 0
    assert {name: fit["parameters"]["r"] for name, fit in printed["fits"].items()} == pytest.approx(rates, rel=1e-4)
    assert [file.parent.parent for file in tmp_path.rglob("fit.json")] == [out / "regions"] * 6
    assert "'=1+1" in (out / "batch-estimates.csv").read_text(encoding="utf-8-sig")
    figures = all_figures(batch(path, by="region", out=out))
    assert rendered(figures["estimates"], "png", dpi=30).startswith(b"\x89PNG")
    assert len(figures["fits"].axes) == 6
