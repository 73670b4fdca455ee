"""The prefix of `docker compose logs`, with or without its colours and `--timestamps`."""

import re

from qadstream.base.text import COLOUR
from qadstream.inputs.logs.envelopes.base import NOT_A_LEVEL, Envelope, Part

# A replica has a number. A container with a name of its own is known by the padding.
_HEAD = re.compile(
    rf"(?:{COLOUR})?{NOT_A_LEVEL}(?P<container>(?P<service>[A-Za-z][\w.-]*?)(?:[-_][0-9]+|(?=  ))) +\|"
    rf"(?:\x1b\[0m(?: |$)| (?:\x1b\[0m)?|$)(?:(?P<time>[0-9-]{{10}}T[0-9:]{{8}}\.[0-9]{{9}}Z) )?"
)


class Compose(Envelope):
    name = "compose"
    docs = "`docker compose logs`"
    fields = "service", "container"
    cuts_lines = False

    def unwrap(self, line: str) -> Part | None:
        if head := _HEAD.match(line):
            return (
                f"{head['time'] or ''}\t{head['service']}\t{head['container']}",
                "",
                line[head.end() :],
                True,
            )
        return None
