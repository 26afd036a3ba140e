"""An analysis in plain sentences."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from episwarm.errors import listed
from episwarm.model.groups import stem
from episwarm.results import cell

if TYPE_CHECKING:
    from episwarm.analysis.equilibria.bifurcation import Bifurcation, Contour
    from episwarm.analysis.result import Analysis

_WORDS = {"stable": "locally stable", "unstable": "unstable", "neutral": "neutral (its leading eigenvalue is 0)"}


def sentences(result: Analysis) -> list[str]:
    return [
        *_about_r0(result),
        *_about_controls(result),
        *_about_equilibria(result),
        *(_about_bifurcation(result.bifurcation) if result.bifurcation else ()),
        *(_about_contour(result.contour) if result.contour else ()),
        *_about_time(result),
    ]


def _unit(result: Analysis) -> str:
    return result.study.clock.unit or "time unit"


def _about_r0(result: Analysis) -> Iterator[str]:
    low, high = result.R0_interval or (result.R0, result.R0)
    interval = f" (95% interval {cell(low, 4)} to {cell(high, 4)})" * bool(result.R0_interval)
    if abs(result.R0 - 1) < 1e-9:
        verdict = "at the threshold of 1"
    elif low < 1 < high:
        verdict = "so the data leave open whether a few cases can start an outbreak"
    elif result.R0 > 1:
        verdict = "above 1: a few cases can start an outbreak"
    else:
        verdict = "below 1: a few cases die out" if result.lasting else "below 1 at the start, which need not last"
    yield f"R0 is {cell(result.R0)}{interval}, {verdict}."
    if result.period:
        yield (
            f"The model repeats every {cell(result.period)} {_unit(result)}s, and R0 is the threshold over whole "
            "periods. Within one, cases can rise or fall whatever it is."
        )
    elif result.formula_parts is None:
        yield "R0 has no formula that is short enough to read. It is the spectral radius of F V⁻¹."
    elif not re.fullmatch(r"R0|[\d.e+/-]+", result.formula or ""):
        main, *named = (f"{name} = {text}" for name, text in result.formula_parts.items())
        meaning = f", with {listed(result.formula_states)} at the disease-free state" * bool(result.formula_states)
        yield main + f", where {', '.join(named)}" * bool(named) + f"{meaning}."
    if result.strains:
        own = (f"{cell(strain.R0, 4)} in {' and '.join(strain.states[:3])}" for strain in result.strains)
        yield f"It is the largest of those of the infections that can each go on alone: {listed(own, 6)}."
    if result.parameters:
        source = f"; its interval is from {result.interval_from}" * bool(result.interval_from)
        yield f"It is taken at {listed(f'{name} = {cell(x, 4)}' for name, x in result.parameters.items())}{source}."
    states = listed(dict.fromkeys(map(stem, result.infected)))
    yield f"The infected states are {states}; the new infections are: {listed(result.infections)}."


def _about_controls(result: Analysis) -> Iterator[str]:
    controls = result.study.control_problem.controls
    for words, held in (("held at", True), ("at rest:", False)):
        chosen = [c for c in controls if (c.low == c.high) == held]
        if chosen:
            yield f"The controls {'that are set ' * held}are {words} {_values((c.name, c.rest) for c in chosen)}."
    for effort in result.efforts if result.R0 > 1 else ():
        who = f"{effort.controls[0]} alone" if len(effort.controls) == 1 else "all the controls together"
        if effort.values:
            still = " That would stop a few cases, but not a disease that is already endemic." * effort.persists
            yield f"Kept up for good, {who} would bring R0 to 1 at {_values(effort.values.items())}.{still}"
        elif np.isfinite(effort.full):
            yield f"No constant level of {who} brings R0 to 1; at full effort it is {cell(effort.full, 4)}."
        else:
            yield f"Under {who} there is no disease-free equilibrium with anyone susceptible, and so no threshold."


def _values(pairs: Iterable[tuple[str, float]]) -> str:
    """A value that all groups share is given once."""
    shown = [(name, cell(value, 4)) for name, value in pairs]
    kinds = Counter(name for name, _ in {(stem(name), text) for name, text in shown})
    sizes = Counter(stem(name) for name, _ in shown)
    shared = {name for name in kinds if kinds[name] == 1 < sizes[name]}
    return listed(dict.fromkeys(f"{stem(name) if stem(name) in shared else name} = {text}" for name, text in shown))


def _about_equilibria(result: Analysis) -> Iterator[str]:
    if free := result.disease_free_stability:
        remark = ""
        if free.verdict == "unstable" and result.R0 > 1:
            remark = f"; early on, cases double every {cell(np.log(2) / free.growth_rate, 3)} {_unit(result)}s"
        elif free.verdict == "unstable":
            remark = ", though not through the infection"
        yield f"The disease-free {'cycle' if result.period else 'equilibrium'} is {_WORDS[free.verdict]}{remark}."
    if result.period:
        yield "A model that repeats has endemic cycles and no endemic equilibria. Simulate it to see them."
        return
    if len(result.equilibria) > 1 + bool(result.endemic):
        kinds = Counter(
            f"{one.stability.verdict if one.stability else ''} {one.kind}".strip() for one in result.equilibria
        )
        yield f"{len(result.equilibria)} equilibria were found: {listed(f'{n} {kind}' for kind, n in kinds.items())}."
    if result.endemic is None:
        yield "No endemic equilibrium was found."
    elif (endemic := result.endemic_stability) is None:
        yield "There is an endemic equilibrium."
    else:
        which = "The" if sum(one.kind == "endemic" for one in result.equilibria) == 1 else "One"
        waves = f"; near it, cases oscillate with a period of {cell(endemic.period, 3)} {_unit(result)}s"
        yield f"{which} endemic equilibrium is {_WORDS[endemic.verdict]}{waves * bool(endemic.period)}."


def _about_bifurcation(found: Bifurcation) -> Iterator[str]:
    name = found.varied.name
    if found.thresholds:
        yield f"R0 is 1 at {name} = {listed(map(cell, found.thresholds))}."
    elif len(known := found.R0[np.isfinite(found.R0)]):
        yield (
            f"R0 is never 1 for {name} from {cell(found.varied.low)} to {cell(found.varied.high)}: it lies between "
            f"{cell(known.min(), 4)} and {cell(known.max(), 4)}."
        )
    if found.direction == "forward":
        yield "The bifurcation there is forward: the endemic equilibria that branch off have R0 above 1."
    elif found.direction == "backward":
        beyond = "" if found.folds else " Their fold lies outside this range."
        yield f"The bifurcation there is backward: endemic equilibria branch off with R0 below 1.{beyond}"
    elif found.thresholds and found.followed:
        yield "No endemic equilibria were found to branch off there, so the bifurcation has no direction."
    for fold, r0 in zip(found.folds, found.R0_at_folds, strict=True):
        yield f"Two endemic equilibria meet in a fold at {name} = {cell(fold)}, where R0 is {cell(r0, 4)}."
    for value in found.hopf:
        yield f"An endemic equilibrium gives way to oscillations at {name} = {cell(value)} (a Hopf bifurcation)."


def _about_contour(found: Contour) -> Iterator[str]:
    if len(known := found.R0[np.isfinite(found.R0)]):
        names = " and ".join(one.name for one in found.varied)
        yield (
            f"Over the ranges of {names}, R0 lies between {cell(known.min(), 4)} and {cell(known.max(), 4)}, and is "
            f"below 1 at {np.mean(known < 1):.0%} of the grid. With --out, the contour plot is saved."
        )


def _about_time(result: Analysis) -> Iterator[str]:
    clock, rt = result.study.clock, result.Rt
    if len(rt):
        [falls] = np.nonzero((rt[:-1] >= 1) & (rt[1:] < 1 - 1e-9))
        below = (
            f", and is first below 1 at {clock.show(result.time[falls[0] + 1])}" if len(falls) and rt[0] >= 1 else ""
        )
        yield f"The effective reproduction number goes from {cell(rt[0], 4)} to {cell(rt[-1], 4)}{below}."
    elif clock.end is None:
        yield "For the effective reproduction number over time, add end = ... to [time]."
