"""One study for many regions: parameters are shared, unless they are `per_region`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, listed
from episwarm.model import graph
from episwarm.model.graph import Expr, const, names_in, symbol
from episwarm.model.groups import in_group
from episwarm.study.clock import Clock
from episwarm.study.data.observations import Observation
from episwarm.study.data.regions import read_regions
from episwarm.study.document import Document
from episwarm.study.dynamics.ranges import Range
from episwarm.study.opening import StudyOrPath, as_study, open_document
from episwarm.study.study import Study, read, restore


@dataclass(frozen=True, eq=False)
class Region:
    """A study of one place, and where it stands in a panel."""

    name: str | None  # None for a study that is no part of a panel
    study: Study
    columns: list[int]  # of its parameters among the panel's
    rows: slice  # of its observations among the panel's

    def label(self, name: str) -> str:
        return name if self.name is None else in_group(name, self.name)


@dataclass(frozen=True, eq=False, repr=False)
class Panel(Study):
    """Its parameters, derived quantities and observations are those of all regions. It has no one model to run."""

    by: str
    regions: tuple[Region, ...]
    left_out: tuple[str, ...]  # why some regions are not among them

    def all_values(self, estimates: Mapping[str, float] | None = None) -> dict[str, float]:
        raise InputError(
            f"This holds every value of '{self.by}', and only fit and forecast take many regions. For one region, "
            f'add where = {{ {self.by} = "..." }} to [data]; in Python, use fit.region(name).'
        )

    @property
    def known(self) -> dict[str, float]:
        first, *others = (region.study.known for region in self.regions)
        return {name: value for name, value in first.items() if all(other.get(name) == value for other in others)}

    def with_values(self, values: Mapping[str, float]) -> "Panel":
        own = values_by_region(self, values)
        studies = {str(region.name): region.study.with_values(own[region.name]) for region in self.regions}
        return panel_of(self.by, studies, self.left_out)

    def snapshot(self) -> dict[str, Any]:
        regions = {region.name: region.study.snapshot() for region in self.regions}
        return {"by": self.by, "regions": regions, "left_out": list(self.left_out)}

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_any, (self.snapshot(),)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}: {len(self.regions)} regions, {len(self.estimated)} estimated>"


def regions_of(study: Study) -> tuple[Region, ...]:
    """A study of one place is a panel of one."""
    if isinstance(study, Panel):
        return study.regions
    return (Region(None, study, list(range(len(study.estimated))), slice(None)),)


def values_by_region(study: Study, values: Mapping[str, float]) -> dict[str | None, dict[str, float]]:
    """A value is set in every region, unless its name says which, as in p[North]."""
    regions = regions_of(study)
    labels = {r.label(name): (r.name, name) for r in regions for name in r.study.system.inputs}
    found = {r.name: {name: value for name, value in values.items() if name not in labels} for r in regions}
    for label in (label for label in values if label in labels):
        found[labels[label][0]][labels[label][1]] = values[label]
    return found


def restore_any(snapshot: Mapping[str, Any]) -> Study:
    if "regions" not in snapshot:
        return restore(snapshot)
    studies = {name: restore(one) for name, one in snapshot["regions"].items()}
    return panel_of(snapshot["by"], studies, tuple(snapshot["left_out"]))


def open_regions(study: StudyOrPath, by: str | None, data: Any = None) -> Study:
    """The study, with `data` in place of its file; with `by`, a panel of each value in that column."""
    if by is None and data is None:
        return as_study(study)
    document, values = open_document(study, data)
    found = read(document) if by is None else _read_panel(document, by)
    return found.with_values(values) if values else found


def _read_panel(document: Document, by: str) -> Panel:
    """A region that cannot be read is left out, with a warning."""
    found, studies = read_regions(document, by, {}), {}
    errors = {name: one for name, one in found.snapshots.items() if isinstance(one, InputError)}
    for name, snapshot in found.snapshots.items():
        try:
            if not isinstance(snapshot, InputError):
                studies[name] = restore(snapshot)
        except InputError as error:
            errors[name] = error
    notes = left_out(by, errors, len(studies))
    return panel_of(by, studies, (*found.warnings, *notes))


def left_out(by: str, errors: Mapping[str, Exception], others: int) -> list[str]:
    """The warnings for regions that failed; an error if there are no others."""
    if errors and not others:
        name, first = next(iter(errors.items()))
        raise first if len(set(map(str, errors.values()))) == 1 else type(first)(f"For {by} = '{name}': {first}")
    return across_regions({name: [f"Left out. {error}"] for name, error in errors.items()}, len(errors) + others)


def across_regions(warnings: Mapping[str, list[str] | tuple[str, ...]], count: int) -> list[str]:
    """Each region's warnings, with those that differ only in their figures said once."""
    kinds: dict[str, tuple[str, list[str]]] = {}
    for name, texts in warnings.items():
        for text in texts:
            kinds.setdefault("".join(filter(str.isalpha, text))[:40], (text, []))[1].append(name)
    found = []
    for text, (first, *others) in kinds.values():
        everywhere = sum(text in texts for texts in warnings.values()) == count
        found.append(text if everywhere else f"In {first}{f' (and so in {listed(others, 5)})' * bool(others)}: {text}")
    return found


def panel_of(by: str, studies: Mapping[str, Study], notes: tuple[str, ...] = ()) -> Panel:
    earliest = min(studies.values(), key=lambda study: (study.clock.origin or 0, study.clock.start))
    estimated: dict[str, tuple[int, Range]] = {}
    regions, observations, values = list[Region](), list[Observation](), dict[str, float]()
    for name, study in studies.items():
        labels = [in_group(one.name, name) if one.per_region else one.name for one in study.estimated]
        for label, one in zip(labels, study.estimated, strict=True):
            estimated.setdefault(label, (len(estimated), replace(one, name=label)))
            values |= {label: study.values[one.name]} if one.name in study.values else {}
        rows = slice(len(observations), len(observations) + len(study.observations))
        regions.append(region := Region(name, study, [estimated[label][0] for label in labels], rows))
        observations += [on_clock(one, region, earliest.clock) for one in study.observations]
    ends = [retimed(np.array(study.span[1]), study.clock, earliest.clock) for study in studies.values()]
    joined: dict[str, Any] = {
        "warnings": (*notes, *across_regions({name: study.warnings for name, study in studies.items()}, len(studies))),
        "clock": replace(earliest.clock, end=float(np.max(ends))),
        "values": {**earliest.values, **values},
        "estimated": tuple(one for _, one in estimated.values()),
        "derived": _derived(regions, list(estimated)),
        "observations": tuple(observations),
    }
    own = {field.name: getattr(earliest, field.name) for field in fields(Study)}
    return Panel(**own | joined, by=by, regions=tuple(regions), left_out=notes)


def retimed(times: Floats, source: Clock, target: Clock) -> Floats:
    """With dates, t = 0 is a region's own first day."""
    return times if source.origin == target.origin else target.from_data(source.days(times))


def on_clock(observation: Observation, region: Region, clock: Clock) -> Observation:
    """A region's observation as the panel has it."""
    time = retimed(observation.time, region.study.clock, clock)
    since = None if observation.since is None else retimed(observation.since, region.study.clock, clock)
    return replace(observation, name=region.label(observation.name), time=time, since=since)


def _derived(regions: list[Region], names: list[str]) -> dict[str, Expr]:
    """In the panel's estimates alone. A quantity that differs among the regions is one for each."""
    each: dict[str, list[Expr]] = {}
    for region in regions:
        study = region.study
        used = set(names_in(*study.derived.values()))
        changes = {symbol(name): const(value) for name, value in study.known.items() if name in used}
        changes |= {symbol(one.name): symbol(names[i]) for one, i in zip(study.estimated, region.columns, strict=True)}
        for name, expr in zip(study.derived, graph.replace(list(study.derived.values()), changes), strict=True):
            each.setdefault(name, []).append(expr)
    derived: dict[str, Expr] = {}
    for name, exprs in each.items():
        labels = [name] if len(set(exprs)) == 1 else [region.label(name) for region in regions]
        derived.update(zip(labels, exprs, strict=False))
    return derived
