"""The kernel as most laptops run it: with AVX2, and nothing wider."""

from contextlib import contextmanager
from unittest.mock import patch

from episwarm.kernel.codegen.machine import Target, host


def instruction_sets():
    """This processor's own and, if it is wider than that, AVX2."""
    widest = {16: "AVX-512", 8: "AVX2"}.get(host().lanes, "128 bits")
    return {widest: host()} | ({"AVX2": Target(8, "x86-64-v3")} if host().lanes > 8 else {})


@contextmanager
def compiled_for(target):
    """Solvers that are made in the block use this target."""
    with patch("episwarm.kernel.solver.host", lambda: target):
        yield
