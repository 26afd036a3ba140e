import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from support import command

import episwarm
from episwarm import InputError, Study

SIR = """
[time]
end = 10
[flows]
infection = "S -> I : beta * S * I"
[initial]
S = 99
I = 1
[parameters]
beta = 0.01
"""
MANUAL = "".join(page.read_text(encoding="utf-8") for page in sorted(Path(__file__).parents[3].glob("docs/**/*.md")))


@pytest.fixture(scope="module")
def faults():
    Draft7Validator.check_schema(schema := episwarm.schema())
    # An editor hands a TOML date to the validator as text.
    return lambda text: list(
        Draft7Validator(schema).iter_errors(json.loads(json.dumps(tomllib.loads(text), default=str)))
    )


@pytest.mark.parametrize("name", episwarm.examples())
def test_every_bundled_study_passes(faults, name):
    assert not faults(episwarm.example(name).read_text(encoding="utf-8"))


def test_every_study_in_the_manual_passes(faults):
    blocks = re.findall(r"^```toml\n(.*?)^```", MANUAL, re.DOTALL | re.MULTILINE)
    assert len(blocks) > 5
    assert [(block, found[0].message) for block in blocks if (found := faults(block))] == []


@pytest.mark.parametrize(
    "more",
    [
        'x = "1 / 4"',
        "x = { min = 0, max = '1 / 2', scale = 'linear' }",
        "x = { knots = [0, 5], value = [1, 2] }",
        "[weights]\nA = 2",
        "[fit]\noptimizer = 'particle-swarm'\ninertia = 0.5",
        "[fit]\noptimizer = 'bee-colony'\nmove = 'one-coordinate'",
        "[tune]\nminimize = 'cost'",
        "[outcomes]\nworst = { peak = 'I' }",
    ],
)
def test_what_the_loader_takes_passes(faults, more):
    Study.from_dict(tomllib.loads(SIR + more))
    assert not faults(SIR + more)


@pytest.mark.parametrize(
    "more",
    [
        "[flow]\nx = 'S -> I : 1'",
        "x = { minimum = 0, max = 1 }",
        "x = { min = 0, max = 1, scale = 'logarithmic' }",
        "x = { min = 0, max = 1, per_group = 'yes' }",
        "x = { min = true, max = 1 }",
        "x = true",
        "[define]\nx = { value = 1 }",
        "[groups]\nnames = []",
        "[controls]\nu = { min = 0 }",
        "[observe.cases]\nvalue = 'I'\nnoise = 'poison'",
        "[data]\ndecimal = ';'",
        "[fit]\npopulation = 0",
        "[fit]\npopulaton = 9",
        "[fit]\noptimizer = 'bees'",
        "[fit]\ninertia = 0.5",
        "[fit]\noptimizer = 'sparrow'\ninertia = 0.5",
        "[fit]\noptimizer = 'particle-swarm'\ninertia = 2",
        "[tune]\nminimize = 'effort'",
    ],
)
def test_what_the_loader_refuses_fails(faults, more):
    with pytest.raises(InputError):
        Study.from_dict(tomllib.loads(SIR + more))
    assert faults(SIR + more)


def test_the_command_prints_it_or_saves_it_and_the_line_that_it_gives_is_a_comment(tmp_path, capsys):
    assert json.loads(command(capsys, "schema")[1]) == episwarm.schema()
    line = command(capsys, "schema", "--out", tmp_path)[1].splitlines()[-1]
    assert json.loads((tmp_path / line.removeprefix("#:schema ")).read_text()) == episwarm.schema()
    assert tomllib.loads(line + SIR) == tomllib.loads(SIR)
