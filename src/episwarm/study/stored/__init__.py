"""A study as a saved result holds it, in each released format."""
