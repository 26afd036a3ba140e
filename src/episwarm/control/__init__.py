"""Optimal control: Pontryagin's conditions, the sweep, the direct solver, and the search over weights."""
