"""The JSON Schema of a config, which gives editors completion."""

import ast
import inspect
from contextlib import suppress
from itertools import pairwise
from typing import Any

from pydantic.json_schema import GenerateJsonSchema
from pydantic_core.core_schema import ModelSchema, WithDefaultSchema

from qadstream.config.fields import Section
from qadstream.config.schema import Config


def config_schema() -> dict[str, Any]:
    schema = Config.model_json_schema(schema_generator=_Described)
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_as_written(schema)}


class _Described(GenerateJsonSchema):
    """Describes each key by its docstring. Pydantic's own way would parse the source at every start."""

    def model_schema(self, schema: ModelSchema) -> dict[str, Any]:
        described, section = super().model_schema(schema), schema["cls"]
        for own in reversed(section.__mro__[: section.__mro__.index(Section)]):
            for name, text in _docstrings(own).items():
                if field := section.model_fields.get(name):
                    described["properties"][field.alias or name]["description"] = text
        return described

    def default_schema(self, schema: WithDefaultSchema) -> dict[str, Any]:
        """Defaults are left out, since they are in seconds and not as YAML spells them."""
        return self.generate_inner(schema["schema"])


def _docstrings(section: type) -> dict[str, str]:
    found = {}
    with suppress(OSError):  # One that is made from a table has no source, and has its descriptions already.
        (definition,) = ast.parse(inspect.getsource(section)).body
        for pair in pairwise(ast.iter_child_nodes(definition)):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    found[name] = inspect.cleandoc(text)
    return found


def _as_written(node: Any) -> Any:
    """Describe the YAML, not what it becomes: a list may be written as one value."""
    if isinstance(node, list):
        return list(map(_as_written, node))
    if not isinstance(node, dict):
        return node
    node = {key: _as_written(value) for key, value in node.items() if key not in ("discriminator", "title")}
    if node.get("type") == "array" and "$ref" not in node["items"]:
        about = {key: node.pop(key) for key in ("description",) if key in node}
        return about | {"anyOf": [node, node["items"]]}
    return node
