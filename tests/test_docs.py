"""The manual's examples run and give the numbers that it prints in bold, and what it names exists."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from support import command

import episwarm
from episwarm.study.document import Document
from episwarm.study.schema.spec import validate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
GUIDES = [f"docs/guides/{page.name}" for page in PAGES if page.parent.name == "guides"]
SELF_CONTAINED = ["README.md", *GUIDES, "docs/reference/fitting.md", "docs/reference/python.md"]
BLOCK = re.compile(r"(?:`(?P<file>[^`\n]+)`:\n\n)?^```(?P<kind>\w*)\n(?P<text>.*?)^```", re.DOTALL | re.MULTILINE)


BOLD_NUMBER = re.compile(r"\*\*(\d+(?:\.(\d+))?)\*\*")
HELP = {}


@pytest.fixture
def cheaply(monkeypatch):
    """Figures are built but saved blank, and no worker starts. Both have their own tests."""
    save = Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda _, *where, **how: save(Figure((0.1, 0.1)), *where, **how))
    monkeypatch.setenv("EPISWARM_THREADS", "1")


def command_lines(text):
    lines = text.replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("episwarm ")]


@pytest.mark.parametrize("page", SELF_CONTAINED)
def test_a_page_can_be_followed(page, tmp_path, monkeypatch, capsys, cheaply):
    monkeypatch.chdir(tmp_path)
    text, names, printed = (ROOT / page).read_text(encoding="utf-8"), {}, []
    for block in BLOCK.finditer(text):
        if block["kind"] in ("toml", "csv") and block["file"]:
            Path(block["file"]).write_text(block["text"], encoding="utf-8")
        elif block["kind"] == "python":
            exec(block["text"], names)
            printed.append(capsys.readouterr().out)
        for line in command_lines(block["text"]) if block["kind"] == "sh" else ():
            status, output, errors = command(capsys, *line)
            assert status == 0, (line, errors)
            printed.append(output)
    assert printed
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", "".join(printed))]
    for number, decimals in BOLD_NUMBER.findall(text) if page in GUIDES else ():
        assert any(abs(float(number) - found) <= 0.6 * 10 ** -len(decimals) for found in numbers), number


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_keys_flags_and_links_exist(page, capsys):
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        if block["kind"] == "toml":
            validate(Document(tomllib.loads(block["text"]), page.name))
        for name, *words in command_lines(block["text"]):
            if name not in HELP:
                HELP[name] = command(capsys, name, "--help")[1]
            known = re.findall(r"--[\w-]+", HELP[name])
            assert {word for word in words if word.startswith("--")} <= set(known)
    for target, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE) if anchor else []
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_loads_and_is_documented():
    text = (ROOT / "docs" / "reference" / "python.md").read_text(encoding="utf-8")
    for name in episwarm.__all__:
        assert getattr(episwarm, name) is not None
        assert name == "__version__" or re.search(rf"`{name}\b", text), name
