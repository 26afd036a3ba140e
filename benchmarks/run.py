"""Run the benchmarks named (by default all), each in a process of its own: make bench ONLY="scoring fitting" """

import platform
import subprocess
import sys
from pathlib import Path

from episwarm.kernel.codegen.machine import host
from episwarm.kernel.threads import cores

ALL = (
    "scoring",
    "fitting",
    "control",
    "plans",
    "scaling",
    "regions",
    "intervals",
    "short_series",
    "filter",
    "reading",
    "analysis",
    "search",
    "standards",
    "stiff",
    "hard_search",
)

print(f"{host().cpu}, {host().lanes} lanes, {cores()} cores, Python {platform.python_version()}")
for name in sys.argv[1:] or ALL:
    print(f"\n## {name}", flush=True)
    subprocess.run([sys.executable, Path(__file__).with_name(f"{name}.py")], check=True)
