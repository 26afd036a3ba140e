"""Move each limit on the mesh until the true trajectories, and not just the mesh's, keep to it."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.control.limits import SLACK
from episwarm.control.replay import excess
from episwarm.control.risk import draw_excesses, over_draws
from episwarm.control.shooting.discarding import Sampled, excesses_in_draws
from episwarm.control.shooting.refinement import Audit

_LONGEST = 0.4  # change of a margin at once, as a share of the limit


@dataclass
class Bracket:
    """The margins between which a risk is just kept. Whole people can lie so far from the mean flows that the
    difference between the two says little about the margin, and bisection has to find it.
    """

    fails: float = -np.inf
    keeps: float = np.inf

    def after(self, margin: float, kept: bool, proposed: float, close: float) -> float:
        """The next margin to try. Two that are `close` cost the same."""
        if kept:
            self.keeps, self.fails = margin, self.fails if self.fails < margin else -np.inf
        else:
            self.fails, self.keeps = margin, self.keeps if self.keeps > margin else np.inf
        if (width := self.keeps - self.fails) == np.inf:
            return proposed
        if width <= close:
            return margin if kept else self.keeps
        return proposed if self.fails < proposed < self.keeps - width / 4 and not kept else self.fails + width / 2


def next_margins(state: Sampled, found: Audit, brackets: list[Bracket], tolerance: float) -> tuple[Floats, bool, bool]:
    """What to add to the mesh's excesses; whether the plan truly keeps its limits; and whether it wastes no margin."""
    programme, point = state.programme, state.point
    problem, scales, old = programme.shooter.problem, programme.scales, programme.margins
    margins, holds, tight = np.empty_like(old), True, True
    if problem.draws:
        measured = over_draws(problem, programme.shooter.grid.schedule(point.unknowns), problem.draws)
        true, own = draw_excesses(problem, measured, scales), excesses_in_draws(programme, point.unknowns)
    for i, limit in enumerate(problem.limits):
        at, price = len(problem.cost) + i, point.multipliers[programme.owner == i].sum()
        if limit.risk is None:
            over = float(excess(limit, found.measured[at])) / scales[i]
            room = 0.05 * tolerance / max(1, price / 2) * (limit.high - limit.low > tolerance * scales[i])
            error = 0 if limit.measure.kind == "peak" and len(found.wanted) else found.errors[at] / scales[i]
            margins[i] = room + error, room - error
            holds &= over <= (0 if room else SLACK / 10)
        else:  # The worst draw that must keep the limit, as simulation has it and as the mesh does.
            over = np.sort(true[limit.name])[rank := -1 - state.may_break(i)]
            on_mesh = np.sort(own[i].max(axis=0))[rank]
            change = np.clip(tolerance + over - min(on_mesh, _LONGEST), -_LONGEST, None)
            proposed = old[i, 0] + min(change, _LONGEST - min(on_mesh, 0))
            needless = over <= 0 and -change * price <= tolerance
            close = 10 * tolerance / max(price, 0.1)
            margins[i] = old[i, 0] if needless else brackets[i].after(old[i, 0], over <= 0, proposed, close)
            holds &= over <= 0
        tight &= (old[i] - margins[i]).max() * price <= tolerance
    return margins, holds, tight
