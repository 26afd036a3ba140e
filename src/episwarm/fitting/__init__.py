"""Estimates from data: objectives, the particle filter, intervals and comparisons."""
