"""R0 of a study: at its own values, checked by simulation, and at any number of other values."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from episwarm.analysis.equilibria.search import SteadyStates
from episwarm.analysis.equilibria.settling import totals_of
from episwarm.analysis.equilibria.stability import Stability, stability
from episwarm.analysis.reproduction.disease_free import (
    DiseaseFree,
    all_susceptible,
    constant_r0,
    disease_free,
    linearised,
)
from episwarm.analysis.reproduction.invasion import simulated_growth
from episwarm.analysis.reproduction.next_generation import NextGeneration, next_generation
from episwarm.analysis.reproduction.periodic import OnePeriod, first_moment
from episwarm.analysis.reproduction.seasons import Seasons, seasons_of
from episwarm.analysis.reproduction.spectral import ENTRIES_AT_ONCE, infectious, radius
from episwarm.analysis.vector_field import Values, VectorField, member_count, some_members
from episwarm.arrays import Bools, Floats
from episwarm.errors import ComputationError, InputError, listed
from episwarm.kernel.solver import TIGHT
from episwarm.model import graph
from episwarm.model.graph import TIME, ZERO, Expr, const, names_in, symbol
from episwarm.model.infection import NAME_THEM
from episwarm.model.program import evaluate
from episwarm.study import Study
from episwarm.study.dynamics.infection import infection_of, without_reports

_MOST_FOR_LONG = 60  # With more states, SciPy's implicit steps are too slow for a long simulation.
_MOST_PERIODS = 1100  # Members with different periods cannot be solved side by side.


@dataclass(frozen=True, eq=False)
class Threshold:
    """R0 at one set of values, and what it rests on."""

    r0: float
    free: Mapping[str, float]  # the disease-free state; with a `period`, as it is at the start of each
    is_equilibrium: bool  # If there is none with anyone susceptible, `free` is the initial population.
    growth: float  # the rate at which a few cases multiply
    cases: Mapping[str, float]  # their proportions as they do
    matrices: tuple[Floats, Floats] | None = None  # F and V, unless there is a period
    period: float | None = None
    restless: Stability | None = None  # that of the population, if it does not settle even without the infection
    unchecked: bool = False  # The simulation that should bear R0 out could not be solved.


@dataclass(frozen=True, eq=False)
class Reproduction:
    """A study's model, taken apart once. Make it with `reproduction_of`."""

    study: Study
    inputs: Mapping[str, float]
    seasons: Seasons
    outbreak: NextGeneration

    def values(self, changes: Values | None = None) -> dict[str, float]:
        """The inputs, and what varies in time as it is at the start. Arrays among the `changes` give arrays."""
        return _with_start(self.study, {**self.inputs, **(changes or {})})

    def r0(self, changes: Values, rtol: float = TIGHT) -> Floats:
        """For each member of the `changes`; NaN where there is none. `rtol` is that of the solves over a period."""
        return self.sweep(changes, rtol)[0]

    @np.errstate(all="ignore")
    def sweep(self, changes: Values, rtol: float = TIGHT) -> tuple[Floats, Bools]:
        """R0, and whether it is taken at a disease-free equilibrium and not just at the initial population."""
        values, size = self.values(changes), len(self.outbreak.rates)
        found, settled = np.full(member_count(values), np.nan), np.ones(member_count(values), dtype=bool)
        if not self.repeats(values):
            for first in range(0, len(found), step := max(ENTRIES_AT_ONCE // size**2, 1)):
                some = some_members(values, chunk := slice(first, first + step))
                free = disease_free(self.outbreak, some)
                found[chunk], settled[chunk] = constant_r0(self.outbreak, some, free), free.is_equilibrium
            return found, settled
        lengths = evaluate(self.seasons.cycles, values).reshape(-1, len(found))
        distinct, kinds = np.unique(lengths, axis=1, return_inverse=True)
        timing = names_in(*self.seasons.cycles)
        if distinct.shape[1] > _MOST_PERIODS:
            varied = next(name for name in timing if np.ndim(values[name]))
            raise InputError(f"R0 cannot be had for so many periods. Fix the period, as with --set {varied}=...")
        for kind in range(distinct.shape[1]):
            some = some_members(values, members := np.flatnonzero(kinds == kind))
            some |= {name: float(np.ravel(some[name])[0]) for name in timing}
            with suppress(ComputationError):
                period = self.seasons.period({name: some[name] for name in timing})
                cycle = OnePeriod(self.outbreak, some, self.study.clock.start, period, rtol)
                found[members], settled[members] = cycle.r0(), cycle.free.is_equilibrium
        return found, settled

    def steady_states(self, changes: Values) -> SteadyStates:
        """For a single member."""
        values = self.values(changes)
        return SteadyStates(self.outbreak, values, _single(disease_free(self.outbreak, values))[0])

    def repeats(self, values: Values) -> bool:
        """Seasons of no amplitude are none."""
        if not self.seasons.cycles or self.seasons.system.events:
            return bool(self.seasons.cycles)
        absent = {symbol(name): ZERO for name, value in values.items() if name != "t" and not np.any(value)}
        return "t" in names_in(*graph.replace(list(self.outbreak.rates.values()), absent))

    @np.errstate(all="ignore")
    def threshold(self) -> Threshold:
        """At the study's values. It is an error if a simulation does not bear R0 out."""
        values = self.values()
        found = self._periodic(values) if self.repeats(values) else self._constant(values)
        self._refuse_triggered(values, found)
        in_doubt = found.r0 > 0 and abs(found.r0 - 1) > 1e-4 and not self._borne_out(values, found)
        return replace(found, unchecked=in_doubt)

    def _constant(self, values: Mapping[str, float]) -> Threshold:
        free, is_equilibrium = _single(disease_free(self.outbreak, values))
        new, leaving = linearised(self.outbreak, {**values, **free})
        live = infectious(new, leaving)
        growth, cases = _leading((new - leaving)[np.ix_(live, live)])
        shares = {self.outbreak.infected[i]: share for i, share in zip(live, cases, strict=True)}
        restless = self._restless({**values, **free}) if is_equilibrium else None
        return Threshold(radius(new, leaving), free, is_equilibrium, growth, shares, (new, leaving), None, restless)

    def _restless(self, at: Mapping[str, float]) -> Stability | None:
        """Predator and prey may circle their equilibrium for ever."""
        start = _single(DiseaseFree(all_susceptible(self.outbreak, at), np.ones(1, dtype=bool)))[0]
        names = [name for name in self.outbreak.healthy if at[name] or start[name]]
        field, x = VectorField([self.outbreak.healthy[n] for n in names], names, at), np.array([at[n] for n in names])
        found = stability(field.jacobian(x), totals_of(field, x))
        return found if found and found.verdict != "stable" and found.period else None

    def _periodic(self, values: Mapping[str, float]) -> Threshold:
        period = self.seasons.period(values)
        cycle = OnePeriod(self.outbreak, values, self.study.clock.start, period, TIGHT)
        free, is_equilibrium = _single(cycle.free)
        if not np.isfinite(r0 := float(cycle.r0()[0])):
            raise ComputationError(
                "R0 is not defined over the period: the infected would not die out even with no new infections, or "
                f"their rates have no finite slope. {NAME_THEM}"
            )
        if not r0:
            return Threshold(r0, free, is_equilibrium, np.nan, {}, period=period)
        matrices, [factor] = cycle.monodromy(np.zeros(1, dtype=np.int64), np.ones(1))
        multiplier, cases = _leading(matrices[:, :, 0])
        growth = float(factor + np.log(max(multiplier, 1e-300))) / period
        return Threshold(r0, free, is_equilibrium, growth, dict(zip(cycle.live, cases, strict=True)), period=period)

    def _refuse_triggered(self, values: Mapping[str, float], found: Threshold) -> None:
        """A campaign that fires whenever enough are susceptible keeps them from the disease-free state."""
        for event in (event for event in self.seasons.left_out if event.when):
            watched = found.free.keys() & names_in(*filter(None, [event.when]))
            recurs = watched & set(event.states) and all(found.free[state] for state in watched)
            if recurs and evaluate([*filter(None, [event.when])], {**values, **found.free})[0]:
                raise self.study.document.error(
                    ("events", event.name),
                    "this event would fire again and again without any infection, so R0 has no state to be taken at. "
                    "Give it `at` and `every`, or leave it out for the analysis.",
                )

    def _borne_out(self, values: Mapping[str, float], found: Threshold) -> bool:
        """False if the simulation fails, and an error if it disagrees."""
        # Long enough for the cases to pass through every state, or for a population that cycles to go round often.
        half = found.period or (10 + 2 * len(found.cases)) / max(abs(found.growth), 1e-12)
        if found.matrices and len(self.outbreak.rates) > _MOST_FOR_LONG:
            half = min(half, 10 / np.abs(found.matrices[1]).max())
        start, population = first_moment(self.study.clock.start, found.period or 0), found.free
        if found.restless and found.restless.period:
            half = 30 * found.restless.period
            population = {name: float(x[0]) for name, x in all_susceptible(self.outbreak, values).items()}
        times = start + half * np.arange(3)
        growth = simulated_growth(
            self.outbreak, values, population, found.is_equilibrium, found.cases, times, found.r0 - 1
        )
        if growth * (found.r0 - 1) < 0 and abs(growth) * half > 1e-4:
            side, fate = ("above", "dies out") if found.r0 > 1 else ("below", "grows")
            cause = (
                "Without the infection the population cycles, and does not stay at the equilibrium that R0 is taken at."
                if found.restless
                else f"The infected states or the new infections may be wrong, or a rate not smooth at 0. {NAME_THEM}"
            )
            raise ComputationError(
                f"R0 is not given: the next-generation matrix puts it {side} 1, but in a simulation a small infection "
                f"{fate}. {cause}"
            )
        return bool(np.isfinite(growth))


def reproduction_of(study: Study, estimates: Mapping[str, float] | None = None) -> Reproduction:
    inputs = study.all_values(estimates)
    values = _with_start(study, inputs)
    seasons = seasons_of(without_reports(study), study.clock.start, values)
    infection = infection_of(study, values).rewritten(seasons.changes)
    return Reproduction(study, inputs, seasons, next_generation(seasons.system, infection, values))


def at_start(study: Study) -> dict[Expr, Expr]:
    """`t` and each curve at the study's start, in terms of the inputs."""
    found = {TIME: const(study.clock.start)}
    for curve in study.system.curves:
        i, j, weight, _ = curve.pieces(np.array(study.clock.start))
        first, second = symbol(curve.inputs[int(i)]), symbol(curve.inputs[int(j)])
        found[symbol(curve.name)] = first + (second - first) * float(weight)
    return found


def _with_start(study: Study, inputs: Values) -> dict[str, float]:
    """A curve that is among the inputs keeps that value."""
    held = {name.value: evaluate([x], {n: inputs[n] for n in names_in(x)})[0] for name, x in at_start(study).items()}
    return {name: x if np.ndim(x) else float(x) for name, x in held.items()} | dict(inputs)


def _single(free: DiseaseFree) -> tuple[dict[str, float], bool]:
    state = {name: float(x[0]) for name, x in free.state.items()}
    if undefined := [name for name, value in state.items() if not np.isfinite(value)]:
        raise ComputationError(f"The initial value of {listed(undefined)} is not a number at these parameter values.")
    return state, bool(free.is_equilibrium[0])


def _leading(matrix: Floats) -> tuple[float, list[float]]:
    """The eigenvalue of largest real part, and its vector as shares with a trace of every state."""
    if not len(matrix):
        return np.nan, []
    values, vectors = np.linalg.eig(matrix)
    shares = np.abs(vectors[:, values.real.argmax()]) + 1e-6
    return float(values.real.max()), (shares / shares.sum()).tolist()
