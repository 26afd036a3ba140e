import json

import numpy as np
import pytest
from scipy.special import lambertw
from support import command, outbreak_study, sir, sir_by_scipy

import episwarm
from episwarm import InputError, Study, scenarios
from episwarm.report.plots import all_figures
from episwarm.storage import to_json

CASES = {"cases": {"total": "infection"}}


def decay(changes, parameters=None, **tables):
    """x' = -k x from x0 over [0, 2], with one scenario."""
    return Study.from_dict(
        {
            "time": {"end": 2},
            "equations": {"x": "-k * x"},
            "initial": {"x": "x0"},
            "parameters": {"k": 1, "x0": 1} | (parameters or {}),
            "outcomes": {"left": {"final": "x"}},
            "scenarios": {"other": changes},
        }
        | tables
    )


def test_a_change_has_its_own_paired_interval():
    def final_size(beta):
        r0 = beta / 0.2
        return 995 + 1000 * lambertw(-0.995 * r0 * np.exp(-r0)).real / r0

    study = sir(
        time={"end": 600},
        parameters={"beta": {"value": 0.6, "min": 0.5, "max": 0.7}},
        outcomes=CASES,
        scenarios={"masks": {"beta": "0.7 * beta"}},
    )
    result = scenarios(study)
    masks, ends = result.scenarios["masks"]["cases"], np.array([0.505, 0.695])
    assert masks.value == pytest.approx(final_size(0.42), rel=1e-6)
    assert masks.change == pytest.approx(final_size(0.42) - final_size(0.6), rel=1e-6)
    assert masks.interval == pytest.approx(final_size(0.7 * ends), rel=2e-3)
    assert masks.change_interval == pytest.approx(final_size(0.7 * ends) - final_size(ends), rel=3e-3)
    assert result.findings()[0].startswith(f"With masks, cases falls by {final_size(0.6) - final_size(0.42):.1f} (")
    assert result.answers()["scenarios"].startswith("With masks, cases would be about 117 lower (95% interval 81.")
    assert list(all_figures(result)) == ["scenarios"]


@pytest.mark.parametrize(
    ("study", "left"),
    [
        (decay({"k": "where(t > 1, 3, k)"}), np.exp(-4)),
        (decay({"x0": 5}), 5 * np.exp(-2)),
        (decay({"k": "k / 2"}, {"k": "2 * x0"}), np.exp(-2)),
        (decay({"k": 3}, {"k": "x0"}), np.exp(-6)),
        (decay({"x0": 2}, {"k": "x0"}), 2 * np.exp(-4)),
        (decay({"k": "2 * k"}, {"k": {"knots": [0, 2], "value": [0, 1]}}), np.exp(-2)),
        (decay({"u": 1}, equations={"x": "-u * x"}, controls={"u": {"min": 0, "max": 1, "start": 1.5}}), np.exp(-0.5)),
    ],
    ids=["in time", "initial", "formula", "alias", "through a formula", "knots", "a control waits for its start"],
)
def test_what_a_scenario_may_change(study, left):
    assert scenarios(study).scenarios["other"]["left"].value == pytest.approx(left, rel=1e-7)


@pytest.mark.parametrize("k", [[1, 2], "rates"])
def test_one_group_changes_alone(k):
    study = decay({"k[old]": 0}, {"rates": [1, 2], "k": k}, groups={"names": ["young", "old"]})
    values = {name: effect.value for name, effect in scenarios(study).scenarios["other"].items()}
    assert values == pytest.approx({"left[young]": np.exp(-2), "left[old]": 1})


def test_a_scenario_starts_from_the_baselines_equilibrium():
    # x rests at 6 / k = 2, and then gains 6 in each unit of time.
    study = decay({"k": 0}, {"k": "3 * x0"}, equations={"x": "6 - k * x"}, time={"end": 2, "equilibrium": True})
    assert scenarios(study).scenarios["other"]["left"].value == pytest.approx(14)


def test_every_scenario_meets_the_same_chance():
    study = decay({"x0": 2}, equations={"x": "z"}, drift={"z": {"sd": 1, "every": 0.5}})
    other = scenarios(study, draws=200).scenarios["other"]["left"]
    assert other.interval[1] - other.interval[0] > 3
    assert (other.change, *other.change_interval) == pytest.approx((1, 1, 1))


def test_the_estimates_are_held(tmp_path):
    study = outbreak_study(outcomes=CASES, scenarios={"slower": {"beta": "beta / 2"}})
    fit = episwarm.fit(study, uncertainty="wald", draws=100)
    beta, gamma = fit.parameters.values()
    result = scenarios(fit)
    assert result.scenarios["slower"]["cases"].value == pytest.approx(
        995 - sir_by_scipy(np.array([0, 30]), beta / 2, gamma)[0, -1], rel=1e-6
    )
    assert result.draws == 100
    held = scenarios(study.with_values({"gamma": 0.3}), fit=fit)
    assert held.parameters == {"beta": beta}
    refitted = scenarios(study.with_values({"gamma": 0.3}), uncertainty="wald", draws=100)
    assert "refitted" in " ".join(refitted.warnings)


@pytest.mark.parametrize(
    ("study", "says"),
    [
        (decay({"kk": 1}), r"\[scenarios\] other.kk: 'kk' is no parameter or control. Did you mean 'k'"),
        (decay({"x": 1}), "write it with a parameter"),
        (decay({"k": [1, 2]}), "takes no list"),
        (decay({"k": "2 * kk"}), "unknown name 'kk'"),
        (decay({"x0": "x"}), "would depend on x"),
        (decay({}, scenarios={"baseline": {"k": 2}}), "changes nothing"),
        (decay({}, outcomes={}), r"Add \[outcomes\]"),
    ],
)
def test_bad_input(study, says):
    with pytest.raises(InputError, match=says):
        scenarios(study)


def test_a_scenario_that_does_nothing_or_drains_a_state_is_a_warning():
    study = sir(parameters={"unused": 1}, outcomes=CASES, scenarios={"idle": {"unused": 2}, "back": {"gamma": -0.01}})
    warnings = " ".join(scenarios(study).warnings)
    assert "'idle' changes no outcome" in warnings
    assert "Under 'back': The compartment R goes negative" in warnings


def test_the_command_holds_a_saved_fit_under_set(tmp_path, capsys):
    fit = episwarm.fit(outbreak_study(outcomes=CASES), uncertainty="wald", draws=100)
    (tmp_path / "fit.json").write_bytes(to_json(fit))
    status, out, _ = command(capsys, "scenarios", tmp_path / "fit.json", "--set", "gamma=0.3", "--json")
    wanted = 995 - sir_by_scipy(np.array([0, 30]), fit.parameters["beta"], 0.3)[0, -1]
    assert status == 0
    assert json.loads(out)["scenarios"]["baseline"]["cases"]["value"] == pytest.approx(wanted, rel=1e-6)
