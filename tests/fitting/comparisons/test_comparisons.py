import json
import pickle

import numpy as np
import pandas as pd
import pytest
from regional import STUDY, rows_of, write
from scipy import stats

import episwarm
from episwarm import InputError, Study, compare, compare_optimizers
from episwarm.cli import main
from episwarm.report.plots import all_figures, rendered

TIMES = np.arange(21.0)
COUNTS = np.random.default_rng(1).poisson(20 + 3 * TIMES).astype(float)
FREE = {"min": 0, "max": 100}
approx = pytest.approx


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setenv("EPISWARM_THREADS", "1")


def line(name, level=FREE, slope=FREE, values=COUNTS, **observe):
    return Study.from_dict(
        {
            "name": name,
            "equations": {"y": "slope"},
            "initial": {"y": "level"},
            "parameters": {"level": level, "slope": slope}
            | ({"s": {"min": 0.1, "max": 50}} if "sd" in observe else {}),
            "data": pd.DataFrame({"time": TIMES[: len(values)], "count": values}),
            "observe": {"count": {"value": "y", **observe}},
        }
    )


def test_the_criteria_match_closed_forms():
    result = compare([line("flat", slope=0), line("median", slope=0, noise="absolute"), line("line")])
    errors, median = COUNTS - np.polyval(np.polyfit(TIMES, COUNTS, 1), TIMES), np.median(COUNTS)
    expected = {
        "line": (3, stats.norm.logpdf(errors, 0, errors.std()).sum()),
        "flat": (2, stats.norm.logpdf(COUNTS, COUNTS.mean(), COUNTS.std()).sum()),
        "median": (2, stats.laplace.logpdf(COUNTS, median, np.abs(COUNTS - median).mean()).sum()),
    }
    rows = pickle.loads(pickle.dumps(result)).to_dict()["studies"]
    assert [row["name"] for row in rows] == list(expected)
    for row, (count, likelihood) in zip(rows, expected.values(), strict=True):
        assert (row["aic"], row["bic"]) == approx((2 * count - 2 * likelihood, count * np.log(21) - 2 * likelihood))
    assert rows[1]["weight"] / rows[0]["weight"] == approx(np.exp(-rows[1]["delta_aic"] / 2))
    assert rendered(result.plot(), "png", dpi=30).startswith(b"\x89PNG")


def test_least_squares_ties_with_a_normal_likelihood_whose_sd_is_estimated():
    result = compare([episwarm.fit(line("same")), line("same", noise="normal", sd="s")])
    assert result.scores[0].aic == approx(result.scores[1].aic)
    assert {score.name for score in result.scores} == {"same (1)", "same (2)"}
    assert "too little to tell" in result.findings()[0]


def test_a_knot_that_no_row_reaches_costs_nothing():
    steps = [
        line(name, slope=FREE | {"knots": knots, "shape": "step"}) for name, knots in (("a", [0, 5]), ("b", [0, 5, 99]))
    ]
    first, second = compare(steps).scores
    assert (first.parameters, second.parameters) == (4, 4)
    assert first.aic == approx(second.aic)


def shaken(drift, level=20):
    """Each row is a level plus its own normal shock plus noise, so the marginal likelihood is normal too."""
    return Study.from_dict(
        {
            "name": "shocks" if drift else "steady",
            "time": {"start": -1},
            "equations": {"y": 0},
            "initial": {"y": "level"},
            "parameters": {"level": level},
            "data": pd.DataFrame({"time": TIMES, "count": SHAKEN}),
            "observe": {"count": {"incidence": "y + x" if drift else "y", "noise": "normal", "sd": 1}},
        }
        | ({"drift": {"x": {"sd": "sqrt(200)", "memory": 0.01}}} if drift else {})
    )


SHAKEN = np.random.default_rng(0).normal(20, 2**0.5, 21)


def test_a_model_with_drift_is_judged_by_its_marginal_likelihood():
    result = compare([shaken(drift=True), shaken(drift=False)])
    scores = {score.name: score for score in result.scores}
    assert scores["steady"].aic == approx(-2 * stats.norm.logpdf(SHAKEN, 20, 1).sum())
    assert 0 < scores["shocks"].loss_error < 0.2
    assert scores["shocks"].aic == approx(-2 * stats.norm.logpdf(SHAKEN, 20, 2**0.5).sum(), abs=0.6)
    assert "standard error" in result.findings()[1]


def test_optimizers_can_be_compared_on_a_filter():
    result = compare_optimizers(shaken(True, FREE), ["particle-swarm"], [8], repeats=1, iterations=15, polish=False)
    assert pickle.loads(pickle.dumps(result)).runs[0].estimates[0, 0] == approx(SHAKEN.mean(), abs=0.3)
    assert "one filter's" in result.warnings[-1]


def test_fits_to_many_regions_count_each_regions_own_parameters(tmp_path):
    rows, fits = rows_of({"North": 0.2, "South": 0.3, "East": 0.4}), []
    for text in (STUDY, STUDY.replace("max = 2 }", "max = 2, per_region = true }")):
        fits.append(episwarm.fit(write(tmp_path, rows, text), by="region"))
    assert [score.parameters for score in compare(fits).scores] == [3 + 1, 1 + 1]


def test_a_study_with_nothing_to_estimate_takes_part():
    result = compare([line("true", 20, 3, noise="poisson"), line("flat", slope=0, noise="poisson")])
    expected = [-2 * stats.poisson.logpmf(COUNTS, mean).sum() for mean in (20 + 3 * TIMES, COUNTS.mean())]
    assert [score.aic for score in result.scores] == approx([expected[0], expected[1] + 2])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"values": COUNTS[:-1]}, "21 points against 20"),
        ({"values": COUNTS + 1}, "times or values differ"),
        ({"noise": "poisson"}, "not comparable"),
    ],
)
def test_other_data_or_another_kind_of_loss_is_refused(other, message):
    with pytest.raises(InputError, match=message):
        compare([line("one"), line("other", **other)])


def test_each_run_is_the_fit_with_its_seed():
    study, options = line("line"), {"iterations": 40, "polish": False}
    result = compare_optimizers(study, ["particle-swarm", "sparrow"], [6, 40], repeats=3, seed=5, **options)
    rows = pickle.loads(pickle.dumps(result)).to_dict()["optimizers"]
    assert [(row["optimizer"][0], row["population"]) for row in rows] == [("p", 6), ("p", 40), ("s", 6), ("s", 40)]
    losses = [episwarm.fit(study, optimizer="sparrow", population=6, seed=seed, **options).loss for seed in (5, 6, 7)]
    expected = {"best": min(losses), "worst": max(losses), "mean": np.mean(losses), "sd": np.std(losses, ddof=1)}
    assert {key: rows[2][key] for key in expected} == approx(expected)
    least = np.var(COUNTS - np.polyval(np.polyfit(TIMES, COUNTS, 1), TIMES))
    assert [row["success_rate"] for row in rows] == [np.mean(np.array(r["losses"]) < 1.001 * least) for r in rows]
    assert rows[1]["success_rate"] > rows[2]["success_rate"]
    for runs in result.runs:
        assert (np.diff(runs.curves) <= 0).all()
        assert runs.curves[:, -1] == approx(runs.losses)
    assert all(rendered(figure, "png", dpi=30) for figure in all_figures(result).values())


def test_no_optimizer_is_told_the_guess():
    slope, level = np.polyfit(TIMES, COUNTS, 1)
    told = line("told", FREE | {"value": level}, FREE | {"value": slope})
    losses = [
        [runs.losses.tolist() for runs in compare_optimizers(study, None, [8], repeats=1, budget=16, polish=False).runs]
        for study in (told, line("untold"))
    ]
    assert losses[0] == losses[1]


def test_a_budget_holds():
    result = compare_optimizers(line("line"), ["auto", "bee-colony"], [8], repeats=2, budget=600)
    assert all(300 < solves <= 600 for runs in result.runs for solves in runs.evaluations)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"optimizers": ["sparow"]}, "Did you mean 'sparrow'"),
        ({"repeats": 0}, "repeats"),
        ({"budget": 0}, "budget"),
        ({"populations": [1]}, "population"),
        ({"budget": 9, "iterations": 9}, "one of the two"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        compare_optimizers(line("line"), **arguments)


def test_the_command_compares_optimizers_on_one_study_and_ranks_several(tmp_path, capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["compare", *map(str, arguments), "--json"])
        return json.loads(capsys.readouterr().out) if ended.value.code == 0 else ended.value.code

    path = write(tmp_path, rows_of({"North": 0.2}))
    (wrong := tmp_path / "wrong.toml").write_text(STUDY.replace("r * I", "r * I^2 / N"))
    assert [row["name"] for row in run(wrong, path)["studies"]] == ["study", "wrong"]
    printed = run(path, "--optimizer", "firefly", "--population", 5, "--population", 9, "--repeats", 2)
    assert [(row["population"], len(row["losses"])) for row in printed["optimizers"]] == [(5, 2), (9, 2)]
    assert run(path, wrong, "--repeats", 2) == 2
