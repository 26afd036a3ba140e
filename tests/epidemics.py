"""Models with a known R0, written briefly."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.integrate import odeint

from episwarm import Study
from episwarm.model.program import evaluate, program

VALUES = {"b": 0.9, "c": 0.4, "g": 0.25, "k": 0.5, "m": 0.01, "a": 0.03, "p": 0.3, "v": 0.05, "w": 0.02, "L": 20}
b, c, g, k, m, a, p, v, w, L = VALUES.values()


def study_of(model, initial, **tables):
    """`model` has flows or equations (`I' = ...`) between semicolons. In a flow, `die` is a death from each state."""
    parts = [part.strip() for part in model.split(";")]
    initial = {name: float(value or 0) for name, _, value in (item.partition("=") for item in initial.split())}
    flows = [part for part in parts if "->" in part]
    flows += [f"{state} -> : m * {state}" for part in parts if part.startswith("die ") for state in part.split()[1:]]
    return Study.from_dict(
        {
            "flows": {f"f{i}": flow for i, flow in enumerate(flows)},
            "equations": dict(part.split("' = ") for part in parts if "' = " in part),
            "define": dict(part.split(" := ") for part in parts if " := " in part),
            "initial": initial,
            **tables,
            "parameters": VALUES | tables.get("parameters", {}),
        }
    )


@dataclass
class Known:
    model: str
    initial: str
    infected: str
    entered: str
    r0: float

    def study(self, **tables):
        return study_of(self.model, self.initial, **tables)


SIR = "S -> I : b*S*I/N; I -> R : g*I; N := S+I+R"
SEIR = "S -> E : b*S*I/N; E -> I : k*E; I -> R : g*I; N := S+E+I+R"
VECTOR = "S -> I : b*S*Y/N; I -> R : g*I; X -> Y : c*X*I/N; N := S+I+R"
START, LATENT = "S=900 I=10 R=90", "S=900 E=5 I=5 R=90"
KNOWN = {
    "closed": Known(SIR, START, "I", "I", b / g),
    "density": Known("S -> I : b*S*I; I -> R : g*I", START, "I", "I", 1000 * b / g),
    "SIS": Known("S -> I : b*S*I; I -> S : g*I", "S=9 I=1", "I", "I", 10 * b / g),
    "births": Known(f"{SEIR}; -> S : L; die S E I R; I -> : a*I", LATENT, "E I", "E", b * k / (k + m) / (g + m + a)),
    "births by head": Known(f"{SIR}; -> S : m*N; die S I R; R -> S : w*R", START, "I", "I", b / (g + m)),
    "recruitment": Known("-> S : L; S -> I : b*S*I; I -> R : g*I; die S I R", START, "I", "I", b * L / m / (g + m)),
    "vaccination": Known(
        "-> S : L; S -> V : v*S; V -> S : w*V; S -> I : b*S*I/N; V -> I : p*b*V*I/N; I -> R : g*I; die S V I R; "
        "N := S+V+I+R",
        f"{START} V",
        "I",
        "I",
        b / (g + m) * (m + w + p * v) / (m + w + v),
    ),
    "closed vaccination": Known(f"{SIR}; S -> R : v*S; R -> S : w*R", START, "I", "I", b / g * w / (v + w)),
    "vaccination at birth": Known(
        f"{SIR}; -> S : (1-p)*m*N; -> R : p*m*N; die S I R", START, "I", "I", (1 - p) * b / (g + m)
    ),
    "asymptomatic": Known(
        "S -> E : S*(b*I + c*A)/1000; E -> I : p*k*E; E -> A : (1-p)*k*E; I -> R : g*I; A -> R : v*A; R -> S : w*R",
        f"{LATENT} A",
        "E I A",
        "E",
        p * b / g + (1 - p) * c / v,
    ),
    "two entries": Known(
        "S -> I : p*F*S; S -> A : (1-p)*F*S; I -> R : g*I; A -> R : v*A; F := (b*I + c*A)/(S+I+A+R)",
        f"{START} A",
        "I A",
        "I A",
        p * b / g + (1 - p) * c / v,
    ),
    "treatment": Known(
        "S -> I : S*(b*I + c*T)/1000; I -> T : k*I; T -> I : v*T; T -> R : g*T; I -> D : a*I",
        f"{START} T D",
        "I T",
        "I",
        (b * (v + g) + c * k) / ((k + a) * (v + g) - k * v),
    ),
    "relapse": Known(
        f"{SIR}; R -> I : w*R; -> S : L; die S I R", START, "I R", "I", b * (w + m) / ((g + m) * (w + m) - g * w)
    ),
    "reinfection": Known("S -> I : b*S*I; R -> I : p*b*R*I; I -> R : g*I; R -> S : w*R", START, "I", "I", 1e3 * b / g),
    "tuberculosis": Known(
        f"{SEIR}; E -> I : p*b*E*I/N; R -> E : c*R*I/N; -> S : L; die S E I R",
        LATENT,
        "E I",
        "E",
        b * k / (k + m) / (g + m),
    ),
    "boosting": Known(
        "S -> I : b*S*I; I -> R : g*I; R -> W : w*R; W -> S : w*W; W -> R : k*b*W*I",
        f"{START} W",
        "I",
        "I",
        1e3 * b / g,
    ),
    "reservoir": Known(
        "S -> I : S*(b*I/1000 + c*W/(50 + W)); I -> R : g*I; -> W : p*I; W -> : k*W",
        f"{START} W=70",
        "I W",
        "I",
        (b + 1000 * c / 50 * p / k) / g,
    ),
    "vector": Known(
        f"{VECTOR}; -> X : L; die X Y", f"{START} X=50 Y=1", "I Y", "I Y", sqrt(b * c * (L / m) / 1000 / (g * m))
    ),
    "logistic vector": Known(
        f"{VECTOR}; -> X : k*(X+Y)*(1 - (X+Y)/5000); die X Y",
        f"{START} X=5 Y=1",
        "I Y",
        "I Y",
        sqrt(b * c * 5 * (1 - m / k) / (g * m)),
    ),
    "vector and direct": Known(
        f"{VECTOR}; S -> I : p*S*I/N; -> X : m*(X+Y); die X Y",
        f"{START} X=1990 Y=10",
        "I Y",
        "I Y",
        (p / g + sqrt((p / g) ** 2 + 4 * b * c * 2 / (g * m))) / 2,
    ),
    "dead-end host": Known(f"{SIR}; H -> J : c*H*I/N; J -> : k*J", f"{START} H=50 J", "I J", "I J", b / g),
    "vertical": Known(f"{SIR}; -> I : p*m*I; -> S : m*(N - p*I); die S I R", START, "I", "I", (b + p * m) / (g + m)),
    "quarantine": Known(
        "S -> I : b*S*I/1000; S -> Q : c*S*I/1000; Q -> S : k*Q; I -> R : g*I", f"{START} Q", "I", "I", b / g
    ),
    "counter": Known("S -> I : b*S*I; I -> R : g*I; -> C : f0", f"{START} C=10", "I", "I", 1000 * b / g),
    "two strains": Known(
        "S -> I : b*S*I; S -> J : c*S*J; I -> R : g*I; J -> R : v*J", f"{START} J", "I J", "I J", 1000 * c / v
    ),
    "saturating": Known("S -> I : S*(1 - exp(-b*I/1000)); I -> R : min(g*I, 9)", START, "I", "I", b / g),
    "awareness": Known(f"{SIR.replace('/N', '/N*exp(-M)')}; M' = k*I - w*M", f"{START} M=1", "I", "I", b / g),
    "rate as a state": Known("S -> I : B*S*I/1000; I -> R : g*I; B' = k*(b - B)", f"{START} B=2", "I", "I", b / g),
    "imports": Known("-> S : L; S -> I : S*(b*I + w); I -> R : g*I; die S I R", START, "I", "I", b * L / m / (g + m)),
    "equations": Known(
        "S' = -b*S*I; E' = b*I*S - k*E; I' = k*E - (g + a)*I; R' = g*I; C' = k*E",
        f"{LATENT} C=5",
        "E I",
        "E",
        1000 * b / (g + a),
    ),
    "factored equations": Known(
        "S' = m*(1000 - S) - b*S*I/1000; I' = I*(b*S/1000 - g - m); R' = g*I - m*R", START, "I", "I", b / (g + m)
    ),
    "branching equations": Known(
        "S' = -F*S; E' = (1-p)*F*S - k*E; I' = p*F*S + k*E + w*R - (g+a)*I; R' = g*I - (w+v)*R; F := b*I",
        LATENT,
        "E I R",
        "E I",
        1000 * b / (g + a - g * w / (w + v)),
    ),
    "reservoir equations": Known(
        "S' = -b*S*W; I' = b*S*W - g*I; R' = g*I; W' = p*(I - W)", f"{START} W=70", "I W", "I", 1000 * b / g
    ),
    "shedding slower than dying": Known(
        "S' = -b*S*W; I' = b*S*W - g*I; W' = w*I - k*W", "S=990 I=10 W=500", "I W", "I", 1000 * b * w / (k * g)
    ),
    "equations with births by head": Known(
        "S' = 0.5*(S+E+I+R) - 0.5*S - b*S*I; E' = b*S*I - E; I' = 0.5*E - 0.6*I; R' = 0.1*I - 0.5*R",
        LATENT,
        "E I",
        "E",
        1000 * b * 0.5 / 0.6,
    ),
    "vertical equations": Known(
        "S' = m - b*S*I - p*m*I - m*S; I' = b*S*I + p*m*I - (g+m)*I", "S=0.9 I=0.1", "I", "I", (b + p * m) / (g + m)
    ),
    "vaccinated before": Known(
        "S -> I : b*S*I/1000; V -> I : p*b*V*I/1000; I -> R : g*I",
        "S=600 V=300 I=10 R=90",
        "I",
        "I",
        (2 + p) / 3 * b / g,
    ),
    "within a host": Known(
        "T' = L - m*T - a*T*V; I' = a*T*V - k*I; V' = 9*I - c*V - a*T*V",
        "T=100 I V=1",
        "I V",
        "I",
        a * L / m * 9 / k / (c + a * L / m),
    ),
    "no susceptible state": Known("I' = b*(1000 - I - R)*I/1000 - g*I; R' = g*I", "I=10 R=90", "I", "I", b / g),
    "Ross and Macdonald": Known(
        "x' = b*y*(1 - x) - g*x; y' = c*x*(1 - y) - k*y", "x=0.1 y=0.1", "x y", "x y", sqrt(b * c / (g * k))
    ),
    "patches": Known(
        "S' = -b*S*I; I' = b*S*I - g*I + w*(J - I); T' = -b*T*J; J' = b*T*J - g*J + w*(I - J)",
        "S=9 I=1 T=10 J",
        "I J",
        "I J",
        10 * b / g,
    ),
    "linear": Known("E' = b*I - k*E; I' = k*E - g*I", "E=1 I", "E I", "E", b / g),
}


def solution(study, times, first=None):
    """SciPy's solution, from the initial values or those in `first`."""
    system = study.system
    start = dict(zip(system.states, evaluate(system.initial, study.values), strict=True)) | dict(first or {})
    rates = program(system.rates, ["t", *system.inputs, *system.states])
    inputs = [study.values[name] for name in system.inputs]
    y = np.array(list(start.values()), dtype=float)
    atol = 1e-12 * np.abs(y[y != 0]).min()
    path = odeint(lambda y, t: rates([t, *inputs, *y]), y, times, rtol=1e-8, atol=atol, mxstep=10**6)
    return dict(zip(system.states, path.T, strict=True))
