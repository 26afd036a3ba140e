import numpy as np
import pytest
from scipy import stats
from standards.networks import petab, sbml

import episwarm
from episwarm import InputError
from episwarm.simulation.priors import prior_quantiles
from episwarm.storage import to_json
from episwarm.workflows.convert import convert

V1 = {
    "parameter": """parameterId parameterScale lowerBound upperBound nominalValue estimate
        k2 log10 0.01 10 0.5 1
        scale lin 0 5 2 1
        spread lin - - 0.3 0""",
    "condition": "conditionId k1 A\n slow 0.2 -\n fast 2 scale",
    "observable": """observableId observableFormula noiseFormula
        a observableParameter1_a*A noiseParameter1_a""",
    "measurement": """observableId simulationConditionId time measurement observableParameters noiseParameters
        a slow 0 1.1 1 0.1
        a slow 2 0.7 1 0.2
        a slow 2 0.9 1 0.4
        a fast 1 0.8 scale spread
        a fast 3 0.3 1.5 spread""",
}


def a_of(t, k1, a0=1.0, b0=0.0, k2=0.5):
    """A <-> B in closed form."""
    rest = (a0 + b0) * k2 / (k1 + k2)
    return rest + (a0 - rest) * np.exp(-(k1 + k2) * t)


def problem(folder, version=1, model=None, **tables):
    reactions = [("A -> B", "cell * forward * A"), ("B -> A", "cell * k2 * B")]
    keys = {"volumes": {"cell": 2}, "initial": {"forward": "k1"}} | (model or {})
    sbml(folder, {"A": 1, "B": 0}, {"k1": 1, "k2": 9, "forward": None}, reactions, **keys)
    return petab(folder, version, **(V1 if version == 1 else {}) | tables)


def loss(path):
    study = episwarm.load(path)
    score = episwarm.objective(study)
    return score([study.values[name] for name in score.names])


def normal(*rows):
    return pytest.approx(-sum(stats.norm(mean, sd).logpdf(y) for y, mean, sd in rows), rel=1e-4)


def test_conditions_replicates_and_overrides_by_row(tmp_path):
    path = problem(tmp_path)
    slow, fast = a_of(2, 0.2), a_of(np.array([1, 3]), 2, a0=2)
    rows = (1.1, 1, 0.1), (0.7, slow, 0.2), (0.9, slow, 0.4), (0.8, 2 * fast[0], 0.3), (0.3, 1.5 * fast[1], 0.3)
    found = episwarm.simulate(path)
    assert found.loss == normal(*rows)
    assert list(found.states) == ["A[slow]", "A[fast]", "B[slow]", "B[fast]"]
    assert [(p.name, p.low, p.high, p.log) for p in found.study.estimated] == [
        ("k2", 0.01, 10, True),
        ("scale", 0, 5, False),
    ]
    assert not found.warnings

    converted = convert(path, tmp_path / "out")
    assert [file.name for file in converted.files] == ["problem.toml", "problem.csv"]
    assert episwarm.simulate(converted.files[0]).loss == pytest.approx(found.loss, rel=1e-13)

    fit = episwarm.fit(path)
    (tmp_path / "fit.json").write_bytes(to_json(fit))
    assert episwarm.load_fit(tmp_path / "fit.json").loss == fit.loss < found.loss


def test_pre_equilibration_beside_none_and_a_steady_state(tmp_path):
    measurement = """observableId preequilibrationConditionId simulationConditionId time measurement
        a slow fast 1 0.5
        a fast slow 1 0.6
        a - slow 1 0.7
        a - fast inf 0.8"""
    observable = "observableId observableFormula noiseFormula\n a A 0.1"
    means = a_of(1, 2, 2, 1 - a_of(np.inf, 0.2)), a_of(1, 0.2, 0.4, 1.6), a_of(1, 0.2), 0.4
    rows = zip((0.5, 0.6, 0.7, 0.8), means, [0.1] * 4, strict=True)
    assert loss(problem(tmp_path, measurement=measurement, observable=observable)) == normal(*rows)


@pytest.mark.parametrize("scale", ["lin", "log", "log10"])
@pytest.mark.parametrize("law", ["normal", "laplace"])
def test_noise_on_each_scale(tmp_path, scale, law):
    observable = f"""observableId observableFormula noiseFormula observableTransformation noiseDistribution
        a A 0.3 {scale} {law}"""
    measurement = "observableId simulationConditionId time measurement\n a slow 2 0.4"
    to, slope = {"lin": (float, 1), "log": (np.log, 1 / 0.4), "log10": (np.log10, 1 / (0.4 * np.log(10)))}[scale]
    density = (stats.norm if law == "normal" else stats.laplace)(to(a_of(2, 0.2)), 0.3).pdf(to(0.4)) * slope
    path = problem(tmp_path, observable=observable, measurement=measurement)
    assert loss(path) == pytest.approx(-np.log(density), rel=1e-4)


V2 = {
    "parameter": "parameterId lowerBound upperBound nominalValue estimate\n back 0.001 10 0.5 true",
    "mapping": "petabEntityId modelEntityId\n back k2",
    "condition": "conditionId targetId targetValue\n dose A A+2*back\n larger cell 5\n first B 1",
    "experiment": "experimentId time conditionId\n e 1 first\n e 3 dose\n e 3 larger\n f 1 -",
    "observable": """observableId observableFormula noiseFormula noisePlaceholders
        a A*cell share*a share""",
    "measurement": """observableId experimentId time measurement noiseParameters
        a e 3 8 0.1
        a e 4 7 0.1
        a f 4 0.6 0.2""",
}


def test_version_2_changes_conditions_on_the_way(tmp_path):
    before = a_of(2, 1, 1, 1)
    means = 5 * (before + 1), 5 * a_of(1, 1, before + 1, 2 - before), 2 * a_of(3, 1)
    rows = [(y, mean, share * mean) for y, mean, share in zip((8, 7, 0.6), means, (0.1, 0.1, 0.2), strict=True)]
    assert loss(problem(tmp_path, 2, **V2)) == normal(*rows)


@pytest.mark.parametrize(
    ("version", "prior", "law"),
    [
        (1, "parameterScaleNormal 0.2;0.1", stats.lognorm(0.1 * np.log(10), scale=10**0.2)),
        (1, "parameterScaleLaplace 0.2;0.1", stats.loglaplace(1 / (0.1 * np.log(10)), scale=10**0.2)),
        (1, "parameterScaleUniform -1;1", stats.loguniform(0.1, 10)),
        (1, "logNormal 0.2;0.1", stats.lognorm(0.1, scale=np.exp(0.2))),
        (2, "uniform 0.5;2", stats.uniform(0.5, 1.5)),
        (2, "gamma 3;0.5", stats.gamma(3, scale=0.5)),
        (2, "exponential 3", stats.expon(scale=3)),
        (2, "chisquare 4", stats.chi2(4)),
        (2, "rayleigh 2", stats.rayleigh(scale=2)),
        (2, "laplace 20;1", stats.laplace(20, 1)),
        (2, "cauchy 1000;1e-4", stats.cauchy(1000, 1e-4)),
    ],
)
def test_priors(tmp_path, version, prior, law):
    columns = "objectivePriorType objectivePriorParameters" if version == 1 else "priorDistribution priorParameters"
    parameter = f"""parameterId parameterScale lowerBound upperBound nominalValue estimate {columns}
        k2 log10 1e-9 1e9 1 1 {prior}\n scale lin - - 2 0\n spread lin - - 1 0"""
    study = episwarm.load(problem(tmp_path, version, **(V2 if version == 2 else {}) | {"parameter": parameter}))
    levels = np.array([[0.1], [0.5], [0.9]])
    assert prior_quantiles(study.estimated, levels) == pytest.approx(law.ppf(levels), rel=1e-6)
    assert any("likelihood alone" in warning for warning in study.warnings) == (prior != "uniform 0.5;2")


@pytest.mark.parametrize(
    ("table", "old", "new", "says"),
    [
        ("measurement", "a fast 1", "b fast 1", r"measurements.tsv, line 5: there is no observable 'b'"),
        ("measurement", "a fast 1", "a fats 1", "line 5: there is no condition 'fats'"),
        ("measurement", "1 0.8", "1 0,8", "line 5: measurement must be a number"),
        ("measurement", "1 0.8", "1 -", "line 5: a measurement must be a finite"),
        ("measurement", "fast 1", "fast -1", "line 5: its time must"),
        ("measurement", "scale spread", "1;2 spread", "takes 1 observableParameters, not 2"),
        ("measurement", " time ", " day ", "no column 'time'"),
        ("observable", "*A", "*C", r"observables.tsv, line 2: 'C' is neither"),
        ("condition", "k1", "k11", "'k11' is neither in the model nor in an observable"),
        ("condition", "fast", "slow", "'slow' is used twice"),
        ("parameter", "0.01 10", "11 10", r"parameters.tsv, line 2: k2 is estimated, so it needs"),
        ("parameter", "log10", "log2", "no parameterScale 'log2'"),
        ("parameter", "0.3 0", "- 0", "needs a nominalValue"),
    ],
)
def test_a_fault_names_its_file_and_line(tmp_path, table, old, new, says):
    with pytest.raises(InputError, match=says):
        episwarm.load(problem(tmp_path, **{table: V1[table].replace(old, new)}))


AT_INFINITY = {
    "observable": "observableId observableFormula noiseFormula\n a A 0.1",
    "measurement": "observableId simulationConditionId time measurement\n a slow inf 0.5",
}


def test_events_fire_on_the_way_to_a_steady_state_and_none_reached_is_no_fit(tmp_path):
    events = {"events": [("A < 0.8", {"B": 0.1})]}
    assert loss(problem(tmp_path, model=events, **AT_INFINITY)) == normal((0.5, 0.9 * 5 / 7, 0.1))
    creeping = AT_INFINITY | {"condition": "conditionId k1 k2\n slow 3e-7 0"}
    assert loss(problem(tmp_path, model=events, **creeping)) == np.inf


@pytest.mark.parametrize(
    "model", [{"rules": {"forward": "k1 * time"}, "initial": {}}, {"events": [("time > 5", {"B": 0})]}]
)
def test_a_steady_state_that_time_would_disturb_is_refused(tmp_path, model):
    with pytest.raises(InputError, match="depend on time"):
        episwarm.load(problem(tmp_path, model=model, **AT_INFINITY))


def test_one_row_of_many_series_whose_names_a_data_file_might_take_for_something_else(tmp_path):
    names = ["total", "Total", "date", "year", "week", "Time", "time_", "NA", "x", "t_", "and", "_1", "_2", "_3"]
    observable = "\n".join(["observableId observableFormula noiseFormula", *(f"{name} A 1" for name in names)])
    rows = [f"{name} slow 2020 {value}" for value, name in enumerate(names, 2015)] + ["x slow 2020 -999"]
    measurement = "\n".join(["observableId simulationConditionId time measurement", *rows])
    study = episwarm.load(problem(tmp_path, observable=observable, measurement=measurement))
    assert [(*one.time, *one.values) for one in study.observations] == [(2020, y) for y in (*range(2015, 2029), -999)]
    assert not study.warnings


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("a: [", "not valid YAML"),
        ("- 1", "no PEtab problem"),
        ("format_version: 2.0.0\nextensions: {sciml: {required: true}}", "extension 'sciml'"),
        ("format_version: 2\nmeasurement_files: ['https://example.org/m.tsv']", "Download the file"),
        ("format_version: 2\nmeasurement_files: [absent.tsv]", "absent.tsv: there is no such file"),
    ],
)
def test_faults_in_the_yaml(tmp_path, text, says):
    (tmp_path / "problem.yaml").write_text(text)
    with pytest.raises(InputError, match=says):
        episwarm.load(tmp_path / "problem.yaml")
