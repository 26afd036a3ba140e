"""Open a saved fit."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.errors import InputError
from episwarm.fitting.result import Filtering, Fit, Uncertainty
from episwarm.kernel.solver import Integrator
from episwarm.storage import from_json
from episwarm.study.document import read_bytes
from episwarm.study.panel import restore_any
from episwarm.study.stored.format_1 import from_format_1

_MAX_BYTES = 500_000_000


def load_fit(path: str | os.PathLike[str]) -> Fit:
    """The fit in a `fit.json` that `--out` or `save` wrote, with its study and data. No other file is needed.

    >>> _ = episwarm.save(episwarm.fit(episwarm.example("sir")), "results")
    >>> list(episwarm.load_fit("results/fit.json").parameters)
    ['beta', 'gamma']
    """
    saved = from_json(read_bytes(Path(path), _MAX_BYTES), Path(path))
    if saved.get("kind") != "fit":
        raise InputError(f"{path}: this holds a result of '{saved.get('kind')}', not a fit. Use the file fit.json.")
    try:
        return _fit(saved)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{path}: the saved fit is damaged ({error!r}). Fit again with --out.") from None


def _numbers(table: dict[str, Any]) -> dict[str, Any]:
    return {name: np.nan if value is None else value + 0 for name, value in table.items()}


def _arrays(table: dict[str, Any]) -> dict[str, Floats]:
    return {name: np.array(values, dtype=np.float64) for name, values in table.items()}


def _fit(saved: dict[str, Any]) -> Fit:
    result, details = saved["result"], saved["details"]
    study = restore_any(from_format_1(saved["study"]) if saved["format"] == 1 else saved["study"])
    names = [parameter.name for parameter in study.estimated]
    expected = _arrays(details["expected"])
    if sorted(result["parameters"]) != sorted(names) or any(
        expected[o.name].shape != o.time.shape for o in study.observations
    ):
        raise ValueError("its estimates are not those of its study")
    uncertainty = None
    if "uncertainty" in result:
        uncertainty = Uncertainty(
            result["uncertainty"],
            {name: (ends[0].item(), ends[1].item()) for name, ends in _arrays(result["intervals"]).items()},
            standard_errors=_numbers(result.get("standard_errors", {})),
            posterior_mean=_numbers(result.get("posterior_mean", {})),
            effective_draws=result.get("effective_draws"),
            draws=details["draws"]
            and np.array(details["draws"], dtype=np.float64).reshape(len(details["draws"]), len(names)),
            profiles=_arrays(details["profiles"]),
        )
    filtering = None
    if "filtering" in details:
        covariance = details["filtering"]["covariance"]
        covariance = covariance and np.array(covariance, dtype=np.float64).reshape(len(names), len(names))
        filtering = Filtering(**details["filtering"] | {"covariance": covariance})
    return Fit(
        study=study,
        parameters={name: float(result["parameters"][name]) for name in names},
        derived=_numbers(result["derived"]),
        metrics={name: _numbers(scores) for name, scores in result["metrics"].items()},
        **_numbers(
            {key: result[key] for key in ("loss", "verified_loss", "seed", "evaluations", "restarts", "agreed")}
        ),
        at_bound=tuple(result["at_bound"]),
        unidentified=tuple(result["unidentified"]),
        rival=_numbers(details["rival"]),
        optimizer=result["optimizer"],
        interrupted=result["interrupted"],
        integrator=Integrator(details["integrator"], details["step"]),
        history=np.array(details["history"], dtype=np.float64).reshape(-1, 2),
        expected=expected,
        residuals=_arrays(details["residuals"]),
        curves=_arrays(details["curves"]),
        bands=_arrays(details["bands"]),
        uncertainty=uncertainty,
        filtering=filtering,
        doubts=tuple(details["doubts"]),
        warnings=tuple(result["warnings"]),
    )
