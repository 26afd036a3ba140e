"""A check on R0 by another route: put a few cases into the disease-free state, and solve the model as it is written.

It uses neither the split into new infections and moves, nor any derivative, nor the kernel.
"""

from collections.abc import Mapping

import numpy as np

from episwarm.analysis.reproduction.next_generation import NextGeneration, imported
from episwarm.analysis.reproduction.periodic import kept_small, restricted, under_way
from episwarm.arrays import Floats
from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.model.graph import ZERO, Expr, replace, symbol
from episwarm.model.system import Event

_SIZE = symbol("size of the infection")
# As shares of the population. One may be too large to be few, and another be lost in rounding.
_SHARES = (1e-9, 1e-14, 1e-6)


def simulated_growth(
    outbreak: NextGeneration,
    values: Mapping[str, float],
    population: Mapping[str, float],
    moves: bool,
    cases: Mapping[str, float],
    times: Floats,
    expected: float,
) -> float:
    """The growth rate of a small infection between the last two of three `times`; NaN if it cannot be solved.

    `cases` are its first proportions. The `population` is held still unless it `moves`. The infection's size is
    changed only while the sign is not as `expected`.
    """
    nobody = dict.fromkeys(map(symbol, outbreak.infected), ZERO)
    few = nobody | {symbol(name): _SIZE * symbol(name) for name in cases}
    from_outside = bool(imported(outbreak, {**values, **population}))

    def scaled(exprs: Mapping[str, Expr]) -> dict[str, Expr]:
        chosen = [name for name in exprs if name in cases]
        sick, well = (replace([exprs[name] for name in chosen], states) for states in (few, nobody))
        return {name: (a - b * from_outside) / _SIZE for name, a, b in zip(chosen, sick, well, strict=True)}

    def uninfected(exprs: Mapping[str, Expr]) -> dict[str, Expr]:
        return dict(zip(exprs, replace(list(exprs.values()), few), strict=True))

    healthy = uninfected({name: outbreak.rates[name] for name in outbreak.healthy})
    healthy = dict.fromkeys(healthy, ZERO) if not moves else dict(outbreak.healthy) if from_outside else healthy
    events: list[Event] = []
    for event in outbreak.system.events:
        well, sick = outbreak.jumps(event)
        events += restricted(under_way(event, values["t"]), (uninfected(well) if moves else {}) | scaled(sick))
    given = {name: value for name, value in values.items() if name != "t"}
    system = kept_small(healthy, scaled(outbreak.rates), events, [*given, _SIZE.value])
    first = [{**population, **cases}[state] for state in system.states]
    given |= dict(zip(system.inputs[-len(first) :], first, strict=True))
    people, growth = max((abs(population[name]) for name in healthy), default=0) or 1, np.nan
    for share in _SHARES:
        path = solve_with_scipy(system, times, given | {_SIZE.value: share * people}, 1e-6, most_calls=60_000).values
        sums = path[len(healthy) : -1].sum(axis=0)
        found = (path[-1, 2] + np.log(max(sums[2], 1e-300) / max(sums[1], 1e-150))) / (times[2] - times[1])
        growth = found if np.isfinite(found) else growth
        if growth * expected > 0:
            break
    return float(growth)
