"""Turn written code into a function that can be called, for this processor."""

import ctypes
import sys
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import llvmlite.binding as llvm
import numpy as np

from episwarm.arrays import Floats
from episwarm.kernel.codegen.lanes import Code

_compiling = threading.Lock()


@dataclass(frozen=True)
class Target:
    """What to compile for. `lanes` is a power of two; empty `features` and the cpu "generic" run anywhere."""

    lanes: int
    cpu: str = "generic"
    features: str = ""


@cache
def host() -> Target:
    """This processor, with lanes enough for two registers: independent chains hide the latency of each operation."""
    try:
        features = llvm.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on some ARM systems.
        return Target(4)
    lanes = 16 if features.get("avx512f") else 8 if features.get("avx") else 4
    return Target(lanes, llvm.get_host_cpu_name(), features.flatten())


class Compiled:
    """Machine code. It releases the GIL and keeps no state, so threads may share it. It is freed with this object."""

    def __init__(self, code: Code, target: Target) -> None:
        self._workspace = code.workspace * code.width
        self._arity = len(code.buffers), len(code.counts)
        with _compiling:
            _prepare_llvm()
            # The global context never forgets a constant, so each module gets its own.
            self._context = llvm.create_context()
            module, machine = optimised(code, target, llvm.get_process_triple(), self._context)
            self._engine = llvm.create_mcjit_compiler(module, machine)
            self._engine.finalize_object()
            pointers, counts = [ctypes.c_void_p] * (1 + len(code.buffers)), [ctypes.c_int64] * len(code.counts)
            self._entry = ctypes.CFUNCTYPE(None, *pointers, *counts)(self._engine.get_function_address("entry"))

    def __call__(self, buffers: Sequence[Floats], counts: Sequence[int]) -> None:
        """Run the code. The caller answers for the buffers' shapes; their type and layout are checked here."""
        if (len(buffers), len(counts)) != self._arity:
            raise TypeError("the machine code takes other arguments")
        for buffer in buffers:
            if buffer.dtype != np.float64 or not (buffer.flags.c_contiguous and buffer.flags.aligned):
                raise TypeError("the machine code takes contiguous float64 arrays")
        work = np.empty(self._workspace + 8)
        self._entry((work.ctypes.data + 63) & ~63, *(buffer.ctypes.data for buffer in buffers), *counts)

    def __del__(self) -> None:
        # The engine owns the module, which must go before its context.
        if hasattr(self, "_engine"):
            self._engine.close()


def optimised(
    code: Code, target: Target, triple: str, context: llvm.ContextRef
) -> tuple[llvm.ModuleRef, llvm.TargetMachine]:
    """The code, ready for the machine that turns it into instructions. `triple` names the processor and system."""
    machine = llvm.Target.from_triple(triple).create_target_machine(
        cpu=target.cpu, features=target.features, opt=2, jit=True
    )
    module = llvm.parse_assembly(code.text(), context)
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    _passes().run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=0)))
    return module, machine


@cache
def _prepare_llvm() -> None:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if sys.platform == "win32":
        # Windows grows a stack a page at a time, so a function with a larger frame first calls this to touch each page.
        llvm.add_symbol("__chkstk", ctypes.cast(ctypes.WinDLL("ntdll")["__chkstk"], ctypes.c_void_p).value)


@cache
def _passes() -> llvm.ModulePassManager:
    """The code is already vector code with its invariants hoisted: it needs only inlining and registers.

    One list serves every module, since llvmlite never frees one.
    """
    passes = llvm.create_new_module_pass_manager()
    passes.add_always_inliner_pass()
    passes.add_sroa_pass()
    passes.add_simplify_cfg_pass()
    return passes


def aligned(rows: int, lanes: int) -> Floats:
    """Zeros that the machine code can take as an array of lanes."""
    raw = np.zeros(rows * lanes + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + rows * lanes].reshape(rows, lanes)
