"""The result of a fit, and its saved form."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError, listed, suggest
from episwarm.fitting.choose_objective import objective_of
from episwarm.fitting.diagnostics import metrics_table
from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.objective import Objective
from episwarm.kernel.solver import Integrator
from episwarm.model.graph import names_in
from episwarm.results import Draws, Interval, Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.data.as_of import as_published
from episwarm.study.panel import Panel
from episwarm.study.trajectory import time_columns

_LOSSES = {"least-squares": "mean squared error", "absolute": "mean absolute error"}
_BY_NAME = ("parameters", "derived", "metrics", "rival", "expected", "residuals", "curves", "bands")
METHODS = {
    "wald": "Wald",
    "profile": "profile likelihood",
    "bootstrap": "bootstrap",
    "mcmc": "posterior (MCMC)",
}


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What one method says of the estimates. Intervals hold 95%; what a method cannot give is empty."""

    method: str
    intervals: Mapping[str, Interval]
    unidentified: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    standard_errors: Mapping[str, float] = field(default_factory=dict)
    posterior_mean: Mapping[str, float] = field(default_factory=dict)
    effective_draws: float | None = None
    draws: Floats | None = None  # (draws, parameters)
    profiles: Mapping[str, Floats] = field(default_factory=dict)  # (2, n): value, and deviance over its 95% level
    better: Floats | None = None  # a search point that fits better than the estimate, if one turned up


@dataclass(frozen=True, eq=False)
class Filtering:
    """What a fit of a model with chance has besides."""

    loss_error: float  # the Monte Carlo standard error of the loss
    particles: int  # of each filter in the search
    regions: int  # that shared the search
    noise: float = 0.0  # the standard deviation of one such loss
    # In search coordinates, and with the Monte Carlo error of the estimates in it. None if the search did not finish.
    covariance: Floats | None = None
    quadratic: bool = True  # whether the loss is, near the estimates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Result):
    """The estimates, how well they fit, and how far they can be trusted."""

    kind = "fit"
    study: Study
    seed: int
    parameters: Mapping[str, float]
    derived: Mapping[str, float]
    loss: float
    verified_loss: float
    metrics: Mapping[str, Mapping[str, float]]
    at_bound: tuple[str, ...]
    unidentified: tuple[str, ...]
    rival: Mapping[str, float]  # where a second optimum, about as good, differs from the estimates
    optimizer: str
    evaluations: int
    restarts: int
    agreed: int
    integrator: Integrator
    history: Floats  # (n, 2): evaluations, and the best loss by then
    expected: Mapping[str, Floats]  # the model at each row of each observation
    residuals: Mapping[str, Floats]  # data less model; under a likelihood, in standard deviations
    curves: Mapping[str, Floats]
    doubts: tuple[str, ...] = ()  # those of the warnings that another method of uncertainty would replace
    uncertainty: Uncertainty | None = None
    # For each observation, (4, rows): the 95% band of the model, then that of a new observation.
    bands: Mapping[str, Floats] = field(default_factory=dict)
    filtering: Filtering | None = None

    @property
    def loss_error(self) -> float:
        """The Monte Carlo standard error of `loss`; 0 for a model without chance."""
        return self.filtering.loss_error if self.filtering else 0.0

    @property
    def intervals(self) -> Mapping[str, Interval]:
        return self.uncertainty.intervals if self.uncertainty else {}

    @property
    def standard_errors(self) -> Mapping[str, float]:
        return self.uncertainty.standard_errors if self.uncertainty else {}

    @property
    def posterior_mean(self) -> Mapping[str, float]:
        return self.uncertainty.posterior_mean if self.uncertainty else {}

    @property
    def draws(self) -> Draws | None:
        """Plausible values, one column for each of `parameters`; from every method but the profile."""
        found = self.uncertainty
        return Draws(found.draws, self.parameters) if found and found.draws is not None else None

    @property
    def published(self) -> Mapping[str, Floats]:
        """The rows as they were published, of each series that a forecast has raised for revisions."""
        return as_published(self.study)

    @property
    def point(self) -> Floats:
        return np.array(list(self.parameters.values()))

    @property
    def loss_name(self) -> str:
        return _LOSSES.get(self.study.observations[0].noise, "negative log-likelihood")

    def objective(self) -> Objective:
        objective = objective_of(self.study, self.integrator)
        if isinstance(objective, FilterObjective) and self.filtering:
            objective.particles, objective.seed = self.filtering.particles, self.seed
        return objective

    def region(self, name: str) -> "Fit":
        """One region's part of a fit made with `by`. Its loss and its search are still those of the whole."""
        regions = {region.name: region for region in self.study.regions} if isinstance(self.study, Panel) else {}
        if name not in regions:
            hint = suggest(str(name), map(str, regions)) if regions else "It was not made with by=..."
            raise InputError(f"This fit has no region '{name}'. {hint}")
        region, found, filtering = regions[name], self.uncertainty, self.filtering
        study, columns = region.study, region.columns
        names = (*(one.name for one in study.estimated), *(one.name for one in study.observations), *study.derived)

        def own(values: Mapping[str, Any]) -> dict[str, Any]:
            return {n: values[label] for n in names for label in (n, region.label(n)) if label in values}

        if found:
            keys = ("intervals", "standard_errors", "posterior_mean", "profiles")
            draws = None if found.draws is None else found.draws[:, columns]
            parts: dict[str, Any] = {key: own(getattr(found, key)) for key in keys}
            found = replace(found, draws=draws, better=None, **parts)
        if filtering and filtering.covariance is not None:
            filtering = replace(filtering, covariance=filtering.covariance[np.ix_(columns, columns)])
        parts = {key: own(getattr(self, key)) for key in _BY_NAME}
        parts |= {key: tuple(own(dict.fromkeys(getattr(self, key)))) for key in ("at_bound", "unidentified")}
        return replace(self, study=study, uncertainty=found, filtering=filtering, **parts)

    def with_values(self, values: Mapping[str, float]) -> "Fit":
        """The same fit with other weights, or other values of parameters that play no part in it."""
        self.study.all_values(self.parameters)  # This refuses a fit of many regions.
        study = self.study.with_values(values)
        fitted = {*self.parameters, *(name for curve in study.system.curves for name in curve.inputs)}
        observed = [expr for o in study.observations for expr in (o.expr, o.spread) if expr]
        fitted.update(names_in(*study.system.dynamics, *observed, *study.derived.values()))
        before, after = self.study.known, study.known
        if changed := [name for name in after if name in fitted and after[name] != before.get(name)]:
            raise InputError(
                f"Setting {listed(changed)} would change the model that was fitted. Start from the study to refit, "
                "or, for a plan, give the study with --fit FILE to keep the estimates."
            )
        return replace(self, study=study)

    def fields(self) -> dict[str, Any]:
        names = ("parameters", "derived", "loss", "verified_loss", "metrics", "at_bound", "unidentified")
        search = ("optimizer", "evaluations", "restarts", "agreed", "interrupted", "seed")
        fields = {name: getattr(self, name) for name in (*names, *search)}
        if self.filtering:
            fields["loss_error"] = self.loss_error
        if found := self.uncertainty:
            fields |= {"uncertainty": found.method, "intervals": found.intervals}
            if found.method == "wald":
                fields["standard_errors"] = found.standard_errors
            if found.method == "mcmc":
                fields |= {"posterior_mean": found.posterior_mean, "effective_draws": found.effective_draws}
        return fields

    def provenance(self) -> dict[str, Any]:
        details = {
            name: getattr(self, name)
            for name in ("history", "expected", "residuals", "curves", "bands", "draws", "doubts", "rival")
        }
        details |= {"integrator": self.integrator.name, "step": self.integrator.step}
        details["profiles"] = self.uncertainty.profiles if self.uncertainty else {}
        if self.filtering:
            details["filtering"] = vars(self.filtering)
        return super().provenance() | {"details": details}

    def caveats(self) -> list[str]:
        """A gap in MAPE changes no answer, nor does a size or an sd of the noise that is left open."""
        observations, system = self.study.observations, self.study.system
        of_noise = set(names_in(*(one.spread for one in observations if one.spread)))
        of_noise -= set(names_in(*system.dynamics, *(one.expr for one in observations)))
        minor = ("MAPE leaves out", *["The data do not pin down"] * of_noise.issuperset(self.unidentified))
        return [warning for warning in self.warnings if not warning.startswith(minor)]

    def findings(self) -> list[str]:
        explained = listed((f"{cell(m['r2'], 3)} for {name}" for name, m in self.metrics.items() if m["r2"] <= 1), 4)
        # A filter follows the data by design, so its R² says little.
        more = f"; R² is {explained}" * bool(explained)
        more = f", by a particle filter with a Monte Carlo error of {self.loss_error:.2g}" if self.filtering else more
        which = "The best fit has" if self.parameters else "The given values have"
        found = [f"{which} a {self.loss_name} of {cell(self.loss)}{more}."]
        values = {**self.derived, **self.parameters}
        if self.uncertainty and self.intervals:
            spans = (
                f"{name} = {cell(values[name], 4)} ({' to '.join(cell(end, 4) for end in self.intervals[name])})"
                for name in values
                if name in self.intervals
            )
            found.append(f"With 95% {METHODS[self.uncertainty.method]} intervals: {listed(spans, 6)}.")
        agreement = f"; {self.agreed} of {self.restarts} restarts agreed" if self.restarts > 1 else ""
        checked = f" An independent SciPy solve gives {cell(self.verified_loss)}." * bool(
            np.isfinite(self.verified_loss)
        )
        work = f"took {self.evaluations:,} {'filters' if self.filtering else 'solves'}{agreement}.{checked}"
        return found + [f"The search ({self.optimizer}) {work}"] * bool(self.parameters)

    def tables(self) -> list[Table]:
        estimates = [
            {"parameter": p.name, "estimate": self.parameters[p.name], **self._spread(p.name), "min": p.low}
            | {"max": p.high, "note": ", ".join(self._notes(p.name))}
            for p in self.study.estimated
        ]
        derived = [{"quantity": name, "estimate": value, **self._spread(name)} for name, value in self.derived.items()]
        history = {"evaluations": self.history[:, 0].astype(int), "loss": self.history[:, 1]}
        draws = {} if self.draws is None else dict(zip(self.parameters, self.draws.T, strict=True))
        return [
            table_of("parameters", "Estimates", estimates),
            table_of("derived", "Derived quantities", derived),
            metrics_table(self.metrics),
            table_of("values", "Data and model", self._rows(), shown=False),
            Table("history", "Convergence", history, shown=False),
            Table("draws", "Parameter draws", draws, shown=False),
        ]

    def _spread(self, name: str) -> dict[str, float | None]:
        if not self.uncertainty:
            return {}
        low, high = self.intervals.get(name, (None, None))
        extra = {"standard error": self.standard_errors, "posterior mean": self.posterior_mean}
        return {title: values.get(name) for title, values in extra.items() if values} | {
            "95% low": low,
            "95% high": high,
        }

    def _notes(self, name: str) -> list[str]:
        return ["on a bound"] * (name in self.at_bound) + ["not pinned down"] * (name in self.unidentified)

    def _rows(self) -> list[dict[str, Any]]:
        rows, published = [], self.published
        for o in self.study.observations:
            columns = {**time_columns(self.study, o.time), "data": o.values, "model": self.expected[o.name]}
            columns |= {"as published": published[o.name]} if o.name in published else {}
            titles = ("model low", "model high", "prediction low", "prediction high")
            columns |= dict(zip(titles, self.bands.get(o.name, ()), strict=False))
            rows += [{"observation": o.name} | {k: v[i] for k, v in columns.items()} for i in range(len(o.time))]
        return rows
