import numpy as np
import pytest

from episwarm.papers import bee_colony_fit


@pytest.fixture(scope="module")
def experiment():
    """Fewer and shorter runs than the paper's."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bee_colony_fit, "REPEATS", 2)
        patch.setattr(bee_colony_fit, "ITERATIONS", 200)
        return bee_colony_fit.run(0)


def test_the_papers_points_give_its_errors(experiment):
    best, ninth = experiment.pairs[:2]
    assert (best.published, ninth.published) == (4672.07, 10140.6)
    assert best.ours == pytest.approx(4672.07, rel=1e-3)
    assert ninth.ours == pytest.approx(10140.6, rel=1e-4)
    assert "the same point gives 122" in experiment.findings[1]


def test_the_statistics_are_those_of_the_runs(experiment):
    ours, runs = {pair.quantity: pair.ours for pair in experiment.pairs}, experiment.tables[0].columns
    for bees in (25, 50, 75, 100):
        low, high = sorted(np.array(runs["MSE"])[np.array(runs["bees"]) == bees])
        found = [ours[f"MSE with {bees} bees: {name}"] for name in bee_colony_fit.STATISTICS]
        assert found == pytest.approx([low, high, (low + high) / 2, (high - low) / np.sqrt(2)])


def test_the_best_run_lies_between_the_optimum_and_the_papers_best(experiment):
    assert 4223.67 < min(experiment.tables[0].columns["MSE"]) < 4672.07


def test_each_convergence_curve_falls_until_the_last_iteration(experiment):
    for panel in experiment.charts[0].panels:
        runs = panel.lines[0]
        assert runs.x[-1] == 200
        assert (np.diff(runs.y, axis=0) <= 0).all()
