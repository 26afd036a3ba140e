import json

import numpy as np
import pytest
from support import command, outbreak_study, sir, sir_by_scipy

import episwarm
from episwarm import InputError
from episwarm.fitting.diagnostics import check_trajectory, without_effect
from episwarm.kernel.solver import ADAPTIVE

PEAK = 1000 - 1000 / 3 * (1 + np.log(3 * 0.995))


def test_a_peak_owes_nothing_to_the_output_times():
    solved = episwarm.simulate(sir(), end=3650, times=[7, 1000])
    assert solved.time.tolist() == [0, 7, 1000, 3650]
    assert solved.peaks["I"].value == pytest.approx(PEAK, rel=1e-7)
    assert sir_by_scipy([0, solved.peaks["I"].time])[0, -1] == pytest.approx(1000 / 3, rel=1e-5)


def test_the_command_takes_an_end_and_times(capsys, tmp_path):
    path = tmp_path / "decay.toml"
    path.write_text('[time]\nunit = "week"\nstart = 2025-01-01\n[flows]\nout = "I -> : I / 2"\n[initial]\nI = 1\n')
    found = json.loads(command(capsys, "simulate", path, "--end", "2025-01-29", "--every", 2, "--json")[1])
    assert found["states"]["I"] == pytest.approx(np.exp([0, -1, -2]))
    assert (found["peaks"]["I"], found["mean_stays"]) == ({"value": 1, "time": 0, "date": "2025-01-01"}, {"I": 14})
    assert json.loads(command(capsys, "simulate", path, "--times", "1, 2025-01-15", "--json")[1])["time"] == [0, 1, 2]


@pytest.mark.parametrize(
    "keys", [{"end": -1}, {"end": "soon"}, {"end": np.nan}, {"every": 0}, {"times": []}, {"times": [50], "end": 9}]
)
def test_bad_times_are_refused(keys):
    with pytest.raises(InputError):
        episwarm.simulate(sir(), **keys)


def test_the_check_notices_a_wrong_trajectory():
    study, times = sir(), np.arange(41.0)
    assert not check_trajectory(study.system, times, study.values, sir_by_scipy(times), ADAPTIVE)
    assert "disagrees" in check_trajectory(study.system, times, study.values, sir_by_scipy(times, 0.6001), ADAPTIVE)[0]
    assert not episwarm.simulate(study, integrator="euler", step=1).verified


@pytest.mark.parametrize(("imports", "warned"), [(0, True), (0.01, False)])
def test_a_return_from_less_than_one_person_is_queried(imports, warned):
    study = sir(flows={"loss": "R -> S : 0.001 * R", "import": f"-> I : {imports}"})
    assert any("less than one person" in warning for warning in episwarm.simulate(study, end=1500).warnings) == warned


def test_only_a_parameter_that_moves_no_row_anywhere_is_without_effect():
    parameters = {"cap": {"min": 10, "max": 900}, "late": {"min": 0, "max": 1}}
    flows = {"infection": "S -> I : where(I > cap, 0.3, 0.6) * S * I / 1000", "loss": "R -> S : late * (t > 99) * R"}
    objective = episwarm.objective(outbreak_study(parameters=parameters, flows=flows))
    assert without_effect(objective, np.array([800, 0.5]), ["cap", "late"]) == ["late"]
