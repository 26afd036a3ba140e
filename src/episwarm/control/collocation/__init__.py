"""Collocation by IPOPT: the states are unknowns too. It serves where shooting fails, as on stiff or unstable models."""
