"""The exponential fit to humidity and the logistic fit to bison: the paper's tables 5 and 7."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

import episwarm
from episwarm.arrays import Floats
from episwarm.papers import inputs
from episwarm.papers.charts import Chart, Line, Panel
from episwarm.papers.particle_swarm import baselines
from episwarm.papers.particle_swarm.flight import Flight, fly
from episwarm.papers.result import Experiment, Pair
from episwarm.results import Table, cell, table_of

GUESSES = ((0.3, 0.2), (0.5, 5), (5, 5))
# The paper does not state what it adds to the largest count. The sum of logarithms in its equation 20 implies this.
MARGIN = 1e-5
SWARM, LINEARISED = "swarm of 30", "linearised"
# N0, λ and the error. The first row is printed with N0 and λ swapped, and the second's error as a whole number.
TABLE_5 = {
    LINEARISED: (3.015647, 0.074718, 25.22),
    "Gauss-Newton from (0.3, 0.2)": (4.103670, 0.061240, 2),
    "Gauss-Newton from (0.5, 5)": (0.5, 3.75, 2.43e129),
    "Gauss-Newton from (5, 5)": (5, 3.75, 2.4e131),
    SWARM: (4.103666, 0.061235, 1.716426),
    "swarm of 100": (4.103668, 0.061235, 1.716426),
    "swarm of 150": (4.103676, 0.061235, 1.716426),
}
# a, b and the error.
TABLE_7 = {
    LINEARISED: (0.310833, 0.000261, 4014.949),
    SWARM: (17.17955, 0.011288, 4017.628),
    "swarm of 100": (17.17955, 0.011288, 4017.628),
}


@dataclass(frozen=True, eq=False)
class Curve:
    """One data set, and the estimates of each method."""

    name: str
    parameters: tuple[str, ...]
    model: Callable[[Floats, Floats], Floats]
    time: Floats
    values: Floats
    estimates: Mapping[str, Floats]
    flight: Flight

    def errors(self, method: str) -> Floats:
        return self.model(self.time, self.estimates[method]) - self.values

    def absolute(self, method: str) -> float:
        return float(np.abs(self.errors(method)).sum())

    def half_squares(self, method: str) -> float:
        return float(np.sum(self.errors(method) ** 2) / 2)

    def pairs(self, table: Mapping[str, tuple[float, float, float]]) -> list[Pair]:
        """Each row of one of the paper's tables. Its column of errors holds two measures."""
        found = []
        for method, published in table.items():
            measure, error = (
                ("absolute error", self.absolute) if method == LINEARISED else ("half the squares", self.half_squares)
            )
            ours = *self.estimates[method][:2].tolist(), error(method)
            rows = zip((*self.parameters[:2], measure), published, ours, strict=True)
            found += [Pair(f"{self.name}, {method}: {name}", *both) for name, *both in rows]
        return found

    def table(self) -> Table:
        rows = [
            {"method": method, **dict(zip(self.parameters, point.tolist(), strict=True))}
            | {"absolute error": self.absolute(method), "half the squares": self.half_squares(method)}
            for method, point in self.estimates.items()
        ]
        return table_of(self.name, f"our fits to the {self.name} data (errors are sums)", rows)

    def panels(self, x_label: str, y_label: str) -> list[Panel]:
        smooth = np.linspace(self.time[0], self.time[-1], 200)
        curves, errors = [Line("data", self.time, self.values, "data")], []
        for colour, method in enumerate((SWARM, LINEARISED)):
            curves.append(Line(method, smooth, self.model(smooth, self.estimates[method]), colour=colour))
            errors.append(Line(method, self.time, np.abs(self.errors(method)), colour=colour))
        title = self.name.capitalize()
        return [Panel(title, x_label, y_label, curves), Panel(f"{title}: absolute error", x_label, y_label, errors)]


def run(seed: int) -> Experiment:
    humidity, bison = _humidity(seed), _bison(seed)
    pairs = [*humidity.pairs(TABLE_5), *bison.pairs(TABLE_7)]
    for method in (f"Gauss-Newton from {guess}" for guess in GUESSES[1:]):
        arrived = np.allclose(humidity.estimates[method], humidity.estimates[SWARM], rtol=1e-3)
        pairs.append(Pair(f"humidity, {method}: converges", False, arrived))
    findings = [
        "The paper's table 5 swaps N0 and λ between rows, and its errors are of two kinds: the linearised fit's is a "
        "sum of absolute errors, the swarm's half a sum of squares. As absolute errors, ours are "
        f"{cell(humidity.absolute(LINEARISED), 4)} and {cell(humidity.absolute(SWARM), 4)}.",
        "What it calls Gauss-Newton is Newton's method on the normal equations: that gives its two diverging "
        "rows digit for digit.",
        f"Its linearised bison fit rests on a constant that it does not state; its equation 20 implies {MARGIN:g}. "
        f"With 1 instead, a is {cell(bison.estimates['linearised, constant 1'][0], 4)}.",
        "Its swarm's bison fit cannot be reproduced: a = 17.18 is no yearly rate, and it gives no time scale or N0. "
        f"Our absolute error is {bison.absolute(SWARM) / bison.values.sum():.1%} of the total count. Its 28.6% is "
        f"probably half the squares again, which for us is {bison.half_squares(SWARM) / bison.values.sum():.1%}.",
    ]
    panels = [*humidity.panels("temperature (°C)", "g/kg"), *bison.panels("year", "bison")]
    charts = [Chart("growth", "The exponential and the logistic curve, and their errors.", panels)]
    return Experiment(findings, pairs, [*charts, _paths(humidity, bison)], [humidity.table(), bison.table()])


def _humidity(seed: int) -> Curve:
    time, values = inputs.series("humidity", "humidity")
    loss = episwarm.objective(inputs.study("humidity"))
    flights = {f"swarm of {particles}": fly(loss, seed, particles) for particles in (30, 100, 150)}
    estimates = {LINEARISED: baselines.linearised_exponential(time, values)}
    estimates |= {f"Gauss-Newton from {guess}": baselines.gauss_newton(time, values, guess) for guess in GUESSES}
    estimates |= {method: flight.point for method, flight in flights.items()}
    return Curve("humidity", loss.names, baselines.exponential, time, values, estimates, flights[SWARM])


def _bison(seed: int) -> Curve:
    time, values = inputs.series("bison", "bison")
    loss = episwarm.objective(inputs.study("bison"))
    flights = {f"swarm of {particles}": fly(loss, seed, particles, logged="b") for particles in (30, 100)}
    estimates = {
        LINEARISED: baselines.linearised_logistic(time, values, MARGIN),
        "linearised, constant 1": baselines.linearised_logistic(time, values, 1),
    }
    estimates |= {method: flight.point for method, flight in flights.items()}
    return Curve("bison", loss.names, baselines.logistic, time, values, estimates, flights[SWARM])


def _paths(*curves: Curve) -> Chart:
    panels = [
        Panel(f"{curve.name.capitalize()}: {name}", "iteration", name, [curve.flight.line(i)], "y" * (name == "b"))
        for curve in curves
        for i, name in enumerate(curve.parameters)
    ]
    return Chart("growth-paths", "The path of each of 30 particles, from its random start.", panels)
