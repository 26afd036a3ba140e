"""Fit the regions that have no saved fit, and save each as it ends."""

import os
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from episwarm.errors import ComputationError, EpiswarmError, InputError
from episwarm.executor import Executor
from episwarm.fitting.fit import fit
from episwarm.fitting.result import Fit
from episwarm.folder import check_writable
from episwarm.storage import to_json
from episwarm.study import Study
from episwarm.study.data.regions import read_regions
from episwarm.study.opening import open_document
from episwarm.study.schema.spec import validate
from episwarm.study.search_options import search_options
from episwarm.study.study import restore
from episwarm.workflows.batch import store
from episwarm.workflows.batch.result import Batch, batch_warnings


def batch(
    study: str | os.PathLike[str] | Mapping[str, Any] | Study,
    *,
    by: str,
    out: str | os.PathLike[str] | None = None,
    data: Any = None,
    values: Mapping[str, float] | None = None,
    optimizer: str | None = None,
    population: int | None = None,
    iterations: int | None = None,
    polish: bool | None = None,
    seed: int | None = None,
    settings: Mapping[str, object] | None = None,
    integrator: str | None = None,
    step: float | None = None,
    uncertainty: str | None = None,
    draws: int | None = None,
    scheduler: str | None = None,
    guess: bool = True,
) -> Batch:
    """Fit a study (a path, its tables or a `Study`) to the rows of each value of the column `by`.

    With `out`, each fit is saved there as it ends, and a later call redoes only those whose inputs have changed.
    `data` takes the place of the data file and `values` fixes parameters; the other arguments are those of `fit`.
    After Ctrl-C the fits so far come back, marked `interrupted`.

    >>> import pandas as pd
    >>> ill = pd.DataFrame({"town": [*"AAABBB"], "day": [0, 1, 2] * 2, "ill": [100, 50, 25, 100, 10, 1]})
    >>> tables = {"flows": {"recovery": "I -> : r * I"}, "initial": {"I": 100}, "observe": {"ill": {"value": "I"}}}
    >>> towns = episwarm.batch(tables | {"parameters": {"r": {"min": 0, "max": 5}}}, data=ill, by="town")
    >>> {town: round(fit.parameters["r"], 2) for town, fit in towns.fits.items()}
    {'A': 0.69, 'B': 2.3}
    """
    document, fixed = open_document(study, data)
    options = search_options(validate(document).fit, optimizer, population, iterations, polish, seed, settings)
    options |= {"integrator": integrator, "step": step, "uncertainty": uncertainty, "draws": draws, "guess": guess}
    if out is not None:
        check_writable(Path(out) / "regions")
    with Executor(scheduler) as executor:
        regions = read_regions(document, by, {**fixed, **(values or {})})
        done = _RegionFits(regions.snapshots, options, None if out is None else Path(out))
        interrupted = done.run(executor)
    names = list(regions.snapshots)
    if not done.fits and not interrupted:
        raise _all_failed(by, {name: done.errors[name] for name in names})
    fits = {name: done.fits[name] for name in names if name in done.fits}
    if out is not None and not interrupted:
        store.discard_others(Path(out), fits)
    errors = {name: str(done.errors[name]) for name in names if name in done.errors}
    return Batch(
        by=by,
        regions=tuple(names),
        fits=fits,
        errors=errors,
        files=done.files,
        reused=tuple(done.reused),
        seed=options["seed"],
        interrupted=interrupted,
        warnings=(*regions.warnings, *batch_warnings(fits, errors)),
    )


class _RegionFits:
    def __init__(
        self, snapshots: Mapping[str, dict[str, Any] | InputError], options: dict[str, Any], out: Path | None
    ) -> None:
        self.options, self.out = options, out
        self.todo = {name: one for name, one in snapshots.items() if isinstance(one, dict)}
        self.errors: dict[str, EpiswarmError] = {n: one for n, one in snapshots.items() if not isinstance(one, dict)}
        self.fits: dict[str, Fit] = {}
        self.files: dict[str, str] = {}
        self.reused: list[str] = []

    def run(self, executor: Executor) -> bool:
        """Whether Ctrl-C cut it short."""
        inputs = {name: store.fingerprint(one, self.options) for name, one in self.todo.items()} if self.out else {}
        for name, snapshot in self.todo.items():
            if self.out and (kept := store.recall(store.folder_of(self.out, name), inputs[name], snapshot["warnings"])):
                self.fits[name], self.files[name] = kept[0], kept[1].relative_to(self.out).as_posix()
                self.reused.append(name)
        names = [name for name in self.todo if name not in self.fits]
        one_region = partial(_fit_region, self.options, self.out is not None)
        try:
            for index, found in executor.completed(one_region, [self.todo[name] for name in names], "Fitting each"):
                name = names[index]
                if isinstance(found, EpiswarmError):
                    self.errors[name] = found
                    continue
                if self.out:
                    path = store.keep(store.folder_of(self.out, name), inputs[name], found[1])
                    self.files[name] = path.relative_to(self.out).as_posix()
                self.fits[name] = found[0]
        except KeyboardInterrupt:
            return True
        return False


def _fit_region(options: dict[str, Any], to_save: bool, snapshot: dict[str, Any]) -> tuple[Fit, bytes] | EpiswarmError:
    """A failure is returned and not raised, so that it stops no other region."""
    try:
        result = fit(restore(snapshot), **options)
        if result.interrupted:
            raise KeyboardInterrupt
        return result, to_json(result) if to_save else b""
    except EpiswarmError as error:
        return error.with_traceback(None)
    except Exception as error:
        return ComputationError(f"The fit failed unexpectedly ({error!r}).")


def _all_failed(by: str, errors: Mapping[str, EpiswarmError]) -> EpiswarmError:
    name, first = next(iter(errors.items()))
    if len(set(map(str, errors.values()))) == 1:
        return first
    kind = InputError if all(isinstance(error, InputError) for error in errors.values()) else ComputationError
    return kind(f"All {len(errors)} fits failed. For {by} = '{name}': {first}")
