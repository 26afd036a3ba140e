import numpy as np
import pytest
from scipy import optimize, stats
from support import FREE, line_study, outbreak, outbreak_study, sir_by_scipy

import episwarm
from episwarm import InputError
from episwarm.fitting.uncertainty.mcmc import log_prior
from episwarm.study.dynamics.ranges import Prior

TIMES = np.arange(20.0)
Y = 3 + 0.5 * TIMES + np.random.default_rng(2).normal(size=20)


def regression(known_sd=None):
    """Textbook estimates, standard errors and 95% half-widths of a, b and a + 10 b."""
    design, rows = np.column_stack([np.ones(20), TIMES]), np.array([[1, 0], [0, 1], [1, 10]])
    estimate, [squares], *_ = np.linalg.lstsq(design, Y)
    errors = (known_sd or np.sqrt(squares / 18)) * np.sqrt(np.diag(rows @ np.linalg.inv(design.T @ design) @ rows.T))
    return rows @ estimate, errors, errors * (stats.norm if known_sd else stats.t(18)).ppf(0.975)


@pytest.mark.parametrize("known_sd", [None, 2])
@pytest.mark.parametrize(
    ("method", "tolerance"), [("wald", 1e-5), ("profile", 1e-3), ("mcmc", 0.08), ("bootstrap", 0.17)]
)
def test_intervals_agree_with_regression_theory(method, tolerance, known_sd):
    study = line_study(Y, **({"noise": "normal", "sd": known_sd} if known_sd else {}))
    result, (estimates, errors, reach) = episwarm.fit(study, uncertainty=method), regression(known_sd)
    ends = np.array([result.intervals[name] for name in ("a", "b", "at_ten")])
    np.testing.assert_allclose((ends - estimates[:, None]) / reach[:, None], [[-1, 1]] * 3, atol=tolerance)
    assert result.unidentified == result.warnings == ()
    if method == "wald":
        assert list(result.standard_errors.values()) == pytest.approx(errors, rel=1e-5)


def test_a_curved_profile_agrees_with_nested_scipy_searches():
    data = outbreak()
    result = episwarm.fit(outbreak_study(data, define={"R0": "beta / gamma"}), uncertainty="profile")

    def rise(r0):
        def loss(gamma):
            return (
                -stats.poisson(-np.diff(sir_by_scipy(np.arange(31.0), r0 * gamma, gamma)[0])).logpmf(data.cases).sum()
            )

        return optimize.minimize_scalar(loss, bounds=(0.05, 0.5), method="bounded").fun - result.loss

    assert [rise(end) for end in result.intervals["R0"]] == pytest.approx([stats.chi2(1).ppf(0.95) / 2] * 2, rel=2e-3)


@pytest.mark.parametrize("method", [None, "wald", "profile", "bootstrap"])
def test_confounded_parameters_are_named_and_their_product_is_not(method):
    parameters = {
        "beta": "contacts * risk",
        "gamma": FREE["gamma"],
        "contacts": {"min": 1, "max": 1000},
        "risk": {"min": 0.01, "max": 1},
    }
    result = episwarm.fit(outbreak_study(parameters=parameters), uncertainty=method, draws=200)
    assert result.unidentified == ("contacts", "risk")
    assert "contacts and risk move together" in " ".join(result.warnings)
    if method:
        plain = episwarm.fit(outbreak_study(), uncertainty=method, draws=200)
        # With a flat direction, Wald falls back from the observed information on the expected.
        assert result.intervals["beta"] == pytest.approx(
            plain.intervals["beta"], rel=0.02 if method == "wald" else 2e-3
        )
        assert ("risk" in result.intervals) == (method == "profile")


def test_the_profile_of_a_folded_quantity_covers_both_branches():
    fold = episwarm.fit(line_study(Y)).parameters["b"] + 0.001
    tables = {**line_study(Y).document.tables, "define": {"gap": f"abs(b - {fold}) * where(b > {fold}, 3, 1)"}}
    intervals = episwarm.fit(episwarm.Study.from_dict(tables), uncertainty="profile").intervals
    assert intervals["gap"][1] == pytest.approx(3 * (intervals["b"][1] - fold), rel=0.01)


def test_a_prior_at_odds_with_the_data_is_named():
    study = outbreak_study(parameters={"beta": FREE["beta"] | {"prior": "normal(2, 0.01)"}})
    assert "prior of beta is at odds" in " ".join(episwarm.fit(study, uncertainty="mcmc").warnings)


def test_an_estimate_on_a_bound_gets_no_wald_interval():
    result = episwarm.fit(outbreak_study(parameters=FREE | {"gamma": {"min": 0.3, "max": 1}}), uncertainty="wald")
    assert (result.at_bound, list(result.intervals)) == (("gamma",), ["beta"])


def test_autocorrelated_residuals_are_reported():
    result = episwarm.fit(line_study(np.sin(TIMES / 2)), uncertainty="wald")
    assert "autocorrelated" in " ".join(result.warnings)


@pytest.mark.parametrize("scale", ["linear", "log"])
def test_a_posterior_agrees_with_its_conjugate_form(scale):
    tables = line_study([3, 1, 4, 2], noise="poisson").document.tables
    rate = {"min": 0.01, "max": 20, "scale": scale, "prior": "gamma(2, 3)"}
    result = episwarm.fit(episwarm.Study.from_dict({**tables, "parameters": {"a": rate, "b": 0}}), uncertainty="mcmc")
    posterior = stats.gamma(2 + 10, scale=1 / (3 + 4))
    assert result.posterior_mean["a"] == pytest.approx(posterior.mean(), rel=0.015)
    assert result.intervals["a"] == pytest.approx(posterior.ppf([0.025, 0.975]), rel=0.04)


def test_a_chain_cut_short_says_so(monkeypatch):
    monkeypatch.setattr("episwarm.fitting.uncertainty.mcmc._MOST_STEPS", 30)
    assert "not converged" in " ".join(episwarm.fit(line_study(Y), uncertainty="mcmc").warnings)


@pytest.mark.parametrize(
    ("prior", "theirs"),
    [
        (Prior("normal", (2, 3)), stats.norm(2, 3)),
        (Prior("lognormal", (-1, 0.5)), stats.lognorm(0.5, scale=np.exp(-1))),
        (Prior("exponential", (5,)), stats.expon(scale=0.2)),
        (Prior("gamma", (2, 4)), stats.gamma(2, scale=0.25)),
        (Prior("beta", (2, 5)), stats.beta(2, 5)),
    ],
)
def test_priors_are_scipys_up_to_a_constant(prior, theirs):
    x = np.array([0.5, 0.1, 0.9, -1, 2])
    ours, expected = log_prior(prior, x), theirs.logpdf(x)
    np.testing.assert_allclose(ours - ours[0], expected - expected[0])


def test_no_intervals_without_residual_freedom():
    with pytest.raises(InputError, match="nothing to judge the scatter by"):
        episwarm.fit(line_study([1, 2]), uncertainty="wald")


@pytest.mark.parametrize(("errors", "scale"), [("normal", np.sqrt(np.pi / 2)), ("laplace", 1)])
def test_the_absolute_loss_has_the_errors_of_median_regression(errors, scale):
    times = np.arange(3000.0)
    y = 3 + 0.01 * times + getattr(np.random.default_rng(2), errors)(size=len(times))
    found = episwarm.fit(
        line_study(y, noise="absolute"), optimizer="cma-es", population=8, iterations=30, uncertainty="wald"
    )
    assert found.standard_errors["b"] == pytest.approx(scale / np.sqrt(len(times)) / times.std(), rel=0.2)
