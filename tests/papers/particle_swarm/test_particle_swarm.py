import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from episwarm.papers import inputs
from episwarm.papers.particle_swarm import baselines, flight, growth, recovery


@pytest.fixture(scope="module")
def curves():
    return growth.run(0)


@pytest.fixture(scope="module")
def recoveries():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(flight, "ITERATIONS", 100)
        return recovery.run(0)


def test_tables_5_and_7_are_matched_but_for_the_swarms_bison_fit(curves):
    matched = [pair for pair in curves.pairs if not pair.quantity.startswith("bison, swarm")]
    assert len(matched) == 7 * 3 + 3 + 2
    for quantity, published, ours in matched:
        digits = {2: 1, 2.4e131: 2}.get(published)  # Two errors are printed with fewer digits.
        assert (float(f"{ours:.{digits}g}") if digits else ours) == pytest.approx(published, rel=1e-3), quantity


def test_the_swarms_bison_fit_is_scipys(curves):
    from scipy.optimize import curve_fit

    years, bison = inputs.series("bison", "bison")
    point, _ = curve_fit(lambda t, *point: baselines.logistic(t, point), years, bison, [0.2, 1e-4, 40])
    ours = {pair.quantity: pair.ours for pair in curves.pairs}
    assert [ours[f"bison, swarm of {n}: {name}"] for n in (30, 100) for name in "ab"] == pytest.approx(
        [*point[:2]] * 2, rel=1e-4
    )


def test_the_bison_constant_is_the_one_that_equation_20_implies():
    _, bison = inputs.series("bison", "bison")
    assert np.log(bison / (1 - bison / (bison.max() + growth.MARGIN))).sum() == pytest.approx(209.276, abs=1e-3)


def test_particles_start_apart_and_gather(curves):
    paths = curves.charts[1].panels[0].lines[0].y
    assert paths.shape[1] == 30
    assert np.ptp(paths[0]) > 10
    assert paths[-1] == pytest.approx(4.103666, rel=1e-3)


def test_euler_gives_table_9_and_the_accurate_solver_the_truth(recoveries):
    table = recoveries.tables[0].columns
    for name in "αβ":
        assert table[f"Euler {name}"] == pytest.approx(table[f"published {name}"], rel=1e-3)
        assert table[f"accurate {name}"] == pytest.approx(table[f"true {name}"], rel=2e-4)


def test_table_9_is_compared_row_by_row(recoveries):
    rows = {row["quantity"]: (row["published"], row["ours"]) for row in recoveries.comparison()}
    assert rows["SIR by Euler, row 18: beta"] == pytest.approx((0.74714, 0.74714), rel=1e-3)
    assert rows["SIR by Euler, row 15: iterations"][0] == 99
    assert rows["SIR by Euler, row 8: absolute error of the curves"][0] == 0.031
    assert sum(", row " in quantity for quantity in rows) == 20 * 4


def test_the_t_tests_are_the_papers(recoveries):
    assert [pair.ours for pair in recoveries.pairs] == pytest.approx(
        [pair.published for pair in recoveries.pairs], rel=0.02
    )
    errors = np.abs(recovery.PUBLISHED / recovery.TRUTH - 1)
    assert recovery.t_test(errors[:, 0]) == pytest.approx((0.03729584, 1.1893, 0.1245), rel=1e-3)


@given(st.floats(0.5, 10), st.floats(0.01, 0.1))
def test_the_baselines_recover_an_exact_exponential(start, rate):
    time = np.linspace(-40, 40, 13)
    values = start * np.exp(rate * time)
    assert baselines.linearised_exponential(time, values) == pytest.approx([start, rate])
    assert baselines.gauss_newton(time, values, (1.02 * start, 1.02 * rate), 20) == pytest.approx([start, rate])


@given(st.floats(0.05, 0.4), st.floats(500, 2000))
def test_the_linearised_logistic_is_exact_given_the_true_ceiling(a, ceiling):
    time = np.arange(30.0)
    values = ceiling / (1 + (ceiling / 40 - 1) * np.exp(-a * time))
    assert baselines.linearised_logistic(time + 1902, values, ceiling - values.max()) == pytest.approx(
        [a, a / ceiling, 40]
    )
