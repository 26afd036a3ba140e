"""A result's draws as ArviZ's inference data."""

from importlib import import_module
from typing import Any

import numpy as np

from episwarm.errors import InputError
from episwarm.results import Draws, Result
from episwarm.results.tables import real_dates
from episwarm.version import __version__


def to_arviz(result: Result) -> Any:
    """An `InferenceData` up to ArviZ 0.x, and from 1.0 the `DataTree` that took its place.

    The draws are one chain of the group `posterior`, whatever made them; its attribute `method` says what did.
    """
    variables, method = _named_draws(result)
    try:
        arviz, xarray = import_module("arviz"), import_module("xarray")
    except ImportError:
        raise InputError("to_arviz needs ArviZ, which is in the extra [arviz]. Run: pip install arviz") from None
    count = len(next(iter(variables.values())))
    groups = {
        "posterior": xarray.Dataset(
            {_free(name): (("chain", "draw"), np.array([values])) for name, values in variables.items()},
            coords={"chain": [0], "draw": np.arange(count)},
            attrs={"inference_library": "episwarm", "inference_library_version": __version__, "method": method},
        )
    }
    if (study := getattr(result, "study", None)) and study.observations:
        series = {}
        for one in study.observations:
            dates, name = study.clock.dates(one.time), _free(one.name)
            times = real_dates(dates) if dates else one.time
            series[name] = xarray.DataArray(one.values.copy(), coords={f"{name} time": times}, dims=f"{name} time")
        groups["observed_data"] = xarray.Dataset(series)
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(groups)


def _named_draws(result: Result) -> tuple[dict[str, Any], str]:
    from episwarm.fitting.result import Fit
    from episwarm.fitting.uncertainty.resampling import with_derived

    if isinstance(draws := getattr(result, "draws", None), Draws) and not isinstance(result, Fit):
        return {name: draws[name] for name in draws.names}, result.kind
    for fit in (result, getattr(result, "fit", None), getattr(getattr(result, "forecast", None), "fit", None)):
        if isinstance(fit, Fit) and fit.uncertainty and fit.draws is not None:
            return with_derived(fit.objective(), np.asarray(fit.draws)), fit.uncertainty.method
    raise InputError('This result has no draws. A fit has them with uncertainty="wald", "bootstrap" or "mcmc".')


def _free(name: str) -> str:
    """Xarray keeps the names of its dimensions, and the slash, for itself."""
    return f"{name}_" if name in ("chain", "draw") else name.replace("/", "∕")
