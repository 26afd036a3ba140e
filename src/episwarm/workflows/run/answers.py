"""The answers that a run gives where it has no forecast, and so only one course of the epidemic."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from episwarm.model.groups import stem
from episwarm.results.wording import about, day

if TYPE_CHECKING:
    from episwarm.workflows.run.result import Run


def growth(run: Run) -> str:
    """At the last data or, with none, at the start."""
    study, found = run.study, run.analysis
    if found is None:
        return ""
    now = study.last_observed if study.observations else study.clock.start
    known = len(found.time) > 0 and found.time[0] <= now <= found.time[-1]
    number = float(np.interp(now, found.time, found.Rt)) if known else found.R0
    if number is None or not np.isfinite(number):
        return ""
    verdict = "It is level." if about(number) == "1" else "Yes." if number > 1 else "No."
    when = f"At {'the last data' if study.observations else 'the start'} ({day(study.clock.show(now))})"
    when, name = (when, "Rt") if known else ("While all are susceptible", "R0")
    return f"{verdict} {when}{_uncontrolled(run)}, each case leads to {about(number)} more ({name})."


def peak(run: Run) -> str:
    if run.simulation is None or run.analysis is None:
        return ""
    time, states, show = run.simulation.time, run.simulation.states, run.study.clock.show
    names = dict.fromkeys(map(stem, run.analysis.infected))
    infected = np.sum([values for name, values in states.items() if stem(name) in names], axis=0)
    top = int(infected.argmax())
    return f"{' + '.join(names)} peaks at {about(infected[top])}, {day(show(time[top]))}."


def basis(run: Run) -> str:
    if run.fit is None:
        return "Nothing here was estimated from data: it all follows from the values that the study gives."
    if run.fit.uncertainty is None:
        return "The estimates have no intervals, so nothing here shows how far off they may be."
    return "" if run.forecast and "certainty" in run.forecast.answers() else "No interval allows for a wrong model."


def _uncontrolled(run: Run) -> str:
    return ", with no control" * bool(run.study.control_problem.controls)
