"""What a plan says, in sentences: in full for the analyst, and in brief for whoever decides."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from episwarm.control import wording
from episwarm.control.infections import HOW_TO_COUNT, OWN_COUNT
from episwarm.control.robustness import broken_too_often
from episwarm.errors import listed
from episwarm.results import Answers, cell
from episwarm.results.wording import about, between, chance
from episwarm.simulation.scenarios import within

if TYPE_CHECKING:
    from episwarm.control.result import Plan


def findings(plan: Plan) -> list[str]:
    """A limit that is often broken comes before all else."""
    spread, clock = plan.uncertainty, plan.study.clock
    idle, note = plan.cost_uncontrolled, plan.comparison[1]["note"]
    which = "The best plan" if plan.converged else "This unfinished plan"
    against = f", against {cell(idle)} with no control" if np.isfinite(idle) else ""
    against += f" (which {note})" * bool(against and note)
    found = broken_too_often(plan.study, spread)[:1] if spread else []
    found += [f"{which} costs {cell(plan.cost)}{within(spread.cost if spread else None)}{against}."]
    found += wording.in_full(clock, plan.ranges_of_controls, plan.time, plan.controls)
    found += [*_achieved(plan), *_strategies(plan), *_risks(plan)]
    if plan.time[0] > clock.start:
        found.append(
            f"The plan starts from the states at {clock.show(plan.time[0])}, and all counts run from then. Single "
            "values are for the mean of those states."
        )
    if plan.infections_counted:
        counted = listed(dict.fromkeys(plan.infections_counted.values()))
        others = f" To count others, such as resistance acquired under treatment, {HOW_TO_COUNT}"
        found.append(
            f"Counted as infections: {counted}."
            + others * bool(plan.strategies and OWN_COUNT not in plan.study.spec.outcomes)
        )
    solver = "the sweep" if plan.method == "sweep" else plan.method
    checked = f" An independent SciPy solve gives a cost of {cell(plan.verified_cost)}."
    return [
        *found,
        f"Solved by {solver}, since {plan.solver_reason}. The optimality residual is {plan.residual:.1e}."
        + checked * bool(np.isfinite(plan.verified_cost)),
    ]


def _achieved(plan: Plan) -> list[str]:
    own, idle = plan.comparison[:2]
    if plan.cost == plan.cost_uncontrolled and not any(plan.infections_averted.values()):
        return []
    found = []
    for name, averted in plan.infections_averted.items():
        interval = within(plan.uncertainty.infections_averted[name] if plan.uncertainty else None)
        change = f"averts {cell(averted, 4)}{interval} of" if averted >= 0 else f"adds {cell(-averted, 4)} to"
        said = f"It {change} the {cell(idle['infections'][name], 4)} new infections"
        if name in own["peak"]:
            said += f"; the peak of {name} goes from {cell(idle['peak'][name], 4)} to {cell(own['peak'][name], 4)}"
        found.append(said + ".")
    changes = [
        f"{name} from {cell(one['uncontrolled'], 4)} to {cell(one['value'], 4)}"
        for name, one in plan.outcomes.items()
        if np.isfinite(one["uncontrolled"]) and name != OWN_COUNT
    ]
    return found + [f"Against no control, it takes {listed(changes, 4)}."] * bool(changes)


def _strategies(plan: Plan) -> list[str]:
    efficient = sorted((one.averted, one.icer, name) for name, one in plan.strategies.items() if one.icer is not None)
    if not efficient:
        return ["No strategy averts any infections."] * bool(plan.strategies)
    steps = "; then ".join(f"{name} ({cell(icer, 4)})" for _, icer, name in efficient)
    among = f" Infections are those of {next(iter(plan.infections_counted))}." * (len(plan.infections_counted) > 1)
    return [f"The undominated strategies, with the effort for each further infection averted, are: {steps}.{among}"]


def _risks(plan: Plan) -> list[str]:
    spread, risks = plan.uncertainty, plan.study.control_problem.risks
    if not (spread and spread.chance_of_breaking):
        return []
    worst = sorted(spread.chance_of_breaking.items(), key=lambda entry: (entry[0] not in risks, -entry[1]))
    shares = (
        f"'{name}' in {share:.1%}" + (f" (its risk is {risks[name] * 100:g}%)" if name in risks else "")
        for name, share in worst
    )
    found = [f"Of {spread.draws:,} {'fresh ' * bool(risks)}draws from {spread.source}, it breaks {listed(shares, 4)}."]
    if (margin := spread.margin) and abs(margin.cost) <= 1e-4 * abs(spread.mean_cost):
        found.append("The margin costs nothing: a plan made for the estimates alone has the same mean cost.")
    elif margin:
        name = max(risks, key=margin.chance_of_breaking_without.__getitem__)
        found.append(
            f"The margin costs {cell(margin.cost, 4)}: the mean cost is {cell(spread.mean_cost, 4)}, against "
            f"{cell(margin.cost_without, 4)} for a plan made for the estimates alone, which breaks '{name}' in "
            f"{chance(margin.chance_of_breaking_without[name])}."
        )
    return found


def answers(plan: Plan) -> Answers:
    clock, spread = plan.study.clock, plan.uncertainty
    found: Answers = {"plan": wording.in_brief(clock, plan.ranges_of_controls, plan.time, plan.controls)}
    gains = [_averted_in_brief(plan)] if plan.infections_averted else []
    if gains := gains + _lowered_peaks(plan)[:1]:
        found["averted"] = " ".join(gains)
    if spread and spread.chance_of_breaking:
        name, share = max(spread.chance_of_breaking.items(), key=lambda entry: entry[1])
        found["certainty"] = f"The chance that the plan breaks the limit on {name} is {chance(share)}."
    return found


def _lowered_peaks(plan: Plan) -> list[str]:
    """For each limit on a peak that doing nothing would break."""
    return [
        f"The peak of {limit.name} falls from {about(idle)} to {about(plan.limits[limit.name])}; "
        f"the limit is {cell(limit.high)}."
        for limit in plan.study.control_problem.limits
        if limit.measure.kind == "peak" and (idle := plan.limits_uncontrolled[limit.name]) > limit.high
    ]


def _averted_in_brief(plan: Plan) -> str:
    (name, averted), spread = next(iter(plan.infections_averted.items())), plan.uncertainty
    whole, until = plan.comparison[1]["infections"][name], wording.moment(plan.study.clock, plan.time[-1])
    ends = spread.infections_averted[name] if spread and averted >= 0 else (0, 0)
    verb, link = ("averts", "of") if averted >= 0 else ("adds", "to")
    if max(values.max() for values in plan.states.values()) <= 1 + 1e-6:  # The states are shares.
        size = f"{about(100 * abs(averted), 2)}% of the population{between(100 * ends[0], 100 * ends[1], 2)}"
        return f"The plan {verb} infections in about {size}. Doing nothing would infect {whole:.0%} by {until}."
    size = f"{about(abs(averted))}{between(*ends)}"
    return (
        f"The plan {verb} about {size} {link} the {about(whole)} infections that doing nothing would bring by {until}."
    )
