"""How one of the agent's own metrics is declared."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from qadstream.daemon.view import AgentView

Points = Iterable[tuple[list[str], float]]
Getter = Callable[[AgentView], Points]


class OwnMetric(NamedTuple):
    name: str
    help: str
    labels: tuple[str, ...]
    points: Getter
