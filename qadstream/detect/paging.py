"""The paging policy. Everything else reads its result in the snapshot."""

from collections.abc import Iterable, Mapping

import numpy as np

from qadstream.columns import Mask
from qadstream.detect.assessment import Alarm
from qadstream.detect.detector import Severity
from qadstream.detect.kinds import KINDS


def kinds_that_may_page(kinds: Iterable[str]) -> list[str]:
    """Returns those that may page for latency, with the fallbacks last."""
    ranked = sorted(_about_latency(kinds), key=lambda kind: KINDS[kind].severity)
    return [kind for kind in ranked if KINDS[kind].severity is not Severity.WARNING]


def where_each_kind_pages(ready: Mapping[str, Mask]) -> dict[str, Mask]:
    """Given the series on which each kind that is on is ready, returns those on which its alarm is a page.

    A series *can page* if any kind would page on it, and *is paging* while such a kind fires.

    >>> where_each_kind_pages({"degraded": np.array([True, False]), "dispersion_up": np.array([True, True])})
    {'degraded': array([ True, False]), 'dispersion_up': array([False,  True])}
    >>> where_each_kind_pages({"median_up": np.array([True])})
    {}
    """
    pages = {kind: mask for kind, mask in ready.items() if KINDS[kind].severity is Severity.PAGE}
    has_no_page = ~np.logical_or.reduce([pages[kind] for kind in _about_latency(pages)])
    fallbacks = (kind for kind in ready if KINDS[kind].severity is Severity.FALLBACK)
    return pages | {kind: ready[kind] & has_no_page for kind in fallbacks}


def page_among(alarms: Iterable[Alarm]) -> Alarm | None:
    """Returns the alarm that speaks for a series that is paging. Failures are worse news than slowness."""
    pages = (each for each in alarms if each.pages)
    return max(pages, key=lambda each: KINDS[each.kind].is_about_failures, default=None)


def primary_kinds(kinds: Iterable[str]) -> list[str]:
    """Returns those for which a fallback stands in."""
    return [kind for kind in _about_latency(kinds) if KINDS[kind].severity is Severity.PAGE]


def _about_latency(kinds: Iterable[str]) -> list[str]:
    return [kind for kind in kinds if not KINDS[kind].is_about_failures]
