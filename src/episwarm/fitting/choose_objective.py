"""Which loss a study has: that of a fixed model, the sum over regions, or a filter's."""

from episwarm.fitting.filter.objective import FilterObjective
from episwarm.fitting.joint import JointObjective
from episwarm.fitting.objective import Objective, chosen_integrator
from episwarm.kernel.solver import Integrator
from episwarm.study import Study
from episwarm.study.opening import StudyOrPath, as_study
from episwarm.study.panel import Panel


def objective_of(study: Study, integrator: Integrator | None = None) -> Objective:
    kind = FilterObjective if study.chance else JointObjective if isinstance(study, Panel) else Objective
    return kind(study, integrator)


def objective(study: StudyOrPath, *, integrator: str | None = None, step: float | None = None) -> Objective:
    """The study's loss, for any optimizer that takes a vectorised function.

    >>> loss = episwarm.objective(episwarm.example("sir"))
    >>> loss(loss.bounds.T).shape
    (2,)
    """
    study = as_study(study)
    return objective_of(study, chosen_integrator(study, integrator, step))
