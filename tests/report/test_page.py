import csv
import json
from html.parser import HTMLParser

from matplotlib.figure import Figure
from support import command

from episwarm.model.symbolic import latex_name
from episwarm.report.typesetting import mathml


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


def test_the_report_is_whole_and_needs_no_network(run, folder):
    page = Page((folder / "report.html").read_text(encoding="utf-8"))
    sections = [
        "Is it growing?",
        "The model",
        "The fit",
        "Convergence",
        "Thresholds",
        "Forecast",
        "Scenarios",
        "The plan",
        "Adjoint",
    ]
    assert [title for title in [*sections, *run.findings(), *run.warnings] if title not in page.text] == []
    assert len(page.addresses) >= 8
    assert all(address.startswith(("data:image/png", "#")) for address in page.addresses)
    assert "math" in page.tags
    assert not page.tags & {"script", "link", "iframe"}


def test_users_text_stays_text_in_files(folder, hostile):
    cells = [
        cell
        for path in folder.glob("*.csv")
        for row in csv.reader(path.read_text("utf-8-sig").splitlines())
        for cell in row
    ]
    assert f"'{hostile}" in cells
    assert not [cell for cell in cells if cell.startswith(("=", "@", "+"))]
    assert all(path.name.strip(".").replace("-", "").replace(".", "").isalnum() for path in folder.iterdir())


def test_users_text_stays_text_in_equations(hostile):
    page = Page(str(mathml(latex_name(f"I[{hostile}]") + r" + \text{a \textless{}b\textgreater{} c}")))
    assert page.text == f"I{hostile}+a <b> c"
    assert not page.tags & {"script", "b"}


def test_results_show_in_a_notebook(run):
    page = Page(run.fit._repr_html_())
    assert {"table", "img"} <= page.tags
    assert "script" not in page.tags
    assert all(isinstance(part.plot(), Figure) for part in (run, run.forecast, run.plan, run.simulation))


def test_a_plan_that_fails_is_said_first_and_ends_with_status_1(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")
    study = (
        'time.end = 1\nequations.x = "u"\ninitial.x = 0\ncontrols.u = { min = 0, max = 1 }\nobjective.running = "u^2"\n'
    )
    (tmp_path / "far.toml").write_text(study + 'limits.far = { final = "x", min = 5 }')
    status, out, errors = command(capsys, "run", tmp_path / "far.toml", "--out", tmp_path / "out", "--json")
    assert (status, "plan" in json.loads(out)) == (1, False)
    assert "far" in errors
    assert "No plan was found" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
