"""The same problem solved by SciPy, with no machine code."""
