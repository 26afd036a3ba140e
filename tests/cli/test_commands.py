import json
import signal
import subprocess
import sys
import time

import pytest
from support import command

import episwarm

AUSTRALIA = episwarm.example("australia")
PAPER = ["--set", "beta=2.23", "--set", "sigma=5.63", "--set", "gamma=1.32", "--set", "k=3.12"]


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def loaded_by(*arguments):
    run = f"from episwarm.cli import main\ntry: main({list(map(str, arguments))})\nexcept SystemExit: pass"
    return set(python(f"{run}\nimport sys; print(*sys.modules)").splitlines()[-1].split())


def test_help_loads_no_numerical_library():
    assert not loaded_by("--help") & {"numpy", "scipy", "pandas", "sympy", "llvmlite", "matplotlib", "pydantic"}


def test_a_fit_loads_only_what_it_uses():
    loaded = loaded_by("fit", AUSTRALIA)
    assert "llvmlite" in loaded
    assert not loaded & {"pandas", "sympy", "matplotlib", "casadi", "emcee", "scipy.stats", "distributed"}


def test_json_is_strict_and_nothing_is_written(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "flat.csv").write_text("day,x\n0,0\n1,0\n")
    (tmp_path / "flat.toml").write_text(
        'equations.x = "1"\ninitial.x = 0\ndata.file = "flat.csv"\nobserve.x.value = "x"'
    )
    status, out, errors = command(capsys, "simulate", "flat.toml", "--json")
    assert (status, errors) == (0, "")
    assert json.loads(out, parse_constant=pytest.fail)["metrics"]["x"]["r2"] is None
    assert len(list(tmp_path.iterdir())) == 2


def test_tables_for_people(capsys):
    status, out, _ = command(capsys, "simulate", AUSTRALIA, *PAPER)
    assert status == 0
    assert "The loss against the data is 4675.11." in out


def test_data_replaces_the_file(tmp_path, capsys):
    (tmp_path / "other.csv").write_text("date;Positives\n02.01.2017;1\n16.01.2017;3\n")
    _, out, _ = command(capsys, "simulate", AUSTRALIA, *PAPER, "--data", tmp_path / "other.csv", "--json")
    assert json.loads(out)["time"][-1] == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "absent.toml"], "no such file"),
        (["fit", AUSTRALIA.with_stem("austrlia")], "Did you mean 'australia.toml'"),
        (["fit", AUSTRALIA.parent], "this is a folder"),
        (["fit", AUSTRALIA, "--optimizer", "fireflies"], "Did you mean 'firefly'"),
        (["fit", AUSTRALIA, "--uncertainty", "bootstrp"], "Did you mean 'bootstrap'"),
        (["fit", AUSTRALIA, "--integrator", "rk4"], "--step"),
        (["fit", AUSTRALIA, "--integrator", "rk4", "--step", "1e-9"], "longer"),
        (["fit", AUSTRALIA, "--set", "beta"], "NAME=VALUE"),
        (["fit", AUSTRALIA, "--set", "beta=nan"], "finite number"),
        (["fit", AUSTRALIA, *PAPER], "nothing to estimate"),
        (["fit", AUSTRALIA, "--out", AUSTRALIA], "it is a file"),
        (["simulate", AUSTRALIA], "--set beta="),
        (["example", "sier"], "Did you mean"),
    ],
)
def test_bad_input_is_status_2(capsys, arguments, words):
    status, out, errors = command(capsys, *arguments)
    assert (status, out) == (2, "")
    assert words in errors


def test_a_blow_up_is_status_1(tmp_path, capsys):
    (tmp_path / "x.toml").write_text('time.end = 10\nequations.x = "x^2"\ninitial.x = 1')
    status, _, errors = command(capsys, "simulate", tmp_path / "x.toml")
    assert status == 1
    assert "t = 1." in errors


@pytest.mark.parametrize("name", episwarm.examples())
def test_an_example_is_copied_whole_and_never_over_an_edit(name, tmp_path, capsys):
    assert command(capsys, "example", name, "--out", tmp_path)[0] == 0
    assert episwarm.load(tmp_path / f"{name}.toml").name == episwarm.examples()[name]
    (tmp_path / f"{name}.toml").write_text("edited")
    assert command(capsys, "example", name, "--out", tmp_path)[0] == 2
    assert (tmp_path / f"{name}.toml").read_text() == "edited"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_prints_and_saves_the_best_so_far(tmp_path):
    # The child says when its first generation has been scored.
    code = """
import sys
from episwarm.cli import main
from episwarm.fitting.objective import Objective
calls, losses = [], Objective.losses
def announcing(*arguments):
    calls.append(1)
    if len(calls) == 3:
        print("searching", file=sys.stderr, flush=True)
    return losses(*arguments)
Objective.losses = announcing
main(sys.argv[1:])
"""
    line = ["fit", AUSTRALIA, "--optimizer", "firefly", "--iterations", "100000000", "--json", "--out", tmp_path]
    with subprocess.Popen(
        [sys.executable, "-c", code, *line],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as child:
        try:
            assert child.stderr.readline() == "searching\n"
            time.sleep(0.1)
            child.send_signal(signal.SIGINT)
            out, errors = child.communicate(timeout=60)
        finally:
            child.kill()
    assert (child.returncode, "Traceback" in errors) == (130, False)
    assert episwarm.load_fit(tmp_path / "fit.json").to_dict() == json.loads(out)
    assert json.loads(out)["interrupted"]
