"""What R0 and the equilibria assume of one study, as warnings."""

from collections.abc import Iterator, Sequence

import numpy as np

from episwarm.analysis.equilibria.search import Equilibrium
from episwarm.analysis.reproduction.next_generation import imported
from episwarm.analysis.reproduction.r0 import Reproduction, Threshold
from episwarm.arrays import Bools, Floats
from episwarm.errors import listed
from episwarm.model.graph import ZERO, names_in
from episwarm.model.groups import stem
from episwarm.model.infection import NAME_THEM
from episwarm.model.program import evaluate


def assumptions(model: Reproduction, found: Threshold) -> list[str]:
    return [*_about_time(model), *_about_the_population(model, found), *_about_the_infection(model, found)]


def _about_time(model: Reproduction) -> Iterator[str]:
    study, seasons = model.study, model.seasons
    if seasons.held:
        yield (
            f"The rates vary in time (through {listed(seasons.held)}). R0 and the equilibria hold that as it is at "
            f"{study.clock.show(study.clock.start)}, so R0 is no threshold for later times; the effective "
            "reproduction number follows the rates."
        )
    if seasons.left_out:
        yield (
            f"R0 and the equilibria leave out the events {listed(dict.fromkeys(e.name for e in seasons.left_out))}, "
            "which have no period: they are those of the model before any has fired. The effective reproduction "
            "number follows them."
        )
    used = set(names_in(*seasons.system.dynamics))
    if drifts := dict.fromkeys(stem(drift.name) for drift in study.chance.drifts if drift.name in used):
        yield f"R0 and the equilibria hold the drift {listed(drifts)} at its mean of 0."
    if study.chance.step:
        yield "With whole people, a few cases can die out by chance though R0 is above 1. R0 is that of the mean rates."


def _about_the_population(model: Reproduction, found: Threshold) -> Iterator[str]:
    outbreak, system = model.outbreak, model.outbreak.system
    if not found.is_equilibrium:
        yield (
            "No disease-free equilibrium with anyone susceptible was found: without the infection, the population "
            "keeps growing, dies out or all becomes immune. R0 is that of the initial population, all susceptible."
        )
    if found.restless:
        yield (
            "Even without the infection the population cycles, and does not stay at the equilibrium that R0 is taken "
            "at. The threshold on that cycle differs; a simulation along it puts it on the same side of 1."
        )
    sizes = dict(zip(system.states, evaluate(system.initial, model.values()).tolist(), strict=True))
    emptied = [s for s, size in sizes.items() if size > 0 and s not in outbreak.infected and outbreak.start[s] is ZERO]
    if emptied and outbreak.unfed:
        yield (
            f"R0 is for a population in which everyone is susceptible, with no one in {listed(emptied)}: those who "
            "flowed there are moved back. If they are the dead, start that state at 0. Rt keeps the initial state."
        )
    if outbreak.shared and outbreak.unfed:
        yield (
            f"Those who start in {listed(outbreak.shared)} may have come from several susceptible states. R0 shares "
            "them in proportion to those states' sizes; to choose otherwise, start everyone susceptible."
        )


def _about_the_infection(model: Reproduction, found: Threshold) -> Iterator[str]:
    outbreak, infection, named = model.outbreak, model.outbreak.infection, model.study.spec.analyze
    if found.unchecked:
        yield "R0 could not be checked: the model could not be solved from a small infection. Check it with simulate."
    if infection.predators:
        yield (
            f"What grows by contact in {listed(infection.predators)} is taken for a predator or an immune response, "
            "and not for an infection. R0 is that of an invasion with it in place, if the study starts with any. If "
            "it is infected, add it to `infected` in [analyze]."
        )
    filled = imported(outbreak, {**model.values(), **found.free})
    for event in outbreak.system.events:
        filled += [
            state for state in event.states if state in outbreak.infected and state not in outbreak.jumps(event)[1]
        ]
    if filled := list(dict.fromkeys(filled)):
        yield f"Infection enters {listed(filled)} from outside. R0 and the disease-free state leave that out."
    sure = any(g.source or g.has_remainder or len(min(g.needs, key=len, default=())) > 1 for g in infection.infections)
    if not sure and named.infections is None and named.infected is None:
        yield f"The model has no susceptible state, so check which gains count as infections. {NAME_THEM}"


def about_equilibria(model: Reproduction, found: Threshold, equilibria: Sequence[Equilibrium]) -> Iterator[str]:
    endemic = [one for one in equilibria if one.kind == "endemic"]
    stable = [one for one in endemic if one.is_stable]
    # One that is unstable, and lacks a predator or a host that is there, says nothing of this population.
    present = [name for name in model.outbreak.healthy if found.free[name]]
    possible = stable or any(all(one.state[name] for name in present) for one in endemic)
    if possible and found.r0 < 1 - 1e-9 and not imported(model.outbreak, {**model.values(), **found.free}):
        fate = ": a few cases die out, but many need not" * found.is_equilibrium
        yield (
            f"The disease {'can' if stable else 'may'} persist though R0 is below 1. There is "
            f"{'a stable' if stable else 'an'} endemic equilibrium{fate}."
        )
    if len(stable) > 1:
        yield f"There are {len(stable)} stable endemic equilibria. Which one is reached depends on the initial state."


def about_sweep(r0: Floats, settled: Bools, members: str) -> Iterator[str]:
    if undefined := np.isnan(r0).sum():
        yield f"R0 is not defined at {undefined:,} of the {r0.size:,} {members}, which are left out."
    if settled.any() and not settled.all():
        yield (
            f"At {np.sum(~settled):,} of the {r0.size:,} {members} there is no disease-free equilibrium with anyone "
            "susceptible. R0 there is that of the initial population, so it may jump."
        )


def compare_with_defined_r0(model: Reproduction, r0: float) -> list[str]:
    """A study that defines R0 itself reports that figure from `fit`, and two figures need explaining."""
    derived = model.study.derived
    own = evaluate([derived["R0"]], model.inputs)[0] if "R0" in derived else r0
    if abs(own - r0) <= 1e-4 * r0:
        return []
    squared = " It is the square, which counts host to vector to host as one generation." * bool(np.isclose(own, r0**2))
    return [f"The study's own R0 is {own:.6g}, and the next-generation matrix gives {r0:.6g}.{squared}"]
