import math
import sys
from dataclasses import replace

import numpy as np
import pytest
from standards import networks
from standards.networks import sbml

import episwarm
from episwarm import InputError
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.model.program import evaluate

T = np.array([0, 0.5, 1.5, 2.5, 4])


def curves(path, *texts):
    """By SciPy, which needs no compiling."""
    study = episwarm.load(path)
    system = replace(study.system, outputs=tuple(map(study.scope.single, texts)))
    return solve_with_scipy(system, T, study.all_values()).values


def near(*expected):
    return pytest.approx(np.array([np.broadcast_to(one, T.shape) for one in expected]), rel=1e-6, abs=1e-9)


def test_an_epidemic_becomes_flows_and_every_command_takes_it(tmp_path):
    reactions = [("S + I -> 2 I", "cell * beta * S * I / N"), ("I -> R", "gamma * I * cell")]
    path = sbml(tmp_path, {"S": 999, "I": 1, "R": 0}, {"beta": 0.6, "gamma": 0.2, "N": None}, reactions,
                volumes={"cell": 3}, rules={"N": "S + I + R"})  # fmt: skip
    assert episwarm.load(path).spec.flows == {"r0": "S -> I : beta * S * I / N", "r1": "I -> R : gamma * I"}
    assert pytest.approx(3) == episwarm.analyze(episwarm.load(path)).R0
    states = episwarm.simulate(path, end=300).states
    assert states["N"] == pytest.approx(1000)
    assert states["S"][-1] == pytest.approx(999 * math.exp(-3 * states["R"][-1] / 1000), rel=1e-6)


@pytest.mark.parametrize("level", [(2, 4), (3, 1)])
def test_amounts_concentrations_compartments_and_local_parameters(tmp_path, level):
    species = {
        "A": {"InitialAmount": 6},
        "B": {"InitialConcentration": 1, "Compartment": "big"},
        "C": {"InitialConcentration": 1, "HasOnlySubstanceUnits": True},
        "E": {"InitialConcentration": 2, "BoundaryCondition": True},
    }
    reactions = [("A + E -> 2 B + C", "decay(k, A) * E", {"k": 0.5})]
    path = sbml(tmp_path, species, {"k": 99}, reactions, volumes={"cell": 2, "big": 5},
                functions={"decay": "lambda(A, k, A * k)"}, level=level)  # fmt: skip
    gone = 6 * (1 - np.exp(-T / 2))
    assert curves(path, "A", "B", "C", "E") == near(3 - gone / 2, 1 + 2 * gone / 5, 2 + gone, 2)


def test_a_compartment_that_grows_dilutes(tmp_path):
    species = {"A": 1, "still": {"InitialConcentration": 4, "Constant": True}}
    path = sbml(tmp_path, species, {"p": None}, [("A ->", "cell * A")], volumes={"cell": 2}, rates={"cell": 1},
                rules={"p": "rateOf(A)"})  # fmt: skip
    a = 2 * np.exp(-T) / (2 + T)
    assert curves(path, "A", "still", "p") == near(a, 8 / (2 + T), -a - a / (2 + T))


def test_a_value_given_at_the_start_does_not_follow_what_it_was_made_from(tmp_path):
    initial = {"k": "twice + r0 + time", "B": "k + twice"}
    path = sbml(tmp_path, {"A": 3, "B": 0}, {"k": None, "twice": None}, [("A ->", "A")], initial=initial,
                rules={"twice": "2 * A + time"})  # fmt: skip
    assert curves(path, "k", "B", "r0") == near(9, 15, 3 * np.exp(-T))


def test_conversion_factors_and_stoichiometry_that_varies(tmp_path):
    def edit(model):
        model.setConversionFactor("f")
        model.getReaction(0).getProduct(0).setId("n")

    path = sbml(tmp_path, {"A": 0}, {"f": 3}, [("-> A", "1")], rules={"n": "2 * time"}, edit=edit)
    assert curves(path, "A") == near(3 * T**2)


def test_ids_that_a_study_reserves_and_numbers_that_it_lacks(tmp_path):
    path = sbml(tmp_path, {}, {"t": 2, "t_": 5, "x": None, "far": math.inf}, rules={"x": "t * t_ + time + 1 / far"})
    assert curves(path, "x", "far") == near(10 + T, math.inf)


def test_a_parameter_set_at_fixed_times_needs_no_event_and_zero_is_no_delay(tmp_path):
    events = [("time > 2", {"k": "k * time"}, {"delay": 0}), ("time >= 1", {"k": 3})]
    path = sbml(tmp_path, {}, {"k": 1, "x": 0}, rates={"x": "k"}, events=events)
    assert not episwarm.load(path).system.events
    assert curves(path, "x") == near([0, 0.5, 2.5, 7, 16])


@pytest.mark.parametrize(
    ("events", "x", "y"),
    [
        ([("x > 0", {"y": "y + 1"})], 1, 2),
        ([("x > 0", {"y": "y + 1"}, {"initial": False})], 1, 3),
        ([("z > 1", {"x": "y", "y": "x"})], 2, 1),
        ([("z > 1", {"x": "y"}), ("z > 1", {"y": "x"})], 2, 1),
        ([("time > 1", {"x": "y"}), ("time > 1", {"y": "x"}, {"from_trigger": False})], 2, 2),
        ([("z > 1", {"x": 7}, {"priority": 1}), ("z > 1", {"x": 8}, {"priority": 2})], 7, 2),
        ([("z > 1", {"x": 7}), ("x > 5", {"y": "x"})], 7, 7),
        ([("z > 1", {"x": 0}), ("z > 1 && x > 0", {"y": 9}, {"persistent": False})], 0, 2),
        ([("z > 1", {"x": 0}), ("z > 1 && x > 0", {"y": 9})], 0, 9),
        ([("time == 2", {"x": "z"})], 2, 2),
    ],
)
def test_events(tmp_path, events, x, y):
    path = sbml(tmp_path, {}, {"x": 1, "y": 2, "z": 0}, rates={"z": 1}, events=events)
    assert curves(path, "x", "y")[:, -1] == pytest.approx([x, y])


def test_an_event_that_resizes_a_compartment_keeps_the_amounts(tmp_path):
    events = [("time >= 1", {"cell": 4}), ("time >= 3", {"A": 7})]
    path = sbml(tmp_path, {"A": 2, "B": 2}, rates={"B": 0}, events=events)
    assert curves(path, "A", "B") == near([2, 2, 0.5, 0.5, 7], [2, 2, 0.5, 0.5, 0.5])


def test_every_function_at_a_variable(tmp_path):
    x, named = 0.3, ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh", "atanh", "log10")
    cases = {f"{name}(x)": getattr(math, name)(x) for name in named} | {
        "sec(x) + csc(x) * cot(x)": 1 / math.cos(x) + 1 / math.sin(x) / math.tan(x),
        "sech(x) + csch(x) * coth(x)": 1 / math.cosh(x) + 1 / math.sinh(x) / math.tanh(x),
        "arcsec(1 / x) + 2 * arccsc(1 / x) + 4 * arccot(-x)": math.acos(x) + 2 * math.asin(x) - 4 * math.atan(1 / x),
        "arcsech(x) + 2 * arccsch(-x) + 4 * arccoth(1 / x)": math.acosh(1 / x)
        - 2 * math.asinh(1 / x)
        + 4 * math.atanh(x),
        "root(3, x) + log(2, x) * ln(x)": x ** (1 / 3) + math.log2(x) * math.log(x),
        "factorial(ceil(11 * x)) + floor(-x)": 23,
        "quotient(-1, x) + rem(-1, x)": -3 + math.fmod(-1, x),
        "xor(x > 0, x > 1, x < 1) + 2 * implies(x > 1, false) + 4 * lt(0, x, 0.2)": 2,
        "piecewise(1, x > 1, 2, x > 0, 3) + max(x, 0, 4) - -x^2": 6.09,
    }
    rules = {f"y{i}": text for i, text in enumerate(cases)}
    study = episwarm.load(sbml(tmp_path, {}, {"x": x} | dict.fromkeys(rules), rules=rules))
    found = evaluate([study.scope.single(name) for name in rules], study.all_values())
    assert found == pytest.approx(list(cases.values()), rel=1e-12)


def _fast(model):
    model.getReaction(0).setFast(True)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({"edit": lambda model: model.createAlgebraicRule().setMath(networks.math("A - k"))}, r"line \d+.*algebraic"),
        ({"edit": _fast, "level": (3, 1)}, "reaction r0: fast"),
        ({"rules": {"k": "delay(A, 1)"}}, "rule for k: it uses delay"),
        ({"events": [("time > 1", {"k": 2}, {"delay": 1})]}, "has a delay"),
        ({"events": [("A < 0.5", {"k": 2}, {"priority": 1}), ("A < 0.5", {"k": 3}, {"priority": 1})]}, "priority"),
        ({"events": [("time == 1 && A < 1", {"k": 2})]}, "equality"),
        ({"rates": {"A": 1}}, "a reaction, changes it too"),
        ({"rules": {"k": "f(A)"}}, "'f' is not defined"),
        ({"rules": {"k": "f(A)"}, "functions": {"f": "lambda(x, f(x))"}}, "calls itself"),
        ({"rules": {"k": "r0"}}, "circle"),
        ({"rules": {"k": "missing"}}, "unknown name 'missing'"),
        ({"edit": lambda model: model.getParameter(0).unsetValue()}, "no value is given for k"),
        ({"edit": lambda model: model.getSpecies(0).unsetInitialConcentration()}, "'A' has no initial value"),
        ({"edit": lambda model: model.getParameter(0).setId("A")}, "'A' is used twice"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(tmp_path, keys, says):
    with pytest.raises(InputError, match=rf"model\.xml.*{says}"):
        episwarm.load(sbml(tmp_path, {"A": 1}, {"k": 1}, [("A ->", "k * A")], **keys))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_any_encoding_and_line_end(tmp_path, encoding):
    path = sbml(tmp_path, {"A": 1}, {}, [("A ->", "A")], edit=lambda model: model.setName("Grippe à Paris"))
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", "\r\n").encode(encoding))
    assert episwarm.load(path).name == "Grippe à Paris"


def test_files_that_are_no_model(tmp_path):
    path = sbml(tmp_path, {"A": 1}, {}, [("A ->", "A")])
    whole = path.read_text()
    package = 'xmlns:qual="http://www.sbml.org/sbml/level3/version1/qual/version1" qual:required="true" level='
    for text, says in (
        ("", "not an SBML"),
        (whole[:400], "not valid SBML"),
        (whole.replace("level=", package), "qual"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=says):
            episwarm.load(path)


def test_a_missing_library_says_how_to_install_it(tmp_path, monkeypatch):
    path = sbml(tmp_path, {"A": 1})
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"\[standards\]"):
        episwarm.load(path)
