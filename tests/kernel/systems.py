"""Small systems from text, and both solvers side by side."""

from dataclasses import replace

import numpy as np

from episwarm.kernel.reference.solver import solve_with_scipy
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol
from episwarm.model.parser import parse
from episwarm.model.system import Event, System


def parsed(*texts):
    return tuple(parse(str(text)) for text in texts)


def system(rates, initial, inputs=(), **more):
    made = System(tuple(rates), parsed(*rates.values()), parsed(*initial), tuple(inputs), **more)
    return replace(made, outputs=made.outputs or tuple(map(symbol, rates)))


def event(sets, at=(), every=None, when=None, at_start=False):
    every, when = (text and parse(str(text)) for text in (every, when))
    return Event("e", tuple(sets), parsed(*sets.values()), parsed(*at), every, when, at_start)


def both(model, times, **values):
    times = np.array(times, dtype=float)
    return solve_one(model, times, values), solve_with_scipy(model, times, values).values
