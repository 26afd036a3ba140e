"""Expressions to vector machine code, by way of LLVM."""
