from dataclasses import replace

import numpy as np
import pytest
from support import sir

import episwarm
from episwarm import ComputationError, Study
from episwarm.kernel.solver import TIGHT, Solver

MU, N = 1 / 25550, 1e6


def measles(**tables):
    flows = {"birth": "-> S : mu * 1e6", "infection": "S -> E : beta * (1 + 0.1 * sin(t / 58)) * S * I / 1e6"}
    flows |= {"onset": "E -> I : E / 8", "recovery": "I -> R : I / 5"} | {f"d{x}": f"{x} -> : mu * {x}" for x in "SEIR"}
    usual = {
        "time": {"end": 10, "equilibrium": True},
        "flows": flows,
        "equations": {"cases": "onset"},
        "initial": {"S": N - 10, "E": 0, "I": 10, "R": 0, "cases": 3},
        "parameters": {"mu": MU, "beta": {"min": 0, "max": 5, "value": 3}},
    }
    return Study.from_dict(usual | tables)


def endemic(beta):
    susceptible = np.minimum(N, N * (1 / 8 + MU) * (1 / 5 + MU) * 8 / beta)
    return susceptible, MU * (N - susceptible) / (1 / 8 + MU) / 8 / (1 / 5 + MU)


def test_each_lane_starts_at_its_own_equilibrium():
    study, beta = measles(), np.array([0.1, 0.21, 0.4, 1, 3, 5])
    system = replace(study.system, outputs=tuple(study.compartments.values())).pruned()
    found = Solver(system, np.array([0.0]), {})(np.column_stack([np.full(6, MU), beta]), TIGHT).values[:, :, 0]
    np.testing.assert_allclose(found[:, [0, 2]].T, endemic(beta), rtol=1e-9, atol=1e-9)
    np.testing.assert_allclose(found[:, :4].sum(axis=1), N, rtol=1e-6)
    assert found[1:, 4].tolist() == [3] * 5  # A count that never rests starts as it is written.


def test_events_at_the_start_follow_the_equilibrium():
    solved = episwarm.simulate(measles(events={"campaign": {"at": 0, "set": {"S": "S / 2"}}}))
    assert solved.verified
    assert solved.states["S"][0] == pytest.approx(endemic(3)[0] / 2)


def test_a_closed_population_keeps_its_size():
    time = {"end": 5, "equilibrium": True}
    waning = episwarm.simulate(sir(time=time, flows={"loss": "R -> S : 0.01 * R"})).states
    assert [waning[name][0] for name in "SIR"] == pytest.approx([1000 / 3, 2000 / 63, 40000 / 63], rel=1e-7)
    over = episwarm.simulate(sir(time=time)).states
    assert np.log(over["S"][0] / 995) == pytest.approx(-3 * over["R"][0] / 1000, rel=1e-6)  # the final size


def test_a_model_that_never_rests_is_an_error():
    with pytest.raises(ComputationError, match="no equilibrium"):
        episwarm.simulate(
            sir(time={"end": 5, "equilibrium": True}, flows={"birth": "-> S : S"} | {"infection": "S -> I : 0"})
        )
