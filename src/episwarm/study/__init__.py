"""The study file: its schema, and the binding of a model to its data."""

from episwarm.study.study import Study, load

__all__ = ["Study", "load"]
