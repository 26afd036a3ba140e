"""The integrators, written as code on lanes."""
