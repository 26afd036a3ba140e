"""Test episwarm against the lowest version that pyproject.toml allows of each dependency.

    python scripts/lowest_versions.py [--venv DIR] [TEST ...]

Run it with the lowest Python that the project allows: old releases have no wheels for new Pythons.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).parents[1]
NOT_FOR_USERS = ("bench", "dev")
TEST_TOOLS = ("hypothesis", "jsonschema", "odfpy", "openpyxl", "pytest", "xlwt")
# Between them, these call every dependency.
TESTS = (
    "tests/analysis/sensitivity",
    "tests/cli",
    "tests/control/pontryagin",
    "tests/control/shooting",
    "tests/data/formats",
    "tests/data/test_languages.py",
    "tests/data/time",
    "tests/executor",
    "tests/kernel/hybrid",
    "tests/kernel/codegen/test_machine.py",
    "tests/kernel/ode/test_sparse_lu.py",
    "tests/optimizers/test_catalogue.py",
    "tests/released/test_format_1.py",
    "tests/report/test_inference_data.py",
    "tests/report/test_page.py",
    "tests/results",
    "tests/standards",
    "tests/study/schema/test_json_schema.py",
    "tests/study/test_study.py",
    "tests/test_examples.py",
    "tests/test_folder.py",
    "tests/workflows/test_convert.py",
)


def lowest(project: dict) -> list[str]:
    """Each requirement of the product and of its users' extras, pinned to its lower bound."""
    extras = [lines for name, lines in project["optional-dependencies"].items() if name not in NOT_FOR_USERS]
    pins = []
    for line in (line for lines in (project["dependencies"], *extras) for line in lines):
        if line.startswith(f"{project['name']}["):
            continue
        if not (found := re.fullmatch(r"([\w.-]+(?:\[.*\])?)[^;]*?[>=~]=\s*([\w.]+)[^;]*(;.*)?", line)):
            sys.exit(f"pyproject.toml gives no lowest version for {line}.")
        pins.append(f"{found[1]}=={found[2]}{found[3] or ''}")
    return sorted(set(pins))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--venv", type=Path, help="keep the environment here, and use it again")
    parser.add_argument("tests", nargs="*", default=TESTS, metavar="TEST")
    asked = parser.parse_args()
    pins = lowest(tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"])
    print(*pins, flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (asked.venv or Path(scratch)).absolute()
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not python.exists():
            venv.create(folder, with_pip=True)
        install = [python, "-m", "pip", "install", "-q", "--no-compile", "--prefer-binary", *pins, *TEST_TOOLS]
        if failed := subprocess.call([*install, "-e", ROOT]):
            return failed
        # Old releases call what newer ones of their own dependencies deprecate.
        return subprocess.call([python, "-m", "pytest", "-q", "--disable-warnings", *asked.tests], cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
