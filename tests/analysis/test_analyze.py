import json
import pickle
from functools import cache

import numpy as np
import pytest
from epidemics import KNOWN, LATENT, SEIR, SIR, START, VALUES, VECTOR, study_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import odeint

from episwarm import ComputationError, InputError, simulate
from episwarm.analysis.analyze import analyze_at
from episwarm.analysis.reproduction.r0 import reproduction_of
from episwarm.model.parser import parse
from episwarm.model.program import evaluate
from episwarm.report.plots import all_figures

b, c, g, k, m, a, p, v, w, L = VALUES.values()
approx = pytest.approx


@cache
def known(name):
    return analyze_at(KNOWN[name].study())


def warned(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("name", KNOWN)
def test_r0_and_its_formula_match_the_closed_form(name):
    result = known(name)
    assert approx(KNOWN[name].r0, rel=1e-9) == result.R0
    if name != "patches":
        assert evaluate([parse(result.formula)], VALUES | result.disease_free)[0] == approx(KNOWN[name].r0, rel=1e-8)
    if name != "imports":
        assert result.disease_free_stability.verdict == "unstable"


@pytest.mark.parametrize(
    ("name", "formula"),
    [
        ("births", "b*k/((k + m)*(a + g + m))"),
        ("vaccination", "b*(m + p*v + w)/((g + m)*(m + v + w))"),
        ("vaccination at birth", "b*(1 - p)/(g + m)"),
        ("Ross and Macdonald", "sqrt(b*c/(g*k))"),
    ],
)
def test_the_formula_is_the_textbooks(name, formula):
    assert known(name).formula == formula
    assert r"\frac" in known(name).formula_latex


def test_a_formula_does_not_rest_on_a_coincidence_of_the_values():
    result = analyze_at(KNOWN["vector and direct"].study(parameters={"c": 0}))
    assert approx(p / g) == result.R0
    assert evaluate([parse(result.formula)], VALUES | result.disease_free)[0] == approx(KNOWN["vector and direct"].r0)


@pytest.mark.parametrize("name", ["closed vaccination", "logistic vector", "relapse", "reservoir"])
def test_the_indices_match_differences_of_r0(name):
    study, found = KNOWN[name].study(), known(name).sensitivity
    model = reproduction_of(study)
    for parameter in found.keys() & set("kmvwp"):
        up, down = model.r0({parameter: VALUES[parameter] * np.exp([1e-4, -1e-4])})
        assert found[parameter] == approx(np.log(up / down) / 2e-4, abs=1e-6)


def test_the_indices_reach_a_population_that_is_given_in_the_initial_state():
    study = study_of("S -> I : b*S*I; I -> R : g*I; I -> : a*I", START)
    study = study.from_dict({**study.document.tables, "initial": {"S": "L - I", "I": "p", "R": 0}})
    assert analyze_at(study).sensitivity == approx({"b": 1, "g": -g / (g + a), "a": -a / (g + a), "p": 0, "L": 1})


@settings(max_examples=12)
@given(st.floats(0.3, 20), st.floats(-5, -1), st.floats(0, 9))
def test_the_endemic_equilibrium_of_sir_at_any_scale(r0, log_m, log_n):
    m, n = 10**log_m, 10**log_n
    beta = r0 * (g + m)
    study = study_of(f"{SIR}; -> S : m*N; die S I R", f"S={0.999 * n} I={0.001 * n} R", parameters={"b": beta, "m": m})
    result = analyze_at(study)
    assert approx(r0, rel=1e-9) == result.R0
    if r0 < 0.99:
        assert (result.endemic, result.disease_free_stability.verdict) == (None, "stable")
    elif r0 > 1.01:
        i = m * (r0 - 1) / beta
        assert result.endemic == approx({"S": n / r0, "I": n * i, "R": n * (1 - 1 / r0 - i)}, rel=1e-7)
        roots = np.roots([1, m * r0, m * (g + m) * (r0 - 1)])
        assert result.endemic_stability.growth_rate == approx(roots.real.max(), rel=1e-5)
        assert result.disease_free_stability.growth_rate == approx(beta - g - m)


def test_an_endemic_equilibrium_inside_a_cycle_is_unstable():
    waning = "; ".join(f"R{i} -> R{i + 1} : R{i}" for i in range(9))
    initial = "S=0.99 I=0.01 " + " ".join(f"R{i}" for i in range(10))
    study = study_of(f"S -> I : 3*S*I; I -> R0 : 2*I; {waning}; R9 -> S : R9", initial, time={"end": 600})
    result, late = analyze_at(study), simulate(study).states["I"][-100:]
    assert result.endemic["S"] == approx(2 / 3)
    assert result.endemic_stability.verdict == "unstable"
    assert late.max() > 2 * late.min()


def test_a_backward_bifurcation_is_warned_of():
    study = study_of("S -> I : b*S*I; I -> S : (g + 2/(1 + 50*I))*I", "S=0.99 I=0.01")
    result = analyze_at(study)
    level = odeint(lambda i, t: b * (1 - i) * i - (g + 2 / (1 + 50 * i)) * i, 0.5, [0, 500])[-1, 0]
    assert approx(b / (g + 2)) == result.R0
    assert result.endemic["I"] == approx(level, rel=1e-5)
    assert warned(result, "though R0 is below 1")


@pytest.mark.parametrize("name", ["closed", "no susceptible state", "reservoir", "vector", "equations"])
def test_an_epidemic_that_burns_out_has_no_endemic_equilibrium(name):
    assert known(name).endemic is None


@pytest.mark.parametrize("name", ["closed", "births by head", "factored equations"])
def test_the_effective_number_is_r0_times_the_share_susceptible(name):
    study = KNOWN[name].study(time={"end": 60})
    result, states = analyze_at(study), simulate(study).states
    assert result.Rt == approx(result.R0 * states["S"] / 1000, rel=1e-8)


@pytest.mark.parametrize("name", ["tuberculosis", "vaccination", "Ross and Macdonald", "within a host"])
def test_the_effective_number_is_one_at_the_endemic_equilibrium(name):
    initial = " ".join(f"{state}={value}" for state, value in known(name).endemic.items())
    assert analyze_at(study_of(KNOWN[name].model, initial, time={"end": 1})).Rt == approx(1, rel=1e-6)


def test_what_varies_in_time_is_taken_at_the_start_and_controls_rest():
    study = study_of(
        "S -> I : (1 - u) * B * (1 + t/20) * S*I/1000; I -> R : where(t < 30, g, k) * I",
        START,
        time={"start": 5, "end": 60},
        parameters={"B": {"knots": [0, 10], "value": [1, 0.5]}},
        controls={"u": {"min": 0.2, "max": 1}},
    )
    result = analyze_at(study)
    t, s = result.time, simulate(study).states["S"] / 1000
    free = 0.8 * np.interp(t, [0, 10], [1, 0.5]) * (1 + t / 20) / np.where(t < 30, g, k)
    assert approx(free[0]) == result.R0
    assert result.Rt == approx(free * s)
    assert result.sensitivity == approx({"B": 1, "g": -1, "k": 0})
    assert warned(result, "vary in time")


@pytest.mark.parametrize(
    ("extra", "r0"),
    [
        ("-> S : w*N; die S I R", b / (g + m)),
        ("-> S : m*N/2; die S I R", b / (g + m)),
        ("-> S : L", b / g),
        ("die S I R", b / (g + m)),
        ("S -> R : v*S", b / g),
    ],
)
def test_without_an_equilibrium_the_initial_population_is_used(extra, r0):
    result = analyze_at(study_of(f"{SIR}; {extra}", START))
    assert approx(r0) == result.R0
    assert result.disease_free == {"S": 1000, "I": 0, "R": 0}
    assert warned(result, "No disease-free equilibrium")


def test_vaccinating_every_birth_gives_zero():
    result = analyze_at(KNOWN["vaccination at birth"].study(parameters={"p": 1}))
    assert (result.R0, result.sensitivity, result.warnings) == (0, {}, ())
    assert list(all_figures(result)) == ["threshold"]


@pytest.mark.parametrize("size", [2, 5, 40])
def test_groups_match_the_contact_matrix(size):
    rng = np.random.default_rng(size)
    contacts, people = rng.random((size, size)), rng.uniform(1e3, 1e6, size)
    study = study_of(
        "S -> E : b*S*(C @ (I/n)); E -> I : k*E; I -> R : g*I; R -> S : w*R",
        LATENT,
        groups={"names": [f"g{i}" for i in range(size)]},
        parameters={"C": contacts.tolist(), "n": people.tolist()},
    )
    study = study.from_dict({**study.document.tables, "initial": {"S": "n - 9", "E": 0, "I": 9, "R": 0}})
    result = analyze_at(study)
    assert approx(b / g * np.abs(np.linalg.eigvals(contacts)).max(), rel=1e-9) == result.R0
    s, i = (np.array([result.endemic[f"{state}[g{j}]"] for j in range(size)]) for state in "SI")
    assert b * s * (contacts @ (i / people)) == approx(g * i)
    assert s + i * (1 + g / k + g / w) == approx(people)


def test_travel_between_groups_is_no_new_infection():
    travel = np.array([[0, 0.2], [0.1, 0]])
    moves = "; ".join(f"-> {x} : M @ {x}; {x} -> : out * {x}" for x in "SIR")
    parameters = {"M": travel.tolist(), "out": [0.1, 0.2], "B": [0.9, 0.1]}
    model = f"S -> I : B*S*I; I -> R : g*I; {moves}"
    result = analyze_at(study_of(model, START, groups={"names": ["x", "y"]}, parameters=parameters))
    generation = np.diag([0.9 * 4000 / 3, 0.1 * 2000 / 3]) @ np.linalg.inv(np.diag([g + 0.1, g + 0.2]) - travel)
    assert approx(np.linalg.eigvals(generation).max()) == result.R0


def test_naming_the_shedding_as_an_infection_changes_r0_but_not_the_threshold():
    result = analyze_at(KNOWN["reservoir"].study(analyze={"infections": ["f0", "f2"]}))
    assert approx((b / g + np.sqrt((b / g) ** 2 + 4 * 20 * c * p / (k * g))) / 2) == result.R0


def test_a_different_r0_in_the_study_is_explained():
    model = f"{VECTOR}; -> X : m*(X+Y); die X Y; R0 := b*c/(g*m)"
    assert warned(analyze_at(study_of(model, f"{START} X=999 Y=1")), "It is the square")


@pytest.mark.parametrize(
    ("model", "initial", "message"),
    [
        ("S -> I : b*S*I", "S=9 I=1", "R0 is infinite"),
        ("S -> I : b*S*I^0.97; I -> R : g*I", START, "no finite slope"),
        (SIR, "S I R", "population of 0"),
        ("S -> I : (g - b)*S*I; I -> R : g*I", START, "negative"),
    ],
)
def test_an_r0_that_does_not_exist_is_an_error(model, initial, message):
    with pytest.raises(ComputationError, match=message):
        analyze_at(study_of(model, initial))


def test_estimated_parameters_need_values():
    study = study_of(SEIR, LATENT, parameters={"b": {"min": 0, "max": 3}})
    assert approx(2 / g) == analyze_at(study, {"b": 2}).R0
    with pytest.raises(InputError, match="no value is given for b"):
        analyze_at(study)
    with pytest.raises(InputError, match="no parameter 'beta'"):
        analyze_at(study, {"beta": 2})


def test_the_result_pickles_prints_and_plots():
    result = analyze_at(KNOWN["births"].study(time={"unit": "week", "start": "2020-01-06", "end": "2020-06-01"}))
    copy = pickle.loads(pickle.dumps(result))
    printed = json.loads(json.dumps(copy.to_dict(), allow_nan=False))
    assert (printed["R0"], printed["dates"][0]) == (result.R0, "2020-01-06")
    assert list(copy.to_frame().columns) == ["state", "disease-free", "endemic"]
    assert list(copy.plot().axes[0].lines[0].get_ydata()) == list(result.Rt)


def test_a_population_that_outgrows_its_threshold_is_not_called_safe():
    result = analyze_at(study_of("-> S : w*(S+I); S -> I : 1e-4*S*I; I -> : g*I", "S=990 I=10"))
    assert result.findings()[0] == "R0 is 0.4, below 1 at the start, which need not last."
    assert result.endemic["S"] == approx(g / 1e-4)
    assert not warned(result, "a few cases die out")


def test_recurring_sums_are_named_once_and_a_long_formula_gives_way_to_the_matrices():
    model = "S -> E : S*(b*I + c*T + p*E); E -> I : k*E; I -> T : v*I; I -> : g*I; T -> : w*T; die E I T"
    parts = analyze_at(study_of(model, "S=1 E I T")).formula_parts
    assert (list(parts), parts["k1"]) == (["R0", "k1"], "g + m + v")
    tables = {"groups": {"names": list("xyz")}, "parameters": {"C": [[3, 1, 2], [1, 2, 1], [1, 0, 4]]}}
    result = analyze_at(study_of("S -> I : b*S*(C @ I); I -> R : g*I", "S=0.9 I=0.1 R", **tables))
    assert result.formula is None
    assert {"matrix": "F", "row": "I[z]", "column": "I[z]", "formula": "4*S[z]*b", "value": approx(4 * b)} in (
        result.to_dict()["matrices"]
    )
    assert [table.shown for table in result.tables() if table.name == "matrices"] == [True]
    assert r"V = \begin{pmatrix}" in result.attachments()["formulas.tex"]
