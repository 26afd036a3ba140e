"""The constant effort of each control that would just end the infection."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from episwarm.analysis.equilibria.search import MOST_SEARCHED
from episwarm.analysis.reproduction.crossings import crossings
from episwarm.analysis.reproduction.r0 import Reproduction
from episwarm.arrays import Floats
from episwarm.model.graph import names_in
from episwarm.model.groups import stem
from episwarm.study.dynamics.parameters import Control


@dataclass(frozen=True, eq=False)
class Effort:
    """One control, or all together, raised from rest towards its far bound while the others rest."""

    controls: tuple[str, ...]
    values: Mapping[str, float] | None  # the least at which R0 is 1; None if there is none
    full: float  # R0 at the far bound; NaN if the population then has no disease-free equilibrium
    persists: bool  # whether a stable endemic equilibrium is left just beyond the `values`


def efforts(model: Reproduction) -> tuple[Effort, ...]:
    """A control with a value for each group is raised in all of them, by the same share of each range."""
    used, by_name = set(names_in(*model.seasons.system.dynamics)), defaultdict(list)
    for control in model.study.control_problem.controls:
        if control.low < control.high and control.name in used:
            by_name[stem(control.name)].append(control)
    together = [[control for own in by_name.values() for control in own]] * (len(by_name) > 1)
    return tuple(_effort(model, controls) for controls in (*by_name.values(), *together))


def _effort(model: Reproduction, controls: Sequence[Control]) -> Effort:
    def raised(share: Floats) -> dict[str, Floats]:
        return {c.name: c.rest + share * ((c.low if c.rest == c.high else c.high) - c.rest) for c in controls}

    shares = np.linspace(0, 1, 21 if len(model.outbreak.rates) <= MOST_SEARCHED else 3)
    r0, settled = model.sweep(raised(shares))
    # Vaccination with no births leaves nobody susceptible at any level. R0 of the initial population cannot show that.
    r0 = np.where(settled | ~settled[0], r0, np.nan)
    found = crossings(lambda share: model.r0(raised(share)), shares, r0) if r0[0] > 1 else []
    values = {name: float(x) for name, x in raised(np.array(found[0])).items()} if found else None
    names, persists = tuple(dict.fromkeys(stem(control.name) for control in controls)), False
    if found and len(model.outbreak.rates) <= MOST_SEARCHED and not model.seasons.cycles:
        beyond = model.steady_states(raised(np.array(min(1.001 * found[0], 1))))
        persists = beyond.at_rest(beyond.free) and any(one.is_stable for one in beyond.endemic())
    return Effort(names, values, float(r0[-1]), persists)
