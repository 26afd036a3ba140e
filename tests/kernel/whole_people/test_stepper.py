import numpy as np
import pytest
from scipy import stats

from episwarm.kernel.codegen.machine import Target, host
from episwarm.kernel.whole_people.stepper import Stepper
from episwarm.model.graph import ZERO, symbol
from episwarm.model.jumps import jumps
from episwarm.model.system import Flow, System
from episwarm.simulation.legs import new_keys

A, B, C, RATE, SHARE, ENTRIES = map(symbol, ("A", "B", "C", "rate", "share", "entries"))
STATES = tuple(map(symbol, "ABCD"))
FLOWS = [
    Flow("one", "A", "B", SHARE * RATE * A),
    Flow("other", "A", "C", (1 - SHARE) * RATE * A),
    Flow("entry", None, "D", ENTRIES),
]
MODEL = jumps(
    System(tuple("ABCD"), (ZERO,) * 4, (ZERO,) * 4, ("rate", "share", "entries"), outputs=STATES).resumed(), FLOWS, {}
)


def one_step(people, rate, entries=0.0, count=200_000, target=None):
    inputs = np.tile([rate, 0.3, entries, people, 0, 0, 0], (count, 1))
    return Stepper(MODEL, np.array([0.0, 1.0]), target)(inputs, new_keys(np.random.default_rng(1), count), 0, 1).T


def assert_drawn_from(sample, law):
    edges = np.unique(law.ppf([1e-4, 1e-3, *np.linspace(0.01, 0.99, 30), 0.999, 0.9999]))
    edges = edges[law.cdf(edges) < 1 - 2e-5]
    expected = np.diff(law.cdf(edges), prepend=0, append=1) * len(sample)
    seen = np.bincount(np.searchsorted(edges, sample), minlength=len(expected))
    assert (sample % 1 == 0).all()
    assert stats.chisquare(seen, expected).pvalue > 1e-4


@pytest.mark.parametrize(
    ("people", "rate"),
    [(1, 0.7), (12, 0.2), (12, 3), (58, 0.69), (62, 0.69), (400, 0.08), (400, 2), (1e9, 1e-9), (1e10, 0.3)],
)
def test_those_who_leave_are_multinomial(people, rate):
    stayed, one, other, _ = one_step(people, rate)
    assert (stayed + one + other == people).all()
    assert_drawn_from(one + other, stats.binom(people, -np.expm1(-rate)))
    assert_drawn_from(one, stats.binom(people, -0.3 * np.expm1(-rate)))


@pytest.mark.parametrize("mean", [0.01, 3, 29.9, 30, 500, 1e9])
def test_entries_are_poisson(mean):
    assert_drawn_from(one_step(0, 1, mean)[3], stats.poisson(mean))


def test_a_rate_that_has_no_meaning_fails_its_particle_alone():
    assert np.isnan(one_step(5, -1, count=3)[0]).all()
    assert np.isnan(one_step(5, 1, np.inf, count=3)[3]).all()
    assert one_step(5, 1e9, count=3)[0].tolist() == [0, 0, 0]


def test_the_draws_do_not_depend_on_lanes_or_threads(monkeypatch):
    usual = one_step(150, 0.4, 35, count=1001)
    monkeypatch.setenv("EPISWARM_THREADS", "3")
    assert (one_step(150, 0.4, 35, count=1001, target=Target(2, host().cpu, host().features)) == usual).all()
    assert (one_step(150, 0.4, 35, count=7) == usual[:, :7]).all()
