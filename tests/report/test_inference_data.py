import sys

import numpy as np
import pandas as pd
import pytest
from support import outbreak, outbreak_study

import episwarm


@pytest.fixture(scope="module")
def fit():
    data = pd.DataFrame({"date": pd.date_range("2024-03-01", periods=30), "cases": outbreak()["cases"]})
    study = outbreak_study(data, time={"unit": "day"}, define={"draw": "beta / gamma"})
    return episwarm.fit(study, uncertainty="wald", draws=200)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_arviz_gets_the_draws_by_name_and_the_data_by_date(fit):
    arviz = pytest.importorskip("arviz")
    found = fit.to_arviz()
    assert np.array_equal(found.posterior["gamma"], [fit.draws[:, 1]])
    assert np.allclose(found.posterior["draw_"], found.posterior["beta"] / found.posterior["gamma"])
    assert found.posterior.attrs["method"] == "wald"
    assert found.observed_data["cases"].sel({"cases time": "2024-03-30"}) == outbreak()["cases"].iloc[-1]
    means = arviz.summary(episwarm.forecast(fit).to_arviz(), kind="stats", round_to="none")["mean"]
    assert means["beta"] == pytest.approx(fit.draws[:, 0].mean())


def test_what_is_missing_is_named(fit, monkeypatch):
    with pytest.raises(episwarm.InputError, match="has no draws"):
        episwarm.fit(fit.study).to_arviz()
    monkeypatch.setitem(sys.modules, "arviz", None)
    with pytest.raises(episwarm.InputError, match="pip install arviz"):
        fit.to_arviz()
