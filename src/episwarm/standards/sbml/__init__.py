"""SBML: one model, read and written with libsbml."""
