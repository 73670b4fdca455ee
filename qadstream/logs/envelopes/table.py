"""The envelopes. Detection asks them in this order."""

from qadstream.logs.envelopes.base import Envelope

_ROWS: list[type[Envelope]] = []

ENVELOPES = {each.name: each for each in _ROWS}
