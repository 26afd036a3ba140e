"""The `[scenarios]` table: each entry as a study to run, and the symbols that change in it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from episwarm.errors import InputError, listed, suggest
from episwarm.model import graph
from episwarm.model.graph import TIME, Expr, apply, const, names_in, symbol
from episwarm.model.groups import Matrix, named, stem
from episwarm.study.schema.model import ParameterTable
from episwarm.study.study import Study, build

BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Scenario:
    """`study` has the scenario's initial values already; `changes` are for all that acts after the start."""

    study: Study
    changes: Mapping[Expr, Expr]
    warnings: tuple[str, ...] = ()


def scenarios_of(study: Study) -> dict[str, Scenario]:
    """The baseline first. A name on the right of a change stands for its value in the baseline."""
    if study.spec.scenarios.get(BASELINE):
        fault = "the baseline is the study as it stands, and changes nothing. Give this scenario another name."
        raise study.document.error(("scenarios", BASELINE), fault)
    others = {name: _scenario(study, name, table) for name, table in study.spec.scenarios.items() if name != BASELINE}
    return {BASELINE: Scenario(study, {})} | others


def _scenario(study: Study, name: str, table: Mapping[str, str | list[str]]) -> Scenario:
    changes: dict[Expr, Expr] = {}
    for key in sorted(table, key=lambda key: key != stem(key)):  # `beta[old]` overrides `beta`.
        with study.document.at("scenarios", name, key):
            changes |= _new_values(study, key, table[key])
    if formulas := [key for key in map(stem, table) if key in study.spec.parameters and _is_formula(study, key)]:
        for key in formulas:  # The groups that the scenario leaves alone keep their formula.
            kept = study.scope.by_name(key, key)
            changes = dict(zip(map(symbol, kept), graph.replace(list(kept.values()), changes), strict=True)) | changes
        study = _with_inputs(study, formulas)
    warnings = []
    for control in study.control_problem.controls:
        if (level := changes.get(symbol(control.name))) is None:
            continue
        if level.op == "const" and not control.low <= level.value <= control.high:
            warnings.append(
                f"The scenario '{name}' sets {control.name} to {level.value:g}, outside its range of "
                f"{control.low:g} to {control.high:g}."
            )
        if control.start > study.clock.start:
            changes[symbol(control.name)] = apply("where", apply("le", control.start, TIME), level, control.rest)
    with study.document.at("scenarios", name):
        return Scenario(_started(study, changes), changes, tuple(warnings))


def _new_values(study: Study, key: str, text: str | list[str]) -> dict[Expr, Expr]:
    spec, scope, whole = study.spec, study.scope, stem(key)
    settable = [*spec.parameters, *spec.controls, *spec.weights]
    if whole not in settable:
        hint = "To change it, write it with a parameter." if whole in scope.values else suggest(whole, settable)
        raise InputError(f"'{whole}' is no parameter or control. {hint}")
    if isinstance(scope.values[whole], Matrix):
        raise InputError(f'a matrix is fixed. Multiply it by a parameter, as in "share * {whole}", and change that.')
    labels = named(whole, scope.groups if isinstance(scope.values[whole], tuple) else ())
    if key != whole and key not in labels:
        raise InputError(f"{whole} has no value '{key}'. {suggest(key, labels)}")
    if key in labels:
        if isinstance(text, list):
            raise InputError(f"{key} has one value, so it takes no list.")
        return {symbol(key): scope.single(text)}
    return dict(zip(map(symbol, labels), scope.each(text), strict=True))


def _is_formula(study: Study, name: str) -> bool:
    return any(expr is not symbol(label) for label, expr in study.scope.by_name(name, name).items())


def _with_inputs(study: Study, formulas: list[str]) -> Study:
    """A parameter that is written in terms of others has no symbol to replace until it is made an input."""
    inputs = {name: ParameterTable(value=1, per_group=isinstance(study.scope.values[name], tuple)) for name in formulas}
    spec = study.spec.model_copy(update={"parameters": study.spec.parameters | inputs})
    built = build(study.document, spec, study.file_inputs, study.fixed)
    return replace(built, system=replace(built.system, settles=study.system.settles))  # the baseline's equilibrium


def _started(study: Study, changes: Mapping[Expr, Expr]) -> Study:
    """With the changes, as they are at the start, in what is settled then: initial values and the laws of drifts."""

    def settled(exprs: tuple[Expr, ...]) -> tuple[Expr, ...]:
        found = graph.replace(graph.replace(exprs, changes), {TIME: const(study.clock.start)})
        if varying := [name for name in names_in(*found) if name not in study.system.inputs]:
            raise InputError(f"an initial value or a drift's size would depend on {listed(varying)}, which varies.")
        return found

    drifts = tuple(
        replace(drift, sd=settled((drift.sd,))[0], memory=drift.memory and settled((drift.memory,))[0])
        for drift in study.chance.drifts
    )
    system = replace(study.system, initial=settled(study.system.initial))
    return replace(study, system=system, chance=replace(study.chance, drifts=drifts))
