"""How data scatter around the model: one file a noise model, each with its `NOISE`."""

from importlib import import_module

from episwarm.noise.interface import Noise

NAMES = ("least-squares", "absolute", "normal", "lognormal", "laplace", "log-laplace", "poisson", "negbin", "binomial")
NOISES: dict[str, Noise] = {name: import_module(f"{__name__}.{name.replace('-', '_')}").NOISE for name in NAMES}

__all__ = ["NAMES", "NOISES", "Noise"]
