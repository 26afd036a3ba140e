"""The parts of a model that its differential equations do not show, in words and in the study's own terms."""

from episwarm.study import Study
from episwarm.study.schema.model import EventTable
from episwarm.study.schema.observe import ObserveTable


def beyond_the_equations(study: Study) -> list[str]:
    spec = study.spec
    notes = ["The run starts at the equilibrium that the initial values lead to."] * spec.time.equilibrium
    notes += [
        f"The wait for {flow} is in {k} exponential stages, of the same mean in all." for flow, k in spec.stages.items()
    ]
    notes += [_event(name, table) for name, table in spec.events.items()]
    for name, drift in spec.drift.items():
        kind = "a random walk" if drift.memory is None else f"drawn back to 0 with a memory of {drift.memory}"
        notes.append(f"{name} drifts by chance: it is {kind}, and its sd is {drift.sd}.")
    if spec.stochastic:
        notes.append(f"Flows move whole people at random, in steps of {spec.stochastic.step}, at the rates above.")
    return notes + [_observation(name, table) for name, table in spec.observe.items()]


def _event(name: str, table: EventTable) -> str:
    times = ", ".join(map(str, table.at)) if isinstance(table.at, list) else table.at
    clauses = {"at": times, "every": table.every, "each time that": table.when}
    timing = ", and ".join(f"{word} {value}" for word, value in clauses.items() if value is not None)
    return f"The event {name} sets {', '.join(f'{state} to {value}' for state, value in table.set.items())}: {timing}."


def _observation(name: str, table: ObserveTable) -> str:
    what = table.value if table.incidence is None else f"{table.incidence}, added up over each row's period"
    delay = f", after a delay of mean {table.delay.mean} in {table.delay.stages} stage(s)" if table.delay else ""
    return f"The series {name} is compared with {what}{delay}; the noise is {table.noise}."
