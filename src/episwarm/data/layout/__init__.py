"""A grid of cells to a table with a header."""
