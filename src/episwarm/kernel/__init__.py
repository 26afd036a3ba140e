"""Symbols to vector machine code, and the integrators: one candidate in each SIMD lane."""
