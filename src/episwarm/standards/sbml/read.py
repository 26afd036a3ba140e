"""An SBML file as a network. What cannot be done is refused by name, never dropped."""

from collections import Counter
from collections.abc import Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from episwarm.errors import InputError
from episwarm.model.graph import ONE, ZERO, Expr, const, symbol
from episwarm.standards.draft import Translation, blamed
from episwarm.standards.libraries import library
from episwarm.standards.lowering import lower
from episwarm.standards.network import Event, Names, Network, Reaction
from episwarm.standards.sbml.mathml import MathReader

# libsbml's numbers for faults in notes and annotations, which change no result.
_HARMLESS = (range(10401, 10405), range(10801, 10805), range(99401, 99408))
# Packages that only draw the model, and the name under which libsbml keeps Level 3 Version 2's mathematics.
_IGNORABLE_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")


def from_sbml(path: Path, content: bytes) -> Translation:
    net = read_network(content, str(path))
    with blamed(path):
        tables = lower(net).tables()
    return Translation({"name": net.title or path.stem, **tables}, tuple(net.warnings))


def read_network(content: bytes, origin: str) -> Network:
    document = _parsed(content, origin)  # It owns the memory of the model.
    return _Reader(document.getModel(), origin).network()


def _parsed(content: bytes, origin: str) -> Any:
    libsbml = library("libsbml")
    document = libsbml.readSBMLFromString(_as_utf8(content, origin))
    _check(document, origin)
    if document.getModel() is None:
        raise InputError(f"{origin}: there is no model in it.")
    if (parts := document.getPlugin("comp")) is not None:
        if parts.getNumExternalModelDefinitions():
            raise InputError(f"{origin}: it takes submodels from other files (comp package). Flatten it into one.")
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        options.addOption("performValidation", False)
        if document.convert(options) != libsbml.LIBSBML_OPERATION_SUCCESS:
            raise InputError(f"{origin}: its submodels (comp package) cannot be joined into one model.")
    packages = [document.getPlugin(i).getPackageName() for i in range(document.getNumPlugins())]
    for package in (name for name in packages if name not in _IGNORABLE_PACKAGES):
        if document.getPackageRequired(package) or (package == "fbc" and not _has_kinetics(document.getModel())):
            raise InputError(f"{origin}: it needs the SBML package '{package}', which is not supported.")
    return document


def _has_kinetics(model: Any) -> bool:
    return all(reaction.isSetKineticLaw() for reaction in model.getListOfReactions())


def _as_utf8(content: bytes, origin: str) -> str:
    """The text, with a declaration that says what libsbml is then given."""
    if content[:2] in (b"\xff\xfe", b"\xfe\xff"):
        text = content.decode("utf-16", errors="replace")
    else:
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("latin-1")  # Ids and numbers are ASCII in any case.
    if "<sbml" not in text and ":sbml" not in text:
        raise InputError(f"{origin}: this is not an SBML file: it has no <sbml> element.")
    body = text.partition("?>")[2] if text.lstrip().startswith("<?xml ") else text
    return f'<?xml version="1.0" encoding="UTF-8"?>{body}'


def _check(document: Any, origin: str) -> None:
    for fault in map(document.getError, range(document.getNumErrors())):
        if (fault.isError() or fault.isFatal()) and not any(fault.getErrorId() in ids for ids in _HARMLESS):
            detail = fault.getMessage().strip().split("\n")[-1].strip()[:300]
            raise InputError(f"{origin}, line {fault.getLine()}: not valid SBML. {fault.getShortMessage()}: {detail}")


class _Reader:
    def __init__(self, model: Any, origin: str) -> None:
        self.model, self.origin = model, origin
        lists = (model.getListOfCompartments(), model.getListOfSpecies(), model.getListOfParameters())
        reactions = list(model.getListOfReactions())
        references = [one for reaction in reactions for _, one in _references(reaction) if one.isSetId()]
        ids = [one.getId() for one in (*(one for found in lists for one in found), *reactions, *references)]
        if twice := [name for name, count in Counter(ids).items() if count > 1]:
            raise InputError(f"{origin}: the id '{twice[0]}' is used twice. Rename one.")
        self.net = Network(model.getName() or model.getId(), Names(ids))
        self.name = self.net.names.of
        self.math = MathReader(model, self.net)

    def at(self, element: Any, what: str) -> AbstractContextManager[None]:
        return blamed(f"{self.origin}, line {element.getLine()}, {what}")

    def formula(self, element: Any, local: Mapping[str, Expr] | None = None) -> Expr | None:
        """None for an element that is absent or has no mathematics: SBML gives it no effect."""
        if element is None or not element.isSetMath():
            return None
        return self.math.read(element.getMath(), local or {})

    def target(self, identifier: str) -> str:
        if (name := self.name(identifier)) not in self.net.start:
            raise InputError(f"there is no species, parameter or compartment '{identifier}'.")
        return name

    def network(self) -> Network:
        model, net = self.model, self.net
        for one in model.getListOfCompartments():
            net.start[self.name(one.getId())] = const(one.getSize()) if one.isSetVolume() else None
        for one in model.getListOfSpecies():
            with self.at(one, f"species {one.getId()}"):
                self.species(one)
        for one in model.getListOfParameters():
            net.start[self.name(one.getId())] = const(one.getValue()) if one.isSetValue() else None
        for one in model.getListOfReactions():
            with self.at(one, f"reaction {one.getId()}"):
                self.reaction(one)
        for one in model.getListOfInitialAssignments():
            with self.at(one, f"the initial assignment to {one.getSymbol()}"):
                if value := self.formula(one):
                    net.start[self.target(one.getSymbol())] = value
        for one in model.getListOfRules():
            with self.at(one, f"the rule for {one.getVariable()}" if one.getVariable() else "a rule"):
                self.rule(one)
        for number, one in enumerate(model.getListOfEvents(), 1):
            with self.at(one, f"event {one.getId() or number}"):
                self.event(one, one.getId() or f"event_{number}")
        if count := model.getNumConstraints():
            net.warnings.append(f"The model's {count} constraint(s) change no value, and are not checked.")
        return net

    def species(self, one: Any) -> None:
        name, volume = self.name(one.getId()), self.target(one.getCompartment())
        compartment = self.model.getCompartment(one.getCompartment())
        if compartment is None:
            raise InputError(f"'{one.getCompartment()}' is no compartment.")
        point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
        is_amount = one.getHasOnlySubstanceUnits() or point
        start = None
        if one.isSetInitialAmount():
            start = const(one.getInitialAmount()) / (ONE if is_amount else symbol(volume))
        elif one.isSetInitialConcentration():
            start = const(one.getInitialConcentration()) * (symbol(volume) if is_amount else ONE)
        self.net.start[name] = start
        self.net.species.append(name)
        if not is_amount:
            self.net.volumes[name] = volume

    def reaction(self, one: Any) -> None:
        if one.isSetFast() and one.getFast():
            raise InputError("fast reactions are not supported. Give it a large rate constant instead.")
        law, local = one.getKineticLaw(), {}
        for parameter in map(law.getParameter, range(law.getNumParameters())) if law is not None else ():
            name = self.net.names.new(f"{one.getId()}_{parameter.getId()}")
            self.net.start[name] = const(parameter.getValue()) if parameter.isSetValue() else None
            local[parameter.getId()] = symbol(name)
        if (rate := self.formula(law, local)) is None:
            self.net.warnings.append(f"The reaction {one.getId()} has no rate law, so it does not run.")
        changes: dict[str, Expr] = {}
        for sign, reference in _references(one):
            if (species := self.model.getSpecies(reference.getSpecies())) is None:
                raise InputError(f"there is no species '{reference.getSpecies()}'.")
            count = self.stoichiometry(reference)
            if not species.getBoundaryCondition() and not species.getConstant():
                factor = species.getConversionFactor() or self.model.getConversionFactor()
                count *= symbol(self.target(factor)) if factor else ONE
                before = changes.get(name := self.name(species.getId()), ZERO)
                changes[name] = before + count if sign > 0 else before - count
        changes = {name: count for name, count in changes.items() if count is not ZERO}
        self.net.reactions[self.name(one.getId())] = Reaction(rate or ZERO, changes)

    def stoichiometry(self, reference: Any) -> Expr:
        formula = self.formula(reference.getStoichiometryMath())
        given = reference.isSetStoichiometry() or reference.getLevel() < 3
        value = const(reference.getStoichiometry() / reference.getDenominator()) if given else None
        if not reference.isSetId():
            if formula is None and value is None:
                raise InputError(f"the stoichiometry of {reference.getSpecies()} has no value.")
            return formula or value or ONE
        name = self.name(reference.getId())
        self.net.start[name] = value
        if formula:
            self.net.assigned[name] = formula
        return symbol(name)

    def rule(self, one: Any) -> None:
        if one.isAlgebraic():
            raise InputError("algebraic rules are not supported. Solve it for one variable, as an assignment rule.")
        if (formula := self.formula(one)) is None:
            return
        name = self.target(one.getVariable())
        if name in self.net.assigned or name in self.net.evolving():
            raise InputError("another rule, or a reaction, changes it too.")
        (self.net.rates if one.isRate() else self.net.assigned)[name] = formula

    def event(self, one: Any, name: str) -> None:
        if one.isSetDelay() and self.formula(one.getDelay()) is not ZERO:
            raise InputError("it has a delay, and events with a delay other than 0 are not supported.")
        sets = {}
        for assignment in one.getListOfEventAssignments():
            if value := self.formula(assignment):
                if (target := self.target(assignment.getVariable())) in self.net.assigned:
                    raise InputError(f"it sets '{target}', which an assignment rule sets too.")
                sets[target] = value
        if (trigger := self.formula(one.getTrigger())) and sets:
            # Level 2 has neither flag: its events are persistent, and do not fire at the start.
            level_2 = one.getLevel() < 3
            self.net.events.append(
                Event(
                    name,
                    trigger,
                    sets,
                    true_before_start=level_2 or one.getTrigger().getInitialValue(),
                    persistent=level_2 or one.getTrigger().getPersistent(),
                    values_from_trigger_time=one.getUseValuesFromTriggerTime(),
                    priority=self.formula(one.getPriority()),
                )
            )


def _references(reaction: Any) -> list[tuple[int, Any]]:
    return [(-1, one) for one in reaction.getListOfReactants()] + [(1, one) for one in reaction.getListOfProducts()]
