"""PEtab: a model with its experiments, measurements and the parameters to estimate."""
