"""Each public function's example runs, in an empty folder, and its result keeps the promises made of all results."""

import dataclasses
import doctest
import inspect
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import episwarm
from episwarm.results import Result

PUBLIC = {name: found for name in episwarm.__all__ if inspect.isfunction(found := getattr(episwarm, name))}


def changeable(value, path="result"):
    """The places in a result that could be changed."""
    if isinstance(value, list | set) or type(value) is dict or hasattr(value, "iloc"):
        yield path
    elif isinstance(value, np.ndarray):
        yield from [path] * value.flags.writeable
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from changeable(item, f"{path}[{key!r}]")
    elif dataclasses.is_dataclass(value) and not isinstance(value, episwarm.Study):
        yield from [path] * (not value.__dataclass_params__.frozen)
        for field in dataclasses.fields(value):
            yield from changeable(getattr(value, field.name), f"{path}.{field.name}")


def check_promises(result):
    copy = pickle.loads(pickle.dumps(result))
    assert [*changeable(result), *changeable(copy)] == []
    assert copy.to_dict() == result.to_dict()
    if result.kind == "convert":  # It has only files.
        assert "<img" not in result._repr_html_()
    else:
        axes = Figure().subplots()
        assert result.plot(ax=axes) is axes
        assert axes.has_data()
        assert len(result.to_frame())


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    returned, complaints = [], []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(episwarm, name, lambda *a, **k: returned.append(PUBLIC[name](*a, **k)) or returned[-1])
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"episwarm": episwarm}, name, None, 0)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=complaints.append).failed, "".join(complaints)
    assert returned, f"Its docstring needs an example that calls episwarm.{name}."
    assert any(line.want for line in example.examples), "Its example should show a result."
    if isinstance(returned[0], Result):
        check_promises(returned[0])


@pytest.mark.parametrize("name", [name for name in PUBLIC if "study" in inspect.signature(PUBLIC[name]).parameters])
def test_a_path_stands_for_a_study(name, tmp_path):
    (tmp_path / "study.toml").write_text("[flows")
    more = {"backtest": {"origins": 1}, "batch": {"by": "region"}}.get(name, {})
    for path in tmp_path / "study.toml", str(tmp_path / "study.toml"):
        with pytest.raises(episwarm.InputError, match=r"study\.toml"):  # So the file was opened.
            PUBLIC[name](path, **more)
