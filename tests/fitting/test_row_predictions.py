import numpy as np
import pandas as pd
import pytest

from episwarm import Study
from episwarm.fitting.objective import Objective


@pytest.mark.parametrize(
    "noises",
    [
        ({"noise": "normal", "sd": "spread"}, {"noise": "lognormal", "sd": "spread * x / 50"}),
        ({"noise": "negbin", "size": "spread"}, {"noise": "poisson"}),
        ({"noise": "laplace", "sd": "spread"}, {"noise": "log-laplace", "sd": "spread / 9"}),
        ({}, {}),
    ],
)
def test_slopes_in_the_predictions_give_the_gradient_of_the_loss(noises):
    tables = {
        "equations": {"x": "-rate * x"},
        "initial": {"x": 50},
        "parameters": {"rate": {"min": 0, "max": 2}, "spread": {"min": 0.1, "max": 20, "scale": "log"}},
        "data": pd.DataFrame({"day": range(4), "a": [48, 33, 17, 12], "b": [55, 28, 20, 9]}),
        "observe": {name: {"value": "x", **noise} for name, noise in zip("ab", noises, strict=True)},
    }
    objective = Objective(Study.from_dict(tables))
    predictions, point, steps = objective.problem().predictions, np.array([[0.4, 1.2]]), 1e-5 * np.eye(2)
    [loss], values = predictions.predict(point, True)
    (high, above), (low, below) = (predictions.predict(point + sign * steps, True) for sign in (1, -1))
    [slopes], [weights] = predictions.weigh(values)
    assert loss == pytest.approx(objective([0.4, np.exp(1.2)]), rel=1e-4)
    assert (above - below) @ slopes == pytest.approx(high - low, rel=1e-5, abs=1e-13)
    assert (weights > 0).all()
