"""Switches that the solution itself throws, as in `where(S > 0, doses, 0)`.

Each is held in one *mode* through a step, so that the rates stay smooth, and has *margins* that turn negative where
that mode no longer holds. The step ends there. Where both sides of a switch push towards it, the solution slides
along it, at the blend of the two that keeps it there (Filippov's): an empty compartment gives out what comes in.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from episwarm.kernel.hybrid.emptying import vanishing_with, with_empty_states
from episwarm.model.arithmetic import JUMPS, ROUNDINGS
from episwarm.model.calculus import jacobian, signed_terms
from episwarm.model.graph import ONE, TIME, ZERO, Expr, apply, names_in, rebuild, replace, symbol, total, walk

# `t` is kept just inside the span between two stops. A margin needs the very time, which is this.
NOW = symbol("#now")
RTOL, SLIVER = symbol("#rtol"), symbol("#sliver")
_TINY = 1e-300


@dataclass(frozen=True)
class Mode:
    """`first` is a guess. `then` gives the next mode, from whether each of the `margins` is negative."""

    held: Expr
    first: float
    margins: tuple[Expr, ...]
    then: Callable[..., Expr]


class Switches:
    """Some jumps in the rates and in the `others`, each exchanged for its mode.

    `pieces` stand in for the curves. `empties` adds to the `drained` states those that a switch stops at 0.
    """

    def __init__(
        self,
        rates: Mapping[str, Expr],
        others: Sequence[Expr],
        jumps: frozenset[Expr],
        pieces: Mapping[Expr, Expr],
        drained: frozenset[str],
    ) -> None:
        self._changes = dict(pieces)
        self._sides: dict[Expr, tuple[Expr, Expr]] = {}  # A side is 1 where the first of its pair is the smaller.
        self._rounded: dict[Expr, Expr] = {}
        self._name(walk([*rates.values(), *others]), jumps)
        slopes = {"t": ONE} | dict(zip(rates, replace(list(rates.values()), self._changes), strict=True))
        rows = jacobian([high - low for low, high in self._sides.values()], list(slopes))
        speeds = {
            side: total(slope * slopes[name] for name, slope in row.items())
            for side, row in zip(self._sides, rows, strict=True)
        }
        sliding = {side: speed for side, speed in speeds.items() if side.value in names_in(*signed_terms(speed))}
        levels = [level for side in sliding if ZERO in self._sides[side] for level in self._sides[side]]
        sizes = vanishing_with(levels, rates)
        self.empties = drained.union(*(sizes.get(level, ()) for level in levels))
        sliding = dict(zip(sliding, with_empty_states(list(sliding.values()), self.empties), strict=True))
        self._above = {side: apply("lt", 0, _mode(side)) for side in self._sides}
        self._plain = {side: above for side, above in self._above.items() if side not in sliding}
        # Where two slide by each other's weights, a half stands in for the one that is not yet worked out.
        self._weights = {side: (_mode(side) + 1) * 0.5 for side in sliding}
        self.modes = [self._sliding(side, sliding[side]) for side in _in_order(sliding)]
        self.modes += [self._two_sided(side) for side in self._plain]
        self.modes += [self._rounding(whole, value) for value, whole in self._rounded.items()]

    def _name(self, order: Sequence[Expr], jumps: frozenset[Expr]) -> None:
        done: dict[Expr, Expr] = {}
        sides: dict[tuple[Expr, Expr], Expr] = {}
        for expr in order:
            args = [done[arg] for arg in expr.args]
            if expr in jumps and expr.op in ROUNDINGS:
                sign = 1 if expr.op == "floor" else -1
                whole = self._rounded.setdefault(sign * args[0], symbol(f"#whole{len(self._rounded)}"))
                self._changes[expr] = sign * whole
            elif expr in jumps:
                pair = (args[0], args[1]) if expr.op == "lt" else (args[1], args[0])
                side = sides.setdefault(pair, symbol(f"#side{len(sides)}"))
                self._sides[side] = pair
                self._changes[expr] = side if expr.op == "lt" else apply("not", side)
            done[expr] = self._changes.get(expr) or rebuild(expr, args)

    def numbers(self, roots: Sequence[Expr]) -> tuple[Expr, ...]:
        """The roots in terms of the modes."""
        return self._blended(with_empty_states(replace(roots, self._changes), self.empties))

    def truths(self, roots: Sequence[Expr]) -> tuple[Expr, ...]:
        """Conditions in terms of the modes. While it slides, neither side of an inequality is the larger."""
        return replace(replace(roots, self._changes), self._above)

    def _blended(self, roots: Sequence[Expr]) -> tuple[Expr, ...]:
        return _blended(replace(roots, self._plain), self._weights)

    def _exact(self, *roots: Expr) -> tuple[Expr, ...]:
        foreseen = {expr: expr for expr in walk(roots) if expr.op in JUMPS}
        return self._blended(replace(roots, foreseen | {TIME: NOW}))

    def _two_sided(self, side: Expr) -> Mode:
        mode, (low, high) = _mode(side), self._exact(*self._sides[side])
        return Mode(mode, -1, (_on_its_side(mode, high - low),), lambda crossed: apply("where", crossed, -mode, mode))

    def _sliding(self, side: Expr, speed: Expr) -> Mode:
        mode, (low, high) = _mode(side), self._exact(*self._sides[side])
        gap, slides = high - low, apply("eq", mode, 0)
        above, below = self._blended([replace([speed], {side: value})[0] for value in (ONE, ZERO)])
        pull, jump = apply("min", -above, below), below - above
        self._weights[side] = apply("where", slides, below / jump, self._above[side])
        # The solver's own error may carry it this far from the switch. It is easier to go on sliding than to begin.
        width = 1e3 * SLIVER * apply("abs", jump) + 10 * RTOL * (apply("abs", low) + apply("abs", high))
        begins = apply("and", apply("lt", 2 * apply("abs", gap), width), apply("lt", 1e-12 * apply("abs", jump), pull))
        held = apply("where", apply("eq", pull, pull), pull - 1e-13 * apply("abs", jump), -1)
        margins = (
            apply("where", slides, width - apply("abs", gap), _on_its_side(mode, gap)),
            apply("where", slides, _strictly(held), 1),
        )

        def then(crossed: Expr, released: Expr) -> Expr:
            after = apply("where", slides, 2 * apply("lt", 0, gap) - 1, apply("where", begins, 0, -mode))
            return apply("where", apply("or", crossed, released), after, mode)

        return Mode(mode, 0, margins, then)

    def _rounding(self, whole: Expr, value: Expr) -> Mode:
        [value] = self._exact(value)

        def then(under: Expr, over: Expr) -> Expr:
            floor = apply("floor", value)
            higher = apply("where", over, apply("max", floor, whole + 1), whole)
            return apply("where", under, apply("min", floor, whole - 1), higher)

        return Mode(whole, 0, (value - whole, _strictly(whole + 1 - value)), then)


def _mode(side: Expr) -> Expr:
    """1 above the switch, -1 below it or on it, and 0 while sliding."""
    return symbol(side.value.replace("side", "mode"))


def _strictly(margin: Expr) -> Expr:
    return apply("where", apply("eq", margin, 0), -_TINY, margin)


def _on_its_side(mode: Expr, gap: Expr) -> Expr:
    return apply("where", apply("lt", 0, mode), _strictly(gap), -gap)


def _in_order(speeds: Mapping[Expr, Expr]) -> list[Expr]:
    """Each side after those on which its speed depends, as far as they form no cycle."""
    needs = {side: {symbol(name) for name in names_in(speed)} - {side} for side, speed in speeds.items()}
    order = []
    while needs:
        order.append(min(needs, key=lambda side: len(needs[side] & needs.keys())))
        del needs[order[-1]]
    return order


def _mix(weight: Expr, yes: Expr, no: Expr) -> Expr:
    """A side that has no weight may be undefined."""
    between = no + weight * (yes - no)
    return apply("where", apply("eq", weight, 1), yes, apply("where", apply("eq", weight, 0), no, between))


def _blended(roots: Sequence[Expr], weights: Mapping[Expr, Expr]) -> tuple[Expr, ...]:
    """The roots as blends of their values on the two sides of each switch.

    A node is carried as (side, value above, value below), and is blended only where it meets another switch. So a
    rate is linear in the weight, however the switch enters it, and many switches do not multiply its size.
    """
    done: dict[Expr, tuple[Expr | None, Expr, Expr]] = {}
    shares: set[Expr] = set()  # truth values that may lie between 0 and 1

    def whole(expr: Expr) -> Expr:
        side, above, below = done[expr]
        return above if side is None or above is below else _mix(weights[side], above, below)

    def combined(expr: Expr, args: list[Expr]) -> Expr:
        if expr.op == "where" and expr.args[0] in shares:
            return _mix(*args)
        if expr.op not in ("and", "or", "not") or expr not in shares:
            return rebuild(expr, args)
        truths = [new if old in shares else apply("ne", new, 0) for old, new in zip(expr.args, args, strict=True)]
        a, b = truths[0], truths[-1]
        return a * b if expr.op == "and" else a + b - a * b if expr.op == "or" else 1 - a

    for expr in walk(roots):
        if expr in weights or (expr.op in ("and", "or", "not") and not shares.isdisjoint(expr.args)):
            shares.add(expr)
        if expr in weights:
            done[expr] = expr, ONE, ZERO
            continue
        side = None if expr.op == "matvec" else next(filter(None, (done[arg][0] for arg in expr.args)), None)
        parts = [done[arg][1:] if done[arg][0] is side else (whole(arg),) * 2 for arg in expr.args]
        done[expr] = side, combined(expr, [p[0] for p in parts]), combined(expr, [p[1] for p in parts])
    return tuple(map(whole, roots))
