import json

import numpy as np
import pytest
from epidemics import KNOWN, SIR, START, VALUES, study_of
from literature import PAPERS
from scipy.optimize import brentq, minimize_scalar

from episwarm import InputError
from episwarm.analysis.analyze import analyze_at
from episwarm.report.plots import all_figures

b, c, g, k, m, a, p, v, w, L = VALUES.values()
approx = pytest.approx


def diagram(study, **vary):
    return analyze_at(study, vary=vary).bifurcation


def test_exogenous_reinfection_turns_the_branch_back():
    result = analyze_at(PAPERS["exogenous reinfection"].study(), vary={"b": (5, 12)})
    found = json.loads(json.dumps(result.to_dict(), allow_nan=False))["bifurcation"]
    assert (found["threshold"], found["direction"], found["folds"]) == (approx(8.8872), "backward", approx([7.85845]))
    [branch] = found["branches"]
    assert np.count_nonzero(np.diff(branch["stable"])) == 1
    assert next(iter(all_figures(result))) == "bifurcation"


@pytest.mark.parametrize("factor", [0.9, 1.1])
def test_the_direction_turns_where_the_closed_form_says(factor):
    """Zhang and Liu: with saturated treatment it is backward just if a > b (m + g + r) / (m r) at the threshold."""
    L, m, _, g, r, _ = PAPERS["saturated treatment"].parameters.values()
    threshold = m * (m + g + r) / L
    a = factor * threshold * (m + g + r) / (m * r)
    found = diagram(PAPERS["saturated treatment"].study(a=a), b=(0.001, 0.02))
    assert (found.threshold, found.direction) == (approx(threshold), "backward" if factor > 1 else "forward")

    def transmission(i):
        return m / (L / (m + g + r / (1 + a * i)) - i)

    lowest = minimize_scalar(transmission, bounds=(0, 10), options={"xatol": 1e-9}).fun
    assert list(found.folds) == approx([lowest] * (factor > 1), rel=1e-9)
    for branch in found.branches:
        assert branch.values == approx(transmission(branch.states["I"]), rel=1e-7)


@pytest.mark.parametrize(
    ("name", "vary", "threshold"),
    [
        ("births by head", {"g": (0, 2)}, b - m),
        ("births by head", {"b": (0.001, 50)}, g + m),
        ("vaccination at birth", {"p": (0, 1)}, 1 - (g + m) / b),
        ("Ross and Macdonald", {"b": (0, 1)}, g * k / c),
    ],
)
def test_a_forward_bifurcation_whichever_way_r0_moves(name, vary, threshold):
    found = diagram(KNOWN[name].study(), **vary)
    assert (found.threshold, found.direction, found.folds) == (approx(threshold), "forward", ())
    assert [all(branch.stable) for branch in found.branches] == [True]


def test_a_closed_epidemic_has_a_threshold_and_no_direction():
    found = diagram(KNOWN["closed"].study(), b=(0.1, 1))
    assert (found.threshold, found.direction, found.branches) == (approx(g), None, ())
    assert diagram(KNOWN["closed"].study(), b=(1, 2)).threshold is None


def test_the_onset_of_cycles_in_fox_rabies():
    paper = PAPERS["rabies in foxes"]

    def growth(capacity):
        return analyze_at(paper.study(K=capacity)).endemic_stability.growth_rate

    [hopf] = diagram(paper.study(), K=(0.5, 20)).hopf
    assert growth(0.999 * hopf) < 0 < growth(1.001 * hopf)


def test_a_contour_of_r0():
    result = analyze_at(KNOWN["vaccination"].study(), vary={"v": (0, 0.5), "p": (0, 1)})
    v, p = np.meshgrid(result.contour.x, result.contour.y)
    assert approx(b / (g + m) * (m + w + p * v) / (m + w + v)) == result.contour.R0
    assert result.to_frame("contour").shape == (v.size, 3)
    assert next(iter(all_figures(result))) == "contour"


def test_a_name_without_a_group_varies_every_group():
    tables = {"groups": {"names": ["x", "y"]}, "parameters": {"B": [0.5, 0.9], "C": [[2, 1], [1, 2]]}}
    study = study_of("S -> I : B*S*(C @ I); I -> S : g*I", "S=0.9 I=0.1", **tables)
    found = diagram(study, B=(0.01, 0.2))
    assert (found.threshold, found.direction) == (approx(g / 3), "forward")


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"bb": (0, 1)}, "no parameter or control 'bb'"),
        ({"N": (0, 1)}, "made from"),
        ({"b": (1, 1)}, "lower number to a higher"),
        ({"b": (0, np.inf)}, "lower number to a higher"),
        ({"b": 3}, "two numbers"),
        ("b=0:1", "a range for each name"),
        (dict.fromkeys("bgk", (0, 1)), "use sensitivity"),
    ],
)
def test_bad_ranges_are_refused(vary, message):
    with pytest.raises(InputError, match=message):
        analyze_at(study_of(SIR, START), vary=vary)


def test_the_effort_that_brings_r0_to_one():
    controls = {"u": {"min": 0, "max": 0.9}, "x": {"min": 0, "max": 0.5}}
    study = study_of("S -> I : (1-u)*b*S*I; I -> S : (g + x)*I", "S=0.9 I=0.1", controls=controls)
    share = brentq(lambda s: (1 - 0.9 * s) * b - g - 0.5 * s, 0, 1)
    found = analyze_at(study).to_dict()["efforts"]
    assert found["u"] == {
        "values": approx({"u": 1 - g / b}),
        "R0_at_full_effort": approx(0.1 * b / g),
        "persists": False,
    }
    assert found["x"] == {"values": None, "R0_at_full_effort": approx(b / (g + 0.5)), "persists": False}
    assert found["u+x"]["values"] == approx({"u": 0.9 * share, "x": 0.5 * share})
    held = analyze_at(study.with_values({"u": 0.5}))
    assert (held.R0, held.formula) == (approx(b / 2 / g), "b*(1 - u)/g")
    assert [dict(effort.values) for effort in held.efforts] == [approx({"x": b / 2 - g})]


def test_an_effort_that_brings_r0_to_one_and_does_not_end_the_disease():
    paper = PAPERS["saturated treatment"]
    tables = {"parameters": paper.parameters | {"b": 0.01}, "controls": {"u": {"min": 0, "max": 1}}}
    [effort] = analyze_at(study_of(paper.model.replace("b*S", "(1-u)*b*S"), paper.initial, **tables)).efforts
    assert (effort.values["u"], effort.persists) == (approx(1 - 1 / paper.expected(b=0.01)), True)


def test_vaccination_without_births_has_no_threshold():
    result = analyze_at(
        study_of(f"{SIR}; S -> R : u*S", START, controls={"u": {"min": 0, "max": 1}}), vary={"u": (0, 1)}
    )
    assert "and so no threshold" in " ".join(result.findings())
    assert "At 100 of the 101 points" in " ".join(result.warnings)
