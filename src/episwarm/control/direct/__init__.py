"""The direct solver: the problem as a nonlinear programme, for problems with limits."""
