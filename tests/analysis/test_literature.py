"""Models of the usual shapes, against their closed forms and against SciPy's solution of them."""

from functools import cache

import numpy as np
import pytest
from epidemics import solution, study_of
from hypothesis import given, settings
from hypothesis import strategies as st
from literature import PAPERS

from episwarm import ComputationError
from episwarm.analysis.analyze import analyze_at
from episwarm.analysis.reproduction.r0 import reproduction_of
from episwarm.model.line_breaking import LINE, width
from episwarm.model.parser import parse
from episwarm.model.program import evaluate

approx = pytest.approx


@cache
def analysed(name):
    return analyze_at(PAPERS[name].study())


@pytest.mark.parametrize("name", PAPERS)
def test_r0_is_the_closed_form_at_any_values(name):
    paper, result = PAPERS[name], analysed(name)
    assert (result.R0, set(result.infected)) == (approx(paper.expected(), rel=1e-8), set(paper.infected.split()))
    rng = np.random.default_rng(0)
    draws = {key: value * rng.uniform(0.95, 1.05, 4) for key, value in paper.parameters.items()}
    expected = [paper.expected(**{key: x[i] for key, x in draws.items()}) for i in range(4)]
    assert reproduction_of(result.study).r0(draws) == approx(expected, rel=1e-7)


@pytest.mark.parametrize("name", PAPERS)
def test_the_formula_gives_r0_whole_and_in_parts_and_fits_a_page(name):
    result = analysed(name)
    values = PAPERS[name].parameters | dict(result.disease_free)
    assert evaluate([parse(result.formula)], values)[0] == approx(result.R0, rel=1e-8)
    for part, text in reversed(result.formula_parts.items()):
        assert part not in values
        [values[part]] = evaluate([parse(text)], values)
    assert values["R0"] == approx(result.R0, rel=1e-8)
    rows = [row.removesuffix(r" \\").lstrip("&") for row in result.formula_latex.splitlines() if "{aligned}" not in row]
    assert max(map(width, rows)) <= LINE


@pytest.mark.parametrize("name", PAPERS)
def test_the_model_comes_to_rest_at_a_stable_equilibrium_that_is_listed(name):
    result = analysed(name)
    stable = [one for one in result.equilibria if one.is_stable]
    slowest = max(one.stability.growth_rate for one in stable)
    first = max(stable, key=lambda one: one.kind == "endemic").state
    pair = [state for state in first if first[state]][:2]
    signs = zip(pair, (1, -1), strict=True)
    moved = {state: first[state] + sign * 0.01 * min(first[state] for state in pair) for state, sign in signs}
    end = solution(result.study, [0, -14 / slowest], {state: x + 1e-9 for state, x in first.items()} | moved)
    assert {state: end[state][-1] for state in first} == approx(dict(first), rel=1e-4, abs=1e-6)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("superinfection", "disease-free unstable, endemic stable, endemic unstable"),
        ("exogenous reinfection", "disease-free stable, endemic unstable, endemic stable"),
        ("leaky vaccine, S eliminated", "disease-free stable, endemic unstable, endemic stable"),
        ("saturated treatment", "disease-free stable, endemic unstable, endemic stable"),
        # Both species, prey alone and nobody; then the disease without the predator.
        ("prey with a predator", "disease-free stable, disease-free unstable, disease-free unstable, endemic unstable"),
        ("resistance", "disease-free unstable, endemic unstable, endemic stable"),
    ],
)
def test_every_equilibrium_is_found_and_persistence_is_warned_of(name, expected):
    result = analysed(name)
    assert ", ".join(f"{one.kind} {one.stability.verdict}" for one in result.equilibria) == expected
    assert ("below 1" in " ".join(result.warnings)) == (result.R0 < 1 and "endemic stable" in expected)


def test_the_two_endemic_equilibria_are_the_roots_of_the_papers_quadratic():
    L, m, b, g, r, a = PAPERS["saturated treatment"].parameters.values()
    roots = np.roots(np.polysub(b * L * np.array([a, 1]), np.polymul([b, m], [a * (m + g), m + g + r])))
    assert [one.state["I"] for one in analysed("saturated treatment").equilibria[1:]] == approx(sorted(roots))


def test_one_strain_takes_over_the_others_hosts():
    result = analysed("superinfection")
    assert result.endemic["I1"] == approx(0.2083333)
    assert [(one.states, one.R0) for one in result.strains] == [(("I1",), approx(5 / 6)), (("I2",), approx(3))]


def test_a_predator_is_named_and_can_be_called_infected():
    assert "by contact in P" in " ".join(analysed("prey with a predator").warnings)
    study = PAPERS["prey with a predator"].study()
    both = study.from_dict({**study.document.tables, "analyze": {"infected": ["I", "P"]}})
    assert approx(5) == analyze_at(both).R0


def test_a_predator_that_gains_what_its_prey_lose_stays_once_the_infected_are_named():
    paper = PAPERS["prey with a predator"]
    study = study_of(paper.model, paper.initial, parameters=paper.parameters | {"e": 1}, analyze={"infected": ["I"]})
    assert approx(paper.expected(e=1)) == analyze_at(study).R0


CYCLING = "X' = X*(1 - X/5) - X*S/(1 + X); S' = 0.5*X*S/(1 + X) - 0.25*S - b*S*I; I' = b*S*I - I"


def test_a_verdict_that_a_simulation_contradicts_is_withheld():
    """The predators number 1.6 at their equilibrium, and fewer on average along the cycle around it."""
    mean = solution(study_of(CYCLING, "X=1 S=1 I"), np.linspace(0, 3000, 3001))["S"][500:].mean()
    assert mean < 1.5
    with pytest.raises(ComputationError, match="above 1, but in a simulation a small infection dies out"):
        analyze_at(study_of(CYCLING, "X=1 S=1 I=0.1", parameters={"b": 2 / (1.6 + mean)}))
    assert "population cycles" in " ".join(analyze_at(study_of(CYCLING, "X=1 S=1 I=0.1", parameters={"b": 2})).warnings)


def test_a_rate_with_no_slope_at_zero_is_caught_by_the_simulation():
    model = "S -> I : 0.1*S*I + 2*S*I*J/(I + J + 1e-300); I -> J : I; J -> S : J"
    with pytest.raises(ComputationError, match="R0 is not"):
        analyze_at(study_of(model, "S=2 I=0.01 J"))


@st.composite
def models(draw):
    """Stages in a row, with relapse, shedding, infected births, vaccination and seasons at random."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    stages = [f"I{i}" for i in range(rng.integers(1, 4))]

    def rate():
        return f"{rng.uniform(0.1, 1):.3f}"

    def maybe(*flows):
        return list(flows) if rng.random() < 0.5 else []

    reservoir = maybe(f"-> W : {rate()}*{rng.choice(stages)}", f"W -> : {rate()}*W")
    force = " + ".join(f"{rate()}*{state}" for state in [*stages[rng.integers(len(stages)) :], *(reservoir and "W")])
    force = f"b*({force})" + "*(1 + 0.8*sin(2*pi*t/20))" * (rng.random() < 0.15)
    flows = [("", "S", "0.05"), ("S", "I0", f"S*{force}")]
    flows += [(a, b, f"{rate()}*{a}") for a, b in zip(stages, [*stages[1:], "R"], strict=True)]
    flows += [(state, "", f"0.05*{state}") for state in ("S", "V", "R", *stages)]
    flows += maybe(("R", rng.choice(["S", *stages]), f"{rate()}*R/9"))
    flows += maybe(("S", "V", f"{rate()}*S/5"), ("V", "I0", f"{rate()}*V*{force}"))
    flows += maybe(("", rng.choice(stages), f"0.02*{rng.choice(stages)}"))
    parts = [f"{source} -> {target} : {speed}" for source, target, speed in flows]
    if rng.random() < 0.5:
        sides = {state: [f"+ {x}" for _, b, x in flows if b == state] for state in ("S", "V", "R", *stages)}
        parts = [f"{s}' = 0 {' '.join(up + [f'- {x}' for a, _, x in flows if a == s])}" for s, up in sides.items()]
    initial = " ".join(["S=0.99 V R I0=0.01", *stages[1:], *(reservoir and "W")])
    return study_of("; ".join(parts + reservoir), initial), draw(st.sampled_from([0.85, 1.15]))


@settings(max_examples=12, derandomize=True)
@given(models())
def test_a_small_infection_grows_just_if_r0_is_above_one(drawn):
    study, target = drawn
    grid = np.geomspace(1e-3, 30, 24)
    r0 = reproduction_of(study).r0({"b": grid}, rtol=1e-6)
    nearest = np.abs(np.log(r0 / target)).argmin()
    study = study.with_values({"b": grid[nearest]})
    found = reproduction_of(study).threshold()
    assert found.r0 == approx(r0[nearest], rel=1e-4)
    path = solution(study, [0, 100, 200], {**found.free, "I0": 1e-30})["I0"]
    assert (path[2] > path[1]) == (found.r0 > 1)
