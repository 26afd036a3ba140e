"""The result of a batch."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from episwarm.errors import listed
from episwarm.fitting.result import Fit
from episwarm.results import Result, Table, table_of

_MOST_WARNINGS = 10


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Batch(Result):
    """For each of `regions`, a fit or an error; or neither, if Ctrl-C came first."""

    kind = "batch"
    by: str
    regions: tuple[str, ...]
    fits: Mapping[str, Fit]
    errors: Mapping[str, str]
    files: Mapping[str, str]  # each saved fit, from the folder `out`
    reused: tuple[str, ...]  # the regions whose saved fit was still good
    seed: int

    @property
    def quantities(self) -> list[str]:
        """The estimated parameters, then what is derived."""
        return list(dict.fromkeys(name for fit in self.fits.values() for name in (*fit.parameters, *fit.derived)))

    def fields(self) -> dict[str, Any]:
        fits = {name: fit.to_dict() for name, fit in self.fits.items()}
        return {"by": self.by, "fits": fits} | {
            n: getattr(self, n) for n in ("errors", "files", "reused", "interrupted")
        }

    def findings(self) -> list[str]:
        failed = f"; {len(self.errors)} failed" * bool(self.errors)
        found = [f"Fitted {len(self.fits)} of the {len(self.regions)} values of '{self.by}'{failed}."]
        if self.reused:
            found.append(f"The saved fits of {len(self.reused)} were still good, and were not redone.")
        if self.interrupted:
            left = len(self.regions) - len(self.fits) - len(self.errors)
            found.append(f"Interrupted with {left} to go. With --out, the same command carries on from here.")
        return found

    def tables(self) -> list[Table]:
        quantities, intervals = self.quantities, any(fit.uncertainty for fit in self.fits.values())
        loss, status, note = (
            f"{title} (fit)" if title in quantities else title for title in ("loss", "status", "note")
        )
        region = f"{self.by} (name)" if self.by in (*quantities, loss, status, note) else self.by
        rows: list[dict[str, Any]] = []
        for name in self.regions:
            fit = self.fits.get(name)
            row = {region: name, status: "fitted" if fit else "failed" if name in self.errors else "not done"}
            rows.append(row | _estimates(fit, quantities, intervals) | {loss: fit and fit.loss, note: _note(fit)})
        messages = [{region: name, "kind": "error", "message": error} for name, error in self.errors.items()]
        messages += [{region: n, "kind": "warning", "message": w} for n, fit in self.fits.items() for w in fit.warnings]
        return [
            table_of("estimates", "Estimates", rows),
            table_of("messages", "Errors and warnings", messages, shown=False),
            table_of(
                "files",
                "Saved fits",
                [{region: n, "saved fit": self.files[n]} for n in self.fits if n in self.files],
                shown=False,
            ),
        ]


def _estimates(fit: Fit | None, quantities: list[str], intervals: bool) -> dict[str, Any]:
    values, row = {**fit.derived, **fit.parameters} if fit else {}, {}
    for name in quantities:
        row[name] = values.get(name)
        if intervals:
            row[f"{name} low"], row[f"{name} high"] = (
                fit.intervals[name] if fit and name in fit.intervals else (None, None)
            )
    return row


def _note(fit: Fit | None) -> str:
    notes = {"on a bound": fit.at_bound, "not pinned down": fit.unidentified} if fit else {}
    return "; ".join(f"{what}: {listed(names, 4)}" for what, names in notes.items() if names)


def batch_warnings(fits: Mapping[str, Fit], errors: Mapping[str, str]) -> list[str]:
    """Each message once, with the regions that it is about."""
    failures, doubts = defaultdict(list), defaultdict(list)
    for name, error in errors.items():
        failures[error].append(f"'{name}'")
    for name, fit in fits.items():
        for warning in fit.warnings:
            doubts[warning].append(f"'{name}'")
    found = []
    for opening, kind, messages in (("No fit for", "errors", failures), ("For", "warnings", doubts)):
        commonest = sorted(messages.items(), key=lambda pair: -len(pair[1]))
        found += [f"{opening} {listed(names, 4)}: {message}" for message, names in commonest[:_MOST_WARNINGS]]
        if len(messages) > _MOST_WARNINGS:
            found.append(f"There are {len(messages) - _MOST_WARNINGS} more {kind}; --json and --out give them all.")
    return found
