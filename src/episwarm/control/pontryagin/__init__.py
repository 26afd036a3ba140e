"""Pontryagin's conditions: derived for the solvers, and written out for people."""
