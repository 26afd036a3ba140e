"""One flight of the swarm, with every particle's path recorded."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

import episwarm
from episwarm.arrays import Floats
from episwarm.papers import inputs
from episwarm.papers.charts import Line

if TYPE_CHECKING:
    from episwarm.fitting.objective import Objective

# The constriction values, until the particles stop. Losses can be far below 1e-5, so the rule on scores is off.
SETTLING = {"position_tolerance": 1e-5}
AS_PRINTED = SETTLING | {"inertia": 1, "cognitive": 1.8, "social": 1.8, "score_tolerance": 1e-5}
ITERATIONS = 1000


@dataclass(frozen=True, eq=False)
class Flight:
    point: Floats
    paths: Floats  # (iterations + 1, particles, parameters)

    @property
    def settled(self) -> bool:
        return len(self.paths) <= ITERATIONS

    def line(self, column: int, label: str = "", colour: int = 0) -> Line:
        return Line(label, np.arange(len(self.paths), dtype=float), self.paths[:, :, column], "bundle", colour)


def fly(
    loss: "Objective", seed: int, particles: int = 30, settings: Mapping[str, float] = SETTLING, logged: str = ""
) -> Flight:
    """The parameter named `logged` is searched by its logarithm."""
    in_logs, paths = np.array(loss.names) == logged, []

    def natural(points: Floats) -> Floats:
        return np.asarray(np.exp(points, out=points.copy(), where=in_logs))

    def score(points: Floats) -> Floats:
        paths.append(natural(points))
        return loss(paths[-1])

    found = episwarm.minimize(
        score,
        np.log(loss.bounds, out=loss.bounds.copy(), where=in_logs[:, None]),
        optimizer="particle-swarm",
        population=particles,
        iterations=ITERATIONS,
        polish=False,
        seed=seed,
        settings=settings,
    )
    inputs.stop_if_interrupted(found.interrupted)
    return Flight(natural(found.point), np.array(paths))
