"""The sweep beside IPOPT on the influenza and Zika problems, and each paper's weight search. One core.

Both sides start from no control, and must give a plan whose simulated cost is within 1e-4 of the optimum.
"""

from measuring import header, hold_to, race, row, timed

if __name__ == "__main__":
    hold_to(1)

import casadi as ca
import numpy as np

import episwarm
from episwarm.control.problem import pose
from episwarm.control.replay import Replay
from episwarm.control.schedule import Schedule, even_edges, resting
from episwarm.control.sweep.loop import compile_sweep
from episwarm.control.sweep.solver import Sweeper, sweep

ACCURACY = 1e-4
INTERVALS = (20, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400)


def influenza(x, u):
    s, i, r = ca.vertsplit(x)
    infection, recovery = 0.05 * s * i, (0.7 + u[1]) * i
    rates = (
        30 - infection + 0.005 * r - (0.01 + u[0]) * s,
        infection - recovery - 0.04 * i,
        recovery + u[0] * s - 0.015 * r,
    )
    return ca.vertcat(*rates), i + 5 * ca.sumsqr(u)


def zika(x, u):
    sh, eh, ih, rh, sm, em, im = ca.vertsplit(x)
    mu, people = 1 / (70 * 365), sh + eh + ih + rh
    bitten, biting = 0.165 * im * sh / people, 0.165 * ih * sm / people
    rates = (
        5 - bitten - (u + mu) * sh,
        bitten - (1 / 7.5 + 1 / 8.5 + mu) * eh,
        eh / 7.5 - (0.1 + mu) * ih,
        eh / 8.5 + u * sh - mu * rh,
        500 - biting - sm / 21,
        biting - (1 / 3 + 1 / 21) * em,
        em / 3 - im / 21,
    )
    return ca.vertcat(*rates), 0.101 * ih**2 + 6.131 * u**2


# The model, its initial state, controls and horizon, and the paper's search.
CASES = {
    "flu-control": (
        (influenza, [100, 10, 0], 2, 30),
        {"optimizer": "bee-colony", "population": 40, "settings": {"move": "modification-rate"}},
    ),
    "zika": ((zika, [39830, 20, 50, 100, 1500, 200, 100], 1, 100), {"optimizer": "firefly", "population": 10}),
}


def with_ipopt(model, initial, controls, end, intervals):
    """Multiple shooting with one RK4 step an interval and piecewise linear controls, expanded to scalar code, with
    exact Hessians, scaled states and a simulated first guess. Returns the function that solves it."""
    x, a, b, h = ca.SX.sym("x", len(initial)), ca.SX.sym("a", controls), ca.SX.sym("b", controls), end / intervals
    k1, l1 = model(x, a)
    k2, l2 = model(x + h / 2 * k1, (a + b) / 2)
    k3, l3 = model(x + h / 2 * k2, (a + b) / 2)
    k4, l4 = model(x + h * k3, b)
    step = ca.Function("step", [x, a, b], [x + h / 6 * (k1 + 2 * (k2 + k3) + k4), h / 6 * (l1 + 2 * (l2 + l3) + l4)])
    guess = step.mapaccum(intervals)(initial, 0, 0)[0].full()
    scale = np.abs(guess).max(axis=1, keepdims=True) * np.ones(intervals)
    z, u = ca.SX.sym("z", *guess.shape), ca.SX.sym("u", controls, intervals + 1)
    reached, costs = step.map(intervals)(ca.horzcat(ca.DM(initial), (z * scale)[:, :-1]), u[:, :-1], u[:, 1:])
    nlp = {"x": ca.veccat(z, u), "f": ca.sum2(costs), "g": ca.vec(reached / scale - z)}
    solver = ca.nlpsol(
        "peer",
        "ipopt",
        nlp,
        {"print_time": False, "show_eval_warnings": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-4}},
    )
    zeros, free = np.zeros(u.numel()), np.full(z.numel(), np.inf)
    given = {
        "x0": np.append((guess / scale).T, zeros),
        "lbx": np.append(-free, zeros),
        "ubx": np.append(free, zeros + 1),
    }

    def solve():
        found = solver(**given, lbg=0, ubg=0)["x"].full().ravel()[z.numel() :]
        return Schedule(np.linspace(0, end, intervals + 1), found.reshape(-1, controls).T.clip(0, 1))

    return solve


def on_grid(problem, intervals):
    sweeper = Sweeper(problem)
    grid = sweeper.grid(even_edges(problem, intervals))
    guess = grid.sample(resting(problem))[None]
    return lambda: grid.schedule(sweeper(grid, problem.inputs, guess, 1e-3).unknowns[0])


def refining(problem):
    return next(draft for draft, settled in sweep(Sweeper(problem), [resting(problem)], ACCURACY) if settled).schedule


def compare(name):
    study = episwarm.load(episwarm.example(name))
    (model, search), problem, optimum = CASES[name], pose(study), episwarm.optimal_control(study).cost

    def accurate(schedule):
        return abs(Replay(problem, schedule).outcome().cost / optimum - 1) <= ACCURACY

    # Each side is given the coarsest grid that is accurate enough.
    theirs = next(n for n in INTERVALS if accurate(with_ipopt(*model, n)()))
    ours = next(n for n in INTERVALS if accurate(on_grid(problem, n)()))
    assert accurate(refining(problem))

    def compile_and_refine():
        compile_sweep.cache_clear()
        refining(pose(study))

    prebuilt = with_ipopt(*model, theirs), on_grid(problem, ours), lambda: refining(problem)
    ipopt, swept, refined, built, compiled = race(*prebuilt, lambda: with_ipopt(*model, theirs)(), compile_and_refine)
    return {
        "IPOPT seconds": ipopt,
        "sweep seconds": swept,
        "ratio": ipopt / swept,
        "ratio, the sweep finding its own grid": ipopt / refined,
        "ratio, building and compiling too": built / compiled,
        "weight search seconds": timed(lambda: episwarm.tune(study, iterations=50, **search))[0],
    }


def measure():
    """For each problem, the times and the ratios of IPOPT's time to the sweep's."""
    return {name: compare(name) for name in CASES}


if __name__ == "__main__":
    results = measure()
    header("problem", *results["zika"])
    for name, found in results.items():
        row(name, *found.values())
