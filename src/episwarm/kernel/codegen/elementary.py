"""Expressions on lanes. `exp` and `log` are polynomials here, since the C library takes one number at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.codegen.lanes import Array, Code, Lanes, Mask, Variable
from episwarm.model.arithmetic import OPERATORS, Operations
from episwarm.model.graph import Expr, names_in
from episwarm.model.program import program

_BITS_OF_ONE = 1023 << 52
# Adding this leaves the nearest integer in the low bits.
_ROUNDER = 1.5 * 2**52
# ln 2 in two parts; the first has trailing zeros, so that k times it is exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def on_lanes(code: Code, roots: Sequence[Expr], values: Mapping[str, Lanes] | Callable[[str], Lanes]) -> list[Lanes]:
    """Write the code for the roots, given the lanes that each name stands for."""
    names = names_in(*roots)
    given = [values(name) if callable(values) else values[name] for name in names]
    return program(roots, names, lane_operations(code))(given)


def nearest_integer(x: Lanes) -> Lanes:
    """For |x| below 2^51."""
    return (x + _ROUNDER) - _ROUNDER


def rough_power(x: Lanes, power: float) -> Lanes:
    """x^power to about a tenth, for x > 0 and -1 <= power < 1: the bits of a number are nearly its logarithm."""
    factor = round(abs(power) * 2**32)
    scaled = [("lshr", 32), ("mul", factor)] if power != -1 else []
    shift = (_BITS_OF_ONE >> 32) * factor
    if power > 0:
        return x.on_bits(*scaled, ("add", _BITS_OF_ONE - shift))
    return x.on_bits(*scaled, ("xor", -1), ("add", _BITS_OF_ONE + shift + 1))


def _polynomial(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Estrin's scheme, whose chain of dependent operations is far shorter than Horner's."""
    terms = [x.code.number(c) for c in coefficients]
    while len(terms) > 1:
        terms = [terms[i] + terms[i + 1] * x if i + 1 < len(terms) else terms[i] for i in range(0, len(terms), 2)]
        x = x * x
    return terms[0]


def exp(x: Lanes) -> Lanes:
    """e^x = 2^k e^r with |r| <= ln 2 / 2. Results under 1e-307 are 0."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = (x - k * _LN2_HIGH) - k * _LN2_LOW
    # 2^(k - 1), since k reaches 1024 just below overflow.
    half_power = shifted.on_bits(("add", 1022), ("shl", 52))
    result = _polynomial(r, [2 / math.factorial(n) for n in range(14)]) * half_power
    return (x > 709.782712893384).where(math.inf, (x < -707.0).where(0.0, result))


def log(x: Lanes) -> Lanes:
    """log x = k ln 2 + 2 atanh((m - 1) / (m + 1)), with x = 2^k m and m within a factor of √2 of 1."""
    tiny = x < 1e-300
    scaled = tiny.where(x * 2.0**100, x)
    m = scaled.on_bits(("and", 2**52 - 1), ("or", _BITS_OF_ONE))
    k = scaled.on_bits(("lshr", 52), ("or", (1023 + 52) << 52)) - tiny.where(2.0**52 + 1123, 2.0**52 + 1023)
    high = m > math.sqrt(2)
    m, k = high.where(m * 0.5, m), high.where(k + 1, k)
    s = (m - 1) / (m + 1)
    result = k * _LN2_HIGH + (s * _polynomial(s * s, [2 / (2 * n + 1) for n in range(11)]) + k * _LN2_LOW)
    return ((x > 0) & (x < math.inf)).where(result, x.equals(0).where(-math.inf, (x < 0).where(math.nan, x)))


def _power(base: Lanes, exponent: Lanes) -> Lanes:
    size = exponent.equals(0).where(1.0, exp(exponent * log(abs(base))))
    whole = nearest_integer(exponent).equals(exponent)
    even = nearest_integer(exponent * 0.5).equals(exponent * 0.5)
    return (base < 0).where(even.where(size, whole.where(-size, math.nan)), size)


def multiply(code: Code, matrix: Floats, memory: Array, at: int) -> None:
    """The vector is in `memory` from `at`, and the product goes right after it, with up to three entries of padding.

    Four rows are done at a time, so that four sums are in flight and each element is loaded once for them.
    """
    size, block = len(matrix), 4
    if 0 < 4 * np.count_nonzero(matrix) < matrix.size:
        _multiply_sparse(code, matrix, memory, at)
        return
    padded = np.pad(matrix, ((0, -size % block), (0, 0)))
    table = code.table(padded.reshape(-1, block, size).transpose(0, 2, 1))
    for row in code.range(len(padded), block):
        sums = [Variable(code, 0.0) for _ in range(block)]
        for column in code.range(size):
            element, entries = memory[column + at], row * size + column * block
            for k, partial_sum in enumerate(sums):
                partial_sum.set(partial_sum.value + table[entries + k] * element)
        for k, partial_sum in enumerate(sums):
            memory[row + (at + size + k)] = partial_sum.value


def _multiply_sparse(code: Code, matrix: Floats, memory: Array, at: int) -> None:
    rows, columns = np.nonzero(matrix)
    for row in code.range(len(matrix)):
        memory[row + (at + len(matrix))] = 0.0
    table = code.table(np.column_stack([at + len(matrix) + rows, at + columns, matrix[rows, columns]]))
    for entry in code.range(3 * len(rows), 3):
        memory[table.index(entry)] += table[entry + 2] * memory[table.index(entry + 1)]


def _matvec(code: Code, matrix: Floats, *vector: Lanes) -> list[Lanes]:
    memory = code.array(2 * len(vector) + 3)
    for i, value in enumerate(vector):
        memory[i] = value
    multiply(code, matrix, memory, 0)
    return [memory[len(vector) + i] for i in range(len(vector))]


def lane_operations(code: Code) -> Operations:
    def number(mask: Mask) -> Lanes:
        return mask.where(1.0, 0.0)

    return {
        **OPERATORS,
        **{name: partial(code.intrinsic, name) for name in ("sqrt", "sin", "cos", "tanh", "atan", "floor", "ceil")},
        "const": code.number,
        "matvec": partial(_matvec, code),
        "pow": _power,
        "exp": exp,
        "log": log,
        "abs": abs,
        # NaN on either side must come through, or a failed candidate would get a score.
        "min": lambda a, b: ((a < b) | ~a.equals(a)).where(a, b),
        "max": lambda a, b: ((a > b) | ~a.equals(a)).where(a, b),
        "lt": lambda a, b: number(a < b),
        "le": lambda a, b: number(a <= b),
        "eq": lambda a, b: number(a.equals(b)),
        "ne": lambda a, b: number(~a.equals(b)),
        "and": lambda a, b: number(~(a.equals(0) | b.equals(0))),
        "or": lambda a, b: number(~(a.equals(0) & b.equals(0))),
        "not": lambda a: number(a.equals(0)),
        "where": lambda test, a, b: test.equals(0).where(b, a),
    }
