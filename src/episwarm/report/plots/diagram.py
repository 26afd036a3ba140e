"""The compartment diagram."""

import textwrap
from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Patch

from episwarm.arrays import Floats
from episwarm.model.graph import names_in
from episwarm.model.groups import stem
from episwarm.report.plots.canvas import Chart
from episwarm.report.plots.style import BLUE, GREY, INK, label
from episwarm.study import Study

Links = dict[tuple[str | None, str | None], list[str]]
_MOST_STATES = 30
_POINTS = 21
_ROW = 0.8  # the distance between rows, in columns


def diagram(study: Study) -> Figure:
    states = list(study.spec.initial)[:_MOST_STATES]
    links = {ends: names for ends, names in _links(study).items() if {*ends} <= {*states, None}}
    places = _places(states, links)
    low, high = (
        np.min(list(places.values()), axis=0) - np.array([0.5, 0.55]),
        np.max(list(places.values()), axis=0) + 0.5,
    )
    inch = min(1.6, 7 / (high - low)[0])
    figure = Chart(figsize=(7, inch * (high - low)[1]))
    dashed = " A dashed arrow means that one state appears in another's equation." * ([] in links.values())
    short = " Short arrows are entries and exits, such as births and deaths." * any(None in ends for ends in links)
    some = f" The first {len(states)} are shown." * (len(states) < len(study.spec.initial))
    figure.set_label(f"The compartments.{short}{dashed}{some}")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    size = float(np.clip(6 * inch, 5, 9))
    boxes = {
        state: _box(axes, place, label(state.replace("_", "_ ") if len(state) > 12 else state, 12), size, inch)
        for state, place in places.items()
    }
    taken = list(places.values())  # what an arrow should keep away from
    for (source, target), names in sorted(links.items(), key=lambda link: _length(places, link[0])):
        start = places[source] if source else places[str(target)] + np.array([-0.3, 0.3])
        end = places[target] if target else start + np.array([0, -0.33])
        bend = _bend(start, end, taken) if source and target else 0.0
        _arrow(axes, start, end, bend, (boxes.get(str(source)), boxes.get(str(target))), dashed=not names)
        if source and target:
            taken.append(middle := _arc(start, end, bend)[_POINTS // 2])
            _name(axes, middle, ", ".join(names), size, level=bend == 0 and start[1] == end[1])
    return figure


def _links(study: Study) -> Links:
    """Flows by their ends, with groups folded together. A link with no names is a state in another's equation."""
    links: Links = {}
    for flow in study.flows:
        source, target = (end and stem(end) for end in (flow.source, flow.target))
        if {flow.source, flow.target}.intersection(study.in_transit):  # These move reports, and not people.
            continue
        if source != target and (name := stem(flow.name)) not in links.setdefault((source, target), []):
            links[source, target].append(name)
    for state, rate in zip(study.system.states, study.system.rates, strict=True):
        if (target := stem(state)) in study.spec.equations:
            sources = (stem(name) for name in names_in(rate))
            links |= {(source, target): [] for source in sources if source != target and source in study.spec.initial}
    return links


def _places(states: list[str], links: Links) -> dict[str, Floats]:
    """Left to right, each state one column after the last of the earlier states that feed it."""
    columns: dict[str, int] = {}
    for state in states:
        columns[state] = max((columns[s] + 1 for s in columns if (s, state) in links), default=0)
    rows: dict[str, int] = {}
    taken: Counter[int] = Counter()
    for state, column in columns.items():
        # A chain keeps to its row, and a population that nothing feeds starts below all before it.
        feeders = [rows[s] for s in rows if (s, state) in links]
        rows[state] = max(taken[column], min(feeders, default=max(rows.values(), default=-1) + 1))
        taken[column] = rows[state] + 1
    return {state: np.array([columns[state], -_ROW * rows[state]]) for state in states}


def _length(places: dict[str, Floats], ends: tuple[str | None, str | None]) -> float:
    source, target = ends
    return float(np.hypot(*(places[source] - places[target]))) if source and target else 0.0


def _arc(start: Floats, end: Floats, bend: float) -> Floats:
    """Points along Matplotlib's `arc3` curve."""
    along, across = np.linspace(0, 1, _POINTS)[:, None], np.array([end[1] - start[1], start[0] - end[0]])
    return np.asarray(start + along * (end - start) + 2 * along * (1 - along) * bend * across)


def _bend(start: Floats, end: Floats, taken: list[Floats]) -> float:
    """The slightest bend that clears the other boxes and labels; failing that, the one that comes closest."""
    others = np.array([at for at in taken if at is not start and at is not end] or [start + 9])

    def room(bend: float) -> float:
        gaps = (_arc(start, end, bend)[:, None] - others) / np.array([1.3, 1])
        return min(float(np.linalg.norm(gaps, axis=2).min()), 0.2)

    return max((height / float(np.hypot(*(end - start))) for height in (0, -0.5, 0.5, -0.85, 0.85)), key=room)


def _box(axes: Axes, at: Floats, text: str, size: float, inch: float) -> Patch:
    size += 3 * (len(text) < 5)
    lines = text.split("\n")
    width, height = (0.6 * max(map(len, lines)) + 0.5) * size / 72 / inch, 1.2 * len(lines) * size / 72 / inch
    corner, style = (at[0] - width / 2, at[1] - height / 2), "round,pad=0.05"
    axes.text(at[0], at[1], text, ha="center", va="center", size=size)
    return axes.add_patch(FancyBboxPatch(corner, width, height, style, facecolor="#E3F1FA", edgecolor=BLUE))


def _arrow(
    axes: Axes, start: Floats, end: Floats, bend: float, boxes: tuple[Patch | None, Patch | None], dashed: bool
) -> None:
    arrow = FancyArrowPatch(
        (start[0], start[1]),
        (end[0], end[1]),
        arrowstyle="-|>",
        connectionstyle=f"arc3,rad={bend}",
        patchA=boxes[0],
        patchB=boxes[1],
        mutation_scale=11,
        color=GREY if dashed or None in boxes else INK,
        linestyle="--" if dashed else "-",
    )
    axes.add_patch(arrow)


def _name(axes: Axes, at: Floats, text: str, size: float, level: bool) -> None:
    """Above a level arrow, and on any other."""
    lines = "\n".join(label(line) for line in textwrap.wrap(text.replace("_", " "), 13 if level else 22, max_lines=3))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    place = "bottom" if level else "center"
    axes.text(at[0], at[1] + 0.04 * level, lines, ha="center", va=place, size=size - 1, bbox=backing)
