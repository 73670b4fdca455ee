"""From a file to a valid config, or to all of its problems at once."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from qadstream.base.text import suggest
from qadstream.config.document import ConfigError, Document, Problem
from qadstream.config.references import check_references
from qadstream.config.schema import Config
from qadstream.config.warnings import warnings_about

Warn = Callable[[str], None]

_LARGEST_FILE = 4 << 20

_MESSAGES = {
    "missing": "this key is required; add it",
    "too_short": "it cannot be empty; give at least one",
    "list_type": "expected a list; start each entry with '- '",
    "bool_parsing": "expected true or false",
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"),
        "expected keys with values; write 'key: value', with a space after the colon",
    ),
}


def load_config(path: Path, warn: Warn | None = None) -> Config:
    """Read a YAML file, or raise ConfigError. `warn` is given a line for each doubtful key."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        message = f"cannot read it: {error.strerror}; check the path and its permissions"
        raise ConfigError(str(path), [Problem((), message)]) from None
    if len(content) > _LARGEST_FILE:
        raise ConfigError(str(path), [Problem((), "larger than 4 MiB; is this the right file?")])
    return parse_config(content, str(path), warn)


def parse_config(content: bytes, origin: str, warn: Warn | None = None) -> Config:
    document = Document(content)
    problems = document.problems
    if document.readable:
        problems += check_references(document.data)
        try:
            config = Config.model_validate(document.data)
        except ValidationError as error:
            problems += explain(error)
        if not problems:
            if warn:
                for warning in warnings_about(config):
                    warn(document.locate(warning).describe(origin))
            return config
    raise ConfigError(origin, map(document.locate, problems))


def explain(error: ValidationError) -> list[Problem]:
    """Returns pydantic's errors in the words of a config."""
    return [_problem(details) for details in error.errors()]


def _problem(details: ErrorDetails) -> Problem:
    path, kind, given = details["loc"], details["type"], details["input"]
    context: dict[str, Any] = details.get("ctx", {})
    if path[:1] == ("sources",):
        path = path[:2] + path[3:]  # Pydantic puts the source's type into the path.
    if kind == "value_error":  # Pydantic marks an error in a mapping's key with a last step of its own.
        return Problem(path[: -1 if path[-1:] == ("[key]",) else None], str(context["error"]))
    if kind == "extra_forbidden":
        return Problem(path, f"unknown key; {suggest(str(path[-1]), given)}")
    if kind == "union_tag_not_found":
        return Problem((*path, "type"), "this key is required; add it, such as type: statsd")
    if kind == "union_tag_invalid":
        path, given = (*path, "type"), given["type"]
    if choices := context.get("expected_tags") or context.get("expected"):
        cure = suggest(str(given or ""), re.findall(r"'(.*?)'", choices))
        fault = "the value is missing" if given in (None, "") else f"unknown value {given!r}"
        return Problem(path, f"{fault}; {cure}")
    return Problem(path, _MESSAGES.get(kind, details["msg"]))
