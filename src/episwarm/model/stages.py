"""Erlang waiting times as ordinary flows: a compartment becomes a row of stages."""

from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise

from episwarm.model.calculus import gradient
from episwarm.model.graph import ONE, ZERO, Expr, apply, rebuild, symbol, total, walk
from episwarm.model.system import Flow


def stage_names(compartment: str, count: int) -> tuple[str, ...]:
    return (compartment,) if count == 1 else tuple(f"{compartment}[stage {i + 1}]" for i in range(count))


def size_of(stages: Sequence[str]) -> Expr:
    return total(map(symbol, stages))


def factor_of(rate: Expr, size: Expr) -> Expr | None:
    """The h for which the rate is written as h × size, if there is one."""
    found: dict[Expr, Expr] = {ZERO: ZERO, size: ONE}
    for expr in (expr for expr in walk([rate]) if expr not in found):
        args = expr.args
        if expr.op in ("mul", "div") and args[0] in found:
            found[expr] = rebuild(expr, [found[args[0]], args[1]])
        elif expr.op == "mul" and args[1] in found:
            found[expr] = args[0] * found[args[1]]
        elif expr.op in ("add", "sub", "neg") and all(arg in found for arg in args):
            found[expr] = rebuild(expr, [found[arg] for arg in args])
        elif expr.op == "where" and args[1] in found and args[2] in found:
            found[expr] = rebuild(expr, [args[0], found[args[1]], found[args[2]]])
    return found.get(rate)


def per_head(rate: Expr, stages: Sequence[str]) -> Expr:
    """The rate for each person in the compartment; in an empty one, for the first to come."""
    size = size_of(stages)
    return factor_of(rate, size) or apply("where", size, rate / size, gradient(rate, stages[:1])[0])


def exit_rate(rate: Expr, stages: Sequence[str]) -> Expr:
    """Each stage is passed so many times faster, which keeps the mean."""
    return rate if len(stages) == 1 else len(stages) * per_head(rate, stages) * symbol(stages[-1])


def staged(flows: Sequence[Flow], stages: Mapping[str, Sequence[str]], timed: Collection[str]) -> tuple[Flow, ...]:
    """Flows between compartments as flows between their stages.

    A flow in `timed` leaves from the last stage, and any other from every stage. Timed flows out of one compartment
    share its stages, and so divide those who leave as their rates do.
    """
    found: list[Flow] = []
    onward: dict[str, Expr] = {}
    for flow in flows:
        own, target = stages[flow.source] if flow.source else (), flow.target and stages[flow.target][0]
        if len(own) <= 1:
            found.append(Flow(flow.name, flow.source, target, flow.rate))
        elif flow.name in timed:
            found.append(Flow(flow.name, own[-1], target, exit_rate(flow.rate, own)))
            onward[str(flow.source)] = onward.get(str(flow.source), ZERO) + len(own) * per_head(flow.rate, own)
        else:
            head, names = per_head(flow.rate, own), stage_names(flow.name, len(own))
            found += [Flow(name, stage, target, head * symbol(stage)) for name, stage in zip(names, own, strict=True)]
    for compartment, speed in onward.items():
        found += _onward(stages[compartment], speed)
    return tuple(found)


def _onward(stages: Sequence[str], speed: Expr) -> list[Flow]:
    pairs = pairwise(stages)
    return [Flow(f"{stage} onward", stage, following, speed * symbol(stage)) for stage, following in pairs]


def delayed(name: str, rate: Expr, mean: Expr, count: int) -> tuple[Flow, ...]:
    """Reports that arise at `rate` and pass through stages of their own. The last flow is their arrival."""
    stages = [f"delay {i + 1} of {name}" for i in range(count)]
    arrival = Flow(f"{name} reported", stages[-1], None, count / mean * symbol(stages[-1]))
    return Flow(f"{name} arising", None, stages[0], rate), *_onward(stages, count / mean), arrival


def shared_out(new: Expr, stages: Sequence[str]) -> list[Expr]:
    """Each stage, once the compartment is set to a new size: a gain enters the first, and a loss drains all alike."""
    if len(stages) == 1:
        return [new]
    size, (first, *rest) = size_of(stages), map(symbol, stages)
    loses = apply("and", apply("lt", new, size), apply("lt", 0, size))
    kept = [apply("where", loses, stage * (new / size), stage) for stage in rest]
    return [apply("where", loses, first * (new / size), first + (new - size)), *kept]
