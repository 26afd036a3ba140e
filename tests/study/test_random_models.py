"""Random studies with events, stages and a compartment that empties, against SciPy and equations written out here."""

from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from episwarm import Study
from episwarm.kernel.solver import TIGHT, Solver

END = 150.0
RANGES = {
    "beta": (0.3, 1.2),
    "latent": (1, 6),
    "gamma": (0.1, 0.3),
    "doses": (0, 400),
    "waning": (0, 0.02),
    "arrival": (0, 30),
    "every": (20, 90),
    "high": (200, 1500),
}


def study(onset, recovery):
    return Study.from_dict(
        {
            "time": {"end": END},
            "flows": {
                "infection": "S -> E : where(closed, 0.15, 1) * beta * S * I / 1e4",
                "onset": "E -> I : E / latent",
                "recovery": "I -> R : gamma * I",
                "death": "I -> : 0.01 * I",
                "vaccination": "S -> R : where(S > 0, doses, 0)",
                "loss": "R -> S : waning * R",
            },
            "stages": {"onset": onset, "recovery": recovery},
            "events": {
                "seeding": {"at": "arrival", "every": "every", "set": {"E": "E + 20", "I": "0.9 * I", "S": "S + 500"}},
                "close": {"when": "I > high", "set": {"closed": 1}},
                "reopen": {"when": "I < high / 3", "set": {"closed": 0}},
            },
            "initial": {"S": 1e4, "E": 0, "I": 0, "R": 0, "closed": 0},
            "parameters": {name: {"min": low, "max": high} for name, (low, high) in RANGES.items()},
        }
    )


def by_scipy(onset, recovery, beta, latent, gamma, doses, waning, arrival, every, high):
    """S, E, I and R at the end. The vector holds S, R, the stages of E, then those of I."""
    exposed, ill = slice(2, 2 + onset), slice(2 + onset, None)
    closed = empty = False

    def rates(t, y):
        infection = (0.15 if closed else 1) * beta * y[0] * y[ill].sum() / 1e4
        out = np.concatenate([y[exposed] * onset / latent, y[ill] * recovery * gamma])
        given = waning * y[1] if empty else doses
        chain = np.append(infection, out[:-1]) - out - np.append(np.zeros(onset), 0.01 * y[ill])
        return [waning * y[1] - infection - given, out[-1] + given - waning * y[1], *chain]

    def threshold(t, y):
        return high / 3 - y[ill].sum() if closed else y[ill].sum() - high

    def emptying(t, y):
        return waning * y[1] - doses if empty else -y[0]

    for crossing in (threshold, emptying):
        crossing.terminal, crossing.direction = True, 1
    t, y = 0.0, np.append(1e4, np.zeros(1 + onset + recovery))
    for stop in [*np.arange(arrival, END + 1e-11, every), None]:
        while t < (until := END if stop is None else stop):
            path = solve_ivp(
                rates, (t, until), y, "DOP853", events=[threshold, emptying], rtol=1e-10, atol=1e-10, max_step=2
            )
            t, y = path.t[-1], path.y[:, -1]
            closed, empty = closed ^ bool(len(path.t_events[0])), empty ^ bool(len(path.t_events[1]))
        if stop is not None:
            y[0], y[2], y[ill], empty = y[0] + 500, y[2] + 20, 0.9 * y[ill], False
            closed = closed and y[ill].sum() >= high / 3
    return [y[0], y[exposed].sum(), y[ill].sum(), y[1]]


@settings(max_examples=3, deadline=None, derandomize=True)
@given(onset=st.integers(1, 4), recovery=st.integers(1, 9), seed=st.integers(0, 2**32))
def test_every_lane_agrees_with_scipy(onset, recovery, seed):
    made = study(onset, recovery)
    system = replace(made.system, outputs=tuple(made.compartments[name] for name in "SEIR"))
    points = np.random.default_rng(seed).uniform(*np.transpose(list(RANGES.values())), (4, len(RANGES)))
    found = Solver(system, np.array([0, END]), {})(points, TIGHT).values[:, :, -1]
    np.testing.assert_allclose(found, [by_scipy(onset, recovery, *point) for point in points], rtol=1e-6, atol=1e-5)
