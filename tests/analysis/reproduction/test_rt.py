import numpy as np
import pytest
from epidemics import KNOWN, LATENT, START, VALUES, study_of
from hypothesis import given, settings
from hypothesis import strategies as st

from episwarm.analysis.reproduction.rt_matrix import effective_r
from episwarm.analysis.reproduction.spectral import radii

b, c, g, k, m, a, p, v, w, L = VALUES.values()


def test_each_member_has_its_own_states_parameters_knots_and_drift():
    study = study_of(
        "S -> E : B * exp(x) * S*I/1000; E -> I : k*E; I -> R : g*I",
        LATENT,
        time={"end": 10},
        parameters={"B": {"knots": [0, 10], "value": [1, 0.5]}},
        drift={"x": {"sd": 0.1, "every": 1}},
    )
    rng, times = np.random.default_rng(0), np.arange(11.0)
    states, x, rate = rng.uniform(1, 900, (7, 4, 11)), rng.normal(size=(7, 11)), rng.uniform(0.1, 1, 7)
    states[3, :, 5:] = np.nan
    found = effective_r(study, states, {"x": x, "g": rate, "B[1]": 2 * rate}, times)
    contact = 1 + (2 * rate[:, None] - 1) * times / 10
    assert found == pytest.approx(contact * np.exp(x) * states[:, 0] / 1000 / rate[:, None], nan_ok=True)


def test_it_is_that_of_the_strains_that_are_there():
    study = KNOWN["two strains"].study()
    first, second = [0, 1, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 1, 0]
    states = np.array([[[1] * 7, first, [0] * 7, second], [[1] * 7, *[[0] * 7] * 3]], dtype=float)
    found = effective_r(study, states, {}, np.arange(7.0))
    assert found[0] == pytest.approx([b / g, b / g, c / v, b / g, b / g, c / v, c / v])
    assert found[1] == pytest.approx(c / v)


def test_a_strain_that_arises_by_mutation_is_there():
    study = study_of("S -> I : b*S*I; S -> J : c*S*J; I -> J : a*I; I -> R : g*I; J -> R : v*J", f"{START} J")
    assert effective_r(study, np.array([[[1.0], [1], [0], [0]]]), {}, np.zeros(1)) == pytest.approx(c / v)


@settings(max_examples=30)
@given(st.integers(1, 7), st.floats(0.1, 1), st.integers(0, 1000))
def test_the_radii_are_lapacks(size, density, seed):
    rng = np.random.default_rng(seed)
    new, moves = rng.random((2, 20, size, size)) * (rng.random((2, 1, size, size)) < density)
    leaving = np.eye(size) * (moves.sum(axis=1, keepdims=True) + 0.1) - moves
    expected = np.abs(np.linalg.eigvals(new @ np.linalg.inv(leaving))).max(axis=1)
    assert radii(np.moveaxis(new, 0, 2), np.moveaxis(leaving, 0, 2)) == pytest.approx(expected, rel=1e-8, abs=1e-4)
