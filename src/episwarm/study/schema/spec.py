"""The whole study, and the error for its first fault."""

from pydantic import Field, ValidationError

from episwarm.errors import suggest
from episwarm.study.document import Document
from episwarm.study.schema.analyze import AnalyzeTable
from episwarm.study.schema.chance import DriftTable, StochasticTable
from episwarm.study.schema.control import ControlTable, LimitTable, MeasureTable, ObjectiveTable, TuneTable, WeightTable
from episwarm.study.schema.data import DataTable
from episwarm.study.schema.fields import Formula, Formulas, Table, shown
from episwarm.study.schema.forecast import ForecastTable
from episwarm.study.schema.model import EventTable, GroupsTable, ParameterTable, StageCount, TimeTable
from episwarm.study.schema.observe import ObserveTable
from episwarm.study.schema.search import FitTable


class Spec(Table):
    name: str = ""
    show: list[str] = []
    time: TimeTable = Field(default_factory=TimeTable)
    groups: GroupsTable | None = None
    flows: dict[str, str] = {}
    equations: dict[str, Formula] = {}
    stages: dict[str, StageCount] = {}
    events: dict[str, EventTable] = {}
    define: dict[str, Formulas] = {}
    initial: dict[str, Formulas] = {}
    parameters: dict[str, ParameterTable] = {}
    drift: dict[str, DriftTable] = {}
    stochastic: StochasticTable | None = None
    data: DataTable = Field(default_factory=DataTable)
    observe: dict[str, ObserveTable] = {}
    fit: FitTable = Field(default_factory=FitTable)
    forecast: ForecastTable = Field(default_factory=ForecastTable)
    analyze: AnalyzeTable = Field(default_factory=AnalyzeTable)
    outcomes: dict[str, MeasureTable] = {}
    scenarios: dict[str, dict[str, Formulas]] = {}
    controls: dict[str, ControlTable] = {}
    weights: dict[str, WeightTable] = {}
    objective: ObjectiveTable | None = None
    limits: dict[str, LimitTable] = {}
    tune: TuneTable = Field(default_factory=TuneTable)

    @property
    def group_names(self) -> tuple[str, ...]:
        return tuple(self.groups.names) if self.groups else ()


def validate(document: Document) -> Spec:
    """The typed study, or an error for its first fault."""
    try:
        return Spec.model_validate(document.tables)
    except ValidationError as error:
        fault = error.errors()[0]
    keys, context = tuple(str(key) for key in fault["loc"] if isinstance(key, str)), fault.get("ctx", {})
    match fault["type"]:
        case "unknown_key":
            keys, message = (*keys, context["key"]), fault["msg"]
        case "value_error":
            message = str(context["error"])
        case "missing":
            message = "this key is missing: add it."
        case "literal_error":
            options = [option.strip(" '") for option in context["expected"].replace(" or ", ", ").split(", ")]
            message = f"{shown(fault['input'])} is not allowed here. {suggest(str(fault['input']), options)}"
        case "model_type" | "dict_type":
            message = f"expected a table of keys, not {shown(fault['input'])}."
        case _:
            message = f"{fault['msg'].replace('Input should', 'this should')}, not {shown(fault['input'])}."
    raise document.error(keys, message)
