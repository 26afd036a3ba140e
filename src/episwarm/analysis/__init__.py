"""What a model implies at given parameter values: R0, equilibria, stability and the effective reproduction number."""
