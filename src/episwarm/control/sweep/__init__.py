"""The forward-backward sweep: Pontryagin's conditions solved in the kernel, for problems without limits."""
