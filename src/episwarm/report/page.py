"""The report, and a result in a notebook. Jinja escapes every value that is not `Markup`."""

from __future__ import annotations

import json
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import PurePath
from typing import TYPE_CHECKING

from episwarm.errors import InputError
from episwarm.report.formula_width import with_widths
from episwarm.report.model_notes import beyond_the_equations
from episwarm.report.pictures import Picture
from episwarm.report.plots import plot, rendered
from episwarm.results import Result, cell
from episwarm.results.wording import day
from episwarm.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

    from episwarm.workflows.run import Run

_LIBRARIES = ("numpy", "scipy", "llvmlite", "emcee")
_LONGEST_CAVEAT = 240  # characters
QUESTIONS = {
    "growth": "Is it growing?",
    "peak": "When is the peak, and how high?",
    "scenarios": "What if?",
    "plan": "What is the plan?",
    "averted": "What does it avert?",
    "certainty": "How sure are we?",
}


@cache
def _templates() -> Environment:
    import jinja2

    loader = jinja2.PackageLoader("episwarm.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    templates.filters.update(cell=cell, day=day)
    return templates


def notebook_html(result: Result) -> str:
    try:
        figure = plot(result)
        picture = Picture("main", str(figure.get_label()), rendered(figure, "png", dpi=130))
    except InputError:  # It has nothing to plot.
        picture = None
    return _templates().get_template("notebook.html").render(result=result, picture=picture)


def report_html(run: Run, pictures: Mapping[Result, list[Picture]]) -> str:
    """`pictures` holds the figures of the run and of each of its parts."""
    from markupsafe import Markup, escape

    from episwarm.report.typesetting import mathml, model_equations

    study, snapshot = run.study, run.study.snapshot()
    page = _templates().get_template("report.html")
    text = page.render(
        run=run,
        pictures=pictures,
        questions=QUESTIONS,
        caveats=[_in_brief(warning) for warning in run.caveats()],
        mathml=lambda latex: Markup(with_widths(mathml(latex))),
        equations=list(model_equations(study)),
        notes=beyond_the_equations(study),
        source=study.document.text or json.dumps(snapshot["tables"], indent=1, ensure_ascii=False),
        file=PurePath(study.document.origin).name if study.document.text else None,
        versions={"episwarm": __version__, "Python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    )
    # A report is handed on, so it names the study's file and not the folders above it.
    origin = study.document.origin
    return text.replace(escape(origin), escape(PurePath(origin).name))


def _in_brief(warning: str) -> str:
    """As many whole sentences as the first screen has room for, and at least one."""
    ends = [found.end() for found in re.finditer(r"\.(?= [A-Z])|$", warning)]
    return warning[: max(end for end in ends if end <= max(_LONGEST_CAVEAT, ends[0]))]
