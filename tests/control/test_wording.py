import numpy as np
import pytest

from episwarm.control.wording import in_brief, in_full
from episwarm.study.clock import Clock
from episwarm.study.dynamics.parameters import Control

DAYS, WEEKS = Clock(0, 40, "day", None), Clock(0, 40, "week", 20454.0)  # from 1 January 2026


def stepped(*levels):
    edges = np.linspace(0, 40, len(levels) + 1)
    time = np.column_stack([edges[:-1], edges[1:] - 4e-8]).ravel()
    return [Control("u", 0, 0.7, edges[1], 0)], np.append(time[:-1], 40), {"u": np.repeat(levels, 2)}


@pytest.mark.parametrize(
    ("levels", "said"),
    [
        ((0, 0, 0, 0), "Do nothing."),
        ((0, 0.3, 0.3, 0), "Set u, from day 10 to day 30, to 0.3; otherwise to 0."),
        (
            (0.7, 0.5, 0.3, 0.1),
            "Set u, from day 0 to day 10, to 0.7 (the most allowed); from day 10 to day 40, to 0.5, falling to 0.1.",
        ),
        ((0.1, 0.5, 0.3, 0.2), "Set u, from day 0 to day 40, to 0.1, rising to 0.5 by day 10 and falling to 0.2."),
        ((0.5, 0.1, 0.6, 0.2), "Set u, from day 0 to day 40, to between 0.1 and 0.6."),
        ((0.5, 0) * 5, "Set u, from day 0 to day 36, to between 0 and 0.5, changing often; otherwise to 0."),
    ],
)
def test_a_plan_in_words(levels, said):
    assert in_full(DAYS, *stepped(*levels)) == [said]


def test_dates_stand_for_the_end_of_a_day():
    said = "Use u after 12 March 2026 until 30 July 2026: at 0.3 at first, reaching 0.5 by 21 May 2026."
    assert in_brief(WEEKS, *stepped(0, 0.3, 0.5, 0)) == said


@pytest.mark.parametrize(
    ("levels", "said"),
    [
        ((0.5,) * 4, "at 0.5"),
        ((0.5, 0.4, 0.3, 0.2), "at 0.5 at first, then less"),
        ((0.5, 0, 0, 0.5), "at 0.5, with breaks"),
    ],
)
def test_a_plan_in_brief(levels, said):
    assert in_brief(DAYS, *stepped(*levels)) == f"Use u from day 0 to day 40: {said}."


def test_years_keep_their_digits():
    controls, time, levels = stepped(0, 0.3, 0, 0)
    assert "from year 2031 to year 2041" in in_brief(Clock(2021, 2061, "year", None), controls, time + 2021, levels)
