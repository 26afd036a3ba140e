"""A reaction network with SBML's meanings, free of any library."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter

from episwarm.errors import InputError
from episwarm.model.graph import TIME, Expr, names_in, node, rebuild, replace, symbol, walk
from episwarm.model.parser import KEYWORDS

RESERVED = frozenset({"t", *KEYWORDS})


class Names:
    """The names in use, and new ones that clash with none of them."""

    def __init__(self, ids: Iterable[str] = ()) -> None:
        self._taken = {*RESERVED, *ids}
        self._renamed: dict[str, str] = {}

    def of(self, identifier: str) -> str:
        """An id as a study can hold it: itself, unless it is `t` or an operator."""
        self._taken.add(identifier)
        if identifier in RESERVED and identifier not in self._renamed:
            self._renamed[identifier] = self.new(f"{identifier}_")
        return self._renamed.get(identifier, identifier)

    def new(self, wish: str) -> str:
        name, number = wish, 1
        while name in self._taken:
            number += 1
            name = f"{wish}_{number}"
        self._taken.add(name)
        return name


@dataclass(frozen=True)
class Reaction:
    rate: Expr  # in amounts for each unit of time
    changes: Mapping[str, Expr]  # the net amount of each species that one unit of it makes


@dataclass(frozen=True)
class Event:
    """Fires when `trigger` turns true. The flags are SBML's."""

    name: str
    trigger: Expr
    sets: Mapping[str, Expr]
    true_before_start: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True
    priority: Expr | None = None

    @property
    def time(self) -> float | None:
        """The number in a trigger such as `t >= 5`; None for any other."""
        trigger = self.trigger
        is_plain = trigger.op in ("lt", "le") and trigger.args[1] is TIME and trigger.args[0].op == "const"
        return trigger.args[0].value if is_plain else None


@dataclass(frozen=True)
class Change:
    """What an experimenter sets at a given time. Unlike an event, a new volume leaves concentrations as they are."""

    name: str
    time: float
    sets: Mapping[str, Expr]


@dataclass(eq=False)
class Network:
    """A species' name stands for its concentration if it is in `volumes`, and for its amount if not."""

    title: str
    names: Names
    start: dict[str, Expr | None] = field(default_factory=dict)  # every quantity; None where no value is given
    species: list[str] = field(default_factory=list)
    volumes: dict[str, str] = field(default_factory=dict)  # the compartment of each concentration
    assigned: dict[str, Expr] = field(default_factory=dict)  # assignment rules
    rates: dict[str, Expr] = field(default_factory=dict)  # rate rules
    reactions: dict[str, Reaction] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    changes: list[Change] = field(default_factory=list)
    rates_asked: dict[str, str] = field(default_factory=dict)  # the name that stands for rateOf each of these
    observed: list[Expr] = field(default_factory=list)  # what will be compared with data
    warnings: list[str] = field(default_factory=list)

    def formulas(self) -> dict[str, Expr]:
        """What each name that is an expression at all times stands for."""
        return self.assigned | {name: reaction.rate for name, reaction in self.reactions.items()}

    def rate_of(self, name: str) -> Expr:
        """What stands for the rate of change of a quantity."""
        if name not in self.rates_asked:
            self.rates_asked[name] = self.names.new(f"{name}_rate")
        return symbol(self.rates_asked[name])

    def setters(self) -> list[Change | Event]:
        return [*self.changes, *self.events]

    def changing(self) -> set[str]:
        """The quantities that have a rate of change, or that something sets on the way."""
        return {*self.evolving(), *(name for setter in self.setters() for name in setter.sets)}

    def evolving(self) -> set[str]:
        """The quantities that have a rate of change."""
        return {*self.rates, *(name for reaction in self.reactions.values() for name in reaction.changes)}


def each(values: Sequence[Expr]) -> Expr:
    """One value for each experiment."""
    return values[0] if len(set(values)) == 1 else node("each", tuple(values))


def in_experiment(root: Expr, number: int) -> Expr:
    done: dict[Expr, Expr] = {}
    for expr in walk([root]):
        args = [done[arg] for arg in expr.args]
        done[expr] = args[number] if expr.op == "each" else rebuild(expr, args)
    return done[root]


def written_out(formulas: Mapping[str, Expr]) -> dict[Expr, Expr]:
    """What each name comes to, once the formulas are put into each other."""
    needs = {name: [other for other in names_in(expr) if other in formulas] for name, expr in formulas.items()}
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(f"these values depend on each other in a circle: {' -> '.join(error.args[1][:12])}.") from None
    done: dict[Expr, Expr] = {}
    for name in order:
        [done[symbol(name)]] = replace([formulas[name]], done)
    return done


def put(expr: Expr, changes: Mapping[Expr, Expr]) -> Expr:
    return replace([expr], changes)[0]
