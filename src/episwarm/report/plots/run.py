"""The compartment diagram."""

import textwrap
from collections import Counter
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Patch

from episwarm.arrays import Floats
from episwarm.model.graph import names_in
from episwarm.report.plots.style import BLUE, GREY, INK, label
from episwarm.study import Study
from episwarm.workflows.run import Run

Links = dict[tuple[str | None, str | None], list[str]]
_MOST_STATES = 30
_ROW = 0.8  # the distance between rows, in columns


def figures(result: Run) -> Iterator[tuple[str, Figure]]:
    study = result.study
    states = list(study.spec.initial)[:_MOST_STATES]
    links = {ends: names for ends, names in _links(study).items() if {*ends} <= {*states, None}}
    places = _places(states, links)
    low, high = (
        np.min(list(places.values()), axis=0) - np.array([0.5, 0.55]),
        np.max(list(places.values()), axis=0) + 0.5,
    )
    inch = min(1.6, 7 / (high - low)[0])
    figure = Figure(figsize=(7, inch * (high - low)[1]))
    dashed = " A dashed arrow means that one state appears in another's equation." * ([] in links.values())
    short = " Short arrows are entries and exits, such as births and deaths." * any(None in ends for ends in links)
    some = f" The first {len(states)} are shown." * (len(states) < len(study.spec.initial))
    figure.set_label(f"The compartments.{short}{dashed}{some}")
    axes = figure.add_axes((0, 0, 1, 1), xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    size = float(np.clip(6 * inch, 5, 9))
    boxes = {}
    for state, (x, y) in places.items():
        box = {"boxstyle": "round,pad=0.6", "facecolor": "#E3F1FA", "edgecolor": BLUE}
        text = axes.text(x, y, label(state, 12), ha="center", va="center", size=size + 3 * (len(state) < 5), bbox=box)
        boxes[state] = text.get_bbox_patch()
    figure.draw_without_rendering()  # The boxes get their sizes, at which arrows are cut.
    for (source, target), names in links.items():
        start = places[source] if source else places[str(target)] + np.array([-0.3, 0.3])
        end = places[target] if target else start + np.array([0.26, -0.3])
        straight = None in (source, target) or (end[0] - start[0] == 1 and (target, source) not in links)
        bend = 0.0 if straight else -min(0.45, 0.7 / float(np.hypot(*(end - start))))
        _arrow(axes, start, end, bend, (boxes.get(str(source)), boxes.get(str(target))), dashed=not names)
        if source and target and names:
            _name(axes, start, end, bend, ", ".join(names), size)
    yield "diagram", figure


def _links(study: Study) -> Links:
    """Flows by their ends, with groups folded together. A link with no names is a state in another's equation."""
    links: Links = {}
    for flow in study.flows:
        source, target = (end and end.partition("[")[0] for end in (flow.source, flow.target))
        if source != target and (name := flow.name.partition("[")[0]) not in links.setdefault((source, target), []):
            links[source, target].append(name)
    for state, rate in zip(study.system.states, study.system.rates, strict=True):
        if (target := state.partition("[")[0]) in study.spec.equations:
            sources = (name.partition("[")[0] for name in names_in(rate))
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


def _name(axes: Axes, start: Floats, end: Floats, bend: float, text: str, size: float) -> None:
    across = np.array([end[1] - start[1], start[0] - end[0]])
    x, y = (start + end) / 2 + bend * across / 2
    level = bend == 0 and start[1] == end[1]
    lines = "\n".join(label(line) for line in textwrap.wrap(text.replace("_", " "), 13 if level else 22, max_lines=3))
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(x, y + 0.04 * level, lines, ha="center", va="bottom" if level else "center", size=size - 1, bbox=backing)
