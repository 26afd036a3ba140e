"""Solve a study at the values that it gives, or run it many times."""

from episwarm.workflows.simulate.result import Simulation
from episwarm.workflows.simulate.simulate import simulate

__all__ = ["Simulation", "simulate"]
