"""The reproduction numbers, R0 and Rt, from the next-generation matrix."""
