"""What all figures share. They are plain `Figure`s: pyplot and its global state are never touched."""

import math
import re
import textwrap
from typing import Any

import matplotlib.dates
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from episwarm.arrays import Floats
from episwarm.report.plots.canvas import Chart, callers_axes, with_callers_axes
from episwarm.results.wording import per
from episwarm.results.wording import state_unit as state_unit
from episwarm.study import Study
from episwarm.study.clock import Clock
from episwarm.study.data.observations import Observation

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
INK, GREY = "#222222", "#777777"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, INK)
MOST_PANELS = 20

SETTINGS: Any = {
    "axes.prop_cycle": cycler(linestyle=["-", "--", ":"]) * cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": "medium",
    "axes.titlelocation": "left",
    "axes.titleweight": "bold",
    "axes.titley": 1.0,  # Finding a place for each title takes a tenth of the time to draw.
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 7),
    "grid.color": "#E8E8E8",
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "font.size": 10,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "episwarm",
    "text.usetex": False,
}


def label(text: str, width: int = 40) -> str:
    """A user's text for a title, an axis or a legend: no mathtext, no control characters, no endless line."""
    lines = textwrap.wrap(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), width, max_lines=3, placeholder="…")
    # Matplotlib leaves out of a legend any label that starts with an underscore.
    return re.sub("^_", " _", "\n".join(lines).replace("$", r"\$"))


def panels(count: int, caption: str, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    """A figure at least as wide as a paper's page, with at most MOST_PANELS axes: zip them with what is to be drawn."""
    shown = min(count, MOST_PANELS)
    columns = columns or (1 if shown == 1 else 2 if shown <= 8 else 3 if shown <= 12 else 4)
    rows = math.ceil(shown / columns)
    height = 3.6 if shown == 1 else rows * (2.5 if columns <= 2 else 2.1) + 0.3
    figure = Chart(figsize=(max(7, 2.7 * columns), height), layout="constrained")
    figure.set_label(caption + f" The first {shown} of {count} are shown." * (count > shown))
    return figure, with_callers_axes([figure.add_subplot(rows, columns, i + 1) for i in range(shown)])


def with_titles_fitted(figure: Figure) -> Figure:
    """The layout makes no room for a title's length, so a long one over a narrow panel is set smaller."""
    for axes in figure.axes:
        if (title := axes.get_title("left")) and (place := axes.get_subplotspec()):
            points = 72 * (figure.get_figwidth() / place.get_gridspec().ncols - 0.7)
            size = points / (0.6 * max(map(len, title.splitlines())))  # A bold letter is about 0.6 em wide.
            if size < SETTINGS["font.size"]:
                axes.set_title(title, loc="left", fontsize=max(size, 6))
    return figure


def on_axis(clock: Clock, times: Floats) -> Any:
    """Model times as they are plotted: calendar dates where the study has them."""
    return times if clock.origin is None else np.round(clock.days(times) * 86400).astype("datetime64[s]")


def time_axis(axes: Axes, clock: Clock) -> None:
    if clock.origin is None:
        axes.set_xlabel(f"t ({clock.unit}s)" if clock.unit else "t")
    else:
        date_axis(axes)


def date_axis(axes: Axes) -> None:
    dates: Any = matplotlib.dates
    count = len(axes.figure.axes)
    locator = dates.AutoDateLocator(
        minticks=3 if count <= 8 else 2, maxticks=9 if count == 1 else 6 if count <= 8 else 5
    )
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def observed_unit(study: Study, observation: Observation) -> str:
    """For the axis of an observed series. A study names no units but that of time, so a level goes by its own name."""
    counted = observation.since is not None
    return f"count {per(observation.period, study.clock.unit)}" if counted else label(observation.name, 24)


def legend_below(figure: Figure) -> None:
    """One legend for all panels, where it hides no data."""
    entries: dict[str, Any] = {}
    for axes in callers_axes() or figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries and callers_axes():
        callers_axes()[0].legend(entries.values(), list(entries))
    elif entries:
        columns = max(1, min(len(entries), 110 // (max(map(len, entries)) + 6)))
        figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=columns)


def group_styles(groups: tuple[str, ...]) -> list[dict[str, Any]]:
    """A colour and a legend entry for each group's line (one plain line without groups). Many groups get a ramp."""
    if len(groups) <= len(COLOURS):
        return [{"color": c, "label": label(g)} for c, g in zip(COLOURS, groups, strict=False)] or [{"color": BLUE}]
    ramp, every = matplotlib.colormaps["viridis"], math.ceil(len(groups) / 16)
    return [
        {"color": ramp(0.9 * i / (len(groups) - 1)), "linestyle": "-", "label": None if i % every else label(group)}
        for i, group in enumerate(groups)
    ]
