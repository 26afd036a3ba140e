"""Small SBML models and PEtab problems, written from a few words."""

import libsbml


def math(text):
    tree = libsbml.parseL3Formula(str(text))
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def sbml(
    folder, species=None, parameters=None, reactions=(), *, volumes=None, rules=None, rates=None, initial=None,
    events=(), functions=None, edit=None, level=(3, 2),
):  # fmt: skip
    """A species is its first concentration in the first compartment, or a dict of libsbml's attributes.

    A reaction is ("A + 2 B -> C", rate) with any local parameters third; an event is (trigger, sets) with any options.
    """
    document = libsbml.SBMLDocument(*level)
    model, volumes = document.createModel(), volumes or {"cell": 1}
    for name, text in (functions or {}).items():
        _set(model.createFunctionDefinition(), Id=name, Math=math(text))
    for name, size in volumes.items():
        _set(model.createCompartment(), Id=name, Size=size, Constant=False)
    for name, given in (species or {}).items():
        plain = {"Compartment": next(iter(volumes)), "HasOnlySubstanceUnits": False, "BoundaryCondition": False}
        own = given if isinstance(given, dict) else {"InitialConcentration": given}
        _set(model.createSpecies(), Id=name, **{"Constant": False, **plain, **own})
    for name, value in (parameters or {}).items():
        _set(model.createParameter(), Id=name, Constant=False, **({} if value is None else {"Value": value}))
    for number, (equation, rate, *local) in enumerate(reactions):
        reaction = _set(model.createReaction(), Id=f"r{number}", Reversible=False, Fast=False)
        for side, create in zip(equation.split("->"), (reaction.createReactant, reaction.createProduct), strict=True):
            for *count, name in (term.split() for term in side.split("+") if term.strip()):
                _set(create(), Species=name, Stoichiometry=float(count[0]) if count else 1, Constant=True)
        law = _set(reaction.createKineticLaw(), Math=math(rate))
        for name, value in local[0].items() if local else ():
            _set(law.createLocalParameter() if level[0] == 3 else law.createParameter(), Id=name, Value=value)
    for given, create in ((rules, model.createAssignmentRule), (rates, model.createRateRule)):
        for name, text in (given or {}).items():
            _set(create(), Variable=name, Math=math(text))
    for name, text in (initial or {}).items():
        _set(model.createInitialAssignment(), Symbol=name, Math=math(text))
    for trigger, sets, *options in events:
        _event(model.createEvent(), trigger, sets, **(options[0] if options else {}))
    if edit:
        edit(model)
    path = folder / "model.xml"
    path.write_text(libsbml.writeSBMLToString(document), encoding="utf-8")
    return path


def _set(element, **attributes):
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


def _event(event, trigger, sets, initial=True, persistent=True, from_trigger=True, delay=None, priority=None):
    event.setUseValuesFromTriggerTime(from_trigger)
    _set(event.createTrigger(), Math=math(trigger), InitialValue=initial, Persistent=persistent)
    for value, create in ((delay, event.createDelay), (priority, event.createPriority)):
        if value is not None:
            create().setMath(math(value))
    for name, text in sets.items():
        _set(event.createEventAssignment(), Variable=name, Math=math(text))


def petab(folder, version=1, **tables):
    """Beside `sbml`'s model. Each table is lines of cells with spaces between; `-` is an empty cell."""
    lines = [f"format_version: {version}"]
    lines += ["problems:", "- sbml_files: [model.xml]"] if version == 1 else ["model_files: {m: {location: model.xml}}"]
    for kind, text in tables.items():
        rows = [["" if cell == "-" else cell for cell in line.split()] for line in text.strip().splitlines()]
        (folder / f"{kind}s.tsv").write_text("".join("\t".join(row) + "\n" for row in rows), encoding="utf-8")
        if version == 1 and kind == "parameter":
            lines.insert(1, "parameter_file: parameters.tsv")
        else:
            lines.append(f"{'  ' * (version == 1)}{kind}_files: [{kind}s.tsv]")
    (folder / "problem.yaml").write_text("\n".join(lines) + "\n")
    return folder / "problem.yaml"
