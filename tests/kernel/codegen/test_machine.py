"""The kernel compiles for other systems. Nothing here runs that code."""

import re

import llvmlite.binding as llvm
import pytest

from episwarm.kernel.codegen.lanes import SHORT, Code
from episwarm.kernel.codegen.machine import Target, optimised
from episwarm.kernel.hybrid.system import hybrid
from episwarm.kernel.ode import integrator
from episwarm.kernel.ode.methods import DORMAND_PRINCE, RODAS
from episwarm.model.graph import symbol
from episwarm.model.parser import parse
from episwarm.model.system import System

# On Windows, llvmlite asks for ELF objects.
TARGETS = {
    "x86_64-pc-windows-msvc-elf": Target(16, "skylake-avx512"),
    "aarch64-pc-windows-msvc-elf": Target(4),
    "x86_64-apple-macosx": Target(8, "haswell"),
    "arm64-apple-macosx": Target(4, "apple-m1"),
    "aarch64-unknown-linux-gnu": Target(4, "neoverse-n1"),
}
# What every C library has, and so what the process can be trusted to hold.
C_LIBRARY = {"sin", "cos", "tanh", "atan", "pow", "exp", "log", "floor", "ceil", "fmod", "memcpy", "memset", "bzero"}


def assembly(code, triple):
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    context = llvm.create_context()
    module, machine = optimised(code, TARGETS[triple], triple, context)
    with module:
        return machine.emit_assembly(module)


@pytest.mark.parametrize(("triple", "method"), [*((t, DORMAND_PRINCE) for t in TARGETS), ("arm64-apple-macosx", RODAS)])
def test_an_integrator_compiles_and_calls_only_the_c_library(triple, method, monkeypatch):
    rates = "-b * (1 + sin(t)) * S * I^1.1", "b * S * exp(-I) - sqrt(I) * log(1 + S)"
    model = System(("S", "I"), tuple(map(parse, rates)), (parse("1"),) * 2, ("b",), outputs=(symbol("I"),))
    monkeypatch.setattr(integrator, "Compiled", lambda code, target: code)
    text = assembly(integrator.compile_integrator.__wrapped__(hybrid(model, {}), method, TARGETS[triple]), triple)
    assert re.search(r"^_?entry:", text, re.MULTILINE)
    called = set(re.findall(r"(?:\bcallq?\s+|\bbl\s+|movabsq\s+\$|:abs_g0_nc:)_*([a-z]\w*)", text))
    assert {name for name in called if not name.startswith(("routine", "table"))} <= C_LIBRARY | {"chkstk"}
    assert re.search(r"\b_?sin\b", text)


@pytest.mark.parametrize("triple", [triple for triple in TARGETS if "windows" in triple])
def test_a_frame_of_several_pages_is_probed_on_windows(triple):
    code = Code(TARGETS[triple].lanes, buffers=1, counts=1)
    [buffer], [at] = code.buffers, code.counts
    for _ in range(30):
        array = code.array(SHORT)
        array[at] = buffer[at]
        buffer.scatter([at] * code.width, 1, 0, array[at + 1])
    assert "__chkstk" in assembly(code, triple)
