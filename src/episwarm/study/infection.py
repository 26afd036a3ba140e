"""The infection in a study's model."""

from collections.abc import Mapping

from episwarm.model.infection import Infection, find_infection
from episwarm.study.study import Study


def infection_of(study: Study, values: Mapping[str, float]) -> Infection:
    """As `[analyze]` names it, or else as found from the model. An InputError says where that is unclear."""
    named = study.spec.analyze
    with study.document.at("analyze"):
        return find_infection(study.system, study.flows, named.infected, named.infections, values)
