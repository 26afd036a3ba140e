"""One run with every part, and its saved folder, for the tests of the page."""

import numpy as np
import pandas as pd
import pytest

import episwarm


@pytest.fixture(scope="package")
def hostile():
    return r'=<script>alert(1)</script> $\frac{$ } "../x'


@pytest.fixture(scope="package")
def run(hostile):
    cases = np.random.default_rng(0).poisson(10 * np.exp(0.2 * np.arange(10)))
    tables = {
        "name": hostile,
        "time": {"unit": "day", "end": 40},
        "groups": {"names": [hostile, "_b"]},
        "flows": {"infection": "S -> I : (1 - u) * beta * S * (C @ I) / 1000", "recovery": "I -> : I / 5"},
        "initial": {"S": 995, "I": 5},
        "parameters": {"beta": {"min": 0, "max": 2}, "C": [[0.8, 0.2], [0.3, 0.7]]},
        "data": pd.DataFrame({"date": pd.date_range("2024-03-01", periods=10), hostile: cases}),
        "observe": {hostile: {"value": "sum(I)", "noise": "poisson"}},
        "controls": {"u": {"min": 0, "max": 0.5, "start": "after-data"}},
        "objective": {"running": "sum(I) + 2000 * u^2"},
        "outcomes": {"infections": {"total": "sum(infection)"}},
        "scenarios": {"masks": {"u": 0.2}},
    }
    return episwarm.run(episwarm.Study.from_dict(tables), draws=100)


@pytest.fixture(scope="package")
def folder(run, tmp_path_factory):
    return episwarm.save(run, tmp_path_factory.mktemp("results"))[0].parent
