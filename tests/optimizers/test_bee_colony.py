import numpy as np
import pytest

from episwarm.optimizers.bee_colony import BeeColony, forage


def employed_moves(settings, sources):
    """The first moves from these sources, which are made the better half of the population."""
    colony = forage(settings, np.vstack([sources, sources]), 1, np.random.default_rng(0))
    next(colony)
    return colony.send(np.arange(2.0 * len(sources))) - sources


@pytest.mark.parametrize(("move", "share"), [("whole-vector", 1), ("modification-rate", 0.8), ("one-coordinate", 0.1)])
def test_each_move_changes_its_share_of_coordinates(move, share):
    moves = employed_moves(BeeColony(move=move), np.random.default_rng(1).random((500, 10)))
    assert (moves != 0).mean() == pytest.approx(share, abs=0.02)


def test_the_whole_vector_move_keeps_to_the_line_through_two_sources():
    sources = np.array([[0.4, 0.5, 0.6], [0.5, 0.45, 0.4]])
    phi = employed_moves(BeeColony(), sources) / (sources[0] - sources[1])
    assert phi == pytest.approx(phi[:, :1] * np.ones(3))
    assert np.all(np.abs(phi) <= 1)


def test_a_scout_leaves_once_its_trials_exceed_the_limit():
    # Equal sources never move, so any other point is a scout's. Each iteration adds two trials a source on average.
    colony = forage(BeeColony(limit=20), np.full((8, 2), 0.5), 30, np.random.default_rng(0))
    points, phases = next(colony), 0
    while np.all(points == 0.5):
        points, phases = colony.send(np.ones(len(points))), phases + 1
    assert 14 <= phases <= 23
    assert (points != 0.5).any(axis=1).sum() == 1
