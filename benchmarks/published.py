"""The published files that some benchmarks read."""

import os
from pathlib import Path


def standards_folder():
    """The folder of SBML and PEtab files that STANDARDS names. They are not ours to ship."""
    if not os.environ.get("STANDARDS"):
        print("Set STANDARDS=FOLDER for the rows that need SBML and PEtab files: see docs/performance.md.")
        return None
    return Path(os.environ["STANDARDS"])


def benchmark_problem(folder, name):
    """The YAML of a problem in the collection Benchmark-Models-PEtab, by its first author; None if it is absent."""
    for problem in sorted(folder.glob(f"benchmarks/{name}_*")):
        return next(path for path in (problem / f"{problem.name}.yaml", problem / "problem.yaml") if path.exists())
    return None
