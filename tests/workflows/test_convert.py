from dataclasses import replace

import libsbml
import numpy as np
import pytest
from standards.networks import sbml

import episwarm
from episwarm import InputError, Study
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.model.graph import symbol
from episwarm.workflows.convert import convert

SIR = {
    "time": {"end": 30},
    "flows": {"infection": "S -> I : β * S * I / 1000", "recovery": "I -> R : I / 4"},
    "initial": {"S": "1000 - I", "I": 5, "R": 0},
    "parameters": {"β": 0.6},
}
GROUPS = [f"age {i}" for i in range(9)]
STUDIES = {
    "knots and a late start": {
        "time": {"start": 5, "end": 30},
        "parameters": {"β": {"knots": [8, 12, 20], "value": [0.6, 0.2, 0.9]}},
    },
    "truth as a number": {"parameters": {"β": "0.3 + (t > 9) * sqrt(t) / 9 + where(mod(floor(t), 2), 0.1, 0)"}},
    "groups": {
        "groups": {"names": GROUPS},
        "flows": SIR["flows"] | {"infection": "S -> I : β * S * (C @ I) / 1000"},
        "parameters": {"β": 0.1, "C": np.random.default_rng(0).random((9, 9))},
    },
    "stages": {"stages": {"recovery": 3}},
    "events": {
        "events": {
            "pulse": {"at": -3, "every": 7, "set": {"S": "0.9 * S", "R": "R + 0.1 * S"}},
            "alarm": {"when": "I > 30", "set": {"I": "I / 10"}},
        }
    },
    "equilibrium": {
        "time": {"end": 30, "equilibrium": True},
        "flows": SIR["flows"] | {"waning": "R -> S : R / 9"},
    },
}


def states(study, times):
    system = replace(study.system, outputs=tuple(map(symbol, study.system.states)))
    return solve_with_scipy(system, times, study.all_values()).values


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_as_sbml_is_valid_and_has_the_same_curves(tmp_path, name):
    study = Study.from_dict(SIR | STUDIES[name])
    [path] = convert(study, tmp_path).files
    document = libsbml.readSBMLFromFile(str(path))
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, False)
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR), document.getErrorLog().toString()
    times, ours = np.linspace(0, 24.9, 7), len(study.system.states)
    found = states(episwarm.load(path), times)[:ours]
    assert found == pytest.approx(states(study, study.clock.start + times), rel=1e-6, abs=1e-7)


def test_sbml_becomes_a_study_to_read_and_no_file_is_overwritten(tmp_path):
    model = sbml(tmp_path, {"A": 2, "B": 0}, {"k": 0.5}, [("A -> B", "cell * k * A")],
                 edit=lambda model: model.setName('A "quoted" \\ name'))  # fmt: skip
    (tmp_path / "model.toml").write_text("mine")
    [path] = convert(model, tmp_path).files
    assert (path.name, (tmp_path / "model.toml").read_text()) == ("model-2.toml", "mine")
    assert '[flows]\nr0 = "A -> B : k * A"\n\n[initial]\nA = 2\nB = 0\n' in path.read_text()
    assert episwarm.load(path).name == 'A "quoted" \\ name'
    [path] = convert(episwarm.load(model).with_values({"k": 3}), tmp_path).files
    assert episwarm.load(path).values["k"] == 3


def test_a_fit_gives_its_estimates_and_what_sbml_cannot_hold_is_named(tmp_path):
    fit = episwarm.fit(episwarm.load(episwarm.example("sir")))
    converted = convert(fit, tmp_path)
    assert "[observe] stay behind" in " ".join(converted.warnings)
    assert episwarm.load(converted.files[0]).values["beta"] == pytest.approx(fit.parameters["beta"], rel=1e-14)
    with pytest.raises(InputError, match=r"\[stochastic\].*no place for chance"):
        convert(Study.from_dict(SIR | {"stochastic": {"step": 1}}), tmp_path)
    with pytest.raises(InputError, match="it is a file"):
        convert(Study.from_dict(SIR), tmp_path / "sir.xml")
