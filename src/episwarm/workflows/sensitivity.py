"""The global sensitivity of a study, or of a fit's study."""

from episwarm.analysis.sensitivity.result import Sensitivity
from episwarm.analysis.sensitivity.sampling import global_sensitivity
from episwarm.analysis.varying import Ranges
from episwarm.fitting.opening import StudyFitOrPath, as_study_or_fit
from episwarm.fitting.result import Fit


def sensitivity(
    study: StudyFitOrPath, *, vary: Ranges | None = None, samples: int | None = None, seed: int | None = None
) -> Sensitivity:
    """Partial rank correlations and Sobol indices of R0 and each outcome, over the parameters' ranges or priors.

    `vary` maps further parameters to their ranges. Data play no part, so nothing is fitted.

    >>> found = episwarm.sensitivity(episwarm.example("sir"), samples=256)
    >>> round(found.prcc["R0"]["beta"], 1), round(found.prcc["R0"]["gamma"], 1)
    (0.9, -0.9)
    """
    start = as_study_or_fit(study)
    return global_sensitivity(start.study if isinstance(start, Fit) else start, vary, samples, seed)
