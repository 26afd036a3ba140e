import numpy as np
import pytest

from episwarm.papers import bee_colony_control, firefly


def lines(experiment, title):
    return next(panel.lines for panel in experiment.charts[0].panels if panel.title == title)


def test_bees_find_the_lowest_corner_and_the_papers_claims_hold(monkeypatch):
    # The first-order scheme needs thousands of steps for the same plan, and has its own tests.
    monkeypatch.setattr(bee_colony_control, "SCHEME", "rk4")
    experiment = bee_colony_control.run(0)
    ours = {pair.quantity: pair.ours for pair in experiment.pairs}
    assert [ours[name] for name in ("A1", "A2", "A3")] == pytest.approx([0.1] * 3)
    assert [pair.ours for pair in experiment.pairs if pair.published is True] == [True] * 6
    (idle, infected), [u1], [u2] = (lines(experiment, title) for title in ("Infected", "Prevention", "Treatment"))
    assert ours["J"] == pytest.approx(0.1 * np.trapezoid(infected.y + u1.y**2 / 2 + u2.y**2 / 2, u1.x), rel=1e-2)
    assert ours["J with no control"] == pytest.approx(0.1 * np.trapezoid(idle.y, idle.x), rel=1e-2)
    assert "That is the lowest corner" in experiment.findings[1]


def test_fireflies_find_the_papers_first_weight_but_not_its_cost():
    experiment = firefly.run(0)
    w1, _, found, at_theirs, *claims = experiment.pairs
    assert w1.ours == pytest.approx(0.101, abs=0.002)
    assert found.ours < at_theirs.ours < 1.03 * found.ours
    assert [pair.ours for pair in claims] == [True] * 6
    assert "619955.388 cannot be reproduced" in experiment.findings[0]


def test_the_longest_stretch():
    time = np.arange(9.0)
    assert bee_colony_control.longest_stretch(time, np.array([1, 1, 0, 1, 0, 0, 1, 1, 1], bool)) == (6, 8)
    assert bee_colony_control.longest_stretch(time, time == 8) is None
