"""The schema of instance files, for editors."""

from typing import Any

from jaxroute.model.instance import Instance
from jaxroute.model.records import COLLECT_FIELDS, TABLES


def json_schema() -> dict[str, Any]:
    schema = Instance.model_json_schema()
    customer = schema["$defs"]["Customer"]
    customer["required"].remove("demand")
    customer["anyOf"] = [{"required": [field]} for field in ("demand", *COLLECT_FIELDS)]
    link = {"type": "string", "description": "The path of a CSV or .xlsx file, relative to this one"}
    network = schema["$defs"]["Network"]["properties"]
    network["traffic"] = {"anyOf": [network["traffic"], link]}
    properties = {
        key: {"anyOf": [value, link]} if key in TABLES else value for key, value in schema["properties"].items()
    }
    columns = {
        "description": "table → header → a field, a field with its unit, note, ignore, omit (values) or only (values)",
        "type": "object",
        "propertyNames": {"enum": list(TABLES)},
        "additionalProperties": {"type": "object", "additionalProperties": {"type": "string"}},
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        **schema,
        "description": "A jaxroute instance",
        "properties": {"$schema": {"type": "string"}, **properties, "columns": columns},
        "required": ["format", *schema["required"]],
    }
