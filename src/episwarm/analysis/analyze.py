"""R0, the equilibria and their stability, for one set of parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from episwarm.analysis.effective_r import effective_r
from episwarm.analysis.elasticity import indices
from episwarm.analysis.equilibria import Stability, settle, stability, totals_of
from episwarm.analysis.formula import r0_formula
from episwarm.analysis.next_generation import NextGeneration, imported, take_apart
from episwarm.analysis.result import Analysis
from episwarm.analysis.spectral import radius
from episwarm.analysis.threshold import DiseaseFree, disease_free, linearised
from episwarm.analysis.vector_field import VectorField
from episwarm.arrays import Floats
from episwarm.errors import ComputationError, InputError, listed, suggest
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import ZERO, names_in, symbol
from episwarm.model.groups import stem
from episwarm.model.infection import NAME_THEM, Infection
from episwarm.model.program import evaluate
from episwarm.model.symbolic import as_text, readable, to_sympy
from episwarm.study import Study
from episwarm.study.infection import infection_of
from episwarm.study.trajectory import output_times

__all__ = ["Analysis", "analyze"]

# Each time of the effective number costs the cube of the infected states; past this many operations, times are thinned.
_MOST_WORK = 1e9


@np.errstate(all="ignore")  # Values that overflow are caught where they are used.
def analyze(study: Study, estimates: Mapping[str, float] | None = None) -> Analysis:
    """`estimates` give the values of estimated parameters. Whatever varies in time is held at its start."""
    for name in (name for name in estimates or {} if name not in study.system.inputs):
        raise InputError(f"There is no parameter '{name}'. {suggest(name, study.system.inputs)}")
    system, inputs = study.system, study.all_values(estimates)
    values = inputs | {name: float(x) for name, x in _timed(study, inputs, np.array(study.clock.start)).items()}
    infection = infection_of(study, values)
    outbreak = take_apart(system, infection, values)
    free = disease_free(outbreak, values)
    matrices = linearised(outbreak, values | free.state)
    r0, parameters = radius(*matrices), _parameters(study, outbreak)
    formula = r0_formula(outbreak, values, parameters, free, r0)
    warnings = [*study.warnings, *_assumptions(study, infection, outbreak, values, free)]
    free_stability, endemic, endemic_stability = _equilibria(study, infection, values, free)
    if endemic and free.is_equilibrium and r0 < 1 - 1e-9 and not imported(outbreak, values | free.state):
        warnings.append("There is an endemic equilibrium though R0 is below 1, so R0 < 1 may not end the infection.")
    warnings += _against_own(study, inputs, r0)
    try:
        time, over_time = _over_time(study, outbreak, inputs)
    except ComputationError as error:
        time = over_time = np.empty(0)
        warnings.append(f"There is no effective reproduction number over time. {error}")
    if len(over_time) and over_time[0] > 1.05 * r0:
        warnings.append(
            f"The outbreak starts at an effective reproduction number of {over_time[0]:.4g}, above R0. R0 belongs to "
            "the disease-free equilibrium, which the initial state has not reached."
        )
    return Analysis(
        study=study,
        R0=r0,
        formula=formula.text if formula else None,
        formula_latex=formula.latex if formula else None,
        formula_states=formula.states if formula else (),
        parameters={parameter.name: inputs[parameter.name] for parameter in study.estimated},
        infected=infection.infected,
        infections=_described(infection),
        disease_free=free.state,
        disease_free_stability=free_stability,
        endemic=endemic,
        endemic_stability=endemic_stability,
        sensitivity=indices(outbreak, values, parameters, free, matrices, r0),
        time=time,
        Rt=over_time,
        warnings=tuple(warnings),
    )


def _timed(study: Study, inputs: Mapping[str, float], times: Floats) -> dict[str, Floats]:
    return {"t": times} | {curve.name: curve.at(times, inputs) for curve in study.system.curves}


def _parameters(study: Study, outbreak: NextGeneration) -> list[str]:
    """Those in the model, in the study's order. One that varies in time counts once, at its starting value."""
    used = set(names_in(*study.system.rates, *outbreak.start.values()))
    used -= {control.name for control in study.control_problem.controls}
    return [name for name in (*study.system.inputs, *(c.name for c in study.system.curves)) if name in used]


def _described(infection: Infection) -> tuple[str, ...]:
    """The flows by name, and the terms of equations as they are written."""
    found: dict[object, str] = {}
    for gain in infection.infections:
        if gain.flow:
            found[stem(gain.flow)] = stem(gain.flow)
        elif (gain.into, gain.needs) not in found:
            term = as_text(to_sympy(gain.rate)) if readable(gain.rate) else ""
            found[gain.into, gain.needs] = f"{term if 0 < len(term) <= 60 else 'a term'} in the equation of {gain.into}"
    return tuple(dict.fromkeys(found.values()))


def _assumptions(
    study: Study, infection: Infection, outbreak: NextGeneration, values: Mapping[str, float], free: DiseaseFree
) -> list[str]:
    used, warnings = set(names_in(*study.system.rates)), []
    if timed := dict.fromkeys(stem(n) for n in ("t", *(c.name for c in study.system.curves)) if n in used):
        warnings.append(
            f"The rates vary in time (through {listed(timed)}). R0 and the equilibria hold them as they are at "
            f"{study.clock.show(study.clock.start)}; the effective reproduction number follows them."
        )
    if not free.is_equilibrium:
        warnings.append(
            "No disease-free equilibrium with anyone susceptible was found: without the infection, the population "
            "keeps growing, dies out or all becomes immune. R0 is that of the initial population, all susceptible."
        )
    sizes = dict(zip(study.system.states, evaluate(study.system.initial, values).tolist(), strict=True))
    emptied = [s for s, size in sizes.items() if size > 0 and s not in outbreak.infected and outbreak.start[s] is ZERO]
    if emptied and outbreak.unfed:
        warnings.append(
            f"R0 is for a population in which everyone is susceptible, with no one in {listed(emptied)}: those who "
            "flowed there are moved back. If they are the dead, start that state at 0. Rt keeps the initial state."
        )
    if outbreak.shared and outbreak.unfed:
        warnings.append(
            f"Those who start in {listed(outbreak.shared)} may have come from several susceptible states. R0 shares "
            "them in proportion to those states' sizes; to choose otherwise, start everyone susceptible."
        )
    if filled := imported(outbreak, {**values, **free.state}):
        warnings.append(
            f"Infection enters {listed(filled)} from outside. R0 and the disease-free state leave that out."
        )
    sure = any(g.source or g.has_remainder or len(min(g.needs, key=len, default=())) > 1 for g in infection.infections)
    if not sure and study.spec.analyze.infections is None and study.spec.analyze.infected is None:
        warnings.append(f"The model has no susceptible state, so check which gains count as infections. {NAME_THEM}")
    return warnings


def _against_own(study: Study, inputs: Mapping[str, float], r0: float) -> list[str]:
    """A study that defines R0 itself reports that figure from `fit`, and two figures need explaining."""
    own = evaluate([study.derived["R0"]], inputs)[0] if "R0" in study.derived else r0
    if abs(own - r0) <= 1e-4 * r0:
        return []
    squared = " It is the square, which counts host to vector to host as one generation." * bool(np.isclose(own, r0**2))
    return [f"The study's own R0 is {own:.6g}, and the next-generation matrix gives {r0:.6g}.{squared}"]


def _equilibria(
    study: Study, infection: Infection, values: Mapping[str, float], free: DiseaseFree
) -> tuple[Stability | None, dict[str, float] | None, Stability | None]:
    """The stability of the disease-free state; the endemic equilibrium, and its stability."""
    rates, used = dict(zip(study.system.states, study.system.rates, strict=True)), set(names_in(*study.system.rates))
    names = [name for name in rates if name in used]  # The rest only add up what has happened.
    field = VectorField([rates[name] for name in names], names, values)
    seeded = _seeded(infection, free.state, names)
    totals = totals_of(field, seeded)
    x = np.array([free.state[name] for name in names])
    at_rest = free.is_equilibrium and (np.abs(field(x)) <= 1e-8 * (np.abs(field.jacobian(x)) @ np.abs(x))).all()
    first = stability(field.jacobian(x), totals) if at_rest else None
    sources = {gain.source for gain in infection.infections}
    if None not in sources and sources.isdisjoint(gain.target for gain in infection.gains):
        return first, None, None  # Nobody ever becomes susceptible.
    found = settle(field, seeded, totals)
    state = {} if found is None else dict(zip(names, found.tolist(), strict=True))
    if found is None or not VectorField([infection.incidence], names, values)(found)[0] > 0:
        return first, None, None
    return first, state, stability(field.jacobian(found), totals)


def _seeded(infection: Infection, free: Mapping[str, float], names: Sequence[str]) -> Floats:
    """The disease-free state with much of it infected: from there an endemic equilibrium is found even if R0 < 1."""
    state = dict(free)
    for gain in infection.infections:
        moved = state[gain.source] / 2 if gain.source else 0.0
        state[gain.target] += moved
        state[gain.source or gain.target] -= moved
    if not any(state[name] for name in infection.infected):
        state |= dict.fromkeys(infection.new, 1e-3)
    return np.array([state[name] for name in names])


def _over_time(study: Study, outbreak: NextGeneration, inputs: Mapping[str, float]) -> tuple[Floats, Floats]:
    if study.clock.end is None:
        return np.empty(0), np.empty(0)
    times, states = output_times(study), study.system.states
    if len(times) > (most := max(int(_MOST_WORK / len(outbreak.infected) ** 3), 5)):
        times = np.union1d(times[:: -(-len(times) // most)], times[-1:])
    solved = solve_one(replace(study.system, outputs=tuple(map(symbol, states))), times, inputs)
    # A state that the solver leaves a hair below zero is all but empty.
    solved = np.where(solved > -1e-9 * np.abs(solved).max(axis=1, keepdims=True), np.abs(solved), solved)
    return times, effective_r(study, solved[None], inputs, times)[0]
