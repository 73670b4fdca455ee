"""A --pattern for free text in which a number with a unit recurs."""

import re
import shlex
from collections import Counter

from qadstream.inputs.logs.fields import means_latency

_NUMBER = r"(?:\d+[hm] ?){0,2}\d[\d.,]* ?"
_SHORT = rf"{_NUMBER}(?:[nuµμm]?s|[mh])"
_SPELLED = rf"{_NUMBER}(?:(?:milli|micro|nano)?sec(?:ond)?s?|min(?:ute)?s?|[nuµμm]?s|[mh])"
_START = r"(?<![\w./-])"
_NO_COLOUR = r"(?<!\x1b\[)(?<!\d;)"  # A terminal's codes end like minutes.
_DURATION = re.compile(
    rf"(?:{_START}(?P<lead>[A-Za-z_]++[ :=(\[]++))?{_START}{_NO_COLOUR}(?P<value>{_SPELLED})\b"
)
_REQUEST = re.compile(r"\b(?:GET|POST|PUT|DELETE) +\S*/|\b[1-5]\d\d [A-Z]")
_TIME = r"\d{4}[-/]\d\d[-/]\d\d[-T ]+\d[\d:.,]*\d(?:Z|[-+][\d:]+)?"
_LEADS = ("in", "after", "time", "taking")


def pattern_advice(lines: list[str], *, timed: bool) -> str:
    """Returns the end of a message."""
    found = [each for line in lines for each in _DURATION.finditer(line[:2000])]
    if len(found) < min(2, len(lines)):
        return (
            "for free text, give --pattern, a regular expression with a group (?P<value>...) for the latency"
        )
    # Other lines time a request's steps, such as its queries.
    of_requests = [each for each in found if _REQUEST.search(each.string)]
    found = of_requests if len(of_requests) > 1 else found
    duration = _SHORT if all(re.fullmatch(_SHORT, each["value"]) for each in found) else _SPELLED
    pattern = rf"{_before_the_value(found)}(?P<value>{duration})\b"
    example = next(filter(None, (re.search(pattern, each.string) for each in found)))
    if timed and re.search(f"{_TIME}.*?{pattern}", example.string):
        pattern = f"(?P<time>{_TIME}).*?{pattern}"
    value, line = example["value"], example.string[:200]
    return f"if {value!r} in {line!r} is one, give --pattern {shlex.quote(pattern)}"


def _before_the_value(found: list[re.Match[str]]) -> str:
    leads = Counter(re.sub(" +", " ", each["lead"] or "") for each in found)
    lead = max(leads, key=lambda text: (_announces_latency(text) and leads[text] > 1, leads[text]))
    # A word that changes from line to line, such as a method, would lose the other lines.
    if lead and (_announces_latency(lead) or 10 * leads[lead] >= 9 * len(found)):
        return r"\b" + re.sub(r"[(\[]", r"\\\g<0>", lead).replace(" ", " +")
    return _START + _NO_COLOUR * any("\x1b" in each.string for each in found)


def _announces_latency(lead: str) -> bool:
    word = lead.rstrip(" :=([").lower()
    return word in _LEADS or means_latency(word)
