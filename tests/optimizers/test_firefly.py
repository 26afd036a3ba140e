import numpy as np
import pytest

from episwarm.optimizers.firefly import Firefly, flash


def test_the_dimmer_moves_by_the_paper_s_formula():
    first = np.array([[0.2, 0.3], [0.5, 0.7]])  # half a unit apart
    swarm = flash(Firefly(randomness=0), first, 1, np.random.default_rng(0))
    next(swarm)
    pull = np.exp(-5 * 0.5**2)
    assert swarm.send(np.array([2.0, 1.0])) == pytest.approx(
        np.array([first[0] + pull * np.array([0.3, 0.4]), first[1]])
    )
