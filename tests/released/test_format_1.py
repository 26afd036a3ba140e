"""Fits of each kind, as commit 794a8da saved them from synthetic data. Never write these files again."""

import json
from pathlib import Path

import pytest
from released.surface import field_paths

import episwarm

SAVED = sorted((Path(__file__).parent / "format-1").glob("*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_it_opens_whole_and_agrees_with_its_own_data(path, tmp_path):
    stored, fit = json.loads(path.read_text(encoding="utf-8")), episwarm.load_fit(path)
    assert stored["format"] == 1
    assert {key: fit.to_dict()[key] for key in stored["result"]} == stored["result"]
    assert (None if fit.draws is None else fit.draws.tolist()) == stored["details"]["draws"]
    again = episwarm.load_fit(episwarm.save(fit, tmp_path)[0])
    for one in (fit, again):
        assert episwarm.simulate(one.study.with_values(one.parameters)).loss == pytest.approx(fit.loss, rel=1e-6)
    assert field_paths(stored) <= field_paths(json.loads((tmp_path / "fit.json").read_text(encoding="utf-8")))


def test_every_kind_is_kept():
    methods = {json.loads(path.read_text(encoding="utf-8"))["result"].get("uncertainty") for path in SAVED}
    assert methods == {None, "wald", "profile", "bootstrap", "mcmc"}
