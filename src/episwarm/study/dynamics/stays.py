"""How long people stay in each compartment. A rate that was given as a duration stands out there."""

from collections.abc import Mapping

import numpy as np

from episwarm.model.graph import Expr, names_in, symbol, total
from episwarm.model.program import evaluate
from episwarm.model.stages import factor_of
from episwarm.study.clock import DAYS
from episwarm.study.study import Study


def mean_stays(study: Study, values: Mapping[str, float]) -> dict[str, float]:
    """For each compartment whose flows out all have a fixed rate a head, as they are at the start.

    They are in days, or in units of t where the study has no unit.
    """
    start = {**values, "t": study.clock.start}
    start |= {curve.name: float(curve.at(np.array(study.clock.start), values)) for curve in study.system.curves}
    leaving: dict[str | None, list[tuple[Expr | None, str | None]]] = {}
    for flow in (flow for flow in study.flows if flow.source):
        leaving.setdefault(flow.source, []).append((factor_of(flow.rate, symbol(str(flow.source))), flow.target))
    stays = {}
    for name, stages in study.stages.items():
        stay, reach = 0.0, 1.0
        for stage in stages:
            flows = leaving.get(stage, [])
            heads = [head for head, _ in flows if head and start.keys() >= set(names_in(head))]
            if len(heads) < len(flows):
                break
            onward = total(head for head, target in flows if head and target in stages)
            out, on = evaluate([total(heads), onward], start).tolist()
            if not out > 0:
                break
            stay, reach = stay + reach / out, reach * on / out
        else:
            stays[name] = stay * DAYS.get(str(study.clock.unit), 1)
    return stays
