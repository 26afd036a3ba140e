"""The JSON Schema of a study file, for editors. It is made from the tables that the loader checks a study against."""

from dataclasses import fields
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from episwarm.optimizers.catalogue import SWARMS
from episwarm.optimizers.names import OPTIMIZERS
from episwarm.study.schema.control import TuneTable
from episwarm.study.schema.search import SearchTable
from episwarm.study.schema.spec import Spec

Schema = dict[str, Any]


def schema() -> Schema:
    """The JSON Schema of a study file, with which an editor completes its keys and checks their types.

    Names, expressions and data are checked only when the study is loaded.

    >>> episwarm.schema()["$defs"]["TimeTable"]["properties"]["unit"]["enum"]
    ['day', 'week', 'month', 'year']
    """
    made = Spec.model_json_schema(schema_generator=_ForToml)
    # Editors lag behind the standard, and nothing here needs a later draft.
    return {"$schema": "http://json-schema.org/draft-07/schema#"} | made | {"title": "An episwarm study"}


class _ForToml(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def nullable_schema(self, schema: Any) -> Schema:
        """TOML has no null: such a key is left out."""
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: Any) -> Schema:
        made = super().default_schema(schema)
        return {key: value for key, value in made.items() if key != "default" or value not in (None, {}, "")}

    def function_plain_schema(self, schema: Any) -> Schema:
        """A type that does not say how it is `written_as` is left to the loader."""
        return {}

    def model_schema(self, schema: Any) -> Schema:
        table, made = schema["cls"], super().model_schema(schema)
        made["additionalProperties"] = False
        keys = made["properties"]
        if issubclass(table, SearchTable):
            _add_optimizers(made)
        if table is TuneTable:
            keys["minimize"] = {"anyOf": [{"enum": ["cost"]}, keys["minimize"]]}
        # The loader itself says which key a short form stands for, as `beta = 0.5` does for `value`.
        if isinstance(long_form := table._spelt_out(short := "1"), dict):
            return {"anyOf": [made, *(keys[key] for key, value in long_form.items() if value == short)]}
        return made


def _add_optimizers(table: Schema) -> None:
    """Offer every optimizer's settings, and allow each only beside an optimizer that has it."""
    keys, owners = table["properties"], dict[str, list[str]]()
    keys["optimizer"]["enum"] = list(OPTIMIZERS)
    for optimizer, swarm in SWARMS.items():
        for setting in fields(swarm.settings):
            keys.setdefault(setting.name, {"anyOf": []})["anyOf"].append(_values_of(setting.metadata))
            owners.setdefault(setting.name, []).append(optimizer)
    table["dependencies"] = {
        name: {"properties": {"optimizer": {"enum": optimizers}}, "required": ["optimizer"]}
        for name, optimizers in owners.items()
    }


def _values_of(setting: Any) -> Schema:
    if "options" in setting:
        return {"enum": list(setting["options"])}
    low, high = setting["range"]
    return {"type": "number", "minimum": low} | ({"maximum": high} if high < float("inf") else {})
