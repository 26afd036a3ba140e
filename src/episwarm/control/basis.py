"""What a plan rests on, and the problem that follows from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from episwarm.control.problem import INSTANT, Problem, pose, started
from episwarm.simulation.ensemble import Ensemble
from episwarm.simulation.forward import as_members
from episwarm.study import Study
from episwarm.study.measures import Measure


@dataclass(frozen=True, eq=False)
class Basis:
    """A study and, where it has parameters to estimate or chance within it, what is known of those."""

    study: Study
    estimates: Mapping[str, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    seed: int | None = None
    central: Ensemble | None = None  # With chance in the model: members that all have the estimates.
    design: Ensemble | None = None  # Under a risk: the draws that the plan is made on.
    judges: Ensemble | None = None  # The draws that it is replayed on, which are none of those.

    def problem(self, watched: Sequence[Measure] = (), weights: Mapping[str, float] | None = None) -> Problem:
        problem = replace(pose(self.study, {**self.estimates, **(weights or {})}, watched), draws=self.design)
        return _in_the_mean(problem, self.central) if self.central else problem


def _in_the_mean(problem: Problem, ensemble: Ensemble) -> Problem:
    """From the ensemble's start, at the mean of its states, and with each drift on its expected path."""
    study, start, end = ensemble.study, ensemble.start, problem.span[1]
    if start >= end - 8 * INSTANT * (end - start):
        fault = f"the plan starts from the last data, at {study.clock.show(start)}. Set a later end."
        raise study.document.error(("time",), fault)
    members = as_members(ensemble, end)
    system, inputs = started(members.system, members.inputs)
    means = dict(zip(system.inputs, np.nanmean(inputs, axis=0).tolist(), strict=True))
    # With no data, a drift is expected at 0.
    values = {**dict.fromkeys(means, 0.0), **problem.values}
    if ensemble.present:
        values |= {name: mean for name, mean in means.items() if name not in study.system.inputs}
    controls = tuple(replace(control, start=max(control.start, start)) for control in problem.controls)
    return replace(problem, system=system, values=values, span=(start, end), controls=controls)
