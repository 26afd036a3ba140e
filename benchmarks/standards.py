"""How much of the SBML and PEtab test suites, and of some published models, is solved, refused and wrong.

    STANDARDS=FOLDER python benchmarks/standards.py

The folder may hold sbml-suite/ (semantic cases), petab-suite*/ (cases with their solutions) and biomodels/ (SBML
files, which are compared with libroadrunner). Each bundled study is also written as SBML, for libroadrunner to solve.
"""

from measuring import header, hold_to, row

hold_to(1)

import csv
import tempfile
from collections import Counter
from dataclasses import replace

import libsbml
import numpy as np
import roadrunner
import yaml
from published import standards_folder

import episwarm
from episwarm.kernel.solver import solve_one
from episwarm.model.graph import symbol

DAYS = np.linspace(0, 300, 301)


def solved(study, outputs, times):
    return solve_one(replace(study.system, outputs=tuple(outputs)), times, study.all_values())


def sbml_case(case):
    """Whole trajectories, to the case's own tolerances."""
    path = max(case.glob("*-sbml-l*.xml"))
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    settings = {key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)}
    start, duration, steps, rtol, atol = (
        float(settings[key][0]) for key in ("start", "duration", "steps", "relative", "absolute")
    )
    study, document, outputs = episwarm.load(path), libsbml.readSBMLFromFile(str(path)), []
    for name in settings["variables"]:
        if species := document.getModel().getSpecies(name):
            volume = document.getModel().getCompartment(species.getCompartment())
            power = (name in settings["amount"]) - species.getHasOnlySubstanceUnits()
            name += f" * {volume.getId()}^{power}" if power and volume.getSpatialDimensionsAsDouble() != 0 else ""
        outputs.append(study.scope.single(name))
    with (case / f"{case.name}-results.csv").open() as file:
        expected = np.array([line for line in csv.reader(file) if line][1:], dtype=float).T[1:]
    found = solved(study, outputs, np.linspace(start, start + duration, int(steps) + 1))
    return np.allclose(found, expected, rtol, atol, equal_nan=True)


def petab_case(case):
    solution = yaml.safe_load((case / f"_{case.name}_solution.yaml").read_text())
    return abs(episwarm.simulate(case / f"_{case.name}.yaml").loss + solution["llh"]) < solution["tol_llh"]


def by_roadrunner(path, selections, times):
    runner = roadrunner.RoadRunner(str(path))
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-14
    runner.integrator.maximum_num_steps = 10**6
    runner.integrator.maximum_time_step = (times[-1] - times[0]) / 1000  # or it may step over a pulse
    runner.timeCourseSelections = selections
    return np.array(runner.simulate(times=list(times))).T


def alike(ours, theirs):
    """To 1e-5 of each curve's largest value."""
    return bool((np.abs(ours - theirs) <= 1e-5 * np.abs(theirs).max(axis=1, keepdims=True) + 1e-12).all())


def published_model(path):
    study, document = episwarm.load(path), libsbml.readSBMLFromFile(str(path))
    species = {one.getId(): one.getHasOnlySubstanceUnits() for one in document.getModel().getListOfSpecies()}
    theirs = by_roadrunner(path, [name if is_amount else f"[{name}]" for name, is_amount in species.items()], DAYS)
    return alike(solved(study, map(study.scope.single, species), DAYS), theirs)


def written_study(path):
    """Valid for libsbml, and the same curves in libroadrunner."""
    study = episwarm.load(path)
    study = study.with_values({p.name: (p.low + p.high) / 2 for p in study.estimated if p.name not in study.values})
    with tempfile.TemporaryDirectory() as folder:
        [model] = episwarm.convert(study, folder).files
        document = libsbml.readSBMLFromFile(str(model))
        document.checkConsistency()
        # Between round times, so that no output falls on an event.
        start, end = study.span
        times = np.append(0, np.linspace(0.00371, 0.99913, 100)) * (end - start)
        theirs = by_roadrunner(model, [one.getId() for one in document.getModel().getListOfSpecies()], times)
    ours = solved(study, map(symbol, study.system.states), start + times)
    return not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) and alike(ours, theirs)


def tally(title, judge, cases):
    counts, named = Counter(), []
    for case in sorted(cases):
        try:
            outcome = "solved" if judge(case) else "wrong"
        except episwarm.EpiswarmError:
            outcome = "refused"
        counts[outcome] += 1
        named += [f"{case.stem} {outcome}"] if outcome != "solved" else []
    if counts:
        row(title, counts.total(), counts["solved"], counts["refused"], counts["wrong"], ", ".join(named))


if __name__ == "__main__":
    header("files", "in all", "solved", "refused", "wrong", "which")
    if folder := standards_folder():
        tally("SBML test suite", sbml_case, folder.glob("sbml-suite/[0-9]*"))
        for suite in sorted(folder.glob("petab-suite*")):
            tally(suite.name, petab_case, suite.glob("[0-9]*"))
        tally("BioModels", published_model, folder.glob("biomodels/*.xml"))
    tally("bundled studies, as SBML", written_study, map(episwarm.example, episwarm.examples()))
