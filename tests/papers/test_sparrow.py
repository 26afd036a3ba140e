import numpy as np
import pytest

from episwarm.papers import sparrow


def test_sparrows_fit_the_synthetic_data_as_well_as_the_truth_does():
    experiment = sparrow.run(0)
    estimates = experiment.tables[1].columns
    true, found, best = estimates["MSE"]
    assert best <= found < true
    assert [estimates["alpha"][1], estimates["theta"][1]] == pytest.approx([0.08, 0.02], rel=0.05)
    assert "synthetic" in experiment.findings[0]

    scores = []
    for data, model in (panel.lines for panel in experiment.charts[0].panels):
        errors, counted = np.interp(data.x, model.x, model.y) - data.y, data.y > 0
        mse = np.mean(errors**2)
        scores.append([mse, np.mean(np.abs(errors[counted]) / data.y[counted]), 1 - mse / data.y.var()])
    assert [pair.ours for pair in experiment.pairs] == pytest.approx(np.transpose(scores).ravel(), rel=1e-4)
