"""Bytes to a grid of cells: one file a format."""
