"""What is wrong with a config, in words for the person who wrote it."""

from collections.abc import Iterable
from typing import NamedTuple

KeyPath = tuple[str | int, ...]


class Problem(NamedTuple):
    path: KeyPath
    message: str
    line: int | None = None

    @property
    def key(self) -> str:
        return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in self.path).lstrip(".")


class ConfigError(Exception):
    """Every problem of one config, a line each."""

    def __init__(self, origin: str, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        lines = []
        for problem in self.problems:
            place = f"{origin}:{problem.line}" if problem.line else origin
            lines.append(": ".join(filter(None, (place, problem.key, problem.message))))
        super().__init__("\n".join(lines))
