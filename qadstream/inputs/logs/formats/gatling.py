"""Gatling's simulation.log, for as long as it was text: from version 2.0 into 3.12."""

import re
from collections.abc import Callable, Mapping
from typing import ClassVar

from qadstream.base.units import Unit
from qadstream.inputs.logs.formats.base import Docs
from qadstream.inputs.logs.formats.patterns import FixedFormat

_CELL, _TIME = r"[^\t]*+", "[0-9]{13}"
# Until 2.1, a scenario and a user stood before the word REQUEST, and there were four times. Until 3.3, one or
# both stood after it.
_LINE = re.compile(
    rf"^(?:{_CELL}\t{_CELL}\t)?REQUEST\t(?:{_CELL}\t){{0,2}}?(?P<group>{_CELL})\t(?P<name>{_CELL})\t"
    rf"(?P<duration>(?:{_TIME}\t){{1,3}}(?P<time>{_TIME}))\t(?P<status>OK|KO)\b"
)
_RUN = re.compile(rf"(?:{_CELL}\t)*RUN\t(?:{_CELL}\t)*{_TIME}\t{_CELL}\t[23]\.[0-9]")


def _end_less_start(times: str) -> str:
    start, *_, end = map(int, times.split("\t"))
    return str(end - start)


class Gatling(FixedFormat):
    name = "gatling"
    docs = Docs(
        needs="A `simulation.log` of Gatling 2 or 3 that is text",
        sample="`duration`, a request's end less its start, in ms",
    )
    line = _LINE
    default_value = "duration"
    unit = Unit.MS
    failed = "status", "KO"
    no_match_message = "the line is not from Gatling"
    other_lines = re.compile(rf"^(?:{_CELL}\t{_CELL}\t)?(?:RUN|USER|GROUP|ERROR|ASSERTION)\t")
    request_mark = re.compile("REQUEST\t")
    conversions: ClassVar[Mapping[str, Callable[[str], str]]] = {"duration": _end_less_start}

    @classmethod
    def recognises(cls, lines: list[str]) -> bool:
        # The start of many users can fill the first lines.
        return super().recognises(lines) or any(map(_RUN.match, lines[:100]))
