"""Nothing that commit 794a8da released may go missing. Additions pass."""

import json
from pathlib import Path

import pytest
from released import surface

RELEASED = json.loads((Path(__file__).parent / "surface-794a8da.json").read_text(encoding="utf-8"))


def broken_calls(then, now):
    """The arguments for which a call written against the signature `then` would fail, or mean something else."""
    now = {name: (position, default) for name, position, default in now}
    lost = [
        name
        for name, position, default in then
        if name not in now or position not in (None, now[name][0]) or default not in ("required", now[name][1])
    ]
    known = [name for name, _, _ in then]
    return lost + [name for name, (_, default) in now.items() if default == "required" and name not in known]


@pytest.mark.parametrize("path", RELEASED["names"])
def test_each_name_is_there_and_takes_the_same_calls(path):
    found, then = surface.named(path), RELEASED["names"][path]
    assert found is not None
    assert then is None or not broken_calls(then, surface.signature(found))


def test_a_break_is_told_from_an_addition():
    then = surface.signature(lambda study, seed=0, *, draws=None: None)
    assert not broken_calls(then, surface.signature(lambda study, seed=0, more=1, *, draws=None, by=None: None))
    assert broken_calls(then, surface.signature(lambda study, seed=0: None)) == ["draws"]
    assert broken_calls(then, surface.signature(lambda study, by, seed=0, *, draws=1: None)) == ["seed", "draws", "by"]


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_each_command_keeps_its_flags(command):
    assert not set(RELEASED["flags"][command]) - set(surface.flags(command))


@pytest.mark.parametrize("call", RELEASED["fields"])
def test_each_result_keeps_its_json_fields(call):
    assert not set(RELEASED["fields"][call]) - set(surface.fields(call))
