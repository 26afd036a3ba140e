from dataclasses import fields

import numpy as np
import pytest
from optimizers.landscapes import LANDSCAPES

from episwarm.errors import InputError
from episwarm.optimizers import check_settings, search
from episwarm.optimizers.catalogue import SWARMS

SPHERE = LANDSCAPES["sphere"].problem()


def paths(optimizer, population=20, iterations=20, **settings):
    effort = {"population": population, "iterations": iterations}
    return search(SPHERE, optimizer=optimizer, settings=settings, polish=False, trace=True, **effort).paths


@pytest.mark.parametrize(
    ("optimizer", "settings", "words"),
    [
        ("particle-swarm", {"inertai": 1}, "Did you mean 'inertia'"),
        ("particle-swarm", {"inertia": 2}, "from 0 to 1"),
        ("particle-swarm", {"inertia": True}, "must be a number"),
        ("particle-swarm", {"score_tolerance": np.inf}, "at least 0"),
        ("firefly", {"absorption": np.nan}, "must be a number"),
        ("bee-colony", {"move": "one coordinate"}, "Did you mean 'one-coordinate'"),
        ("bee-colony", {"move": []}, "cannot be"),
        ("auto", {"move": "whole-vector"}, "takes none"),
        ("bees", {}, "no optimizer"),
    ],
)
def test_refuses_bad_settings(optimizer, settings, words):
    with pytest.raises(InputError, match=words):
        check_settings(optimizer, settings)


@pytest.mark.parametrize(
    ("optimizer", "entry"),
    [pytest.param(name, entry, id=entry.name) for name, swarm in SWARMS.items() for entry in fields(swarm.settings)],
)
def test_every_setting_has_an_effect_and_works_at_its_limits(optimizer, entry):
    values = entry.metadata.get("options") or [min(end, 1e9) for end in entry.metadata["range"]]
    context = {"move": "modification-rate"} if entry.name == "modification_rate" else {}
    traces = [paths(optimizer, **context, **{entry.name: value}) for value in values]
    assert all(np.isfinite(trace).all() for trace in traces)
    assert len({trace.tobytes() for trace in traces}) == len(values)


@pytest.mark.parametrize("optimizer", SWARMS)
def test_the_smallest_population_works(optimizer):
    smallest = SWARMS[optimizer].smallest
    assert paths(optimizer, smallest, 3).shape == (4, smallest, 4)
