"""A study under `[stochastic]`: which flows move whole people, what counts them, and where the steps fall."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, listed
from episwarm.model import graph
from episwarm.model.graph import ZERO, Expr, names_in, total
from episwarm.model.groups import named, stem
from episwarm.model.jumps import Jumps, jumps, realised
from episwarm.model.parser import parse
from episwarm.model.program import evaluate
from episwarm.model.system import Flow, System
from episwarm.study import Study
from episwarm.study.clock import DAYS
from episwarm.study.dynamics.chance import MAX_STEPS
from episwarm.study.dynamics.stays import mean_stays

NEAR = 1e-6  # of a step


def _of_people(study: Study) -> list[Flow]:
    """Reports that are under way are no people."""
    return [flow for flow in study.flows if {flow.source, flow.target}.isdisjoint(study.in_transit)]


def head_counts(study: Study) -> list[str]:
    """The states that hold whole people."""
    ends = {end for flow in _of_people(study) for end in (flow.source, flow.target)}
    return [state for state in study.system.states if state in ends]


def as_jumps(study: Study, system: System, changes: Mapping[Expr, Expr]) -> Jumps:
    """`system` is the study's, with what it is to report. An incidence counts those who really moved."""
    counted, flows, whole = _counted(study), _of_people(study), set(head_counts(study))
    slopes = {s: counted.get(rate, rate) for s, rate in zip(system.states, system.rates, strict=True) if s not in whole}
    slopes |= dict.fromkeys(study.in_transit, ZERO)
    for flow in study.flows:
        for state, sign in ((flow.source, -1), (flow.target, 1)):
            if state in study.in_transit:
                slopes[state] += sign * counted.get(flow.rate, flow.rate)
    system = replace(system, integrals=tuple(counted.get(rate, rate) for rate in system.integrals))
    rates = graph.replace([flow.rate for flow in flows], changes)
    return jumps(
        system.rewritten(changes),
        [replace(flow, rate=rate) for flow, rate in zip(flows, rates, strict=True)],
        dict(zip(slopes, graph.replace(list(slopes.values()), changes), strict=True)),
    )


def _counted(study: Study) -> dict[Expr, Expr]:
    """For each rate that the study writes with the name of a flow, the same with that flow's realised number."""
    spec, values, flows = study.spec, dict(study.scope.values), _of_people(study)
    scope, changed = replace(study.scope, values=values), set(spec.flows)

    def names_a_flow(text: str | list[str]) -> bool:
        return not changed.isdisjoint(names_in(*map(parse, [text] if isinstance(text, str) else text)))

    # The names stand in the order in which they need each other.
    for name, value in study.scope.values.items():
        if name in spec.flows:
            parts = [flow.name for flow in flows if stem(flow.name) == name]
            each = (total(realised(p) for p in parts if p.startswith(one)) for one in named(name, scope.groups))
            values[name] = tuple(each) if isinstance(value, tuple) else total(map(realised, parts))
        elif name in spec.define and names_a_flow(spec.define[name]):
            values[name] = scope.value(spec.define[name])
            changed.add(name)
    texts = [*(o.incidence for o in spec.observe.values()), *(o.total for o in spec.outcomes.values())]
    pairs = [(study.scope.each(t), scope.each(t)) for t in (*texts, *spec.equations.values()) if t and names_a_flow(t)]
    return {mean: real for means, reals in pairs for mean, real in zip(means, reals, strict=True)}


def step_edges(study: Study, also: Floats) -> Floats:
    """From the start to the last of `also`. A step is cut short at those, and where a reporting period ends."""
    start, step, end = study.clock.start, study.chance.step, float(also.max())
    assert step is not None
    if (end - start) / step > 2 * MAX_STEPS:
        raise InputError(f"A step of {step:g} makes over {MAX_STEPS:,} steps. Use a longer one.")
    cuts = [also, np.array([start])]
    for one in study.observations:
        cuts += [one.time, one.time if one.since is None else one.since]
        if end > one.time[-1] and np.isfinite(one.period):
            cuts.append(
                study.clock.periods_from(one.time[-1], one.period, int(1.1 * (end - one.time[-1]) / one.period))
            )
    edges = np.unique(np.concatenate([start + step * np.arange((end - start) // step + 1), *cuts]))
    return edges[(np.diff(edges, append=np.inf) > NEAR * step) & (edges <= end + NEAR * step)]


def coarseness(study: Study, values: Mapping[str, float]) -> list[str]:
    """Warnings where whole people, or whole steps, are too coarse for the model as it is written."""
    assert study.chance.step
    step = study.chance.step * DAYS.get(str(study.clock.unit), 1)
    longer = []
    for name, stay in mean_stays(study, values).items():
        # Each stage takes about half a step too long. Of one stage the manual says so, but many add up unnoticed.
        stages = len(study.stages[name])
        if (excess := stages * step / 2 / stay) > (0.25 if stages == 1 else 0.04):
            longer.append(f"{name} about {excess:.0%}")
    long = f"The step makes the mean stay in {listed(longer)} longer than the rates say. Shorten it."
    return [long] * bool(longer) + _rounding(study, values)


def _rounding(study: Study, values: Mapping[str, float]) -> list[str]:
    """A warning where rounding the initial values to whole people changes them by much."""
    initial = dict(zip(study.system.states, evaluate(study.system.initial, values).tolist(), strict=True))
    odd = [name for name in head_counts(study) if abs(initial[name] - round(initial[name])) > 0.05 * initial[name]]
    if not odd:
        return []
    starts = listed(f"{name} = {initial[name]:.4g} starts as {round(initial[name])}" for name in odd)
    return [f"[stochastic] moves whole people, so {starts}. Give the initial values as numbers of people."]
