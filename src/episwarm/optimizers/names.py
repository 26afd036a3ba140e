"""The optimizers. Each after `auto` is a file here with its `SWARM`. `--help` reads this, so it imports nothing."""

OPTIMIZERS = ("auto", "bee-colony", "particle-swarm", "sparrow", "firefly", "differential-evolution", "cma-es")
