"""Scoring 1024 candidates on one core, beside three peers at equal accuracy."""

from measuring import header, hold_to, race, row, timed

hold_to(1)

from functools import partial

import models
import numpy as np
from narrow import compiled_for, instruction_sets
from peers import with_diffrax, with_numba

import episwarm
from episwarm.kernel.codegen.hoisting import hoist
from episwarm.kernel.codegen.lanes import Code, Variable
from episwarm.kernel.codegen.machine import Compiled, host
from episwarm.model.graph import walk

ACCURACY = 2e-5  # of the loss, against a tight solve
CHECKED = 48  # candidates, which also stand for all 1024 in timing odeint
TOLERANCES = (1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 1e-9)


def compare(model):
    loss, odeint = episwarm.objective(model.study), models.with_odeint(model)
    peers = {odeint: CHECKED, with_diffrax(model): 1024, with_numba(model): 1024}
    for near in (True, False):
        points = models.candidates(model, near)
        exact = odeint(points[:CHECKED], 1e-11)

        def error(found, exact=exact):
            return np.abs(found[:CHECKED] / exact - 1).max()

        # Each peer gets the loosest tolerance that is accurate enough.
        rtols = [next(r for r in TOLERANCES if error(peer(points[:n], r)) <= ACCURACY) for peer, n in peers.items()]
        works = [partial(peer, points[:n], rtol) for (peer, n), rtol in zip(peers.items(), rtols, strict=True)]
        ours, *theirs = race(partial(loss, points), *works, rounds=15 if near else 5) / np.array(
            [1024, *peers.values()]
        )
        cells = [f"{time / ours:.1f}× ({rtol:.0e})" for time, rtol in zip(theirs, rtols, strict=True)]
        row(model.name, "near" if near else "box", ours * 1e6, f"{error(loss(points)):.0e}", *cells)


def at_usual_tolerance(model):
    """Against odeint as most people call it, whatever accuracy that gives."""
    loss, points = episwarm.objective(model.study), models.candidates(model, near=True)
    ours, theirs = race(partial(loss, points), partial(models.with_odeint(model), points[:CHECKED], 1e-6), rounds=15)
    print(f"\n{model.name}, near: {theirs / CHECKED / (ours / len(points)):.0f} times faster than odeint at rtol 1e-6.")


def peak_rate():
    """Floating-point operations a second, in independent fused multiply-adds that never leave the registers."""
    code, chains, repeats = Code(host().lanes, buffers=1, counts=1), 6, 2_000_000
    sums = [Variable(code, code.buffers[0][i]) for i in range(chains)]
    for _ in code.range(code.counts[0]):
        for chain in sums:
            chain.set(chain.value * 0.999 + 0.5)
    code.buffers[0].scatter([code.counts[0] * 0] * code.width, 0, 0, sum((s.value for s in sums[1:]), sums[0].value))
    compiled = Compiled(code, host())
    return 2 * chains * code.width * repeats / race(lambda: compiled([np.ones(chains)], [repeats]))[0]


def share_of_peak(model):
    loss, points = episwarm.objective(model.study), models.candidates(model, near=True)
    solver, inputs = loss.predictor.solver, loss.predictor.inputs(points)
    rates, _ = hoist(solver.system.rates, set(solver.system.states).__contains__)
    # Six right-hand sides a step; for each state, 46 operations in the stages and 17 in the error.
    operations = 6 * sum(bool(node.args) for node in walk(rates)) + 63 * len(rates)
    steps = solver(inputs).steps
    rate, peak = operations * steps.sum() / race(partial(solver, inputs), rounds=20)[0], peak_rate()
    print(f"\n{model.name}: {steps.mean():.0f} steps of {operations} operations;", end=" ")
    print(f"{rate / 1e9:.1f} of a measured peak of {peak / 1e9:.1f} GFLOP/s ({rate / peak:.0%}).")


if __name__ == "__main__":
    cases = [models.australia(), models.zika(), models.ages()]
    header("model", "seconds to compile")
    for case in cases:
        row(case.name, timed(partial(episwarm.objective(case.study), case.best))[0])
    for instructions, target in instruction_sets().items():
        print(f"\nWith {instructions}:")
        header("model", "candidates", "µs each", "loss error", "odeint (rtol)", "Diffrax (rtol)", "Numba (rtol)")
        with compiled_for(target):
            for case in cases:
                compare(case)
            at_usual_tolerance(cases[0])
    share_of_peak(cases[0])
