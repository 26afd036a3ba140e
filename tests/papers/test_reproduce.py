import json
import pickle
from dataclasses import FrozenInstanceError

import pytest
from support import command

import episwarm
from episwarm.papers import _named
from episwarm.report.plots import all_figures


@pytest.fixture(scope="module")
def sparrow():
    return episwarm.reproduce("sparrow", seed=3)


@pytest.mark.parametrize(
    ("given", "number"),
    [("1", 1), (2, 2), ("bee-colony-control", 2), ("Nirmalasari", 1), (" YANG ", 3), ("putra", 4), ("firefly", 5)],
)
def test_a_paper_goes_by_number_name_or_first_author(given, number):
    assert _named(given).number == number


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("rahmalia", "two papers. Choose from: 2 (bee-colony-control), 5 (firefly)."),
        ("sparow", "Did you mean 'sparrow'?"),
        ("6", "Choose from: 1 (bee-colony-fit), 2"),
        ("", "There is no paper ''."),
    ],
)
def test_an_unclear_paper_is_bad_input(capsys, given, words):
    status, out, errors = command(capsys, "reproduce", given)
    assert (status, out) == (2, "")
    assert words in errors


@pytest.mark.parametrize("seed", [-1, 1.5, "one"])
def test_a_bad_seed_is_refused_before_any_work(seed):
    with pytest.raises(episwarm.InputError, match="seed"):
        episwarm.reproduce(seed=seed)


def test_the_result_is_frozen_and_picklable(sparrow):
    copy = pickle.loads(pickle.dumps(sparrow))
    assert copy.to_dict() == sparrow.to_dict()
    assert list(copy.to_frame()) == ["paper", "quantity", "published", "ours"]
    assert list(all_figures(copy)) == ["sparrow-fit", "sparrow-search"]
    with pytest.raises(FrozenInstanceError):
        copy.seed = 1


def test_the_command_repeats_the_function_and_saves_it(capsys, tmp_path, sparrow):
    status, out, _ = command(capsys, "reproduce", "3", "--seed", 3, "--json", "--out", tmp_path)
    assert status == 0
    assert json.loads(out) == sparrow.to_dict()
    assert json.loads((tmp_path / "reproduce.json").read_text())["seed"] == 3
    assert "Beijing (published),2.3999" in (tmp_path / "reproduce-sparrow-regions.csv").read_text(encoding="utf-8")
    assert (tmp_path / "reproduce-sparrow-fit.png").read_bytes().startswith(b"\x89PNG")


def test_an_interrupted_search_is_not_reported(monkeypatch):
    from episwarm.fitting.objective import Objective

    losses, calls = Objective.losses, []

    def cut_short(*arguments):
        calls.append(1)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return losses(*arguments)

    monkeypatch.setattr(Objective, "losses", cut_short)
    with pytest.raises(KeyboardInterrupt):
        episwarm.reproduce(3)
