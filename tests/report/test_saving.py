"""Results that share a folder."""

from dataclasses import replace

import pytest
from support import command, outbreak, outbreak_study

import episwarm


@pytest.fixture(autouse=True)
def _no_figures(monkeypatch):
    monkeypatch.setattr("episwarm.report.pictures.all_figures", lambda result: {})


@pytest.fixture(scope="module")
def fit():
    return episwarm.fit(outbreak_study(), uncertainty="wald", draws=100)


def kinds(folder):
    return {path.name.replace(".", "-").split("-")[0] for path in folder.glob("[a-z]*.*")}


def test_steps_from_one_fit_share_a_folder(fit, tmp_path):
    episwarm.save(fit, tmp_path)
    episwarm.save(episwarm.analyze(episwarm.load_fit(tmp_path / "fit.json")), tmp_path)
    episwarm.save(episwarm.forecast(episwarm.load_fit(tmp_path / "fit.json")), tmp_path)
    assert kinds(tmp_path) == {"fit", "analyze", "forecast"}
    assert not (tmp_path / "earlier").exists()


@pytest.mark.parametrize(
    "other",
    [
        lambda fit: episwarm.fit(outbreak_study(outbreak(seed=1))),
        lambda fit: episwarm.fit(fit.study.with_values({"gamma": 0.3})),
        lambda fit: replace(fit, parameters={"beta": 1.0, "gamma": 0.5}),
    ],
    ids=["data", "values", "estimates"],
)
def test_a_new_fit_moves_aside_what_came_from_the_old(fit, other, tmp_path):
    for result in episwarm.forecast(fit), episwarm.analyze(fit), other(fit):
        episwarm.save(result, tmp_path)
    assert kinds(tmp_path) == {"fit"}
    assert kinds(tmp_path / "earlier" / "analyze") == {"analyze"}
    assert episwarm.load_fit(tmp_path / "earlier" / "forecast" / "fit.json").parameters == fit.parameters


def test_the_command_says_what_it_moved(fit, tmp_path, capsys):
    episwarm.save(fit, tmp_path)
    status, _, said = command(capsys, "fit", episwarm.example("sir"), "--out", tmp_path)
    assert (status, "moved" in said) == (0, False)
    status, _, said = command(capsys, "simulate", episwarm.example("zika"), "--out", tmp_path)
    assert (status, kinds(tmp_path)) == (0, {"simulate"})
    assert f"moved to {tmp_path / 'earlier' / 'fit'}" in said


def test_a_finished_result_clears_away_its_unfinished_one(fit, tmp_path):
    episwarm.save(fit, tmp_path)
    assert episwarm.save(replace(fit, interrupted=True), tmp_path)[0].parent.name == "interrupted"
    episwarm.save(fit, tmp_path)
    assert not (tmp_path / "interrupted").exists()


def test_files_with_dictated_names_outlast_later_results(fit, tmp_path, monkeypatch):
    for name, text in ("2025-01-04-a.csv", "old"), ("2025-01-11-a.csv", "first"), ("2025-01-11-a.csv", "second"):
        monkeypatch.setattr(episwarm.Fit, "named_files", lambda self, name=name, text=text: {name: text})
        assert tmp_path / name in episwarm.save(
            replace(fit, parameters={"beta": float(len(text)), "gamma": 1.0}), tmp_path
        )
    assert [path.read_text() for path in sorted(tmp_path.glob("2025*"))] == ["old", "second"]
