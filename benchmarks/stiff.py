"""Scoring stiff models on one core, beside libroadrunner at equal accuracy.

    STANDARDS=FOLDER python benchmarks/stiff.py

Boehm's problem comes from FOLDER/benchmarks. The others are synthetic: an epidemic in a row of towns, between which
people move 10,000 times faster than they recover.
"""

from measuring import header, hold_to, race, row, timed

hold_to(1)

import tempfile
from functools import partial

import libsbml
import numpy as np
import pandas as pd
import roadrunner
from narrow import compiled_for, instruction_sets
from published import benchmark_problem, standards_folder

import episwarm
from episwarm.model.program import evaluate
from episwarm.workflows.convert import convert

ACCURACY = 2e-5  # of the loss, against a tight solve
CHECKED = 16  # candidates, which also stand for all in timing libroadrunner
TOLERANCES = (1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 1e-8, 1e-9)


def towns(count):
    moves = np.eye(count, k=1) + np.eye(count, k=-1)
    days = np.arange(0, 101, 5)
    return episwarm.Study.from_dict(
        {
            "name": f"{count} towns",
            "groups": {"names": [f"town{i}" for i in range(count)]},
            "equations": {
                "S": "2000 * (moves @ S) - beta * S * I / 1000",
                "I": "2000 * (moves @ I) + beta * S * I / 1000 - gamma * I",
            },
            "initial": {"S": 1000, "I": [10] + [0] * (count - 1)},
            "parameters": {
                "moves": moves - np.diag(moves.sum(axis=0)),
                "beta": {"value": 0.5, "min": 0, "max": 2},
                "gamma": {"value": 0.2, "min": 0, "max": 2},
            },
            "data": pd.DataFrame({"day": days, "ill": 200 * count * np.exp(-(((days - 30) / 12) ** 2))}),
            "observe": {"ill": {"value": "sum(I)"}},
        }
    )


def with_roadrunner(loss):
    """(points, rtol) -> losses. The solves are libroadrunner's, and the batch's losses are worked out at once."""
    study, predictor = loss.study, loss.predictor
    with tempfile.TemporaryDirectory() as folder:
        plain = episwarm.Study.from_dict(study.document.tables)  # which no longer knows that it came from PEtab
        [path] = convert(plain, folder).files
        runner, document = roadrunner.RoadRunner(str(path)), libsbml.readSBMLFromFile(str(path))
    runner.timeCourseSelections = [species.getId() for species in document.getModel().getListOfSpecies()]
    times, slots = list(predictor.times), [runner.model.getGlobalParameterIds().index(name) for name in loss.names]

    def losses(points, rtol):
        runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = rtol, rtol * 1e-3
        paths = []
        for point in points:
            runner.reset()
            runner.model.setGlobalParameterValues(slots, point)
            paths.append(np.array(runner.simulate(times=times)).T)
        values = {**study.known, **dict(zip(loss.names, points.T[..., None], strict=True)), "t": predictor.times}
        values |= zip(study.system.states, np.stack(paths, axis=1), strict=True)
        return loss.loss_of(predictor.read(evaluate(predictor.system.outputs, values).swapaxes(0, 1)), loss.data)

    return losses


def compare(name, study, count):
    best = np.array([study.values[parameter.name] for parameter in study.estimated])
    points = best * np.random.default_rng(0).uniform(0.9, 1.1, (count, len(best)))
    peer, few = with_roadrunner(episwarm.objective(study)), points[:CHECKED]
    exact = peer(few, 1e-11)
    rtol = next(rtol for rtol in TOLERANCES if np.abs(peer(few, rtol) / exact - 1).max() <= ACCURACY)
    for instructions, target in instruction_sets().items():
        with compiled_for(target):
            loss = episwarm.objective(study)
            first, found = timed(partial(loss, few))
        ours, theirs = race(partial(loss, points), partial(peer, few, rtol), rounds=5) / np.array([count, CHECKED])
        error, states = f"{np.abs(found / exact - 1).max():.0e}", len(study.system.states)
        row(name, states, instructions, first, ours * 1e6, error, f"{theirs / ours:.1f}× ({rtol:.0e})")


if __name__ == "__main__":
    folder = standards_folder()
    header("model", "states", "with", "seconds to compile", "µs each", "loss error", "libroadrunner (rtol)")
    if folder and (path := benchmark_problem(folder, "Boehm")):
        compare("Boehm", episwarm.load(path), 1024)
    for count in (20, 100):
        compare(f"{count} towns", towns(count), 64)
