"""Optimal control: Pontryagin's conditions, a folder for each solver, and the search over weights."""
