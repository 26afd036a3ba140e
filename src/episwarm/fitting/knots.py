"""Estimated knots that lie past the data. A search leaves them anywhere, and a forecast or a plan would follow."""

import numpy as np

from episwarm.arrays import Floats
from episwarm.model.graph import names_in
from episwarm.study import Study


def unreached(study: Study) -> dict[str, str]:
    """Each estimated knot on which no row depends, with the knot before it."""
    estimated, last, found = {parameter.name for parameter in study.estimated}, study.last_observed, {}
    final = [o for o in study.observations if o.time[-1] == last]
    instant = names_in(*(o.expr for o in final if o.since is None), *(o.spread for o in final if o.spread))
    for curve in study.system.curves:
        for i in (i for i in range(1, len(curve.knots)) if curve.inputs[i] in estimated):
            begins = curve.knots[i - (curve.shape == "linear")]
            if begins > last or (begins == last and not (curve.shape == "step" and curve.name in instant)):
                found[curve.inputs[i]] = curve.inputs[i - 1]
    return found


def held(study: Study, points: Floats) -> Floats:
    """The points with each such knot at the value of the one before, as far as its range allows."""
    column, points = {parameter.name: i for i, parameter in enumerate(study.estimated)}, points.copy()
    for name, before in unreached(study).items():
        own = study.estimated[column[name]]
        value = points[..., column[before]] if before in column else study.values[before]
        points[..., column[name]] = np.clip(value, own.low, own.high)
    return points
