"""What the names of a study stand for."""

import math
from dataclasses import dataclass

from episwarm.errors import InputError
from episwarm.model.graph import TIME, Expr, apply, const, names_in
from episwarm.model.groups import Value, expand, named, spread
from episwarm.model.parser import is_date, parse
from episwarm.study.clock import DAYS, Clock
from episwarm.study.dynamics.parameters import one_each


@dataclass(frozen=True, eq=False)
class Scope:
    values: dict[str, Value]
    groups: tuple[str, ...]
    clock: Clock | None = None

    def value(self, text: str | list[str]) -> Value:
        if isinstance(text, str):
            written = parse(text)
            dates = {name: self.calendar(name) for name in names_in(written) if self.is_calendar(name)}
            return expand(written, self.values | dates if dates else self.values, self.groups)
        texts = one_each(text, len(self.groups), "the list", "groups")
        if not texts:
            raise InputError("the list is empty.")
        return tuple(self.each(one)[i] for i, one in enumerate(texts))

    def each(self, text: str | list[str]) -> tuple[Expr, ...]:
        """One expression a group (or just one, without groups)."""
        return spread(self.value(text), len(self.groups))

    def single(self, text: str) -> Expr:
        if not isinstance(value := self.value(text), Expr):
            raise InputError(
                f"one value is needed here, but this has one for each of the {len(self.groups)} groups. "
                f'Add them with sum(...), or pick one, as in (...)["{self.groups[0]}"].'
            )
        return value

    def by_name(self, name: str, text: str | list[str]) -> dict[str, Expr]:
        """One entry, or one a group if the expression differs among them."""
        if isinstance(value := self.value(text), Expr):
            return {name: value}
        return dict(zip(named(name, self.groups), spread(value, len(self.groups)), strict=True))

    def states_in(self, text: str) -> list[str]:
        """The compartments that one side of a flow names: `S` is S in every group, `S["young"]` in one."""
        if not text:
            return []
        written = parse(text)
        state = written.args[0] if written.op == "pick" else written
        if state.op != "symbol":
            raise InputError(f"'{text}' is no state. Write one state, as in S, or S[\"adults\"] for one group.")
        if written.op == "pick":
            expand(written, {state.value: TIME}, self.groups)  # It refuses a group that does not exist.
        return named(state.value, [written.value] if written.op == "pick" else self.groups)

    def is_calendar(self, name: str) -> bool:
        return is_date(name) or (name == "weekday" and name not in self.values)

    def calendar(self, name: str) -> Expr:
        """A date's t, or the day of the week."""
        clock = self.clock
        if clock is None or clock.origin is None:
            what = f"{name} is a date" if is_date(name) else "weekday needs dates"
            mend = "To subtract, put spaces around the -." if is_date(name) else "Or count days with mod(ceil(t), 7)."
            raise InputError(f"{what}, but the study's times are numbers. Give [time] start as a date. {mend}")
        if is_date(name):
            return const(clock.time(name))
        # A date is the end of its day. The factor keeps rounding from carrying that instant into the next day.
        day = apply("ceil", (clock.origin % 1 + TIME * DAYS[str(clock.unit)]) * (1 - 1e-15))
        from_monday = day + (math.floor(clock.origin) + 3) % 7  # Day 0 was a Thursday.
        return from_monday - 7 * apply("floor", (from_monday + 0.5) / 7) + 1
