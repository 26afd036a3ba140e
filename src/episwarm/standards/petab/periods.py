"""What the experiments change in the network, and when: at the start, on the way, and after a pre-equilibration."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from episwarm.errors import InputError, listed
from episwarm.model.graph import ONE, ZERO, Expr, apply, const, names_in, symbol
from episwarm.standards.functions import UNDEFINED, call
from episwarm.standards.network import Change, Network, each, in_experiment, put, written_out
from episwarm.standards.petab.experiments import Experiment

# An equilibrium start knows no events, so a model that has them is run for this long beforehand.
LEAD_IN = 1e6
_AT_REST = 1e-7  # the rate of change, in proportion, that then counts as none


@dataclass(frozen=True)
class Beginning:
    """`begun` and `running` are as `lowering.lower` takes them."""

    begun: Expr | None = None
    running: Expr = ONE
    leads_in: bool = False


def common_start(experiments: Sequence[Experiment]) -> float:
    starts = {experiment.start for experiment in experiments if experiment.start is not None}
    if len(starts) > 1:
        raise InputError(f"experiments that start at different times ({listed(sorted(starts))}) are not supported.")
    return starts.pop() if starts else 0.0


def apply_experiments(net: Network, experiments: Sequence[Experiment], start: float) -> Beginning:
    firsts = [experiment.periods[0][1] for experiment in experiments]
    for name in dict.fromkeys(name for sets in firsts for name in sets):
        # A value that only some experiments give is not meant to be used in the others.
        default = net.start[name] or const(math.nan)
        net.start[name] = each([put(sets.get(name, default), {symbol(name): default}) for sets in firsts])
    for number, experiment in enumerate(experiments):
        if experiment.settles and _depends_on_time(net, number):
            raise InputError(
                f"the rates or events depend on time while {experiment.name} is brought to a steady state, "
                "which is not supported."
            )
    later = [dict(experiment.periods[1:]) for experiment in experiments]
    for time in sorted({time for periods in later for time in periods}):
        sets = [periods.get(time, {}) for periods in later]
        targets = dict.fromkeys(name for one in sets for name in one)
        values = {name: each([one.get(name, symbol(name)) for one in sets]) for name in targets}
        net.changes.append(Change(f"conditions_{len(net.changes) + 1}", time, values))
    if not any(experiment.settles for experiment in experiments):
        return Beginning()
    begun = symbol(name := net.names.new("begun"))
    done, during = ONE, ONE
    if net.events:
        # Where the model has not come to rest, `begun` is no number; the rates read it, so that the solve fails.
        done, during = apply("where", _is_at_rest(net), ONE, UNDEFINED), apply("max", begun, ONE)
        net.warnings.append(
            f"The model has events, so its steady state is sought by a run from t = {start - LEAD_IN:g}. A solution "
            f"that stops being a number at t = {start:g} has not come to rest by then."
        )
    net.start[name] = net.rates[name] = ZERO
    net.changes.insert(0, Change("begin", start, {name: each([done if one.settles else ONE for one in experiments])}))
    return Beginning(begun, each([during if one.settles else begun for one in experiments]), bool(net.events))


def _is_at_rest(net: Network) -> Expr:
    sizes = [(apply("abs", net.rate_of(name)), apply("abs", symbol(name))) for name in sorted(net.evolving())]
    return call("and", [apply("le", rate, _AT_REST * (size + 1e-3)) for rate, size in sizes])


def _depends_on_time(net: Network, experiment: int) -> bool:
    """Under the experiment's first condition, in which a dose of 0 often takes an input's timing out."""
    changing = net.changing()
    constants = {name: value for name, value in net.start.items() if value and name not in changing}
    values = written_out({name: in_experiment(x, experiment) for name, x in (constants | net.formulas()).items()})
    acting = [*net.rates.values(), *(reaction.rate for reaction in net.reactions.values())]
    acting += [expr for event in net.events for expr in (event.trigger, *event.sets.values())]
    return "t" in names_in(*(put(expr, values) for expr in acting))
