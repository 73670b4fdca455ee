"""The paging policy. Everything else reads its result in the snapshot."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from qadstream.columns import Mask
from qadstream.detect.assessment import Alarm
from qadstream.detect.detector import Severity
from qadstream.detect.kinds import KINDS


def kinds_that_may_page(kinds: Collection[str]) -> list[str]:
    """Returns those that decide whether a series *can page* for latency, with the fallbacks last.

    A limit is ready at once, so it counts only where nothing else pages.
    """
    by_severity = {each: [x for x in _about_latency(kinds) if KINDS[x].severity is each] for each in Severity}
    return by_severity[Severity.PAGE] + by_severity[Severity.FALLBACK] or by_severity[Severity.LIMIT]


def where_each_kind_pages(ready: Mapping[str, Mask]) -> dict[str, Mask]:
    """Given the series on which each kind that is on is ready, returns those on which its alarm is a page.

    A series *is paging* while such a kind fires.

    >>> where_each_kind_pages({"degraded": np.array([True, False]), "dispersion_up": np.array([True, True])})
    {'degraded': array([ True, False]), 'dispersion_up': array([False,  True])}
    >>> where_each_kind_pages({"median_up": np.array([True])})
    {}
    """
    pages = {kind: mask for kind, mask in ready.items() if KINDS[kind].severity <= Severity.LIMIT}
    has_no_page = ~np.logical_or.reduce([pages[kind] for kind in primary_kinds(pages)])
    fallbacks = (kind for kind in ready if KINDS[kind].severity is Severity.FALLBACK)
    return pages | {kind: ready[kind] & has_no_page for kind in fallbacks}


def can_page(ready: Mapping[str, Mask]) -> list[Mask]:
    """Returns masks, of which any says that a series can page."""
    deciding = kinds_that_may_page(ready)
    return [mask for kind, mask in ready.items() if kind in deciding or KINDS[kind].is_about_failures]


def page_among(alarms: Iterable[Alarm]) -> Alarm | None:
    """Returns the alarm that speaks for a series that is paging. Failures are worse news than slowness."""
    page = None
    for alarm in alarms:
        if alarm.pages and (page is None or _gravity(alarm) > _gravity(page)):
            page = alarm
    return page


def _gravity(alarm: Alarm) -> tuple[bool, int]:
    return KINDS[alarm.kind].is_about_failures, -KINDS[alarm.kind].severity


def primary_kinds(kinds: Iterable[str]) -> list[str]:
    """Returns those for which a fallback stands in."""
    return [kind for kind in _about_latency(kinds) if KINDS[kind].severity is Severity.PAGE]


def _about_latency(kinds: Iterable[str]) -> list[str]:
    return [kind for kind in kinds if not KINDS[kind].is_about_failures]
