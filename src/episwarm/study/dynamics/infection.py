"""The infection in a study's model."""

from collections.abc import Mapping
from dataclasses import replace

from episwarm.model.infection import Infection, find_infection
from episwarm.model.system import System
from episwarm.study.study import Study


def without_reports(study: Study) -> System:
    """The model without the reports that are under way, from its initial values as they are written."""
    system, reports = study.system, set(study.in_transit)
    kept = (row for row in zip(system.states, system.rates, system.initial, strict=True) if row[0] not in reports)
    states, rates, initial = zip(*kept, strict=True)
    return replace(system, states=states, rates=rates, initial=initial, settles=())


def infection_of(study: Study, values: Mapping[str, float]) -> Infection:
    """As `[analyze]` names it, or else as found from the model. An InputError says where that is unclear."""
    named, reports = study.spec.analyze, set(study.in_transit)
    flows = [flow for flow in study.flows if reports.isdisjoint((flow.source, flow.target))]
    infected = named.infected and [state for name in named.infected for state in study.stages.get(name, (name,))]
    with study.document.at("analyze"):
        return find_infection(without_reports(study), flows, infected, named.infections, values)
