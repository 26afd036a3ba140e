"""Pontryagin's conditions for people to read, as text and as LaTeX."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import sympy

from episwarm.control.pontryagin.hamiltonian import hamiltonian
from episwarm.control.problem import Dynamics, pose
from episwarm.errors import listed
from episwarm.model.graph import ZERO, Expr, const, names_in, symbol
from episwarm.model.graph import replace as substitute
from episwarm.model.groups import named
from episwarm.model.line_breaking import fit_to_page
from episwarm.model.symbolic import as_latex, as_text, latex_name, latex_text, readable, to_sympy
from episwarm.study import Study
from episwarm.study.dynamics.parameters import Control

_MOST_STATES = 40
_PEAK = "cost_peak"


class Equation(NamedTuple):
    title: str
    text: str
    latex: str


def conditions_of(study: Study, estimates: Mapping[str, float] | None = None) -> tuple[Equation, ...]:
    """The conditions hold for any values of the parameters, so none is needed."""
    unset = {name: 1.0 for name in study.system.inputs if name not in study.values}
    system = replace(study.system, settles=())  # Where the states start is no part of the conditions.
    problem = pose(replace(study, system=system), {**unset, **(estimates or {})})
    if system.events:
        return _only("The adjoints jump at each event, and conditions are not derived for a model with events.")
    if len(system.states) > _MOST_STATES:
        return _too_large(len(system.states))
    # A limit enters the cost with a multiplier: a constant for a total or a final value, a function of t for a peak.
    running, final = problem.running, problem.final
    for limit in problem.limits:
        term = symbol(f"ν:{limit.name}") * limit.measure.expr
        running, final = (running, final + term) if limit.measure.kind == "final" else (running + term, final)
    if problem.peak:
        running += symbol(f"ν:{_PEAK}") * problem.peak
    whole = {"states": system.states, "rates": system.rates, "initial": system.initial}
    dynamics = replace(problem.dynamics, **whole, running=running, final=final)  # type: ignore[arg-type]
    found = hamiltonian(dynamics)
    if not readable(running, *system.rates, *found.adjoint_ends, *found.slopes):
        return _too_large(len(system.states))
    show = _Printer(study, dynamics)
    laws = [equation for control in problem.controls for equation in _law(show, control, dynamics)]
    return (*_system(show, dynamics), *laws, *_limits(show, study), *show.definitions())


def _too_large(states: int) -> tuple[Equation, ...]:
    return _only(f"This model ({states} states) is too large for its conditions to be readable.")


def _only(said: str) -> tuple[Equation, ...]:
    return (Equation("Conditions", said, latex_text(said)),)


class _Printer:
    """Folds the study's own definitions back into their names, and spells the symbols that are not the user's."""

    def __init__(self, study: Study, dynamics: Dynamics) -> None:
        self.study, self._used = study, set[str]()
        self._folds: dict[Expr, Expr] = {}
        for name in study.spec.define:
            value = study.scope.values[name]
            pairs = (
                zip(named(name, study.scope.groups), value, strict=True)
                if isinstance(value, tuple)
                else [(name, value)]
            )
            # One that holds a control stays written out, so that the control law can be solved for it.
            plain = ((label, expr) for label, expr in pairs if isinstance(expr, Expr) and expr.args)
            self._folds |= {x: symbol(label) for label, x in plain if set(dynamics.controls).isdisjoint(names_in(x))}
        self._text, self._latex = dict[str, str](), dict[str, str]()
        self.H, self.T = (self._free(name) for name in "HT")
        taken = {spelt for name in study.scope.values for spelt in (name, latex_name(name))}
        for prefix, letters, names in (
            ("λ", ("lambda", "psi", "phi", "xi"), dynamics.states),
            ("ν", ("nu", "eta", "zeta", "chi"), [_PEAK, *(limit.name for limit in study.control_problem.limits)]),
        ):
            free = (x for x in letters if not any(name.lstrip("\\").split("_")[0] == x for name in taken))
            letter = next(free, letters[0])
            self._text |= {f"{prefix}:{name}": self._free(f"{letter}_{name}") for name in names}
            spell = latex_name if prefix == "λ" else latex_text
            self._latex |= {f"{prefix}:{name}": rf"\{letter}_{{{spell(name)}}}" for name in names}

    def _free(self, name: str) -> str:
        while name in self.study.scope.values:
            name += "'"
        return name

    def sympy(self, expr: Expr) -> Any:
        [folded] = substitute([expr], self._folds)
        self._used.update(names_in(folded))
        return to_sympy(folded)

    def both(self, expr: Any) -> tuple[str, str]:
        renamed = {x: sympy.Symbol(self._text[x.name], real=True) for x in expr.free_symbols if x.name in self._text}
        return as_text(expr.xreplace(renamed)), as_latex(expr, self._latex)

    def name(self, name: str) -> tuple[str, str]:
        return self.both(sympy.Symbol(name, real=True))

    def derivative(self, expr: Expr, name: str) -> Any:
        """SymPy's product and chain rules read better than the graph's, which are made to be quick."""
        return self.by(self.sympy(expr), name)

    def by(self, expr: Any, name: str) -> Any:
        found = sympy.diff(expr, sympy.Symbol(name, real=True))
        for inner, label in self._folds.items():
            if (folded := sympy.Symbol(label.value, real=True)) in expr.free_symbols and name in names_in(inner):
                found += sympy.diff(expr, folded) * self.by(self._defined(inner), name)
        return found

    def _defined(self, inner: Expr) -> Any:
        [folded] = substitute([inner], {other: label for other, label in self._folds.items() if other is not inner})
        self._used.update(names_in(folded))
        return to_sympy(folded)

    def definitions(self) -> Iterator[Equation]:
        left = {label.value: inner for inner, label in self._folds.items()}
        while name := next((name for name in left if name in self._used), None):
            yield _equal("Definitions", self.name(name), self.both(self._defined(left.pop(name))))


def _equal(title: str, left: tuple[str, str], right: tuple[str, str]) -> Equation:
    return Equation(title, f"{left[0]} = {right[0]}", f"{left[1]} = {right[1]}")


def _system(show: _Printer, dynamics: Dynamics) -> Iterator[Equation]:
    adjoints = hamiltonian(dynamics).adjoints
    parts = [show.both(show.sympy(dynamics.running))]
    for adjoint, rate in zip(adjoints, dynamics.rates, strict=True):
        (name, tex), (text, latex) = show.name(adjoint), show.both(show.sympy(rate))
        parts.append((f"{name}*({text})", rf"{tex} \left({latex}\right)"))
    texts, latexes = zip(*parts[dynamics.running is ZERO :], strict=True)
    yield _equal("Hamiltonian", (show.H, show.H), (" + ".join(texts), " + ".join(latexes)))
    for state, adjoint in zip(dynamics.states, adjoints, strict=True):
        name, tex = show.name(adjoint)
        yield _equal(
            "Adjoint equations",
            (f"d{name}/dt", rf"\frac{{d{tex}}}{{dt}}"),
            show.both(_slope(show, dynamics, state, -1)),
        )
    for state, adjoint in zip(dynamics.states, adjoints, strict=True):
        (name, tex), end = show.name(adjoint), show.derivative(dynamics.final, state)
        title = f"Final conditions, at {show.T} = {show.study.span[1]:g}"
        yield _equal(title, (f"{name}({show.T})", f"{tex}({show.T})"), show.both(end))


def _slope(show: _Printer, dynamics: Dynamics, name: str, sign: int = 1) -> Any:
    """± ∂H/∂name, with one term for each adjoint."""
    terms = [sign * show.derivative(dynamics.running, name)]
    for adjoint, rate in zip(hamiltonian(dynamics).adjoints, dynamics.rates, strict=True):
        terms.append(sympy.Symbol(adjoint, real=True) * (sign * show.derivative(rate, name)))
    return sympy.Add(*terms)


def _law(show: _Printer, control: Control, dynamics: Dynamics) -> Iterator[Equation]:
    u, slope = sympy.Symbol(control.name, real=True), _slope(show, dynamics, control.name)
    (name, tex), (text, latex) = show.name(control.name), show.both(slope)
    by = f"d{show.H}/d{name}", rf"\frac{{\partial {show.H}}}{{\partial {tex}}}"
    (low, low_tex), (high, high_tex) = (show.both(to_sympy(const(bound))) for bound in (control.low, control.high))
    title, star = f"Control law for {name}", (f"{name}*", f"{{{tex}}}^{{*}}")
    if control.start > show.study.span[0]:
        title += f", from {show.study.clock.show(control.start)} (before that it is {control.rest:g})"
    yield _equal(title, by, (text, latex))
    curvature = sympy.diff(slope, u)
    if control.every:
        said = f"is constant over each period of {control.every:g}, and minimises the integral of {show.H} over it"
        yield Equation(
            title,
            f"{star[0]} {said}, within [{low}, {high}]",
            rf"{star[1]} \in [{low_tex}, {high_tex}] {latex_text(' ' + said)}",
        )
    elif not slope.has(u):
        yield Equation(
            title,
            f"{star[0]} = {high} where {by[0]} < 0, and {low} where it is > 0; singular where it stays 0",
            rf"{star[1]} = \begin{{cases}} {high_tex} & {by[1]} < 0 \\ "
            rf"\text{{singular}} & {by[1]} = 0 \\ {low_tex} & {by[1]} > 0 \end{{cases}}",
        )
    elif not curvature.has(u) and not slope.has(sympy.Piecewise, sympy.Heaviside, sympy.sign):
        free, free_tex = show.both(
            sympy.factor_terms(-slope.xreplace({u: sympy.Integer(0)})) / sympy.factor_terms(curvature)
        )
        clipped = rf"\min\left({high_tex}, \max\left({low_tex}, {free_tex}\right)\right)"
        if any(one.name.startswith(("λ:", "ν:")) for one in curvature.free_symbols):
            title += f", where {show.both(curvature)[0]} > 0"
        yield _equal(title, star, (f"min({high}, max({low}, {free}))", clipped))
    else:
        yield Equation(
            title,
            f"{star[0]} minimises {show.H} over [{low}, {high}]",
            rf"{star[1]} = \arg\min_{{{low_tex} \le {tex} \le {high_tex}}} {show.H}",
        )


def _limits(show: _Printer, study: Study) -> Iterator[Equation]:
    if study.control_problem.peak:
        (name, tex), said = show.name(f"ν:{_PEAK}"), " is 0 except at the peak, and its integral over time is 1"
        yield Equation("Multiplier of the peak", name + said, tex + latex_text(said))
    if risks := study.control_problem.risks:
        said = f"These are for one draw. Under the risk on {listed(risks)}, H is summed over the draws that must hold."
        yield Equation("Multipliers of the limits", said, latex_text(said))
    for limit in study.control_problem.limits:
        (name, tex), kind = show.name(f"ν:{limit.name}"), limit.measure.kind
        what = "a function of t" if kind == "peak" else "a constant"
        signs = [">= 0 at its max"] * (limit.high < float("inf")) + ["<= 0 at its min"] * (limit.low > -float("inf"))
        said = f" is {what}: 0 where the limit is slack, {' and '.join(signs)}"
        said += "; the adjoints may jump where the limit is touched" * (kind == "peak")
        latex = latex_text(said.replace(">=", "at least").replace("<=", "at most"))
        yield Equation("Multipliers of the limits", name + said, tex + latex)


def text_page(equations: Sequence[Equation]) -> str:
    return (
        "\n\n".join("\n".join([title, *(f"  {one.text}" for one in group)]) for title, group in _grouped(equations))
        + "\n"
    )


def latex_page(equations: Sequence[Equation]) -> str:
    """To paste into a document that loads amsmath."""
    blocks = (
        "\n".join(
            [
                f"% {' '.join(title.split())}",
                r"\begin{gather}",
                " \\\\\n".join(fit_to_page(one.latex) for one in group),
                r"\end{gather}",
            ]
        )
        for title, group in _grouped(equations)
    )
    return "\n\n".join([r"\allowdisplaybreaks", *blocks]) + "\n"


def _grouped(equations: Sequence[Equation]) -> Iterator[tuple[str, Iterator[Equation]]]:
    return groupby(equations, key=lambda one: one.title)
