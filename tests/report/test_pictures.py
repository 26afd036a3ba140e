from dataclasses import replace

import pytest
from matplotlib.text import Text

import episwarm
from episwarm.report import pictures
from episwarm.report.pictures import DrawingAhead, draw
from episwarm.report.plots import rendered
from episwarm.report.plots.style import panels, with_titles_fitted


@pytest.fixture(scope="module")
def result():
    return episwarm.simulate(
        episwarm.Study.from_dict({"time": {"end": 1}, "equations": {"x": "-x"}, "initial": {"x": 1}})
    )


def test_the_worker_draws_the_same_bytes(result, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "2")
    with DrawingAhead() as ahead:
        ahead.begin(result)
        by_worker = ahead._begun[result].result(timeout=120)
        assert ahead.draw_all([result])[result][0] is by_worker[0]
    assert by_worker == draw(result)


def test_with_no_worker_the_caller_draws_it_all(result, monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")
    monkeypatch.setattr(pictures, "draw", lambda result: [result, 2, 3])
    others = [replace(result), replace(result)]
    with DrawingAhead() as ahead:
        ahead.begin(result)
        ahead.begin(others[0])
        assert ahead.draw_all(others) == {other: [other, 2, 3] for other in others}


def test_a_long_title_stays_over_its_own_panel():
    figure, grid = panels(16, "")
    for axes in grid[:4]:
        axes.set_title("admissions[District of Columbia]", loc="left", weight="bold")
    rendered(with_titles_fitted(figure), "png", dpi=100)
    [title] = [text for text in grid[3].findobj(Text) if "Columbia" in text.get_text()]
    assert title.get_window_extent().x1 <= figure.bbox.x1
