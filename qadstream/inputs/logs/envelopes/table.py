"""The envelopes. Detection asks them in this order."""

from qadstream.inputs.logs.envelopes import compose, cri, docker, journald, syslog
from qadstream.inputs.logs.envelopes.base import Envelope

_ROWS: list[type[Envelope]] = [
    cri.Cri,
    docker.Docker,
    journald.Journald,
    syslog.Syslog,
    compose.Compose,
]

ENVELOPES = {each.name: each() for each in _ROWS}
ENVELOPE_CHOICES = ("none", "auto", *ENVELOPES)
LINES_TO_JUDGE = 6


def fields_of_envelope(choice: str | None) -> list[str]:
    """Returns the fields that an envelope may give."""
    return [field for name, each in ENVELOPES.items() if choice in (name, "auto") for field in each.fields]


def envelope_of(lines: list[str]) -> Envelope | None:
    """Returns the envelope around at least half of the first lines."""
    first = lines[:LINES_TO_JUDGE]
    fitting = (
        each for each in ENVELOPES.values() if 2 * sum(map(bool, map(each.unwrap, first))) >= len(first)
    )
    return next(fitting, None) if first else None
