import numpy as np
from control.problems import distancing
from hypothesis import given
from hypothesis import strategies as st

from episwarm.control.problem import pose
from episwarm.control.schedule import Grid, Schedule, even_edges


@given(st.floats(0.5, 250), st.floats(0, 190), st.integers(1, 60), st.integers(0, 99))
def test_a_control_rests_until_its_start_and_then_changes_only_every_so_often(every, start, intervals, seed):
    problem, rng = pose(distancing(u={"every": every, "start": start, "min": 0.1})), np.random.default_rng(seed)
    grid = Grid(problem, even_edges(problem, intervals), (0, 0.5, 1))
    schedule = grid.schedule(grid.sample(Schedule(np.linspace(0, 200, 50), rng.uniform(-1, 2, (1, 50)))))
    times = rng.uniform(0, 200, 300)
    [values], periods = schedule.at(times), np.floor((times - start) / every)
    assert (values[periods < 0] == 0.1).all()
    assert ((values >= 0.1) & (values <= 0.7)).all()
    assert all(np.ptp(values[periods == period]) == 0 for period in set(periods))


@given(st.integers(0, 999), st.sampled_from([1e-9, 1e-3, 0.1]))
def test_thinning_stays_within_its_tolerance_and_keeps_jumps(seed, tolerance):
    rng = np.random.default_rng(seed)
    knots = np.sort(np.append(np.linspace(0, 1, 101), 0.5))
    values = rng.normal(size=(2, 102)).cumsum(axis=1).clip(-3, 3) + 20 * (np.arange(102) > 50)
    schedule, times = Schedule(knots, values), rng.random(500)
    thin = schedule.thinned(tolerance)
    assert (np.abs(thin.at(times) - schedule.at(times)).max(axis=1) <= 1.001 * tolerance * np.ptp(values, axis=1)).all()
    assert thin.jumps.tolist() == [0.5]
