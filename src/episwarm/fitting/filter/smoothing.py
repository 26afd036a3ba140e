"""From a filter's particles to an ensemble: today's states, and the past that led to them."""

from dataclasses import dataclass

import numpy as np

from episwarm.arrays import Floats, Ints
from episwarm.errors import ComputationError
from episwarm.fitting.filter.particles import Filtered, ParticleFilter, Stop
from episwarm.fitting.prediction import Prediction
from episwarm.kernel.threads import in_chunks
from episwarm.simulation.ensemble import Present
from episwarm.simulation.paths import as_paths, observing

# Traced far back, all particles have one ancestor, and an interval would shrink to nothing. So each time takes its
# members from the particles of this many rows later, or up to twice as many.
_LAG = 5
_MOST_KEPT, _CHUNK = 4_000_000, 16_384  # numbers that one thread keeps; particles that move together


@dataclass(frozen=True, eq=False)
class Smoothed:
    """Members are in the order of `origins`, which says what filter each came from."""

    filtered: Filtered
    origins: Ints
    present: Present
    history: dict[str, Floats]
    ahead: list[Prediction]  # for each observation, what the members expected of each row before they saw it


def smoothed(
    filter_: ParticleFilter,
    points: Floats,
    count: int,
    members: int,
    seed: tuple[int, ...],
    density: Floats | None = None,
) -> Smoothed:
    """A filter of `count` particles at each point. Those that do not collapse share the members.

    They do so equally, unless the points were drawn from a law with this log `density`. Then each filter's likelihood
    over that density is its weight, which makes the members a sample of the posterior.
    """
    legs, each = filter_.legs, -(-members // len(points)) * (1 if density is None else 4)
    chunk = max(1, min(_CHUNK // count, _MOST_KEPT // (count * len(legs.times) * legs.width)))
    parts: dict[int, tuple[Floats, ...]] = {}

    def work(which: slice) -> None:
        stops: list[Stop] = []
        rng, filters = np.random.default_rng([*seed, which.start]), len(points[which])
        found = filter_.run(points[which], count, rng, record=stops.append)
        evenly = ((np.arange(each) + rng.random((filters, 1))) * (count / each)).astype(np.intp) % count
        chosen = (evenly + count * np.arange(filters)[:, None]).ravel()
        parts[which.start] = (found.losses, found.effective, *_traced(filter_, stops, chosen))

    in_chunks(work, len(points), chunk)
    losses, effective, past, drifts, ahead = map(np.concatenate, zip(*(parts[i] for i in sorted(parts)), strict=True))
    filtered = Filtered(losses, effective)
    if not (whole := np.isfinite(losses.sum(axis=1))).any():
        raise ComputationError(collapse(filter_, filtered))
    logs = np.where(whole, 0, -np.inf) if density is None else -losses.sum(axis=1) - density
    weights, rng = np.exp(logs - logs.max()), np.random.default_rng(seed)
    picks = (np.arange(members) + rng.random()) / members * weights.sum()
    kept = rng.permutation(np.searchsorted(np.repeat(weights / each, each).cumsum()[:-1], picks, side="right"))
    study, past = filter_.study, past[kept]
    system = observing(study, study.observations, (*study.system.states, *legs.periods))
    return Smoothed(
        filtered,
        kept // each,
        Present(float(legs.times[-1]), past[:, _places(filter_)[1], -1], as_paths(system, legs.times, past)),
        {
            name: drifts[kept, i][:, np.unique(periods, return_index=True)[1]]
            for i, (name, periods) in enumerate(legs.periods.items())
        },
        _by_observation(filter_, ahead[kept]),
    )


def _places(filter_: ParticleFilter) -> tuple[list[int], list[int]]:
    """Where a stop's reported values and particles, side by side, hold each row of the past; and the states' rows."""
    study, own, legs = filter_.study, filter_.system, filter_.legs
    system = observing(study, study.observations, (*own.states, *legs.periods))
    columns = {name: own.reported + i for i, name in enumerate((*own.inputs, *own.states))}
    outputs = [own.outputs.index(expr) if expr in own.outputs else columns[expr.value] for expr in system.outputs]
    names = [expr.value if expr.op == "symbol" else None for expr in system.outputs]
    return [*outputs, *range(len(own.outputs), own.reported)], [names.index(state) for state in own.states]


def _traced(filter_: ParticleFilter, stops: list[Stop], chosen: Ints) -> tuple[Floats, Floats, Floats]:
    """The past, the drifts along each member's whole ancestry, and each row's mean and spread before it was seen."""
    places, legs = _places(filter_)[0], filter_.legs
    drifts = np.array([legs.column[name] for name in legs.periods], dtype=np.intp)
    first_rows = np.cumsum([0, *(len(o.time) for o in filter_.study.observations)])
    past, history = (np.empty((len(stops), len(chosen), len(part))) for part in (places, drifts))
    ahead = np.full((len(chosen), 2, first_rows[-1]), np.nan)
    ancestors, in_use, next_up, rows = chosen, chosen, chosen, 0
    for leg, stop in reversed(list(enumerate(stops))):
        if stop.parents is not None:
            if rows % _LAG == 0 and rows:
                in_use, next_up = next_up, chosen
            ancestors, in_use, next_up = (stop.parents[which] for which in (ancestors, in_use, next_up))
            rows += 1
        past[leg] = np.hstack([x.take(in_use, axis=0) for x in (stop.reported, stop.particles)]).take(places, axis=1)
        history[leg] = stop.particles.take(ancestors, axis=0).take(drifts, axis=1)
        for (i, row), prediction in stop.predictions.items():
            ahead[:, 0, first_rows[i] + row] = prediction.mean.ravel()[chosen]
            if prediction.spread is not None:
                spread = np.broadcast_to(prediction.spread, prediction.mean.shape)
                ahead[:, 1, first_rows[i] + row] = spread.flat[chosen]
    return past.transpose(1, 2, 0), history.transpose(1, 2, 0), ahead


def _by_observation(filter_: ParticleFilter, ahead: Floats) -> list[Prediction]:
    observations = filter_.study.observations
    parts = np.split(ahead, np.cumsum([len(o.time) for o in observations])[:-1], axis=2)
    return [Prediction(p[:, 0], p[:, 1] if o.spread else None) for o, p in zip(observations, parts, strict=True)]


def collapse(filter_: ParticleFilter, found: Filtered, fewest: float = 2.0) -> str:
    """The first row at which most filters were left with hardly a particle, in words; nothing if there is none."""
    typical = np.median(found.effective, axis=0)
    if np.isinf(found.losses.sum(axis=1)).all():
        leg, count, left = int(np.isinf(found.losses).argmax(axis=1).max()), 1, "No particle could have given it"
    elif count := int((typical < fewest).sum()):
        leg, left = int((typical < fewest).argmax()), "Hardly a particle could have given it"
    else:
        return ""
    study, rows = filter_.study, filter_.ending[leg]
    one, row = study.observations[rows[0][0]], rows[0][1]
    others = ", or another series at that time" * (len(rows) > 1) + f", and at {count - 1} later times" * (count > 1)
    return (
        f"The filter collapsed where '{one.name}' is {one.values[row]:g}, at {study.clock.show(one.time[row])} "
        f"({one.origin}, row {one.rows[row]}){others}. {left}. Check that row and the initial values, allow more "
        "noise or drift, or raise [fit] particles."
    )
