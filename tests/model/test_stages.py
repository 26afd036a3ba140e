import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import sir

import episwarm
from episwarm import InputError, Study


def cohort(flows, stages, **tables):
    usual = {"time": {"end": 30}, "flows": flows, "stages": stages, "initial": {"I": 1, "R": 0, "D": 0}}
    return episwarm.simulate(Study.from_dict(usual | tables), every=3)


@pytest.mark.parametrize("rate", ["I / 5", "min(0.2 * I, 10)", "0.1 * I + I * 0.1"])
def test_the_wait_is_erlang_however_its_rate_is_written(rate):
    tables = {"equations": {"D": "recovery"}}
    solved = cohort({"recovery": f"I -> R : {rate}"}, {"recovery": 4}, **tables)
    assert list(solved.states) == ["I", "R", "D"]
    for name in "RD":  # The flow's name stands for those who leave.
        assert solved.states[name] == pytest.approx(stats.gamma(4, scale=5 / 4).cdf(solved.time), abs=1e-8)


def test_other_flows_drain_every_stage_and_staged_ones_share_them():
    flows = {"recovery": "I -> R : 0.2 * I", "death": "I -> D : 0.05 * I"}
    alone, shared = (cohort(flows, stages) for stages in ({"recovery": 3}, {"recovery": 3, "death": 3}))
    assert alone.states["I"] == pytest.approx(stats.gamma(3, scale=5 / 3).sf(alone.time) * np.exp(-0.05 * alone.time))
    assert alone.mean_stays["I"] == pytest.approx((1 - (0.6 / 0.65) ** 3) / 0.05)
    assert shared.states["D"] == pytest.approx(0.2 * stats.gamma(3, scale=4 / 3).cdf(shared.time))


def test_one_group_may_have_stages():
    flows = {"slow": 'I["old"] -> R["old"] : I["old"] / 5', "quick": 'I["young"] -> R["young"] : I["young"] / 5'}
    solved = cohort(flows, {"slow": 2}, groups={"names": ["young", "old"]})
    for group, shape in (("young", 1), ("old", 2)):
        assert solved.states[f"I[{group}]"] == pytest.approx(stats.gamma(shape, scale=5 / shape).sf(solved.time))


def test_a_delay_is_a_convolution_and_leaves_the_model_alone():
    study = Study.from_dict(
        {
            "groups": {"names": ["a", "b"]},
            "flows": {"arrival": "-> S : 10"},
            "initial": {"S": 0},
            "parameters": {"lag": [2, 6]},
            "data": pd.DataFrame({"day": [4, 8], "a": [1, 1], "b": [1, 1]}),
            "observe": {"n": {"data": ["a", "b"], "incidence": "arrival", "delay": {"mean": "lag", "stages": 3}}},
        }
    )
    predictions = episwarm.objective(study).predictor(np.empty((1, 0)), 1e-10)
    for lag, found in zip((2, 6), predictions, strict=True):
        t = np.array([0, 4, 8])
        so_far = 10 * (t * stats.gamma(3, scale=lag / 3).cdf(t) - lag * stats.gamma(4, scale=lag / 3).cdf(t))
        assert found.mean[0] == pytest.approx(np.diff(so_far))
    assert (list(study.compartments), len(study.in_transit)) == (["S[a]", "S[b]"], 6)


@pytest.mark.parametrize(
    ("stages", "words"),
    [
        ({"I": 2}, "Name the flow out of it: recovery"),
        ({"birth": 2}, "from outside"),
        ({"recovery": 2, "death": 3}, "same number"),
        ({"recovery": 2.5}, "integer"),
    ],
)
def test_faults_are_named(stages, words):
    with pytest.raises(InputError, match=words):
        sir(flows={"birth": "-> S : 1", "death": "I -> : I"}, stages=stages)
