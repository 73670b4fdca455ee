"""Any line, through the user's own regular expression."""

import re

from qadstream.inputs.logs.formats.base import Docs, Option
from qadstream.inputs.logs.formats.patterns import PatternFormat


def _compiles(pattern: str) -> str:
    try:
        re.compile(pattern)
    except (re.error, OverflowError) as error:
        raise ValueError(f"not a regular expression: {error}; a group is written (?P<value>...)") from None
    return pattern


class Regex(PatternFormat):
    name = "regex"
    docs = Docs(needs="`pattern`, whose named groups are the fields")
    options = (
        Option(
            "pattern",
            "a regular expression whose named groups are the fields.",
            check=_compiles,
            if_missing=r"a pattern, such as 'rt=(?P<value>\S+)'",
            metavar="REGEX",
        ),
    )
    no_match_message = "the pattern is not found in the line"

    def __init__(self, pattern: str) -> None:
        super().__init__(re.compile(pattern))
