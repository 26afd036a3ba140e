"""What programs can rely on, as plain data. To record a release, run this file with that release installed."""

import contextlib
import inspect
import io
import json
import re
import sys
import tempfile
from pathlib import Path

import pandas as pd

import episwarm
from episwarm.cli import main

# Each gives JSON. {NAME} is the path of that bundled study, and {NAME-data} that of its data.
CALLS = [
    "example",
    "example sir --out {scratch}",
    "data {seir-data}",
    "simulate {seir} --set R0=2 --set seeds=20 --set reported=0.3 --set size=20",
    "fit {sir}",
    "fit {sir} --uncertainty wald",
    "fit {sir} --uncertainty mcmc --draws 100",
    "analyze {sir}",
    "forecast {seir} --uncertainty wald",
    "forecast {seir} --uncertainty wald --backtest 1",
    "control {flu-control}",
    "control {flu-control} --conditions",
    "control {hospital-beds} --uncertainty wald --draws 100",
    "tune {flu-target}",
    "frontier {flu-target} --points 3",
    "compare {sir} {sir}",
    "compare {sir} --optimizer firefly --repeats 2 --budget 1000",
    "batch {sir} --data {regions} --by region",
    "run {sir} --uncertainty wald",
    "reproduce 5",
]
# The members of each class that the manual names.
MEMBERS = {
    "Study": "from_dict with_values name warnings",
    "Fit": "parameters derived loss metrics at_bound unidentified intervals standard_errors posterior_mean draws "
    "evaluations restarts agreed history warnings interrupted to_dict to_frame plot",
}


def printed(*words):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main(list(words))
    return out.getvalue()


def signature(function):
    """[name, its position (None if it is given by keyword only), its default] for each argument."""
    return [
        [p.name, None if p.kind >= p.KEYWORD_ONLY else i, "required" if p.default is p.empty else repr(p.default)]
        for i, p in enumerate(inspect.signature(function).parameters.values())
    ]


def named(path):
    found = episwarm
    for name in path.split("."):
        found = getattr(found, name, None) or found.__dataclass_fields__[name]
    return found


def names():
    paths = [*episwarm.__all__, *(f"{owner}.{name}" for owner, words in MEMBERS.items() for name in words.split())]
    return {path: signature(named(path)) if inspect.isfunction(named(path)) else None for path in paths}


def commands():
    return re.findall(r"^  ([a-z]+) ", printed("--help").partition("Commands:")[2], re.MULTILINE)


def flags(command):
    return sorted(set(re.findall(r"^  (--[\w-]+)", printed(command, "--help"), re.MULTILINE)))


def field_paths(value, above=""):
    if isinstance(value, list):
        return set().union(*(field_paths(item, f"{above}[]") for item in value if isinstance(item, dict)))
    if not isinstance(value, dict):
        return set()
    return {path for key, item in value.items() for path in (f"{above}.{key}", *field_paths(item, f"{above}.{key}"))}


def fields(call):
    with tempfile.TemporaryDirectory() as scratch:
        places = {name: episwarm.example(name) for name in episwarm.examples()}
        places |= {f"{name}-data": next(path.parent.glob("*.csv"), None) for name, path in places.items()}
        places |= {"scratch": scratch, "regions": Path(scratch, "regions.csv")}
        counts = pd.read_csv(places["sir-data"], comment="#")
        pd.concat([counts.assign(region=name) for name in ("north", "south")]).to_csv(places["regions"], index=False)
        return sorted(field_paths(json.loads(printed(*(word.format_map(places) for word in call.split()), "--json"))))


if __name__ == "__main__":
    surface = {
        "names": names(),
        "flags": {command: flags(command) for command in commands()},
        "fields": {call: fields(call) for call in CALLS},
    }
    Path(sys.argv[1]).write_text(json.dumps(surface, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
