"""The result of a forecast."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from episwarm.arrays import Floats
from episwarm.fitting.result import METHODS, Fit
from episwarm.forecasting.hub import hubverse
from episwarm.forecasting.origin import Prospects
from episwarm.forecasting.outlook import Peak, Rt
from episwarm.forecasting.scores import INNER, MEDIAN, OUTER, QUANTILES
from episwarm.results import Answers, Result, Table, cell, table_of
from episwarm.study import Study
from episwarm.study.data.as_of import data_time
from episwarm.study.panel import Panel


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Forecast(Result):
    """For each observation, the coming times and the quantiles there: one row a level, one column a time."""

    kind = "forecast"
    fit: Fit
    prospects: Prospects
    location: str | None
    notes: tuple[str, ...] = ()  # on what was done to the data and to the intervals
    widening: Mapping[str, float] = field(default_factory=dict)
    submission: Mapping[str, str] = field(default_factory=dict)  # a hub's file, by its name
    levels: tuple[float, ...] = QUANTILES

    @property
    def study(self) -> Study:
        return self.fit.study

    @property
    def seed(self) -> int:
        return self.fit.seed

    @property
    def time(self) -> dict[str, Floats]:
        return {name: self.study.clock.from_data(one.time) for name, one in self.prospects.items()}

    @property
    def quantiles(self) -> dict[str, Floats]:
        return {name: one.quantiles for name, one in self.prospects.items()}

    @property
    def peaks(self) -> dict[str, Peak]:
        return {name: one.peak for name, one in self.prospects.items() if one.peak}

    @property
    def rt(self) -> Rt | None:
        """None for a model with no clear infection, and for many regions."""
        return None if isinstance(self.study, Panel) else next(iter(self.prospects.values())).rt

    @property
    def rt_by_region(self) -> dict[str, Rt]:
        return {one.region: one.rt for one in self.prospects.values() if one.region and one.rt}

    def fields(self) -> dict[str, Any]:
        clock = self.study.clock
        series = {
            name: {"time": time, "dates": clock.dates(time), "median": self.prospects[name].quantiles[MEDIAN]}
            | {"quantiles": dict(zip(map(str, QUANTILES), self.prospects[name].quantiles, strict=True))}
            for name, time in self.time.items()
        }
        found = {"levels": QUANTILES, "forecasts": series, "parameters": self.fit.parameters}
        found |= {"peaks": {name: one.fields(clock) for name, one in self.peaks.items()}, "notes": self.notes}
        if isinstance(self.study, Panel):
            found["rt_by_region"] = {name: one.fields(clock) for name, one in self.rt_by_region.items()}
        return found | {"rt": self.rt and self.rt.fields(clock), "widening": self.widening}

    def parts(self) -> list[Result]:
        return [self.fit]

    def named_files(self) -> dict[str, str]:
        return dict(self.submission)

    def answers(self) -> Answers:
        clock, found = self.study.clock, Answers()
        if self.rt:
            found["growth"] = self.rt.sentence(clock, self.study.last_observed)
        elif regions := self.rt_by_region.values():
            up, down = sum(one.above_one > 0.75 for one in regions), sum(one.above_one < 0.25 for one in regions)
            found["growth"] = (
                f"Of {len(regions)} regions, the epidemic is probably growing in {up} and shrinking in {down}, each "
                "with a chance above 75%."
            )
        if not isinstance(self.study, Panel):
            first = [(one, self.peaks[one.name]) for one in self.study.observations if one.name in self.peaks][:2]
            found |= {"peak": " ".join(peak.sentence(one, self.study) for one, peak in first)} if first else {}
        return found

    def caveats(self) -> list[str]:
        minor = set(self.fit.warnings) - set(self.fit.caveats())
        return [warning for warning in self.warnings if warning not in minor]

    def findings(self) -> list[str]:
        assert self.fit.uncertainty is not None
        sources = ["noise", *["the chance in the model"] * bool(self.study.chance)]
        sources += [f"the {METHODS[self.fit.uncertainty.method]} spread of the estimates"] * bool(self.fit.parameters)
        allowed = " and ".join(filter(None, [", ".join(sources[:-1]), sources[-1]]))
        return [
            *(self._outlook(name) for name in list(self.prospects)[:4]),
            *(f"{'Is it growing? ' * (key == 'growth')}{text}" for key, text in self.answers().items()),
            *self.notes,
            f"It allows for {allowed}, but not for a wrong model.",
        ]

    def _outlook(self, name: str) -> str:
        """The first and last periods, and the peak if it lies between them."""
        q, times = self.prospects[name].quantiles, self.study.clock.from_data(self.prospects[name].time)
        last, peak = len(times) - 1, int(q[MEDIAN].argmax())
        values = [
            f"{cell(q[MEDIAN, i], 4)} ({cell(q[OUTER[0], i], 4)} to {cell(q[OUTER[1], i], 4)}) at "
            f"{self.study.clock.show(times[i])}"
            for i in sorted({0, peak, last})
        ]
        unchecked = ", with no control" * bool(self.study.control_problem.controls)
        return f"The forecast of {name}{unchecked}, with 95% intervals: {'; '.join(values)}."

    def tables(self) -> list[Table]:
        clock = self.study.clock
        positions = {"2.5%": OUTER[0], "25%": INNER[0], "median": MEDIAN, "75%": INNER[1], "97.5%": OUTER[1]}
        summary = [
            {"observation": name, "time": clock.show(time)}
            | {title: self.prospects[name].quantiles[level, i] for title, level in positions.items()}
            for name, times in self.time.items()
            for i, time in enumerate(times)
        ]
        origin = float(data_time(clock, np.array(self.study.last_observed)))
        quantiles = hubverse(clock, [(origin, one) for one in self.prospects.values()], QUANTILES, self.location)
        rt = [
            ({"region": region} if region else {})
            | {"time": clock.show(time), "Rt": median, "2.5%": low, "97.5%": high}
            for region, one in ({"": self.rt} if self.rt else self.rt_by_region).items()
            for time, median, low, high in zip(one.time, one.median, one.low, one.high, strict=True)
        ]
        return [
            Table("hubverse", "Quantiles", quantiles, shown=False),
            table_of("summary", "Forecast", summary),
            table_of("rt", "Rt over time", rt, shown=False),
        ]
