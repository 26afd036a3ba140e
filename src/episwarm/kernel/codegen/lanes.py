"""Write LLVM's intermediate language as ordinary arithmetic. A `Lanes` is one number for each candidate."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from episwarm.arrays import Floats

# Arrays up to this long are unrolled and can live in registers. Longer ones are looped over, in the workspace.
SHORT = 12


@dataclass(frozen=True, eq=False)
class Lanes:
    code: Code
    ref: str

    def _binary(self, op: str, left: Lanes | float, right: Lanes | float) -> Lanes:
        # `contract` allows fused multiply-add and nothing else: NaN and infinity keep their meaning.
        return self.code.lanes(f"{op} contract {self.code.typed(left)}, {self.code.number(right).ref}")

    def __add__(self, other: Lanes | float) -> Lanes:
        return self._binary("fadd", self, other)

    def __sub__(self, other: Lanes | float) -> Lanes:
        return self._binary("fsub", self, other)

    def __rsub__(self, other: float) -> Lanes:
        return self._binary("fsub", other, self)

    def __mul__(self, other: Lanes | float) -> Lanes:
        return self._binary("fmul", self, other)

    def __truediv__(self, other: Lanes | float) -> Lanes:
        return self._binary("fdiv", self, other)

    def __rtruediv__(self, other: float) -> Lanes:
        return self._binary("fdiv", other, self)

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> Lanes:
        return self.code.lanes(f"fneg {self.code.typed(self)}")

    def __abs__(self) -> Lanes:
        return self.code.intrinsic("fabs", self)

    def _compare(self, test: str, other: Lanes | float) -> Mask:
        code = self.code
        truths = code.emit(f"fcmp {test} {code.typed(self)}, {code.number(other).ref}")
        return Mask(code, code.emit(f"sext <{code.width} x i1> {truths} to <{code.width} x i64>"))

    def __lt__(self, other: Lanes | float) -> Mask:
        return self._compare("olt", other)

    def __le__(self, other: Lanes | float) -> Mask:
        return self._compare("ole", other)

    def __gt__(self, other: Lanes | float) -> Mask:
        return self._compare("ogt", other)

    def __ge__(self, other: Lanes | float) -> Mask:
        return self._compare("oge", other)

    def equals(self, other: Lanes | float) -> Mask:
        return self._compare("oeq", other)

    def at_least(self, floor: Lanes | float) -> Lanes:
        """The larger of the two; `floor` if either is NaN."""
        return (self > floor).where(self, floor)

    def at_most(self, ceiling: Lanes | float) -> Lanes:
        """The smaller of the two; `ceiling` if either is NaN."""
        return (self < ceiling).where(self, ceiling)

    def on_bits(self, *steps: tuple[str, int]) -> Lanes:
        """Apply integer operations, such as ("shl", 52), to the bits of each number."""
        code, integers = self.code, f"<{self.code.width} x i64>"
        bits = code.emit(f"bitcast {code.typed(self)} to {integers}")
        for op, operand in steps:
            bits = code.emit(f"{op} {integers} {bits}, splat (i64 {(operand + 2**63) % 2**64 - 2**63})")
        return code.lanes(f"bitcast {integers} {bits} to {code.vector}")


@dataclass(frozen=True, eq=False)
class Mask:
    """One truth value a lane, as wide as a number: single bits would be packed and unpacked at every use."""

    code: Code
    ref: str

    def _logic(self, op: str, other: str) -> Mask:
        return Mask(self.code, self.code.emit(f"{op} <{self.code.width} x i64> {self.ref}, {other}"))

    def __and__(self, other: Mask) -> Mask:
        return self._logic("and", other.ref)

    def __or__(self, other: Mask) -> Mask:
        return self._logic("or", other.ref)

    def __invert__(self) -> Mask:
        return self._logic("xor", "splat (i64 -1)")

    def bits(self) -> str:
        return self.code.emit(f"icmp slt <{self.code.width} x i64> {self.ref}, zeroinitializer")

    def where(self, yes: Lanes | float, no: Lanes | float) -> Lanes:
        code = self.code
        return code.lanes(f"select <{code.width} x i1> {self.bits()}, {code.typed(yes)}, {code.typed(no)}")


@dataclass(frozen=True, eq=False)
class Index:
    """A whole number that all lanes share."""

    code: Code
    ref: str

    def __str__(self) -> str:
        return self.ref

    def __add__(self, other: Index | int) -> Index:
        return Index(self.code, self.code.emit(f"add i64 {self}, {other}"))

    def __sub__(self, other: Index | int) -> Index:
        return Index(self.code, self.code.emit(f"sub i64 {self}, {other}"))

    def __mul__(self, other: Index | int) -> Index:
        return Index(self.code, self.code.emit(f"mul i64 {self}, {other}"))

    __radd__, __rmul__ = __add__, __mul__


@dataclass(frozen=True, eq=False)
class Array:
    """Memory that holds a `Lanes` at each index."""

    code: Code
    ref: str
    size: int

    def _address(self, at: Index | int) -> str:
        address = self.code.emit(f"getelementptr {self.code.vector}, ptr {self.ref}, i64 {at}")
        return f"ptr {address}, align {min(64, 8 * self.code.width)}"

    def __getitem__(self, at: Index | int) -> Lanes:
        return self.code.lanes(f"load {self.code.vector}, {self._address(at)}")

    def __setitem__(self, at: Index | int, value: Lanes | float) -> None:
        self.code.lines.append(f"store {self.code.typed(value)}, {self._address(at)}")


class Variable:
    """A `Lanes` that can be assigned again inside a loop."""

    def __init__(self, code: Code, value: Lanes | float) -> None:
        self._cell = code.array(1)
        self._cell[0] = value

    @property
    def value(self) -> Lanes:
        return self._cell[0]

    def set(self, value: Lanes | float, only: Mask | None = None) -> None:
        self._cell[0] = value if only is None else only.where(value, self.value)


@dataclass(frozen=True, eq=False)
class Buffer:
    """Plain numbers in the caller's memory. `Rows` say where each lane's own numbers begin."""

    code: Code
    ref: str

    def _load(self, at: Index | int) -> str:
        return self.code.emit(f"load double, ptr {self.code.emit(f'getelementptr double, ptr {self.ref}, i64 {at}')}")

    def __getitem__(self, at: Index | int) -> Lanes:
        """One number, in every lane."""
        code = self.code
        first = code.emit(f"insertelement {code.vector} poison, double {self._load(at)}, i32 0")
        return code.lanes(
            f"shufflevector {code.vector} {first}, {code.vector} poison, <{code.width} x i32> zeroinitializer"
        )

    def index(self, at: Index | int) -> Index:
        return Index(self.code, self.code.emit(f"fptosi double {self._load(at)} to i64"))

    def gather(self, rows: Rows, length: Index | int, at: Index | int) -> Lanes:
        """Column `at` of each lane's row, in a table whose rows are `length` long."""
        code, result = self.code, "poison"
        for lane, row in enumerate(rows):
            result = code.emit(
                f"insertelement {code.vector} {result}, double {self._load(row * length + at)}, i32 {lane}"
            )
        return Lanes(code, result)

    def scatter(self, rows: Rows, length: Index | int, at: Index | int, value: Lanes) -> None:
        code = self.code
        for lane, row in enumerate(rows):
            address = code.emit(f"getelementptr double, ptr {self.ref}, i64 {row * length + at}")
            number = code.emit(f"extractelement {code.typed(value)}, i32 {lane}")
            code.lines.append(f"store double {number}, ptr {address}")


Rows = Sequence[Index]


class Code:
    """A module being written. Its entry point takes `buffers`, then `counts`."""

    def __init__(self, width: int, buffers: int, counts: int) -> None:
        self.width, self.vector = width, f"<{width} x double>"
        self.buffers = [Buffer(self, f"%buffer{i}") for i in range(buffers)]
        self.counts = [Index(self, f"%count{i}") for i in range(counts)]
        self.lines: list[str] = []
        self.workspace = 0  # in vectors
        self._entry: list[str] = []
        self._globals: dict[str, None] = {}
        self._names = 0

    def _name(self, prefix: str) -> str:
        self._names += 1
        return f"{prefix}{self._names}"

    def emit(self, instruction: str) -> str:
        name = self._name("%v")
        self.lines.append(f"{name} = {instruction}")
        return name

    def lanes(self, instruction: str) -> Lanes:
        return Lanes(self, self.emit(instruction))

    def number(self, value: Lanes | float) -> Lanes:
        if isinstance(value, Lanes):
            return value
        return Lanes(self, f"splat (double 0x{struct.pack('>d', value).hex()})")

    def typed(self, value: Lanes | float) -> str:
        return f"{self.vector} {self.number(value).ref}"

    def intrinsic(self, name: str, *args: Lanes) -> Lanes:
        function = f"{self.vector} @llvm.{name}.v{self.width}f64"
        self._globals[f"declare {function}({', '.join([self.vector] * len(args))})"] = None
        return self.lanes(f"call {function}({', '.join(map(self.typed, args))})")

    def array(self, size: int) -> Array:
        name = self._name("%a")
        if size <= SHORT:
            self._entry.append(f"{name} = alloca [{max(size, 1)} x {self.vector}], align 64")
        else:  # A thread's stack may be as small as half a megabyte.
            self._entry.append(f"{name} = getelementptr {self.vector}, ptr %work, i64 {self.workspace}")
            self.workspace += size
        return Array(self, name, size)

    def table(self, numbers: Floats) -> Buffer:
        """Constants that are part of the code."""
        name, data = self._name("@table"), numbers.astype("=f8").tobytes()
        escaped = "\\" + data.hex("\\")
        self._globals[f'{name} = private constant [{len(data)} x i8] c"{escaped}", align 8'] = None
        return Buffer(self, name)

    @contextmanager
    def _loop(self, test: Callable[[], str]) -> Iterator[None]:
        head, body, end = (self._name("block") for _ in range(3))
        self.lines += [f"br label %{head}", f"{head}:"]
        going = test()
        self.lines += [f"br i1 {going}, label %{body}, label %{end}", f"{body}:"]
        yield
        self.lines += [f"br label %{head}", f"{end}:"]

    @contextmanager
    def while_any(self, test: Callable[[], Mask], most: int | None = None) -> Iterator[None]:
        """Repeat the block for as long as the test holds in some lane, but no more often than `most`."""
        counter = self._name("%i")
        if most:
            self._entry.append(f"{counter} = alloca i64")
            self.lines.append(f"store i64 0, ptr {counter}")

        def in_some_lane() -> str:
            bits = self.emit(f"bitcast <{self.width} x i1> {test().bits()} to i{self.width}")
            going = self.emit(f"icmp ne i{self.width} {bits}, 0")
            if not most:
                return going
            count = Index(self, self.emit(f"load i64, ptr {counter}")) + 1
            self.lines.append(f"store i64 {count}, ptr {counter}")
            return self.emit(f"and i1 {going}, {self.emit(f'icmp sle i64 {count}, {most}')}")

        with self._loop(in_some_lane):
            yield

    def range(self, count: Index | int, step: int = 1) -> Iterator[Index]:
        """A loop in the machine code: the body of `for i in code.range(n)` is written once."""
        counter = self._name("%i")
        self._entry.append(f"{counter} = alloca i64")
        self.lines.append(f"store i64 0, ptr {counter}")
        with self._loop(lambda: self.emit(f"icmp slt i64 {self.emit(f'load i64, ptr {counter}')}, {count}")):
            at = Index(self, self.emit(f"load i64, ptr {counter}"))
            yield at
            self.lines.append(f"store i64 {at + step}, ptr {counter}")

    def each(self, size: int) -> Iterator[Index | int]:
        """The indices of an array: unrolled if it is short, a loop if not."""
        yield from range(size) if size <= SHORT else self.range(size)

    def batches(self, count: Index) -> Iterator[Rows]:
        """Loop over `count` rows, a vector at a time. Lanes past the end repeat the last row, so need no padding."""
        self._globals["declare i64 @llvm.smin.i64(i64, i64)"] = None
        for first in self.range(count, self.width):
            last = count - 1
            calls = [f"call i64 @llvm.smin.i64(i64 {first + lane}, i64 {last})" for lane in range(self.width)]
            yield [Index(self, self.emit(call)) for call in calls]

    def routine(self, body: Callable[..., None], sizes: Sequence[int], inline: bool) -> Callable[..., None]:
        """Write `body`, which takes distinct arrays of these sizes, once. Returns what writes a call of it."""
        name, outer = self._name("@routine"), (self.lines, self._entry)
        self.lines, self._entry = [], []
        arrays = [Array(self, f"%array{i}", size) for i, size in enumerate(sizes)]
        body(*arrays)
        arguments = [f"ptr {array.ref}" for array in arrays]
        self._globals[self._function(f"internal void {name}", arguments, "alwaysinline" if inline else "noinline")] = (
            None
        )
        self.lines, self._entry = outer

        def call(*given: Array) -> None:
            self.lines.append(f"call void {name}({', '.join(['ptr %work', *(f'ptr {a.ref}' for a in given)])})")

        return call

    def _function(self, head: str, arguments: Sequence[str], attribute: str) -> str:
        # Without the two widths, LLVM would use half of an AVX-512 register.
        widths = '"min-legal-vector-width"="512" "prefer-vector-width"="512"'
        opening = f"define {head}({', '.join(['ptr %work', *arguments])}) {attribute} nounwind {widths} {{"
        return "\n".join([opening, *self._entry, *self.lines, "ret void", "}"])

    def text(self) -> str:
        arguments = [f"ptr {buffer.ref}" for buffer in self.buffers] + [f"i64 {count}" for count in self.counts]
        return "\n".join([*self._globals, self._function("void @entry", arguments, "")])
