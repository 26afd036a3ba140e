"""SBML models and PEtab problems, to and from the tables of a study.

A file is read into a `Network`, which keeps SBML's meanings; `lowering` makes that a `Draft` in a study's own terms,
whose expressions are last of all written as text.
"""
