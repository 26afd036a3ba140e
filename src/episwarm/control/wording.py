"""A plan in the study's own units and dates: what to do, how much, and from when to when."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.results.wording import about, day
from episwarm.study.clock import Clock
from episwarm.study.dynamics.parameters import Control

_LITTLE = 0.02  # of the most that a control is moved: so small a difference is not worth a word
_MOST_PHASES, _MOST_CONTROLS = 4, 4


@dataclass(frozen=True, eq=False)
class _Phase:
    """A stretch in which a control is in use: all of it at one of its bounds, or none."""

    begin: float
    end: float
    times: Floats
    levels: Floats
    at_bound: bool


def _phases(control: Control, time: Floats, levels: Floats) -> list[_Phase]:
    wide = np.diff(time) > 1e-7 * (time[-1] - time[0])  # The others are jumps.
    begins, ends, middles = time[:-1][wide], time[1:][wide], ((levels[1:] + levels[:-1]) / 2)[wide]
    if (most := np.abs(middles - control.rest).max()) <= 1e-5 * (control.high - control.low):
        return []
    at_bound = np.minimum(control.high - middles, middles - control.low) <= _LITTLE / 10 * most
    kinds = np.where(np.abs(middles - control.rest) <= _LITTLE * most, 0, 1 + at_bound)
    cuts = [0, *np.flatnonzero(np.diff(kinds)) + 1, len(kinds)]
    found = [
        _Phase(begins[i], ends[j - 1], begins[i:j], middles[i:j], kinds[i] == 2) for i, j in pairwise(cuts) if kinds[i]
    ]
    # A control that may change at any time makes a jump as a short ramp.
    shortest = (
        0 if control.every else min(0.02 * (time[-1] - time[0]), max((x.end - x.begin for x in found), default=0))
    )
    return [phase for phase in found if phase.end - phase.begin >= shortest]


def moment(clock: Clock, time: float) -> str:
    if clock.origin is not None:
        return day(clock.show(time))
    digits = 3 + int(np.log10(max(abs(time) / ((clock.end or 1) - clock.start), 1)))  # Years need their last digit.
    return f"{clock.unit or 't ='} {float(f'{time:.{digits}g}'):g}"


def _span(clock: Clock, begin: float, end: float) -> str:
    # A date stands for the end of that day, so the action begins on the next.
    opening = "from" if clock.origin is None else "after"
    return f"{opening} {moment(clock, begin)} {'to' if clock.origin is None else 'until'} {moment(clock, end)}"


def _level(clock: Clock, phase: _Phase) -> str:
    levels, little = phase.levels, _LITTLE * np.abs(phase.levels).max()
    first, last, top = about(levels[0]), about(levels[-1]), int(levels.argmax())
    if np.ptp(levels) <= little:
        return about(float(np.median(levels))) + " (the most allowed)" * bool(phase.at_bound and levels[0] > 0)
    rises = (np.maximum.accumulate(levels) - levels <= little)[: top + 1].all()
    falls = (levels[top:] - np.minimum.accumulate(levels[top:]) <= little).all()
    if rises and falls and levels[top] - max(levels[0], levels[-1]) <= little:
        return f"{first}, {'rising' if levels[-1] > levels[0] else 'falling'} to {last}"
    if rises and falls:
        return f"{first}, rising to {about(levels[top])} by {moment(clock, phase.times[top])} and falling to {last}"
    return f"between {about(levels.min())} and {about(levels.max())}"


def _in_order(controls: Sequence[Control], time: Floats, levels: Mapping[str, Floats]) -> dict[Control, list[_Phase]]:
    """Those that are used, the earliest first."""
    found = {control: phases for control in controls if (phases := _phases(control, time, levels[control.name]))}
    return dict(sorted(found.items(), key=lambda entry: (entry[1][0].begin, entry[1][-1].end)))


def in_full(clock: Clock, controls: Sequence[Control], time: Floats, levels: Mapping[str, Floats]) -> list[str]:
    """A sentence for each control that is used, and one for the others."""
    used, said = _in_order(controls, time, levels), []
    for control, phases in list(used.items())[:_MOST_CONTROLS]:
        idle = sum(phase.end - phase.begin for phase in phases) < 0.95 * (time[-1] - time[0])
        if len(phases) > _MOST_PHASES:
            whole = np.concatenate([phase.levels for phase in phases])
            extent = f"between {about(min(whole.min(), control.rest))} and {about(max(whole.max(), control.rest))}"
            steps = [f"{_span(clock, phases[0].begin, phases[-1].end)}, to {extent}, changing often"]
        else:
            steps = [f"{_span(clock, phase.begin, phase.end)}, to {_level(clock, phase)}" for phase in phases]
        said.append(f"Set {control.name}, {'; '.join(steps)}" + f"; otherwise to {control.rest:g}" * bool(idle) + ".")
    if later := [f"{c.name} {_span(clock, p[0].begin, p[-1].end)}" for c, p in list(used.items())[_MOST_CONTROLS:]]:
        said.append(f"Then use {listed(later)}. The tables give the levels.")
    unused = [control.name for control in controls if control not in used and control.high > control.low]
    return said + [f"Do not use {listed(unused, 8)}."] * bool(unused and used) if used else ["Do nothing."]


def in_brief(clock: Clock, controls: Sequence[Control], time: Floats, levels: Mapping[str, Floats]) -> str:
    """One sentence for them all: where each starts, how high it goes, and when it ends."""
    said = [_outline(clock, control, phases) for control, phases in _in_order(controls, time, levels).items()]
    more = f" The full plan has {len(said) - 2} more." * (len(said) > 2)
    return f"Use {'; and '.join(said[:2])}.{more}" if said else "Do nothing: no control is worth its cost."


def _outline(clock: Clock, control: Control, phases: list[_Phase]) -> str:
    times, levels = np.concatenate([one.times for one in phases]), np.concatenate([one.levels for one in phases])
    sizes = np.abs(levels - control.rest)
    near_top = sizes >= (1 - _LITTLE) * sizes.max()
    course = f"at {about(levels[0], 2)}" + " at first" * (not near_top.all())
    if not near_top[0]:
        course += f", reaching {about(levels[sizes.argmax()], 2)} by {moment(clock, times[near_top.argmax()])}"
    paused = any(later.begin - one.end > _LITTLE * (times[-1] - times[0]) for one, later in pairwise(phases))
    course += ", then less" * (not near_top[-1]) + ", with breaks" * paused
    return f"{control.name} {_span(clock, phases[0].begin, phases[-1].end)}: {course}"
