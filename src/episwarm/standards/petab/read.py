"""A PEtab problem as a study."""

from pathlib import Path
from typing import Any

from episwarm.errors import InputError, listed
from episwarm.model.graph import const, symbol
from episwarm.standards.draft import Translation, blamed
from episwarm.standards.lowering import lower
from episwarm.standards.network import Network
from episwarm.standards.petab.experiments import experiments_of
from episwarm.standards.petab.files import ProblemFiles, ReadBytes, by_id, read_files
from episwarm.standards.petab.ids import Ids
from episwarm.standards.petab.measurements import TIME_COLUMN, observed
from episwarm.standards.petab.parameters import parameter_entry
from episwarm.standards.petab.periods import LEAD_IN, apply_experiments, common_start
from episwarm.standards.sbml.read import read_network
from episwarm.standards.text import number


def from_petab(path: Path, read_bytes: ReadBytes) -> Translation:
    import pandas as pd

    files = read_files(path, read_bytes)
    net = read_network(read_bytes(files.model), str(files.model))
    ids = Ids(net, files.rows["mapping"])
    entries = _parameters(files, net, ids)
    of_rows = experiments_of(files, net, ids)
    experiments = list({experiment.name: experiment for experiment in of_rows}.values())
    with blamed(path):
        if len(experiments) != len(set(map(id, of_rows))):
            raise InputError("two experiments would have one name. Rename the condition whose id holds '_then_'.")
        start = common_start(experiments)
    grouped = len(experiments) > 1
    data = observed(files, net, ids, of_rows, start, grouped)
    with blamed(path):
        estimated = _keep_apart(net, entries, {name for one in experiments for _, sets in one.periods for name in sets})
        beginning = apply_experiments(net, experiments, start)
        draft = lower(net, start, beginning.begun, beginning.running)
        draft.show = [name for name in draft.show if name in net.species]
        for name in estimated:
            draft.valueless.remove(name)
        draft.parameters = estimated | draft.parameters | data.parameters
        draft.observe = data.observe
        model = draft.tables()
    last = data.columns[TIME_COLUMN][-1]
    time: dict[str, Any] = {"start": number(start), "end": number(last if last > start else start + 1)}
    if beginning.begun:
        time |= {"start": number(start - LEAD_IN)} if beginning.leads_in else {"equilibrium": True}
    tables: dict[str, Any] = {"name": net.title or path.stem, "time": time}
    tables |= {"groups": {"names": [experiment.name for experiment in experiments]}} if grouped else {}
    tables |= model | {"data": {"file": pd.DataFrame(data.columns), "time": TIME_COLUMN, "irregular": True}}
    if with_priors := [name for name, entry in estimated.items() if "prior" in entry]:
        net.warnings.append(
            f"The priors of {listed(with_priors)} are used by --uncertainty mcmc. The loss, and so the estimates, "
            "come from the likelihood alone."
        )
    return Translation(tables, tuple(net.warnings))


def _parameters(files: ProblemFiles, net: Network, ids: Ids) -> dict[str, dict[str, Any]]:
    """Give the network the table's parameters, and return the entries of those that are estimated."""
    estimated = {}
    for identifier, row in by_id(files.rows["parameter"], "parameterId").items():
        with blamed(row.place):
            name, entry = ids.name(identifier), parameter_entry(row, files.version, net.warnings)
            if name in net.formulas() or name in net.species or name in net.rates_asked.values():
                raise InputError(f"'{identifier}' cannot be in the parameter table: the model gives it its value.")
        net.start[name] = None if isinstance(entry, dict) else const(entry)
        if isinstance(entry, dict):
            estimated[name] = entry
    return estimated


def _keep_apart(net: Network, entries: dict[str, dict[str, Any]], targets: set[str]) -> dict[str, dict[str, Any]]:
    """Of a quantity that something changes, what is estimated is its first value, under a name of its own."""
    changed = net.changing() | targets
    estimated = {}
    for name, entry in entries.items():
        own = net.names.new(f"{name}_at_first") if name in changed else name
        net.start[name] = symbol(own)
        net.start[own], estimated[own] = None, entry
    return estimated
