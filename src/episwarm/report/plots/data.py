from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from episwarm.report.plots.style import date_axis, label, panels
from episwarm.study.data.read_data import Reading


def figures(result: Reading) -> Iterator[tuple[str, Figure]]:
    figure, [axes] = panels(1, "The series as it was read. A break in the line is a missing value.")
    dated = isinstance(result.time[0], str)
    time = np.array(result.time, dtype="datetime64[s]" if dated else float)
    axes.plot(time, result.values, marker="." if len(time) < 500 else "", linewidth=1)
    axes.set_title(label(result.name, 70))
    axes.set_ylabel("value, in the file's unit")
    if dated:
        date_axis(axes)
    yield "series", figure
