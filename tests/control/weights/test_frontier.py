import pickle

import numpy as np
import pytest
from control.problems import plain, regulator, regulator_parts
from hypothesis import given
from hypothesis import strategies as st

from episwarm import InputError, frontier
from episwarm.control.weights.frontier import efficient, knee_of
from episwarm.report.plots import all_figures


def test_the_regulators_frontier_is_its_closed_form():
    found = frontier(regulator("A", weights={"A": {"value": 1, "min": 0.01, "max": 100}}), points=12)
    weights = found.weights["A"]
    burden, effort = regulator_parts(weights)
    assert weights[[0, -1]].tolist() == [100, 0.01]
    assert found.burden == pytest.approx(burden, rel=1e-3)
    assert found.effort == pytest.approx(effort, rel=1e-3)
    # At the optimum for A, one more unit of burden averted takes 1 / A of effort.
    assert ((1 / weights[:-1] < found.marginal_cost[1:]) & (found.marginal_cost[1:] < 1 / weights[1:])).all()
    assert 0 < found.knee < len(weights) - 1
    assert found.burden_uncontrolled == pytest.approx(1)
    assert pickle.loads(pickle.dumps(found)).to_dict() == found.to_dict()
    assert list(all_figures(found)) == ["frontier", "marginal-cost"]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), min_size=1, max_size=30))
def test_exactly_the_undominated_plans_are_kept(pairs):
    wanted = {p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs)}
    assert [pairs[i] for i in efficient(np.array(pairs, dtype=float))] == sorted(wanted, reverse=True)


def test_a_straight_line_has_no_knee():
    assert knee_of(np.array([[2.0, 0], [1, 1], [0, 2]])) is None
    assert knee_of(np.array([[9.0, 0], [5, 1], [1, 2], [0, 9]])) == 2


def test_a_cost_with_no_burden_is_refused():
    with pytest.raises(InputError, match="no burden"):
        frontier(plain({"x": "u"}, {"x": 1}, "A * u^2", weights={"A": {"min": 1, "max": 2}}))
