"""The result of a global sensitivity analysis."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from episwarm.analysis.sensitivity.estimators import Correlation, SobolIndices
from episwarm.arrays import Floats
from episwarm.errors import listed
from episwarm.results import Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.dynamics.ranges import Range


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Sensitivity(Result):
    """`prcc[outcome][parameter]` is a number, and `sobol[outcome][parameter]` has `first` and `total`.

    An outcome for which they cannot be had has None.
    """

    kind = "sensitivity"
    study: Study
    seed: int
    ranges: tuple[Range, ...]
    points: Floats  # the Latin hypercube, as (samples, ranges)
    outcomes: Mapping[str, Floats]  # at those points
    correlations: Mapping[str, Mapping[str, Correlation] | None]
    sobol: Mapping[str, Mapping[str, SobolIndices] | None]

    @property
    def prcc(self) -> dict[str, Any]:
        return self._of_correlations("value")

    def _of_correlations(self, member: str) -> dict[str, Any]:
        return {
            outcome: own and {name: getattr(one, member) for name, one in own.items()}
            for outcome, own in self.correlations.items()
        }

    def _spread(self, outcome: str) -> list[float]:
        """The median, and the ends of the middle 95%."""
        known = self.outcomes[outcome][np.isfinite(self.outcomes[outcome])]
        return list(np.quantile(known, [0.5, 0.025, 0.975]).tolist()) if len(known) else [np.nan] * 3

    def fields(self) -> dict[str, Any]:
        spreads = {outcome: self._spread(outcome) for outcome in self.outcomes}
        return {
            "prcc": self.prcc,
            "prcc_intervals": self._of_correlations("interval"),
            "prcc_p_values": self._of_correlations("p_value"),
            "sobol": {outcome: own and {n: asdict(x) for n, x in own.items()} for outcome, own in self.sobol.items()},
            "outcomes": {name: {"median": median, "interval": ends} for name, (median, *ends) in spreads.items()},
            "ranges": {one.name: (one.low, one.high) for one in self.ranges},
            "samples": len(self.points),
        }

    def findings(self) -> list[str]:
        found = []
        for outcome, correlations in self.correlations.items():
            median, low, high = (cell(x, 3) for x in self._spread(outcome))
            said = f"{outcome} has a median of {median}, and lies between {low} and {high} in 95% of the samples."
            if indices := self.sobol[outcome]:
                name = max(indices, key=lambda name: indices[name].total)
                alone, total = (np.clip(x, 0, 1) for x in (indices[name].first, indices[name].total))
                said += f" {name} matters most: {alone:.0%} of the variance alone, and {total:.0%} with the others."
            elif correlations:
                said += f" It follows {max(correlations, key=lambda name: abs(correlations[name].value))} most closely."
            found.append(said)
        count, priors = len(self.points), [one.name for one in self.ranges if one.prior]
        law = f"{listed(priors)} by the prior, and any other" if priors else "each"
        found.append(
            f"The parameters vary independently, {law} evenly over its range: {count:,} points of a Latin hypercube "
            f"for the rank correlations, and {count * (len(self.ranges) + 2):,} runs for the Sobol indices."
        )
        return found

    def tables(self) -> list[Table]:
        exact, shown = [], []
        for outcome, correlations in self.correlations.items():
            for name, one in sorted((correlations or {}).items(), key=lambda pair: -abs(pair[1].value)):
                figures = {"PRCC": (one.value, *one.interval)}
                if indices := self.sobol[outcome]:
                    figures["first order"] = (indices[name].first, *indices[name].first_interval)
                    figures["total"] = (indices[name].total, *indices[name].total_interval)
                row: dict[str, Any] = {"outcome": outcome, "parameter": name}
                shown.append(row | {key: "{:z.3f} ({:z.3f} to {:z.3f})".format(*x) for key, x in figures.items()})
                for key, numbers in figures.items():
                    row |= zip((key, f"{key} low", f"{key} high"), numbers, strict=True)
                exact.append(row | {"PRCC p-value": one.p_value})
        samples = {one.name: column for one, column in zip(self.ranges, self.points.T, strict=True)}
        samples |= {f"outcome {name}" if name in samples else name: x for name, x in self.outcomes.items()}
        return [
            table_of("indices", "Rank correlations and Sobol indices", exact, shown=False),
            table_of("summary", "Partial rank correlations and Sobol indices, with 95% intervals", shown),
            Table("samples", "The Latin hypercube and what it gave", samples, shown=False),
        ]
