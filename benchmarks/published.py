"""The published files that some benchmarks read."""

import os
from pathlib import Path


def standards_folder():
    """The folder of SBML and PEtab files that STANDARDS names. They are not ours to ship."""
    if not os.environ.get("STANDARDS"):
        print("Set STANDARDS=FOLDER for the rows that need SBML and PEtab files: see docs/performance.md.")
        return None
    return Path(os.environ["STANDARDS"])
