"""The answers that a run gives where it has no forecast, and so only one course of the epidemic."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from episwarm.model.arithmetic import COMPARISONS
from episwarm.model.groups import stem
from episwarm.results.wording import about, between, chance, day, state_unit
from episwarm.study.clock import Clock
from episwarm.workflows.simulate import Simulation

if TYPE_CHECKING:
    from episwarm.workflows.run.result import Run


def growth(run: Run) -> str:
    """At the last data or, with none, at the start."""
    study, found = run.study, run.analysis
    if found is None or (study.chance.drifts and study.observations):  # Only a filter knows today's drift.
        return ""
    now = study.last_observed if study.observations else study.clock.start
    known = len(found.time) > 0 and found.time[0] <= now <= found.time[-1]
    number = float(np.interp(now, found.time, found.Rt)) if known else found.R0
    if number is None or not np.isfinite(number):
        return ""
    verdict = "It is level." if about(number) == "1" else "Yes." if number > 1 else "No."
    moment = f"At {'the last data' if study.observations else 'the start'} ({when(study.clock, now)})"
    moment, name = (moment, "Rt") if known else ("While no one is infected", "R0")
    passing = f" But R0 is {about(found.R0)}: see Thresholds." if found.R0 is not None and found.R0 < 1 < number else ""
    return f"{verdict} {moment}{_uncontrolled(run)}, each case leads to {about(number)} more ({name}).{passing}"


def peak(run: Run) -> str:
    found = run.simulation
    if found is None or not (names := [name for name in watched(run) if name in highest_by_compartment(found)]):
        return ""
    opening = "With no control, the" if _uncontrolled(run) else "The"
    return f"{opening} {'; the '.join(_peak_of(found, highest_by_compartment(found)[name]) for name in names[:2])}."


def watched(run: Run) -> list[str]:
    """The compartments that matter most: those whose peak is limited, then any named I..., or else all infected."""
    study = run.study
    limited = [limit.measure.expr for limit in study.control_problem.limits if limit.measure.kind == "peak"]
    names = [name for name, expr in study.compartments.items() if any(expr is one for one in limited)]
    infected = run.analysis.infected if run.analysis else ()
    infectious = [name for name in infected if name.startswith(("I", "i"))]
    return list(dict.fromkeys(map(stem, [*names, *(infectious or infected)])))


def highest_by_compartment(found: Simulation) -> dict[str, str]:
    """For each compartment, the name of the group's part of it that peaks highest."""
    return {stem(name): name for name in sorted(found.peaks, key=lambda name: found.peaks[name].value)}


def _peak_of(found: Simulation, name: str) -> str:
    top, clock = found.peaks[name], found.study.clock
    subject = f"{_unit(found)} in {name}" + " (the highest group)" * (name != stem(name))
    height = about(top.value) + between(*top.interval or (0, 0))
    if top.time <= clock.start:
        return f"{subject} is highest at the start, at {height}"
    if top.time >= found.time[-1]:
        return f"{subject} is still rising at the end ({when(clock, top.time)}), at {height}"
    first, last = (when(clock, time) for time in top.time_interval or (0, 0))
    moment = f"{'on' if clock.origin is not None or clock.unit == 'day' else 'at'} {when(clock, top.time)}"
    return f"{subject} peaks at {height} {moment}" + f" ({first} to {last})" * (first != last)


def _unit(found: Simulation) -> str:
    return state_unit(max(found.peaks[name].value for name in found.study.compartments))


def when(clock: Clock, time: float) -> str:
    return day(clock.show(time)) if clock.origin is not None else f"{clock.unit or 't ='} {about(time)}"


def basis(run: Run) -> str:
    """What the intervals rest on, or why there are none."""
    study, found = run.study, run.simulation
    rows = sum(len(one.time) for one in (run.fit.study if run.fit else study).observations)
    if run.fit and run.fit.uncertainty is None:
        return "The estimates have no intervals, so nothing here shows how far off they may be."
    if run.fit or (run.forecast and study.chance):
        also = " and for chance" * bool(study.chance)
        return f"The intervals allow for what {rows:,} rows of data leave open{also}, but not for a wrong model."
    if not (found and found.runs):
        if study.estimated and (run.scenarios or (run.plan and run.plan.uncertainty)):
            return "Nothing was estimated from data: the intervals come from the study's ranges and priors."
        return "Nothing was estimated from data: it all follows from the values that the study gives."
    outcomes = [
        f"the chance of {name} is {chance(one.mean)}"
        if study.outcomes[name].kind != "total" and study.outcomes[name].expr.op in COMPARISONS
        else f"{name} averages {about(one.mean)}{between(*one.interval)}"
        for name, one in found.outcomes.items()
    ]
    over_runs = f": {'; '.join(outcomes[:3])}" * bool(outcomes)
    return f"Nothing was estimated from data. The {found.runs:,} runs differ by {found.source}{over_runs}."


def _uncontrolled(run: Run) -> str:
    return ", with no control" * bool(run.study.control_problem.controls)
