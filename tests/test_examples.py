"""The example in each public function's docstring runs, in an empty folder, and prints what it says."""

import doctest
import inspect

import pytest

import episwarm

PUBLIC = {name: found for name in episwarm.__all__ if inspect.isfunction(found := getattr(episwarm, name))}
PUBLIC = {name: function for name, function in PUBLIC.items() if ">>>" in function.__doc__}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(PUBLIC[name]), {"episwarm": episwarm}, name, None, 0)
    assert any(f"{name}(" in line.source for line in example.examples), "Its docstring needs an example that calls it."
    assert any(line.want for line in example.examples), "Its example should show a result."
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    complaints = []
    assert not runner.run(example, out=complaints.append).failed, "".join(complaints)
