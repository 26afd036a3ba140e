import csv
import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import command

import episwarm
from episwarm.model.symbolic import latex_name
from episwarm.report.typesetting import mathml

HOSTILE = r'=<script>alert(1)</script> $\frac{$ } "../x'


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, data):
        self.text += data.replace("\u00a0", " ")


@pytest.fixture(scope="module")
def run():
    cases = np.random.default_rng(0).poisson(10 * np.exp(0.2 * np.arange(10)))
    tables = {
        "name": HOSTILE,
        "time": {"unit": "day", "end": 30},
        "groups": {"names": [HOSTILE, "_b"]},
        "flows": {"infection": "S -> I : (1 - u) * beta * S * (C @ I) / 1000", "recovery": "I -> : I / 5"},
        "initial": {"S": 995, "I": 5},
        "parameters": {"beta": {"min": 0, "max": 2}, "C": [[0.8, 0.2], [0.3, 0.7]]},
        "data": pd.DataFrame({"date": pd.date_range("2024-03-01", periods=10), HOSTILE: cases}),
        "observe": {HOSTILE: {"value": "sum(I)", "noise": "poisson"}},
        "controls": {"u": {"min": 0, "max": 0.5, "start": "after-data"}},
        "objective": {"running": "sum(I) + 2000 * u^2"},
    }
    return episwarm.run(episwarm.Study.from_dict(tables), draws=100)


@pytest.fixture(scope="module")
def folder(run, tmp_path_factory):
    return episwarm.save(run, tmp_path_factory.mktemp("results"))[0].parent


def test_the_report_is_whole_and_needs_no_network(run, folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    sections = [
        "Is it growing?",
        "The model",
        "The fit",
        "Convergence",
        "Thresholds",
        "Forecast",
        "The plan",
        "Adjoint",
    ]
    assert [title for title in [*sections, *run.findings(), *run.warnings] if title not in page.text] == []
    assert len(page.addresses) >= 8
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    assert "math" in page.tags
    assert not page.tags & {"script", "link", "iframe"}


def test_users_text_stays_text_in_files(folder):
    cells = [
        cell
        for path in folder.glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert f"'{HOSTILE}" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert all(path.name.strip(".").replace("-", "").replace(".", "").isalnum() for path in folder.iterdir())


def test_users_text_stays_text_in_equations():
    page = Page(str(mathml(latex_name(f"I[{HOSTILE}]") + r" + \text{a \textless{}b\textgreater{} c}")))
    assert page.text == f"I{HOSTILE}+a <b> c"
    assert not page.tags & {"script", "b"}


def test_results_show_in_a_notebook(run):
    page = Page(run.fit._repr_html_())
    assert {"table", "img"} <= page.tags
    assert "script" not in page.tags
    assert all(isinstance(part.plot(), Figure) for part in (run, run.forecast, run.plan, run.simulation))


def test_a_plan_that_fails_is_said_first_and_ends_with_status_1(tmp_path, capsys):
    study = (
        'time.end = 1\nequations.x = "u"\ninitial.x = 0\ncontrols.u = { min = 0, max = 1 }\nobjective.running = "u^2"\n'
    )
    (tmp_path / "far.toml").write_text(study + 'limits.far = { final = "x", min = 5 }')
    status, out, errors = command(capsys, "run", tmp_path / "far.toml", "--out", tmp_path / "out", "--json")
    assert (status, "plan" in json.loads(out)) == (1, False)
    assert "far" in errors
    assert "No plan was found" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
