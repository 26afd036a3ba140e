"""Exact binomial and Poisson draws, one in each lane.

Random numbers are a hash (SplitMix64) of a counter, not the next of a shared stream. So a lane's draw depends on its
own key alone, whatever its neighbours need. Keys travel as the bits of a `Lanes`.
"""

import math
from collections.abc import Callable, Iterator

from episwarm.kernel.codegen.elementary import exp, log, nearest_integer
from episwarm.kernel.codegen.lanes import Lanes, Mask, Variable

_GOLDEN = 0x9E3779B97F4A7C15
_LARGE = 30  # From this mean on, rejection is quicker than adding up probabilities.
_MOST = 2.0**50  # people that can be counted exactly


def xor(a: Lanes, b: Lanes) -> Lanes:
    code, integers = a.code, f"<{a.code.width} x i64>"
    left, right = (code.emit(f"bitcast {code.typed(x)} to {integers}") for x in (a, b))
    return code.lanes(f"bitcast {integers} {code.emit(f'xor {integers} {left}, {right}')} to {code.vector}")


def next_bits(counter: Variable) -> Lanes:
    counter.set(bits := counter.value.on_bits(("add", _GOLDEN)))
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = xor(bits, bits.on_bits(("lshr", shift))).on_bits(("mul", factor))
    return xor(bits, bits.on_bits(("lshr", 31)))


def _uniform(bits: Lanes) -> Lanes:
    """Strictly between 0 and 1."""
    return bits.on_bits(("lshr", 12), ("or", 1023 << 52)) - (1 - 2.0**-53)


def binomial(n: Lanes, hazard: Lanes, bits: Lanes) -> Lanes:
    """How many of `n` leave, each with chance 1 - exp(-hazard). NaN if either is below 0."""
    hazard = n.equals(0).where(0.0, hazard)
    valid = (hazard >= 0) & (n >= 0) & (n < _MOST)
    n, hazard = valid.where(n, 0.0), valid.where(hazard, 0.0)
    stays = exp(-hazard)
    leaves = (hazard < 1e-4).where(hazard * (1 - hazard * (0.5 - hazard * (1 / 6))), 1 - stays)
    # Whichever are the fewer are drawn.
    flipped, log_q = hazard > math.log(2), Variable(n.code, -hazard)
    for _ in if_any(flipped):
        log_q.set(log(leaves), only=flipped)
    p, q = flipped.where(stays, leaves), flipped.where(leaves, stays)
    odds, large = p / q, n * p >= _LARGE
    count = _by_inversion(large.where(0.0, exp(n * log_q.value)), lambda k: (n - k) * odds / (k + 1), bits)
    for _ in if_any(large):
        _large_binomial(count, large, n, p, odds, bits)
    drawn = count.value.at_most(n)
    return valid.where(flipped.where(n - drawn, drawn), math.nan)


def _large_binomial(count: Variable, wanted: Mask, n: Lanes, p: Lanes, odds: Lanes, bits: Lanes) -> None:
    sd, mode = n.code.intrinsic("sqrt", n * p * (1 - p)), nearest_integer((n + 1) * p - 0.5)
    at_mode = (mode + 0.5) * log((mode + 1) / (odds * (n - mode + 1))) + _stirling(mode) + _stirling(n - mode)

    def against_mode(k: Lanes) -> Lanes:
        rest = n - k + 1
        logs = (n + 1) * log((n - mode + 1) / rest) + (k + 0.5) * log(odds * rest / (k + 1))
        return (k <= n).where(at_mode + logs - _stirling(k) - _stirling(n - k), -math.inf)

    b = 1.15 + 2.53 * sd
    hat = (0.0248 * b + 0.01 * p - 0.0873, b, n * p + 0.5, (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b)
    _by_rejection(count, wanted, hat, against_mode, bits)


def poisson(mean: Lanes, bits: Lanes) -> Lanes:
    """NaN if the mean is below 0."""
    valid = (mean >= 0) & (mean < _MOST)
    mean = valid.where(mean, 0.0)
    large = mean >= _LARGE
    count = _by_inversion(large.where(0.0, exp(-mean)), lambda k: mean / (k + 1), bits)

    def log_chance(k: Lanes) -> Lanes:
        return k * log(mean / (k + 1)) + (k + 1 - mean) - 0.5 * log((k + 1) * (2 * math.pi)) - _stirling(k)

    for _ in if_any(large):
        b = 0.931 + 2.53 * mean.code.intrinsic("sqrt", mean)
        _by_rejection(
            count,
            large,
            (0.02483 * b - 0.059, b, mean + 0.43, 1.1239 + 1.1328 / (b - 3.4), 0.9277 - 3.6224 / (b - 2)),
            log_chance,
            bits,
        )
    return valid.where(count.value, math.nan)


def if_any(mask: Mask) -> Iterator[None]:
    """The block is skipped unless some lane needs it."""
    needed = Variable(mask.code, mask.where(1.0, 0.0))
    with mask.code.while_any(lambda: needed.value > 0):
        yield
        needed.set(0.0)


def _by_inversion(of_none: Lanes, ratio: Callable[[Lanes], Lanes], bits: Lanes) -> Variable:
    """The first k at which the summed chances pass a uniform number. `ratio(k)` is P(k + 1) / P(k)."""
    code = of_none.code
    count, k, chance = Variable(code, 0.0), Variable(code, 0.0), Variable(code, of_none)
    left = Variable(code, _uniform(bits) - of_none)

    def going() -> Mask:
        # Rounding can leave the sum a hair short of 1 for ever.
        return (left.value > 0) & (chance.value > 1e-25)

    with code.while_any(going):
        for _ in range(3):
            count.set(count.value + going().where(1.0, 0.0))
            chance.set(chance.value * ratio(k.value))
            left.set(left.value - chance.value)
            k.set(k.value + 1)
    return count


def _by_rejection(
    count: Variable, wanted: Mask, hat: tuple[Lanes, ...], log_chance: Callable[[Lanes], Lanes], bits: Lanes
) -> None:
    """Hörmann's transformed rejection, whose hat has the constants (a, b, c, α, v_r).

    They are those of "The generation of binomial random variates" and "The transformed rejection method for
    generating Poisson random variables".
    """
    code, (a, b, c, alpha, surely) = bits.code, hat
    counter, pending = Variable(code, bits), Variable(code, wanted.where(1.0, 0.0))
    with code.while_any(lambda: pending.value > 0):
        u, v = _uniform(next_bits(counter)) - 0.5, _uniform(next_bits(counter))
        stretch = 1 / (0.5 - abs(u))
        k = nearest_integer((2 * a * stretch + b) * u + (c - 0.5))
        count.set(k, only=pending.value > 0)
        pending.set(0.0, only=(abs(u) <= 0.43) & (v <= surely))  # Most points lie in a box under the curve.
        _test(pending, (k >= 0).where(v * alpha / (a * stretch * stretch + b), math.nan), log_chance, k)


def _test(pending: Variable, height: Lanes, log_chance: Callable[[Lanes], Lanes], k: Lanes) -> None:
    for _ in if_any(pending.value > 0):
        pending.set(0.0, only=log(height) <= log_chance(k))


def _stirling(k: Lanes) -> Lanes:
    """log k! less (k + ½) log(k + 1) - (k + 1) + ½ log 2π."""
    x = 1 / (k + 1)
    return x * (1 / 12 - x * x * (1 / 360 - x * x * (1 / 1260)))
