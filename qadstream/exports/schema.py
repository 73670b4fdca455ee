"""The JSON Schema of a config, which gives editors completion."""

from typing import Any

from qadstream.config.schema import Config


def config_schema() -> dict[str, Any]:
    schema = Config.model_json_schema()
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **_as_written(schema)}


def _as_written(node: Any) -> Any:
    """Describe the YAML, not what it becomes: defaults would be in seconds, and a list may be one value."""
    if isinstance(node, list):
        return list(map(_as_written, node))
    if not isinstance(node, dict):
        return node
    node = {
        key: _as_written(value)
        for key, value in node.items()
        if key not in ("default", "discriminator", "title")
    }
    if node.get("type") == "array" and "$ref" not in node["items"]:
        about = {key: node.pop(key) for key in ("description",) if key in node}
        return about | {"anyOf": [node, node["items"]]}
    return node
