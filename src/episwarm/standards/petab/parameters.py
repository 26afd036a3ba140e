"""PEtab's parameter table as a study's `[parameters]`."""

import math
from typing import Any

from episwarm.errors import InputError, suggest
from episwarm.standards.petab.files import Row, to_number
from episwarm.standards.text import number

_SCALES = {"lin": None, "log": 1.0, "log10": math.log(10)}  # what turns a value on the scale into a natural logarithm
# PEtab's priors that a study has as they are, and how many numbers each takes.
_FAMILIES = {
    "uniform": 2,
    "normal": 2,
    "lognormal": 2,
    "laplace": 2,
    "loglaplace": 2,
    "loguniform": 2,
    "cauchy": 2,
    "rayleigh": 1,
    "gamma": 2,
    "exponential": 1,
    "chisquare": 1,
}
_WIDE = 1e3  # A range whose ends differ by this factor is searched on a log scale where no scale is given.
_FAR = 1e6  # times the nominal value: where a search ends that has no bound


def parameter_entry(row: Row, version: int, warnings: list[str]) -> Any:
    """A number for a fixed parameter, or the table of an estimated one."""
    estimate = row["estimate"].lower().removesuffix(".0")
    if estimate not in ("0", "1", "false", "true"):
        raise InputError(f"estimate must be 1 or 0 (true or false), not '{row['estimate'][:40]}'.")
    name, value = row["parameterId"], row.number("nominalValue")
    if math.isinf(value):
        raise InputError("nominalValue must be finite.")
    if estimate in ("0", "false"):
        if math.isnan(value):
            raise InputError(f"{name} is not estimated, so it needs a nominalValue.")
        return number(value)
    scale = row["parameterScale"] or "lin"
    if scale not in _SCALES:
        raise InputError(f"there is no parameterScale '{scale[:40]}'. {suggest(scale, _SCALES)}")
    low, high = row.number("lowerBound"), row.number("upperBound")
    if not low <= high:
        raise InputError(f"{name} is estimated, so it needs a lowerBound, and an upperBound that is no less.")
    family, arguments = _prior(row, version, _SCALES[scale], (low, high))
    if family in ("uniform", "loguniform"):
        low, high = max(low, arguments[0]), min(high, arguments[1])
        if low > high:
            raise InputError(f"the prior of {name} gives its range no weight.")
    if math.isinf(low) or math.isinf(high):
        reach = _FAR * max(abs(x) for x in (1.0, value, low, high) if math.isfinite(x))
        low, high = max(low, -reach), min(high, reach)
        warnings.append(f"{name} has an infinite bound; a search goes from {low:g} to {high:g}.")
    if value < low or value > high:
        low, high = min(low, value), max(high, value)
        warnings.append(f"The nominal value of {name} is out of bounds, which are widened to {low:.12g}, {high:.12g}.")
    entry: dict[str, Any] = {} if math.isnan(value) else {"value": number(value)}
    entry |= {"min": number(low), "max": number(high)}
    if low > 0 and (_SCALES[scale] or (not row["parameterScale"] and high >= _WIDE * low)):
        entry["scale"] = "log"
    if family not in ("", "uniform"):
        entry["prior"] = f"{family}({', '.join(repr(number(x)) for x in arguments)})"
    return entry


def _prior(row: Row, version: int, to_log: float | None, bounds: tuple[float, float]) -> tuple[str, list[float]]:
    """The family and arguments as a study writes them, for the parameter itself and not for its logarithm."""
    column = "objectivePriorParameters" if version == 1 else "priorParameters"
    given = row["objectivePriorType" if version == 1 else "priorDistribution"]
    if not given:
        return "", []
    family = given.lower().replace("-", "").removeprefix("parameterscale")
    if family not in _FAMILIES:
        raise InputError(f"the prior '{given[:40]}' is not supported. {suggest(given, _FAMILIES)}")
    arguments = [to_number(entry, column) for entry in row.entries(column)]
    on_log_scale = given.startswith("parameterScale") and to_log
    if not arguments and family == "uniform":
        return "loguniform" if on_log_scale else family, list(bounds)
    if len(arguments) != _FAMILIES[family] or not all(map(math.isfinite, arguments)):
        raise InputError(f"the prior {given} takes {_FAMILIES[family]} finite number(s), separated by ';'.")
    if on_log_scale and to_log:
        family, arguments = f"log{family}", [x * to_log for x in arguments]
        return family, [math.exp(min(x, 700)) for x in arguments] if family == "loguniform" else arguments
    if family == "chisquare":
        return "gamma", [arguments[0] / 2, 0.5]
    if family in ("gamma", "exponential"):  # PEtab gives a scale, and a study takes a rate.
        if arguments[-1] <= 0:
            raise InputError(f"the scale of the prior {given} must be above 0.")
        arguments[-1] = 1 / arguments[-1]
    return family, arguments
