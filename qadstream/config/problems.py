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

    def describe(self, origin: str) -> str:
        place = f"{origin}:{self.line}" if self.line else origin
        return ": ".join(filter(None, (place, self.key, self.message)))


class ConfigError(Exception):
    """Every problem of one config, a line each."""

    def __init__(self, origin: str, problems: Iterable[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line or 0)
        super().__init__("\n".join(problem.describe(origin) for problem in self.problems))
