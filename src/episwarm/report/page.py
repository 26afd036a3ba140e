"""The report, and a result in a notebook. Jinja escapes every value that is not `Markup`."""

from __future__ import annotations

import base64
import json
import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import PurePath
from typing import TYPE_CHECKING

from episwarm.report.plots import plot, rendered
from episwarm.results import Result, cell
from episwarm.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

    from episwarm.workflows.run import Run

_LIBRARIES = ("numpy", "scipy", "llvmlite", "emcee", "casadi")


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    png: bytes

    @property
    def address(self) -> str:
        return f"data:image/png;base64,{base64.b64encode(self.png).decode()}"


@cache
def _templates() -> Environment:
    import jinja2

    loader = jinja2.PackageLoader("episwarm.report")
    templates = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    templates.filters["cell"] = cell
    return templates


def notebook_html(result: Result) -> str:
    figure = plot(result)
    picture = Picture("main", str(figure.get_label()), rendered(figure, "png", dpi=130))
    return _templates().get_template("notebook.html").render(result=result, picture=picture)


def report_html(run: Run, pictures: Mapping[str, list[Picture]]) -> str:
    """`pictures` holds the figures of each part of the run, by its kind."""
    from episwarm.report.typesetting import mathml, model_equations

    study, snapshot = run.study, run.study.snapshot()
    page = _templates().get_template("report.html")
    return page.render(
        run=run,
        pictures=pictures,
        mathml=mathml,
        equations=list(model_equations(study)),
        source=study.document.text or json.dumps(snapshot["tables"], indent=1, ensure_ascii=False),
        file=PurePath(study.document.origin).name if study.document.text else None,
        versions={"episwarm": __version__, "Python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
    )
