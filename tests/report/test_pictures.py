from dataclasses import replace

import pytest

import episwarm
from episwarm.report import pictures
from episwarm.report.pictures import DrawingAhead, draw


@pytest.fixture(scope="module")
def result():
    return episwarm.simulate(
        episwarm.Study.from_dict({"time": {"end": 1}, "equations": {"x": "-x"}, "initial": {"x": 1}})
    )


def test_the_worker_draws_the_same_bytes(result, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "2")
    with DrawingAhead() as ahead:
        ahead.begin(result)
        by_worker = ahead._begun[result, 0].result(timeout=120)
        assert ahead.draw_all([result])[result][0] is by_worker[0]
    assert by_worker == draw(result)


def test_with_no_worker_the_caller_draws_it_all(result, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")
    monkeypatch.setattr(pictures, "draw", lambda result, chosen: [result, 2, 3][chosen])
    others = [replace(result), replace(result)]
    with DrawingAhead() as ahead:
        ahead.begin(result)
        ahead.begin(others[0])
        assert ahead.draw_all(others) == {other: [other, 2, 3] for other in others}
