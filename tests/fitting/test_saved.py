import json
from pathlib import Path

import pytest
from support import outbreak, outbreak_study

import episwarm
from episwarm import InputError
from episwarm.storage import to_json

RELEASED = sorted((Path(__file__).parent / "saved").glob("*.json"))


@pytest.mark.parametrize("method", [None, "wald", "profile", "bootstrap", "mcmc"])
def test_a_saved_fit_opens_whole(tmp_path, method):
    data = outbreak().astype(float)
    data.loc[3, "cases"] = None
    result = episwarm.fit(outbreak_study(data, define={"R0": "beta / gamma"}), uncertainty=method, draws=100, seed=4)
    (tmp_path / "fit.json").write_bytes(to_json(result))
    assert to_json(episwarm.load_fit(tmp_path / "fit.json")) == to_json(result)


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_released_formats_open_and_carry_on(path):
    result, saved = episwarm.load_fit(path), json.loads(path.read_bytes())["result"]
    assert {key: result.to_dict()[key] for key in saved} == saved
    assert episwarm.objective(result.study)(list(result.parameters.values())) == pytest.approx(saved["loss"], rel=1e-4)
    assert (episwarm.forecast(result).fit.draws == result.draws).all()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda saved: json.dumps(saved)[:500], "not a whole saved result"),
        (lambda saved: json.dumps(saved["result"]), "not a saved result"),
        (lambda saved: json.dumps(saved | {"format": 999}), "Upgrade"),
        (lambda saved: json.dumps(saved | {"kind": "control"}), "not a fit"),
        (lambda saved: json.dumps(saved | {"details": {}}), "damaged"),
    ],
)
def test_other_files_are_refused(tmp_path, change, words):
    (tmp_path / "fit.json").write_text(change(json.loads(RELEASED[0].read_bytes())))
    with pytest.raises(InputError, match=words):
        episwarm.load_fit(tmp_path / "fit.json")


def test_a_fitted_model_cannot_be_changed_under_its_estimates():
    with pytest.raises(InputError, match="change the model that was fitted"):
        episwarm.load_fit(RELEASED[0]).with_values({"N": 5})
