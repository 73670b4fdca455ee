"""The envelopes. Detection asks them in this order."""

from qadstream.inputs.logs.envelopes import cri, docker
from qadstream.inputs.logs.envelopes.base import Envelope

_ROWS: list[type[Envelope]] = [
    cri.Cri,
    docker.Docker,
]

ENVELOPES = {each.name: each() for each in _ROWS}
ENVELOPE_CHOICES = ("none", "auto", *ENVELOPES)
LINES_TO_JUDGE = 6


def envelope_of(lines: list[str]) -> Envelope | None:
    """Returns the envelope around at least half of the first lines."""
    first = lines[:LINES_TO_JUDGE]
    fitting = (
        each for each in ENVELOPES.values() if 2 * sum(map(bool, map(each.unwrap, first))) >= len(first)
    )
    return next(fitting, None) if first else None
