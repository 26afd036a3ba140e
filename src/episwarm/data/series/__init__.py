"""The chosen rows of a table, as a series in time or as constants."""
