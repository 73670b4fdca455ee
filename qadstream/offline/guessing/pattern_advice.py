"""A --pattern for each shape in which free text has a duration."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from qadstream.base.text import COLOUR
from qadstream.inputs.logs.fields import means_latency, unit_in_name
from qadstream.inputs.logs.values import read_value
from qadstream.inputs.samples.rejections import RejectedError

_NUMBER = r"(?:\d+[hm] ?){0,2}\d[\d.,]* ?"
_SHORT = rf"{_NUMBER}(?:[nuµμm]?s|[mh])"
_SPELLED = (
    rf"{_NUMBER}(?:(?:milli|micro|nano|[mun])?sec(?:ond)?s?|millis|micros|nanos|min(?:ute)?s?|[nuµμm]?s|[mh])"
)
_BARE = r"\d{1,9}(?:\.\d+)?(?![\w.:/-])"
_START = r"(?<![\w./-])"
_DURATION = re.compile(
    rf"(?:{_START}(?P<lead>[A-Za-z_]++\"?[ :=(\[]++))?{_START}(?:(?P<value>{_SPELLED})\b|(?P<bare>{_BARE}))"
)
_REQUEST = r"\b(?:[A-Z]{3,7} +\"?/|[1-5]\d\d (?:OK|[A-Z][a-z]|(?=in )))"
_TIME = r"\d{4}[-/]\d\d[-/]\d\d[-T ]+\d[\d:.,]*\d(?:Z|[-+][\d:]+)?|\d\d/\w{3}/\d{4}[: ][\d:]+(?: [-+]\d+)?"
_LEADS = re.compile(r"in|after|taking|\w*(?:time|taken)", re.IGNORECASE)
_MOST_SHAPES = 20
_AT_THE_END = "$"

_Found = list[re.Match[str]]


def pattern_cures(lines: list[str], *, timed: bool) -> Iterator[dict[str, Any]]:
    """Those of requests come first, and then those with the most time, since a total outweighs its parts."""
    shapes = defaultdict[tuple[bool, str], _Found](list)
    plain = [re.sub(COLOUR, "", each[-2000:]).rstrip() for each in lines]
    in_colour = {line: each for line, each in zip(plain, lines, strict=True) if "\x1b" in each}
    for line in plain:
        for found in _DURATION.finditer(line):
            if (lead := _lead(found)) is not None:
                shapes[bool(re.search(_REQUEST, line[: found.end()])), lead].append(found)
    ranked = sorted(shapes, key=lambda each: (each[0], len(shapes[each]) > 1, _total(shapes[each])))
    for is_request, lead in ranked[::-1][:_MOST_SHAPES]:
        pattern = _pattern(lead, matches := shapes[is_request, lead], in_colour=False)
        coloured = {x.string for x in matches} & in_colour.keys()
        if any(re.findall(pattern, line) != re.findall(pattern, in_colour[line]) for line in coloured):
            pattern = _pattern(lead, matches, in_colour=True)
        if is_request and any(not other and (own == lead or not lead) for other, own in shapes):
            pattern = f"{_REQUEST}.*?{pattern}"
        if timed and re.search(f"(?:{_TIME}).*?{pattern}", matches[0].string):
            pattern = f"(?P<time>{_TIME}).*?{pattern}"
        unit = matches[0]["bare"] and unit_in_name(lead.strip('" :=(['))
        yield {"pattern": pattern} | ({"unit": unit} if unit else {})


def _lead(found: re.Match[str]) -> str | None:
    """Returns what sets a duration apart from a line's others, or None if the number is no duration."""
    lead = re.sub(" +", " ", found["lead"] or "")
    word = lead.rstrip('" :=([')
    names_a_time = means_latency(word) or ((unit := unit_in_name(word)) is not None and unit.is_time)
    if found["bare"] and found.string.startswith("{"):  # That is a field, and --value reads it better.
        return None
    if found["bare"]:
        return lead if names_a_time or (_LEADS.fullmatch(word) and lead != f"{word} ") else None
    if names_a_time or _LEADS.fullmatch(word) or lead.strip() != word:
        return lead
    # Any other word may change from line to line, as a method or a user's name does.
    return _AT_THE_END if found.end() == len(found.string) else ""


def _pattern(lead: str, matches: _Found, *, in_colour: bool) -> str:
    with_unit = [each["value"] for each in matches if each["value"]]
    is_short = all(re.fullmatch(_SHORT, each) for each in with_unit)
    number = _BARE if not with_unit else _SHORT if is_short else _SPELLED
    value, colours = rf"(?P<value>{number})\b", f"(?:{COLOUR})*" * in_colour
    if lead.strip(_AT_THE_END):
        before = re.sub(r"[(\[]", r"\\\g<0>", lead).replace(" ", f"{colours} +")
        return rf"(?<![A-Za-ln-z_]){before}{colours}{value}" if in_colour else rf"\b{before}{value}"
    start = rf"(?:{COLOUR}|(?<![\w./;\[-]))" if in_colour else _START  # A colour's code ends like minutes.
    return start + value + (rf"{colours}\s*$" if lead else "")


def _total(matches: _Found) -> float:
    with suppress(RejectedError):
        return sum(value.number for x in matches if (value := read_value(x["value"] or x["bare"], "point")))
    return 0
