"""The five papers' experiments, run through the public API. Each paper's module has a function `run(seed)`."""

from importlib import import_module

from episwarm.errors import InputError, check_count, nearest, suggest
from episwarm.interrupts import interrupt_kept
from episwarm.papers.result import PAPERS, Paper, Reproduction
from episwarm.progress import task


def reproduce(paper: str | int | None = None, *, seed: int | None = None) -> Reproduction:
    """Rerun a paper's experiment, or all five, and put the published figures beside ours.

    `paper` is a number from 1 to 5, or "bee-colony-fit", "bee-colony-control", "sparrow", "particle-swarm" or
    "firefly", or a first author who has only one of them.

    >>> [paper] = episwarm.reproduce("sparrow").to_dict()["papers"]
    >>> paper["comparison"][0]["published"]
    150.3409
    """
    chosen, seed = PAPERS if paper is None else (_named(paper),), 0 if seed is None else seed
    check_count("seed", seed, 0)
    experiments = {}
    try:
        with task("Papers", len(chosen)) as advance:
            for one in chosen:
                with interrupt_kept():  # Half an experiment reproduces nothing.
                    found = import_module(f"episwarm.papers.{one.name.replace('-', '_')}").run(seed)
                experiments[one] = found
                advance(1)
    except KeyboardInterrupt:
        if not experiments:
            raise
    warnings = [f"Paper {one.number}: {warning}" for one, found in experiments.items() for warning in found.warnings]
    if interrupted := len(experiments) < len(chosen):
        warnings.append(f"The work was interrupted after {len(experiments)} of the {len(chosen)} papers.")
    return Reproduction(seed=seed, experiments=experiments, warnings=tuple(warnings), interrupted=interrupted)


def _named(given: str | int) -> Paper:
    key = str(given).strip().casefold()
    found = [one for one in PAPERS if key in (str(one.number), one.name, one.first_author.casefold())]
    if len(found) == 1:
        return found[0]
    options = ", ".join(f"{one.number} ({one.name})" for one in found or PAPERS)
    if found:
        raise InputError(f"{found[0].first_author} is the first author of two papers. Choose from: {options}.")
    near = nearest(key, [name for one in PAPERS for name in (one.name, one.first_author)])
    hint = f"{suggest(key, near)} " if near else ""
    raise InputError(f"There is no paper '{given}'. {hint}Choose from: {options}.")
