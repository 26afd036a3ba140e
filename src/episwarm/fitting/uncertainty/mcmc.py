"""The posterior, by emcee's ensemble sampler. Half of the walkers are scored in each call of the kernel."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import ComputationError
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.objective import Objective
from episwarm.fitting.result import Fit, Uncertainty
from episwarm.fitting.uncertainty.information import Information, median_scale
from episwarm.fitting.uncertainty.resampling import percentile_intervals, with_derived
from episwarm.fitting.uncertainty.wald import correlated
from episwarm.noise import NOISES
from episwarm.progress import task
from episwarm.study.dynamics.ranges import Prior

_MOST_STEPS = 16_000
_CONFLICT = 4.5  # in the log of a prior's density: three standard deviations of a normal


@dataclass(frozen=True)
class _Effort:
    walkers: int
    first_steps: int
    most_solves: int
    effective: int  # draws: 4000 give the ends of a 95% interval to a few percent of its width
    times: int  # autocorrelation times that a chain must run, for their estimate to be trusted


_EXACT, _NOISY = _Effort(128, 500, 1_500_000, 4000, 50), _Effort(32, 300, 50_000, 400, 15)


def log_prior(prior: Prior, x: Floats) -> Floats:
    """Up to a constant; minus infinity where the density is 0."""
    a, b = (*prior.arguments, 0.0)[:2]
    with np.errstate(all="ignore"):
        match prior.family:
            case "normal":
                density = -0.5 * ((x - a) / b) ** 2
            case "lognormal":
                density = -0.5 * ((np.log(x) - a) / b) ** 2 - np.log(x)
            case "exponential":
                density = np.where(x >= 0, -a * x, -np.inf)
            case "gamma":
                density = (a - 1) * np.log(x) - b * x
            case "laplace":
                density = -np.abs(x - a) / b
            case "loglaplace":
                density = -np.abs(np.log(x) - a) / b - np.log(x)
            case "cauchy":
                density = -np.log1p(((x - a) / b) ** 2)
            case "rayleigh":
                density = np.log(x) - 0.5 * (x / a) ** 2
            case "loguniform":
                density = np.where((a <= x) & (x <= b), -np.log(x), -np.inf)
            case _:
                density = (a - 1) * np.log(x) + (b - 1) * np.log1p(-x)
    return np.where(np.isfinite(density), density, -np.inf)


def _log_posterior(fit: Fit, objective: Objective) -> Callable[[Floats], Floats]:
    parameters = objective.study.estimated
    logged = np.array([parameter.log for parameter in parameters])
    # Without a likelihood the errors are normal (or Laplace's), and their unknown scale s is integrated out, under 1/s.
    power = objective.count / 2
    if objective.noises[0] is NOISES["absolute"]:  # Tempered, so that it holds for errors that are not Laplace's.
        power = (
            objective.count * (fit.loss + 1e-300) / (median_scale(objective, objective.to_search(fit.point)) + 1e-300)
        )

    def density(points: Floats) -> Floats:
        result = np.full(len(points), -np.inf)
        inside = ((points >= objective.lower) & (points <= objective.upper)).all(axis=1)
        natural = objective.from_search(points[inside])
        # A walker keeps the estimate that it was accepted with. As that is unbiased, the chain's law is exact.
        noisy = isinstance(objective, FilterObjective) and objective.afresh
        losses = noisy(natural).sum(axis=1) if noisy else objective.losses(natural)
        found = -losses if objective.is_likelihood else -power * np.log(losses + 1e-300)
        # A prior is a density in the parameter itself, so walking in its logarithm brings in dx = x dlog x.
        found += points[inside][:, logged].sum(axis=1)
        for parameter, column in zip(parameters, natural.T, strict=True):
            if parameter.prior:
                found += log_prior(parameter.prior, column)
        result[inside] = found
        return result

    return density


def by_mcmc(fit: Fit, objective: Objective, local: Information, draws: int) -> Uncertainty:
    import emcee

    size, density, rng = len(objective.names), _log_posterior(fit, objective), np.random.default_rng([fit.seed, 3])
    effort = _NOISY if fit.filtering else _EXACT
    walkers = max(effort.walkers, 16 * -(-size // 4))
    moves = [
        (emcee.moves.DEMove(), 0.6),
        (emcee.moves.DEMove(gamma0=0.4 / np.sqrt(size)), 0.2),
        (emcee.moves.StretchMove(), 0.2),
    ]
    sampler = emcee.EnsembleSampler(walkers, size, density, moves=moves, vectorize=True)
    generator = np.random.RandomState(rng.integers(2**32))
    state = emcee.State(_first_walkers(objective, local, density, walkers, rng), random_state=generator.get_state())
    most = min(_MOST_STEPS, effort.most_solves // walkers)
    steps = min(effort.first_steps, most)
    with task("MCMC") as advance:
        while True:
            for _ in sampler.sample(state, iterations=steps - sampler.iteration, skip_initial_state_check=True):
                advance(1)
            state = sampler.get_last_sample()
            chain = sampler.get_chain(discard=steps // 3)
            with np.errstate(all="ignore"):
                memory = float(np.nan_to_num(emcee.autocorr.integrated_time(chain, tol=0).max(), nan=steps))
            effective = len(chain) * walkers / memory
            enough = effective > (effort.effective if fit.filtering else max(effort.effective, draws))
            converged = len(chain) > effort.times * memory and enough and _walkers_agree(chain)
            if converged or steps >= most:
                break
            steps = min(most, steps * 3 // 2)
    sample = objective.from_search(chain[:: max(1, int(memory / 4))].reshape(-1, size))
    columns = with_derived(objective, sample)
    warning = (
        f"MCMC has not converged after {steps:,} steps of {walkers} walkers (about {effective:.0f} effective draws), "
        "so its intervals cannot be trusted. Fix or narrow what is not identified, or add priors."
    )
    warnings, intervals = [warning] * (not converged), percentile_intervals(columns)
    for parameter, estimate in zip(fit.study.estimated, fit.point, strict=True):
        if (
            parameter.prior
            and np.ptp(log_prior(parameter.prior, np.array([estimate, np.median(columns[parameter.name])]))) > _CONFLICT
        ):
            warnings.append(f"The prior of {parameter.name} is at odds with the data, which alone give {estimate:.4g}.")
    return Uncertainty(
        "mcmc",
        intervals,
        posterior_mean={name: float(column.mean()) for name, column in columns.items()},
        effective_draws=effective,
        draws=rng.choice(sample, draws, replace=draws > len(sample)),
        warnings=tuple(warnings),
    )


def _first_walkers(
    objective: Objective, local: Information, density: Callable[[Floats], Floats], count: int, rng: np.random.Generator
) -> Floats:
    """A small cloud about the estimate, widened until the priors allow enough of it."""
    width = objective.upper - objective.lower
    shrink = np.minimum(1, 100 * local.steps / np.maximum(local.errors, 1e-300)).min()
    kept = np.empty((0, len(width)))
    for attempt in range(40):
        jitter = np.minimum(local.scale, local.steps) * rng.standard_normal((4 * count, len(width)))
        cloud = local.centre + 2.0**attempt * (
            0.3 * shrink * correlated(rng, local.covariance, 4 * count) + 0.1 * jitter
        )
        cloud = objective.upper - np.abs((cloud - objective.lower) % (2 * width) - width)  # reflected
        kept = np.vstack([kept, cloud[np.isfinite(density(cloud))]])
        if len(kept) >= count:
            return kept[:count]
    raise ComputationError("MCMC cannot start: the priors rule out every value in the ranges that the data allow.")


def _walkers_agree(chain: Floats) -> bool:
    """Gelman and Rubin's comparison of half-chains: it catches a stuck walker, and a cloud that still drifts."""
    half = len(chain) // 2
    halves = np.concatenate([chain[:half], chain[-half:]], axis=1)
    return bool((halves.mean(axis=0).var(axis=0) < 0.1 * halves.var(axis=0).mean(axis=0)).all())
