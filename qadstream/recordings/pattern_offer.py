"""A --pattern for free text in which a number with a unit recurs."""

import re
import shlex
from collections import Counter

from qadstream.logs.fields import means_latency

_SHORT = r"(?:[0-9.]+ ?(?:[nuµμm]?s|[mh]))+"
_SPELLED = r"(?:[0-9.]+ ?(?:(?:milli|micro|nano)?sec(?:ond)?s?|min(?:ute)?s?|[nuµμm]?s|[mh]))+"
_DURATION = re.compile(rf"(?:\b(?P<lead>[A-Za-z_]++[ :=(\[]++))?(?<![\w./-])(?P<value>{_SPELLED})\b")
_TIME = r"\d{4}[-/]\d\d[-/]\d\d[-T ]+\d[\d:.,]*\d(?:Z|[-+][\d:]+)?"
_LEADS = ("in", "after", "time", "taking")


def pattern_advice(lines: list[str], *, timed: bool) -> str:
    """The end of a message."""
    found = [each for line in lines for each in _DURATION.finditer(line[:2000])]
    lines_with = Counter(each.string for each in found)
    if len(found) < min(2, len(lines)):
        return (
            "for free text, give --pattern, a regular expression with a group (?P<value>...) for the latency"
        )
    leads = Counter(re.sub(" +", " ", each["lead"] or "") for each in found)
    lead = max(leads, key=lambda text: (_announces_latency(text) and leads[text] > 1, leads[text]))
    # A word that changes from line to line, such as a method, would lose the other lines.
    is_anchor = _announces_latency(lead) or 10 * leads[lead] >= 9 * lines_with.total()
    before = (
        r"\b" + re.sub(r"[(\[]", r"\\\g<0>", lead).replace(" ", " +")
        if lead and is_anchor
        else r"(?<![\w./-])"
    )
    duration = _SHORT if all(re.fullmatch(_SHORT, each["value"]) for each in found) else _SPELLED
    pattern = rf"{before}(?P<value>{duration})\b"
    example = next(filter(None, (re.search(pattern, each.string) for each in found)))
    if timed and re.search(f"{_TIME}.*?{pattern}", example.string):
        pattern = f"(?P<time>{_TIME}).*?{pattern}"
    return (
        f"if {example['value']!r} in {example.string[:200]!r} is one, give --pattern {shlex.quote(pattern)}"
    )


def _announces_latency(lead: str) -> bool:
    word = lead.rstrip(" :=([").lower()
    return word in _LEADS or means_latency(word)
