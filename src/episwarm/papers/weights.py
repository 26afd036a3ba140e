"""What papers 2 and 5 share: a swarm picks the weights of the cost, and the plan is set against no control."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from episwarm.papers import inputs
from episwarm.papers.charts import Chart, Line, Panel
from episwarm.papers.result import Pair
from episwarm.results import cell

if TYPE_CHECKING:
    from episwarm.control.weights.tune import Tuned


def outcome(tuned: "Tuned", study: str) -> list[str]:
    """What the search found, and what that amounts to."""
    lowest = {name: weight["min"] for name, weight in inputs.tables(study)["weights"].items()}
    chosen = ", ".join(f"{name} = {cell(tuned.weights[name], 4)}" for name in lowest)
    reached = all(np.isclose(tuned.weights[name], low) for name, low in lowest.items())
    return [
        f"The search ends at {chosen}, with J = {cell(tuned.cost)} against {cell(tuned.cost_uncontrolled)} with no "
        f"control. That is {'' if reached else 'short of '}the lowest corner of the weights' ranges, where the least "
        "J always lies, since J never falls when a weight rises."
    ]


def claims(tuned: "Tuned", higher: Mapping[str, bool]) -> list[Pair]:
    """Whether control raises or lowers each state, as the paper reads from its plots. Judged by the time average."""
    pairs = []
    for name, up in higher.items():
        change = np.trapezoid(tuned.states[name] - tuned.states_uncontrolled[name], tuned.time)
        claim = f"control {'raises' if up else 'lowers'} {name} on average"
        pairs.append(Pair(claim, True, bool(change > 0 if up else change < 0)))
    return pairs


def charts(tuned: "Tuned", titles: Mapping[str, str], unit: str) -> list[Chart]:
    """`titles` names each state and control."""
    panels = []
    for name, states in tuned.states.items():
        idle = Line("no control", tuned.time, tuned.states_uncontrolled[name], "baseline")
        panels.append(Panel(titles[name], unit, name, [idle, Line("with control", tuned.time, states)]))
    for name, control in tuned.controls.items():
        panels.append(Panel(titles[name], unit, name, [Line("the control", tuned.time, control, colour=1)]))
    history = Line("", tuned.history[:, 0], tuned.history[:, 1], "steps")
    search = Panel(tuned.optimizer, "plans solved", "J", [history], log="y")
    return [
        Chart("plan", "Each state with and without control, and the controls, at the weights found.", panels),
        Chart("search", "The least cost so far, as the swarm searches the weights.", [search]),
    ]
