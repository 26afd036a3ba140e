"""Numbers, dates and periods as they stand in a sentence for someone who has not read the model."""

import math
import re

_MONTHS = "January February March April May June July August September October November December".split()  # noqa: SIM905
_PERIODS = {"day": (1, 1), "week": (7, 7), "month": (28, 31), "quarter": (89, 92), "year": (364, 366)}  # in days
_DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def about(value: float, digits: int = 3) -> str:
    """No more digits than an estimate deserves: 12,300 for 12345.6, and 1.23 for 1.2345."""
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.0f}" if 10 ** (digits - 1) <= abs(rounded) < 1e15 else f"{rounded + 0:.{digits}g}"


def between(low: float, high: float, digits: int = 3) -> str:
    """An interval, to follow its estimate; nothing if it has no width or is not known."""
    ends = about(low, digits), about(high, digits)
    unknown = math.isnan(low) or math.isnan(high)
    return "" if unknown or ends[0] == ends[1] else f" (95% interval {ends[0]} to {ends[1]})"


def chance(share: float) -> str:
    """A share of draws. A finite number of them cannot show that anything is certain."""
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def day(shown: str) -> str:
    """What `Clock.show` gives, with a date spelt out: 3 March 2026."""
    found = re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", shown)
    return f"{int(found[3])} {_MONTHS[int(found[2]) - 1]} {found[1]}" if found else shown


def per(period: float, unit: str | None) -> str:
    """A reporting period, given in the study's unit of time: "a week", "per 3 days"."""
    days = round(period * _DAYS.get(str(unit), math.nan), 3)
    for name, (shortest, longest) in _PERIODS.items():
        if shortest <= days <= longest:
            return f"a {name}"
    if math.isnan(period):
        return "per report"
    return "per time unit" if period == 1 else f"per {about(period)} {unit or 'time unit'}s"


def state_unit(largest: float) -> str:
    """What a compartment holds, given the largest value that any compartment reaches."""
    return "share" if 0 < largest <= 1 + 1e-6 else "number"
