"""The result of `reproduce`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from episwarm.papers.charts import Chart
from episwarm.results import Result, Table, table_of


@dataclass(frozen=True)
class Paper:
    number: int
    name: str
    authors: str
    title: str

    @property
    def first_author(self) -> str:
        return self.authors.split()[0].rstrip(",")


PAPERS = (
    Paper(
        1,
        "bee-colony-fit",
        "Nirmalasari, Suryanto and Anam",
        "The Artificial Bee Colony (ABC) Algorithm for Estimating Parameter of Epidemic Influenza Model",
    ),
    Paper(
        2,
        "bee-colony-control",
        "Rahmalia and Herlambang",
        "Weight Optimization of Optimal Control Influenza Model Using Artificial Bee Colony",
    ),
    Paper(3, "sparrow", "Yang, Sun, He, Li and Sun", "SEIARN Parameter Adaptive Model based on SSA"),
    Paper(
        4,
        "particle-swarm",
        "Putra, Mu'tamar and Zulkarnain",
        "Estimation of Parameters in the SIR Epidemic Model Using Particle Swarm Optimization",
    ),
    Paper(
        5,
        "firefly",
        "Rahmalia, Herlambang, Rohmah and Muhith",
        "Weights optimization using Firefly Algorithm on optimal control of zika disease from dengue symptoms by "
        "vaccination",
    ),
)


class Pair(NamedTuple):
    """One figure, or one claim (true or false). `published` is None where the paper has none."""

    quantity: str
    published: float | bool | None
    ours: float | bool


@dataclass(frozen=True, eq=False)
class Experiment:
    """What one paper's rerun gave. `tables` hold whatever does not come in pairs.

    `tabled_pairs` are too many to print one a line, so one of the tables shows them. They are saved with the others.
    """

    findings: Sequence[str]
    pairs: Sequence[Pair]
    charts: Sequence[Chart]
    tables: Sequence[Table] = ()
    warnings: Sequence[str] = ()
    tabled_pairs: Sequence[Pair] = ()

    def comparison(self) -> list[dict[str, Any]]:
        return [pair._asdict() for pair in (*self.pairs, *self.tabled_pairs)]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Reproduction(Result):
    """The published figures beside ours, for each paper that was rerun."""

    kind = "reproduce"
    seed: int
    experiments: Mapping[Paper, Experiment]

    def fields(self) -> dict[str, Any]:
        papers = [
            {"number": paper.number, "name": paper.name, "authors": paper.authors, "title": paper.title}
            | {"findings": found.findings, "comparison": found.comparison()}
            for paper, found in self.experiments.items()
        ]
        return {"seed": self.seed, "papers": papers}

    def findings(self) -> list[str]:
        return [
            sentence
            for paper, found in self.experiments.items()
            for sentence in (f'Paper {paper.number}: {paper.authors}, "{paper.title}".', *found.findings)
        ]

    def tables(self) -> list[Table]:
        together, apart = [], []
        for paper, found in self.experiments.items():
            rows = [pair._asdict() for pair in found.pairs]
            together += [{"paper": paper.name} | row for row in found.comparison()]
            apart += [
                replace(table, name=f"{paper.name}-{table.name}", title=f"Paper {paper.number}: {table.title}")
                for table in (table_of("comparison", "published figures and ours", rows), *found.tables)
            ]
        return [table_of("comparison", "Published figures and ours", together, shown=False), *apart]
