"""YAML bytes to plain data, remembering the line of every key.

Every scalar stays text, and the schema decides what it means. So `no` is not False, `08:30` is not 510
and a label value `007` keeps its zeros.
"""

import json
from collections.abc import Iterable
from typing import Any, NamedTuple

import yaml

from qadstream.base.errors import UserError

KeyPath = tuple[str | int, ...]


class Problem(NamedTuple):
    path: KeyPath
    message: str
    line: int | None = None

    @property
    def key(self) -> str:
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path).lstrip(".")

    def describe(self, origin: str) -> str:
        place = f"{origin}:{self.line}" if self.line else origin
        return ": ".join(filter(None, (place, self.key, self.message)))


class ConfigError(UserError):
    """Has every problem of one config, a line each."""

    def __init__(self, origin: str, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        first, *rest = (problem.describe(origin) for problem in self.problems)
        super().__init__(first, details=rest)


_MOST_NODES = 200_000  # Aliases can make a small file expand without end.
_DEEPEST = 20


class Document:
    """The data of a YAML file. If `readable` is false, `problems` says why there is none."""

    def __init__(self, content: bytes) -> None:
        self.data: Any = None
        self.problems: list[Problem] = []
        self.readable = False
        self._lines: dict[KeyPath, int] = {}
        self._nodes = 0
        text = ""
        try:
            text = content.decode(json.detect_encoding(content))  # YAML and JSON mark theirs alike.
            root = yaml.compose(text, Loader=yaml.SafeLoader)
            self.data = {} if root is None else self._convert(root, ())
            self.readable = True
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            self.problems.append(Problem((), "this line is not UTF-8; save the file as UTF-8", line))
        except yaml.MarkedYAMLError as error:
            self.problems.append(_syntax_problem(error, text))
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position) + 1
            self.problems.append(Problem((), "remove the control character on this line", line))
        except RecursionError:
            self.problems.append(Problem((), "too large or too deeply nested; check the aliases", 1))

    def locate(self, problem: Problem) -> Problem:
        """Add the line of the problem's key, or of the nearest key around it."""
        path = problem.path
        while path and path not in self._lines:
            path = path[:-1]
        return problem._replace(line=problem.line or self._lines.get(path, 1))

    def _convert(self, node: yaml.Node, path: KeyPath) -> Any:
        self._nodes += 1
        if self._nodes > _MOST_NODES or len(path) > _DEEPEST:
            raise RecursionError
        self._lines.setdefault(path, node.start_mark.line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path)
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*path, index)) for index, item in enumerate(node.value)]
        if node.tag.endswith(":null"):
            return None
        # An escape can spell a lone surrogate, which no scrape could encode.
        return node.value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")

    def _mapping(self, node: yaml.MappingNode, path: KeyPath) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: list[yaml.Node] = []
        for key_node, value_node in node.value:
            key, line = key_node.value, key_node.start_mark.line + 1
            if key_node.tag.endswith(":merge"):
                merged += value_node.value if isinstance(value_node, yaml.SequenceNode) else [value_node]
            elif not isinstance(key, str):
                self.problems.append(Problem(path, "a key must be text; put quotes around braces", line))
            elif key in own:
                message = f"duplicate key, first on line {self._lines[*path, key]}; keep one"
                self.problems.append(Problem((*path, key), message, line))
            else:
                self._lines.setdefault((*path, key), line)
                own[key] = self._convert(value_node, (*path, key))
        for other in merged:
            if isinstance(inherited := self._convert(other, path), dict):
                own = inherited | own
            else:
                self.problems.append(Problem(path, "'<<' takes a mapping, such as *defaults"))
        return own


def _syntax_problem(error: yaml.MarkedYAMLError, text: str) -> Problem:
    line = error.problem_mark.line if error.problem_mark else 0
    source = "".join(text.splitlines()[line : line + 1])
    if "\t" in source:
        cure = "use spaces, not tabs"
    elif "another document" in str(error.problem):
        cure = "remove the second '---'"
    elif "escape" in str(error.problem):
        cure = "put text with backslashes in single quotes"
    else:
        cure = "check the indentation, and put quotes around a value with *, {, [ or ': '"
    return Problem((), f"not valid YAML: {error.problem}; {cure}", line + 1)
