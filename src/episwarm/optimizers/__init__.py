"""Bounded minimisation of functions that score many points in one call. Knows arrays and bounds only."""

from episwarm.optimizers.catalogue import OPTIMIZERS, check_settings
from episwarm.optimizers.descent import descend
from episwarm.optimizers.driver import minimize, search
from episwarm.optimizers.problem import Local, Minimum, Problem

__all__ = ["OPTIMIZERS", "Local", "Minimum", "Problem", "check_settings", "descend", "minimize", "search"]
