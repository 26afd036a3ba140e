"""Write `target[i] = expression` for any number of expressions, in time that grows linearly with their size.

LLVM takes time quadratic in the length of straight-line code. So long code is cut into routines of bounded length,
which hand values on through memory.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from episwarm.kernel.codegen.elementary import lane_operations, multiply
from episwarm.kernel.codegen.lanes import Array, Code, Lanes
from episwarm.model.graph import Expr, matrix_of, walk

Place = tuple[int, int]  # which array, and where in it
_PIECE = 150
_STORED = ("const", "symbol", "item")  # These need no computing, so each use fetches them anew.


def is_short(roots: Sequence[Expr]) -> bool:
    return len(walk(roots)) <= _PIECE


def assign(code: Code, arrays: Sequence[Array], names: Mapping[str, Place], targets: Mapping[Place, Expr]) -> None:
    """`names` says where each symbol's value is. No target may be the place of a symbol that is used."""
    order = walk(targets.values())
    stores: dict[Expr, list[Place]] = defaultdict(list)
    for place, root in targets.items():
        stores[root].append(place)
    # A last array is scratch: each product's vector and result, and every value that outlives its piece.
    scratch, size, held = len(arrays), 0, {}
    for product in (expr for expr in order if expr.op == "matvec"):
        for i, arg in enumerate(product.args):
            stores[arg].append((scratch, size + i))
        held[product], size = size + len(product.args), size + 2 * len(product.args) + 3
    steps = [expr for expr in order if expr.op not in _STORED or expr in stores]
    piece_of = {expr: i // _PIECE for i, expr in enumerate(steps)}
    for expr in (expr for expr in steps if expr.op not in (*_STORED, "matvec")):
        for arg in expr.args:
            if arg.op not in _STORED and piece_of[arg] != piece_of[expr] and arg not in held:
                held[arg], size = size, size + 1
                stores[arg].append((scratch, held[arg]))
    operations = lane_operations(code)

    def write(piece: Sequence[Expr], *memory: Array) -> None:
        values: dict[Expr, Lanes] = {}

        def value(expr: Expr) -> Lanes:
            if expr.op == "const":
                return code.number(expr.value)
            if expr.op == "symbol":
                return memory[names[expr.value][0]][names[expr.value][1]]
            if expr.op == "item":
                return memory[scratch][held[expr.args[0]] + expr.value]
            return values[expr] if expr in values else memory[scratch][held[expr]]

        for expr in piece:
            if expr.op == "matvec":
                multiply(code, matrix_of(expr), memory[scratch], held[expr] - len(expr.args))
            elif expr.op not in _STORED:
                values[expr] = operations[expr.op](*map(value, expr.args))
            for array, at in stores.get(expr, ()):
                memory[array][at] = value(expr)

    memory = [*arrays, code.array(size)]
    if len(steps) <= _PIECE:
        write(steps, *memory)
        return
    for first in range(0, len(steps), _PIECE):
        body = partial(write, steps[first : first + _PIECE])
        code.routine(body, [array.size for array in memory], inline=False)(*memory)
