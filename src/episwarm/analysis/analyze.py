"""R0, the equilibria and their stability, for one set of parameter values."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from episwarm.analysis.caveats import about_equilibria, about_sweep, assumptions, compare_with_defined_r0
from episwarm.analysis.equilibria.bifurcation import bifurcation, contour
from episwarm.analysis.equilibria.search import MOST_SEARCHED, Equilibrium, SteadyStates, by_compartment, main_endemic
from episwarm.analysis.equilibria.stability import Stability, from_leading
from episwarm.analysis.formula.derivation import formulas
from episwarm.analysis.reproduction.efforts import efforts
from episwarm.analysis.reproduction.elasticity import indices
from episwarm.analysis.reproduction.next_generation import NextGeneration
from episwarm.analysis.reproduction.r0 import Reproduction, Threshold, reproduction_of
from episwarm.analysis.reproduction.rt import rt_over_time
from episwarm.analysis.reproduction.spectral import radius, strains
from episwarm.analysis.result import Analysis, Strain
from episwarm.analysis.varying import Ranges, Varied, varied_in
from episwarm.errors import InputError, listed, suggest
from episwarm.model.graph import names_in
from episwarm.model.groups import stem
from episwarm.model.infection import Infection
from episwarm.model.symbolic import as_text, readable, to_sympy
from episwarm.simulation.ensemble import Ensemble
from episwarm.study import Study
from episwarm.study.dynamics.infection import without_reports


@np.errstate(all="ignore")  # Values that overflow are caught where they are used.
def analyze_at(
    study: Study,
    estimates: Mapping[str, float] | None = None,
    vary: Ranges | None = None,
    draws: Ensemble | None = None,
) -> Analysis:
    """`estimates` give the values of estimated parameters, and `draws` of them give R0 an interval."""
    for name in (name for name in estimates or {} if name not in study.system.inputs):
        raise InputError(f"There is no parameter '{name}'. {suggest(name, study.system.inputs)}")
    varied = one_or_two(study, vary)
    middles = {name: float(one.grid(3)[1]) for one in varied for name in one.inputs if name not in study.values}
    model = reproduction_of(study, {**middles, **(estimates or {})})
    outbreak, values, found = model.outbreak, model.values(), model.threshold()
    parameters = _parameters(model)
    formula, entries = formulas(outbreak, values, parameters, found)
    free_stability, equilibria = _equilibria(model, found)
    warnings = [*about_equilibria(model, found, equilibria), *study.warnings, *assumptions(model, found)]
    equilibria = [replace(one, state=by_compartment(study, one.state)) for one in equilibria]
    endemic = main_endemic(equilibria)
    warnings += compare_with_defined_r0(model, found.r0)
    over_time = rt_over_time(model, found, draws)
    warnings += over_time.warnings
    diagram = bifurcation(model, *varied) if len(varied) == 1 else None
    surface = contour(model, *varied) if len(varied) == 2 else None
    if swept := diagram or surface:
        warnings += about_sweep(swept.R0, swept.settled, "points of the range")
    if len(outbreak.rates) > MOST_SEARCHED:
        warnings.append(
            f"With over {MOST_SEARCHED} states, only the equilibrium that a large outbreak leads to is sought"
            + ", and no branch is followed." * bool(diagram)
            + "." * (not diagram)
        )
    interval = _interval(model, draws, warnings) if draws else None
    return Analysis(
        study=study,
        R0=found.r0,
        R0_interval=interval,
        interval_from=draws.source if draws and interval else None,
        period=found.period,
        lasting=found.is_equilibrium and not (model.seasons.held or model.seasons.left_out),
        written=formula,
        entries=entries,
        strains=_strains(outbreak, found),
        parameters={parameter.name: model.inputs[parameter.name] for parameter in study.estimated},
        infected=tuple(by_compartment(study, dict.fromkeys(outbreak.infected, 0))),
        infections=_infection_labels(outbreak.infection),
        disease_free=by_compartment(study, found.free),
        disease_free_stability=free_stability,
        equilibria=tuple(equilibria),
        endemic=endemic.state if endemic else None,
        endemic_stability=endemic.stability if endemic else None,
        sensitivity=indices(model, parameters, found),
        efforts=efforts(model),
        bifurcation=diagram,
        contour=surface,
        time=over_time.time,
        Rt=over_time.values,
        Rt_interval=over_time.band,
        warnings=tuple(warnings),
    )


def one_or_two(study: Study, vary: Ranges | None) -> list[Varied]:
    if len(varied := varied_in(study, vary)) > 2:
        raise InputError(
            f"analyze varies one parameter or two, not {listed(one.name for one in varied)}. For more, use sensitivity."
        )
    return varied


def _parameters(model: Reproduction) -> list[str]:
    """Those in the model, in the study's order. One that varies in time counts once, at its starting value."""
    study, system = model.study, model.outbreak.system
    jumps = (root for event in system.events for root in event.roots)
    used = set(names_in(*without_reports(study).rates, *jumps, *model.outbreak.start.values()))
    used -= {one.name for one in study.chance.drifts}
    # A control that is held at work belongs in the formula.
    used -= {c.name for c in study.control_problem.controls if c.low < c.high or not c.rest}
    return [name for name in (*system.inputs, *(curve.name for curve in system.curves)) if name in used]


def _equilibria(model: Reproduction, found: Threshold) -> tuple[Stability | None, list[Equilibrium]]:
    """The stability of the disease-free state, and all the equilibria. A model with a period has none."""
    if found.period:
        known = found.is_equilibrium and np.isfinite(found.growth)
        return from_leading(found.growth, 1e-8 / found.period) if known else None, []
    steady = SteadyStates(model.outbreak, model.values(), found.free)
    equilibria = steady.all(with_free=found.is_equilibrium)
    return equilibria[0].stability if found.is_equilibrium and steady.at_rest(steady.free) else None, equilibria


def _strains(outbreak: NextGeneration, found: Threshold) -> tuple[Strain, ...]:
    if found.matrices is None or len(classes := strains(*found.matrices)) < 2:
        return ()
    return tuple(
        Strain(tuple(outbreak.infected[i] for i in own), radius(*(m[np.ix_(own, own)] for m in found.matrices)))
        for own in classes
    )


def _interval(model: Reproduction, draws: Ensemble, warnings: list[str]) -> tuple[float, float] | None:
    r0, settled = model.sweep(dict(zip(draws.names, draws.values.T, strict=True)), rtol=1e-7)
    warnings += [*draws.warnings, *about_sweep(r0, settled, "draws behind its interval")]
    if np.isnan(r0).all():
        return None
    low, high = np.nanquantile(r0, [0.025, 0.975]).tolist()
    return low, high


def _infection_labels(infection: Infection) -> tuple[str, ...]:
    """The flows by name, and the terms of equations as they are written."""
    found: dict[object, str] = {}
    for gain in infection.infections:
        if gain.flow:
            found[stem(gain.flow)] = stem(gain.flow)
        elif (gain.into, gain.needs) not in found:
            term = as_text(to_sympy(gain.rate)) if readable(gain.rate) else ""
            found[gain.into, gain.needs] = f"{term if 0 < len(term) <= 60 else 'a term'} in the equation of {gain.into}"
    return tuple(dict.fromkeys(found.values()))
