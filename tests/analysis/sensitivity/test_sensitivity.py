import json
import pickle

import numpy as np
import pytest
from epidemics import SIR, START, study_of
from scipy import stats
from scipy.optimize import brentq

from episwarm import InputError, Study
from episwarm.analysis.sensitivity.estimators import rank_correlations
from episwarm.report.plots import all_figures
from episwarm.workflows.sensitivity import sensitivity

approx = pytest.approx
RANGES = {"b": {"min": 0.5, "max": 1.5}, "g": {"min": 0.1, "max": 0.4}}


def function_of(rate, parameters, **tables):
    model = {"equations": {"X": rate}, "initial": {"X": 0}, "time": {"end": 1}, "outcomes": {"f": {"final": "X"}}}
    return Study.from_dict(model | {"parameters": parameters} | tables)


def test_the_function_of_ishigami_and_homma():
    turn = {"min": "-pi", "max": "pi"}
    result = sensitivity(function_of("sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)", dict.fromkeys("abc", turn)))
    for name, first, total in (("a", 0.3139, 0.5576), ("b", 0.4424, 0.4424), ("c", 0, 0.2437)):
        found = result.sobol["f"][name]
        assert (found.first, found.total) == approx((first, total), abs=0.015)
        assert found.first_interval[0] < first < found.first_interval[1]
        assert found.total_interval[0] < total < found.total_interval[1]
    assert "one way with b, c" in " ".join(result.warnings)


def test_r0_and_the_final_size_against_closed_forms():
    tables = {"parameters": RANGES, "time": {"end": 500}, "outcomes": {"size": {"total": "f0"}}}
    result = sensitivity(study_of(SIR, "S=999.999 I=0.001 R", **tables), samples=1024)
    r0 = result.points[:, 0] / result.points[:, 1]
    assert result.outcomes["R0"] == approx(r0)
    sizes = [1000 * brentq(lambda z, r=r: 1 - z - np.exp(-r * z), 0.01, 1) for r in r0[:20]]
    assert result.outcomes["size"][:20] == approx(sizes, rel=1e-4)
    # R0 is a product, whose variance comes apart by the moments of its factors.
    mean, square = np.log(4) / 0.3, 7.5 / 0.3
    variance = (1 + 1 / 12) * square - mean**2
    firsts = [result.sobol["R0"][name].first for name in "bg"]
    assert firsts == approx([mean**2 / 12 / variance, (square - mean**2) / variance], abs=0.01)
    assert (np.sort((result.points[:, 0] - 0.5) * 1024).astype(int) == np.arange(1024)).all()
    copy = pickle.loads(pickle.dumps(result))
    assert json.loads(json.dumps(copy.to_dict(), allow_nan=False))["prcc"]["R0"]["g"] == result.prcc["R0"]["g"] < -0.9
    assert list(all_figures(copy)) == ["prcc", "sobol", "spread"]


def test_rank_correlations_are_those_of_the_residuals():
    rng = np.random.default_rng(0)
    points = rng.random((80, 4))
    outcome = np.exp(points @ [2, -1, 0.2, 0]) + rng.normal(0, 0.5, 80)
    ranks = stats.rankdata(np.column_stack([points, outcome]), axis=0)
    for i, found in enumerate(rank_correlations(points, outcome)):
        others, pair = np.column_stack([np.ones(80), np.delete(ranks, [i, 4], axis=1)]), ranks[:, [i, 4]]
        r = np.corrcoef((pair - others @ np.linalg.lstsq(others, pair)[0]).T)[0, 1]
        assert (found.value, found.p_value) == approx((r, 2 * stats.t.sf(abs(r) * np.sqrt(75 / (1 - r * r)), 75)))
        assert np.arctanh(found.interval) == approx(np.arctanh(r) + np.array([-1.96, 1.96]) / np.sqrt(74), abs=1e-4)


def test_priors_and_given_ranges_are_followed_and_the_seed_repeats():
    study = function_of("a + b", {"a": {"min": -9, "max": 9, "prior": "normal(0, 1)"}, "b": 0})
    first, again, other = (sensitivity(study, vary={"b": (0, 6)}, samples=500, seed=seed) for seed in (1, 1, 2))
    assert [first.sobol["f"][name].first for name in "ab"] == approx([0.25, 0.75], abs=0.02)
    assert first.to_dict() == again.to_dict() != other.to_dict()


def test_the_models_own_chance_is_not_put_down_to_a_parameter():
    unit = {"min": 0, "max": 12**0.5}
    study = function_of("a + x", {"a": unit, "b": unit}, drift={"x": {"sd": 1, "memory": 2, "every": 1}})
    found = sensitivity(study, samples=2048).sobol["f"]
    assert (found["a"].first, found["a"].total, found["b"].total) == approx((0.5, 0.5, 0), abs=0.06)


def test_a_single_parameter_holds_all_the_variance():
    result = sensitivity(study_of(SIR, START), vary={"b": (0.5, 1)}, samples=256)
    assert (result.prcc["R0"]["b"], result.sobol["R0"]["b"].first) == approx((1, 1), abs=0.02)


def test_an_outcome_that_is_constant_or_undefined_gets_no_false_indices():
    outcomes = {"flat": {"final": "3"}, "root": {"final": "sqrt(X)"}}
    result = sensitivity(function_of("a", {"a": {"min": -1, "max": 9}}, outcomes=outcomes), samples=64)
    assert (result.prcc["flat"], result.sobol["flat"], result.sobol["root"]) == (None, None, None)
    assert result.prcc["root"]["a"] == approx(1)
    assert all(words in " ".join(result.warnings) for words in ("flat is the same", "root is undefined for"))


@pytest.mark.parametrize(
    ("study", "options", "message"),
    [
        (study_of(SIR, START), {}, "no parameter has a range"),
        (study_of(SIR, START, parameters=RANGES), {"samples": 3}, "number of samples"),
        (function_of("a", {"a": {"min": 0, "max": 1}}, outcomes={}), {}, r"\[outcomes\]"),
    ],
)
def test_what_cannot_be_done_is_refused(study, options, message):
    with pytest.raises(InputError, match=message):
        sensitivity(study, **options)
