"""The global sensitivity of a malaria model in ten parameters, beside the same runs made one at a time by SciPy."""

from measuring import header, hold_to, row, timed

hold_to(1)

import numpy as np
from scipy.integrate import odeint

import episwarm

VALUES = {"L": 400, "M": 2e6, "w": 0.0014, "a": 0.5, "b": 0.2, "c": 0.09, "k": 0.06, "s": 0.055, "g": 0.005, "u": 0.066}
INITIAL = {"S": 8e6, "E": 2e5, "I": 3e5, "R": 1e5, "X": 3e7, "Y": 5e5, "Z": 5e5}
RATES = {
    "S": "L + w*R - a*b*Z*S/(S+E+I+R) - 4.5e-5*S",
    "E": "a*b*Z*S/(S+E+I+R) - (k + 4.5e-5)*E",
    "I": "k*E - (g + 4.5e-5)*I",
    "R": "g*I - (w + 4.5e-5)*R",
    "X": "M - a*c*I*X/(S+E+I+R) - u*X",
    "Y": "a*c*I*X/(S+E+I+R) - (s + u)*Y",
    "Z": "s*Y - u*Z",
}
SOLVED = 200

study = episwarm.Study.from_dict(
    {
        "time": {"end": 200},
        "equations": RATES,
        "initial": INITIAL,
        "parameters": {name: {"min": value / 2, "max": 1.5 * value} for name, value in VALUES.items()},
        "outcomes": {"ill": {"final": "I"}},
    }
)
episwarm.sensitivity(study, samples=64)
seconds, found = timed(lambda: episwarm.sensitivity(study))
runs = len(found.points) * (len(VALUES) + 3)

rates = eval(f"lambda {', '.join([*INITIAL, *VALUES])}: [{', '.join(RATES.values())}]")


def by_scipy(point):
    return odeint(lambda y, t: rates(*y.tolist(), *point), list(INITIAL.values()), [0, 200], rtol=1e-7)[-1, 2]


theirs, ill = timed(lambda: [by_scipy(point) for point in found.points[:SOLVED].tolist()])
error = np.abs(np.array(ill) / found.outcomes["ill"][:SOLVED] - 1).max()
header("runs", "R0, the outcome and all indices (s)", "odeint for the outcome alone, scaled (s)", "largest difference")
row(runs, seconds, theirs * runs / SOLVED, f"{error:.0e}")
