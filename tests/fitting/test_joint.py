import numpy as np
import pandas as pd
import pytest
from chance import kalman, tank_data, tank_tables
from scipy import optimize

import episwarm
from episwarm import InputError
from episwarm.storage import to_json

RNG = np.random.default_rng(0)
# The south's rows begin three days later, so its t = 0 is another day.
ROWS = pd.concat(
    pd.DataFrame(
        {"date": pd.date_range(first, periods=n), "place": place, "y": a + 2 * np.arange(n) + RNG.normal(size=n)}
    )
    for place, first, n, a in (("north", "2025-03-01", 12, 5), ("south", "2025-03-04", 8, 20))
)
DESIGN = np.column_stack([ROWS.place == "north", np.r_[0:12, 0:8], ROWS.place == "south"])


def lines(data=ROWS, **observe):
    return {
        "time": {"unit": "day"},
        "equations": {"x": "b"},
        "initial": {"x": "a"},
        "define": {"twice": "2 * b", "at_ten": "a + 10 * b"},
        "parameters": {"a": {"min": -50, "max": 50, "per_region": True}, "b": {"min": -10, "max": 10}},
        "data": data,
        "observe": {"y": {"value": "x", **observe}},
    }


@pytest.fixture(scope="module")
def joint():
    return episwarm.fit(lines(), by="place", uncertainty="wald")


def test_a_joint_fit_is_the_regression(joint):
    best, [squares], *_ = np.linalg.lstsq(DESIGN, ROWS.y)
    errors = np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN)) * squares / 17)
    assert list(joint.parameters) == ["a[north]", "b", "a[south]"]
    assert list(joint.derived) == ["twice", "at_ten[north]", "at_ten[south]"]
    np.testing.assert_allclose(joint.point, best, rtol=1e-6)
    np.testing.assert_allclose([joint.standard_errors[name] for name in joint.parameters], errors, rtol=1e-4)
    assert (joint.loss, joint.verified_loss) == pytest.approx((squares / 20,) * 2)


@pytest.mark.parametrize("method", ["profile", "bootstrap"])
def test_other_intervals_agree(joint, method):
    found = episwarm.fit(lines(), by="place", uncertainty=method, draws=400)
    assert found.intervals["at_ten[south]"] == pytest.approx(joint.intervals["at_ten[south]"], abs=0.3)


def test_a_saved_joint_fit_forecasts_each_region_on_its_own_dates(joint, tmp_path):
    (tmp_path / "fit.json").write_bytes(to_json(joint))
    found = episwarm.forecast(tmp_path / "fit.json", horizon=2).to_frame().query("output_type_id == 0.5")
    north, b, south = joint.point
    assert found.location.tolist() == ["north", "north", "south", "south"]
    assert found.target_end_date.astype(str).tolist() == ["2025-03-13", "2025-03-14"] * 2
    np.testing.assert_allclose(found.value, [north + 12 * b, north + 13 * b, south + 9 * b, south + 10 * b], atol=0.5)


def test_one_region_can_be_taken_out_and_the_whole_is_refused_by_name(joint):
    south = joint.region("south")
    assert south.parameters == {"a": joint.parameters["a[south]"], "b": joint.parameters["b"]}
    assert episwarm.simulate(south).states["x"][0] == south.parameters["a"]
    with pytest.raises(InputError, match="only fit and forecast take many regions"):
        episwarm.simulate(joint)
    assert list(joint.study.with_values({"a[north]": 5}).estimated)[-1].name == "a[south]"


def test_a_region_that_cannot_be_read_is_left_out_aloud():
    data = pd.concat([ROWS, ROWS[:3].assign(place="east", y=-1.0)])
    found = episwarm.fit(lines(data, noise="lognormal", sd=0.1), by="place")
    assert list(found.metrics) == ["y[north]", "y[south]"]
    assert "In east: Left out." in found.warnings[0]


def test_the_filters_of_regions_add_up():
    parts = {"a": tank_data(12, 1, inflow=2), "b": tank_data(12, 2, inflow=6)}
    data = pd.concat(part.assign(place=name) for name, part in parts.items())
    parameters = {"inflow": {"min": 0, "max": 10, "per_region": True}, "sigma": 0.4}
    found = episwarm.fit(tank_tables(data, parameters=parameters, fit={"particles": 150}), by="place")
    exact = [optimize.minimize_scalar(lambda x, y=part.level: kalman(y, x)[0]) for part in parts.values()]
    np.testing.assert_allclose(found.point, [one.x for one in exact], atol=0.2)
    assert found.loss == pytest.approx(sum(one.fun for one in exact), abs=0.7)
